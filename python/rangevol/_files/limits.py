"""Limits far above real files, so that a damaged or hostile one is refused quickly."""

import re

import numpy as np

from rangevol._errors import DataError

MAX_BYTES = 4 << 30
MAX_LINE_BYTES = 1 << 20
MAX_COLUMNS = 20_000
MAX_SHEET_CELLS = 30_000_000
# Parsed, JSON takes about ten times its size.
MAX_JSON_BYTES = 256 << 20
MAX_JSON_VALUES = 30_000_000
MAX_JSON_DEPTH = 32
MAX_JSON_TABLES = 20_000
# Prices pack by a factor of 3 to 30. Small files may pack as well as they like.
MAX_EXPANSION = 200
FREELY_UNPACKED_BYTES = 32 << 20

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")


def check_size(size: int, packed_size: int | None = None) -> None:
    if size > MAX_BYTES:
        raise DataError(f"the data is larger than the limit of {MAX_BYTES >> 30} GiB")
    if packed_size is not None and size > max(FREELY_UNPACKED_BYTES, MAX_EXPANSION * packed_size):
        raise DataError(
            f"the file unpacks to more than the limit of {MAX_EXPANSION} times its size; "
            "if it does hold prices, unpack it first"
        )


def check_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise DataError(f"{count:,} columns are more than the limit of {MAX_COLUMNS:,}")


def check_lines(text: bytes) -> None:
    """Look for an overlong line, in one stride for each `MAX_LINE_BYTES`."""
    start = 0
    while len(text) - start > MAX_LINE_BYTES:
        stop = start + MAX_LINE_BYTES + 1
        end = text.rfind(b"\n", start, stop)
        end = max(end, text.rfind(b"\r", max(start, end), stop))
        if end < 0:
            line = text.count(b"\n", 0, start) + 1
            raise DataError(f"line {line} is longer than the limit of {MAX_LINE_BYTES >> 20} MiB")
        start = end + 1


def check_json(text: bytes) -> None:
    """Measure a document without parsing it."""
    if len(text) > MAX_JSON_BYTES:
        raise DataError(
            f"the JSON is larger than the limit of {MAX_JSON_BYTES >> 20} MiB: split it, or save "
            "it as Parquet or CSV"
        )
    check_json_values(text.count(b",") + text.count(b"[") + text.count(b"{"))
    if b"\\" in text:
        text = text.replace(b"\\\\", b"").replace(b'\\"', b"")
    # What is left of most strings is a bare pair of quotes.
    brackets = re.sub(rb'"[^"]*"?', b"", text.translate(_STEPS, _NOT_STRUCTURE).replace(b'""', b""))
    # A count that wraps round has passed the limit on the way, or is not JSON.
    if np.frombuffer(brackets, np.int8).cumsum(dtype=np.int8).max(initial=0) > MAX_JSON_DEPTH:
        raise DataError(f"the JSON is nested deeper than the limit of {MAX_JSON_DEPTH} levels")


def check_json_values(count: int) -> None:
    if count > MAX_JSON_VALUES:
        raise DataError(f"the JSON has more than the limit of {MAX_JSON_VALUES:,} values")
