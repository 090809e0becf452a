"""Cells from a Parquet file."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from rangevol._errors import DataError
from rangevol._files import layout, limits
from rangevol._files.cells import Column
from rangevol._files.layout.grid import Grid
from rangevol._files.settings import Settings

MAGIC = b"PAR1"


def read(data: bytes, settings: Settings, notes: list[str]) -> Grid:
    try:
        return _read(data, settings, notes)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        reason = " ".join(str(error).split())[:200]
        raise DataError(f"the Parquet file is damaged or cut short ({reason!r})") from None


def _read(data: bytes, settings: Settings, notes: list[str]) -> Grid:
    file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
    groups = [file.metadata.row_group(at) for at in range(file.num_row_groups)]
    limits.check_columns(file.metadata.num_columns)
    limits.check_size(sum(group.total_byte_size for group in groups), len(data))
    # A run of equal values takes no room in the file, but 8 bytes each in memory.
    limits.check_size(8 * sum(group.num_rows for group in groups) * file.metadata.num_columns)
    table = file.read(use_threads=False)
    table.validate(full=True)
    cells = [_simplified(column) for column in table.columns]
    head = [column[: layout.HEAD_ROWS].cast(pa.string()).fill_null("") for column in cells]
    rows = [list(row) for row in zip(*(column.to_pylist() for column in head), strict=True)]
    found = layout.find([table.column_names, *rows], settings, notes)
    numbering = np.arange(1, table.num_rows + 1)
    return Grid(found, {at: Column(cells[at], numbering) for at in found.positions()})


def _simplified(column: Any) -> Any:
    """Reduce Arrow's types to numbers, timestamps and text."""
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    kind = column.type
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_timestamp(kind):
        return column
    if (
        pa.types.is_nested(kind)
        or pa.types.is_binary(kind)
        or isinstance(kind, pa.BaseExtensionType)
    ):
        return pa.chunked_array([pa.repeat("", len(column))])
    # Decimals too, since they are correctly rounded only by way of their text.
    return column.cast(pa.string()).fill_null("")
