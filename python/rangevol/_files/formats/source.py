"""A file's bytes, unpacked."""

import bz2
import gzip
import io
import lzma
import os
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any

import pyarrow as pa

from rangevol._common.message import option
from rangevol._common.wording import listing
from rangevol._errors import DataError
from rangevol._files import limits

PathOrFile = str | os.PathLike[str] | IO[bytes]

ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_PIECE_BYTES = 4 << 20
_MAX_NESTING = 3
_UNPACKERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda packed: pa.CompressedInputStream(packed, "zstd"),
}
_DATA_SUFFIXES = (".csv", ".tsv", ".parquet", ".feather", ".arrow", ".xlsx", ".xls", ".gz")
_JSON_SUFFIXES = (".json", ".jsonl", ".ndjson")


def name_of(source: PathOrFile) -> str:
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    if name == "-":
        return "standard input"
    return os.fsdecode(name) if isinstance(name, str | os.PathLike) else "the file"


def load(source: PathOrFile, member: str | None) -> bytes:
    """The bytes of the file inside any layers of packing."""
    data = _read(source)
    packed_size = len(data)
    for _ in range(_MAX_NESTING + 1):
        with unpacking():
            packed = io.BytesIO(data)
            stream = _open_packed(packed, member)
            if stream is None:
                return data
            with stream:
                data = _drain(stream, packed, packed_size)
    raise DataError(f"archives are nested more than {_MAX_NESTING} deep")


def _drain(stream: IO[bytes], packed: IO[bytes] | None = None, packed_size: int = 0) -> bytes:
    """Read to the end in pieces, setting the size against the `packed` bytes consumed so far."""
    whole = io.BytesIO()
    while piece := stream.read(_PIECE_BYTES):
        if isinstance(piece, str):
            raise TypeError("the file object must be opened in binary mode")
        whole.write(piece)
        limits.check_size(whole.tell(), min(packed.tell(), packed_size) if packed else None)
    return whole.getvalue()


@contextmanager
def unpacking() -> Iterator[None]:
    """Turn the many ways in which unpacking fails into one."""
    try:
        yield
    except DataError:
        raise
    except (
        OSError,
        EOFError,
        ValueError,
        OverflowError,
        RuntimeError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
    ) as error:
        raise DataError(f"the archive is damaged, cut short or encrypted ({error})") from None


def _read(source: PathOrFile) -> bytes:
    if source == "-":
        return _drain(sys.stdin.buffer)
    if isinstance(source, str | os.PathLike):
        with open(os.path.expanduser(source), "rb") as file:
            size = os.fstat(file.fileno()).st_size
            limits.check_size(size)
            return file.read(size) if size else _drain(file)  # A pipe has no size.
    if not hasattr(source, "read"):
        raise TypeError(f"path must be a path or a binary file, not {type(source).__name__}")
    return _drain(source)


def _open_packed(packed: io.BytesIO, member: str | None) -> Any:
    data = packed.getvalue()
    for magic, unpacker in _UNPACKERS.items():
        if data.startswith(magic):
            return unpacker(packed)
    if not data.startswith(ZIP_MAGIC):
        return None
    archive = zipfile.ZipFile(packed)
    if "xl/workbook.xml" in archive.namelist():
        return None
    if {"xl/workbook.bin", "content.xml"} & set(archive.namelist()):
        raise DataError("this kind of workbook is not supported: save it as xlsx or CSV")
    chosen = archive.getinfo(_choose_member(archive.namelist(), member))
    limits.check_size(chosen.file_size, len(data))
    return archive.open(chosen)


def _choose_member(names: list[str], member: str | None) -> str:
    files = [name for name in names if os.path.basename(name)[:1] not in ("", ".")]
    if member is None:
        # Vendors put notes, checksums and manifests in JSON beside the data.
        found = [name for name in files if name.lower().endswith(_DATA_SUFFIXES)]
        found = found or [name for name in files if name.lower().endswith(_JSON_SUFFIXES)] or files
    else:
        found = [name for name in files if member in (name, os.path.basename(name))]
    if len(found) == 1:
        return found[0]
    if not files:
        raise DataError("the archive is empty")
    raise DataError(f"the archive holds {listing(files)}: choose one with " + option("member"))
