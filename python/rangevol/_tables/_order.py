"""Refuses bars that are out of time order. Equal times and missing ones pass."""

import re
from typing import Any

import numpy as np

from rangevol._errors import DataError
from rangevol._tables._libraries import MISSING_STAMP, Array, library_of
from rangevol._tables._names import fold
from rangevol._tables._table import Table

_CHUNK_ROWS = 1 << 16
_ISO_DAY = r"\d{4}-\d\d-\d\d"
_SYMBOL_NAMES = ("symbol", "ticker", "instrument", "asset")


def check_order(table: Table, stamps: Array, names: tuple[Any, ...]) -> None:
    row = _first_late_row(stamps)
    if row >= 0 and table.groups is not None:
        row = _first_late_row_in_groups(stamps, table.groups, table.n_groups)
    if row < 0:
        return

    message = (
        f"time runs backwards at {table.describe_row(row, -1)}, so a window would look ahead: "
        "sort the bars by time, oldest first"
    )
    is_one_series = table.groups is None and len(table.shape) == 1
    has_symbols = len(table.time_candidates()) > 1 or any(fold(n) in _SYMBOL_NAMES for n in names)
    if is_one_series and (has_symbols or (stamps[:row] == stamps[row]).any()):
        message += "; if the table holds several symbols, name their column with by="
    raise DataError(message)


def check_text_order(column: Any) -> None:
    """Parsing every date would cost more than the estimate, so only the ends are compared."""
    if (
        len(getattr(column, "shape", (0,))) != 1
        or not hasattr(column, "__len__")
        or len(column) < 2
    ):
        return
    library = library_of(column)
    ends = library.to_list(library.take(library.labels(column), np.array([0, len(column) - 1])))
    if all(isinstance(end, str) and re.match(_ISO_DAY, end) for end in ends):
        first, last = ends
        if last[:10] < first[:10]:
            raise DataError(
                f"time runs backwards, from {first} to {last}, so a window would look ahead: "
                "sort the bars by time, oldest first"
            )


def _first_late_row(stamps: Array) -> int:
    latest = MISSING_STAMP
    for start in range(0, len(stamps), _CHUNK_ROWS):
        chunk = stamps[start : start + _CHUNK_ROWS]
        if chunk[0] >= latest and not (chunk[1:] < chunk[:-1]).any():
            latest = chunk[-1]
            continue
        chunk = chunk.astype(np.int64)
        highest = np.maximum(np.maximum.accumulate(chunk), latest)
        late = (chunk < highest) & (chunk != MISSING_STAMP)
        if late.any():
            return start + int(late.argmax())
        latest = highest[-1]
    return -1


def _first_late_row_in_groups(stamps: Array, groups: Array, n_groups: int) -> int:
    from rangevol._core import first_out_of_order

    stamps = np.require(stamps, np.int64, ["C", "A"])
    if stamps.min() == MISSING_STAMP:
        groups = np.where(stamps == MISSING_STAMP, -1, groups)
    return int(first_out_of_order(stamps, groups, n_groups))
