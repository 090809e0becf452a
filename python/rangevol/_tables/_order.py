"""Refuses bars that are out of time order. Equal times and missing ones pass."""

import re
from typing import Any

import numpy as np

from rangevol import _core
from rangevol._errors import DataError
from rangevol._tables._libraries.clock import MISSING_STAMP
from rangevol._tables._libraries.codes import Array, first_rows
from rangevol._tables._libraries.dispatch import labels_at

_CHUNK_ROWS = 1 << 16
_ISO_TIME = re.compile(r"(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d(?::\d\d)?)(?:\.\d+)?)?(.*)")
_ZONE = r"|Z| ?[-+][\d:]+"
_ADVICE = "so a window would look ahead: sort the bars by time, oldest first"


def first_late_row(stamps: Array, groups: Array | None, n_groups: int) -> int:
    """The first row that is earlier than one before it of its symbol, or -1."""
    row = _first_late_row(stamps)
    if row >= 0 and groups is not None:
        return _first_late_row_in_groups(stamps, groups, n_groups)
    return row


def refuse_order(stamps: Array, row: int, place: str, hint: str = "") -> DataError:
    return DataError(f"time runs backwards at {place}, {_ADVICE}{hint}")


def holds_iso_text(column: Any, rows: int) -> bool:
    return any(map(_parts, ends_of(column, rows)))


def ends_of(column: Any, rows: int) -> list[Any]:
    """The first and last cells, if this is a column of so many rows."""
    is_column = len(getattr(column, "shape", (0,))) == 1 and hasattr(column, "__len__")
    if not is_column or len(column) != rows or rows < 1:
        return []
    return labels_at(column, np.array([0, rows - 1]))


def check_text_order(column: Any, groups: Array | None, n_groups: int) -> None:
    """Parsing every date would cost more than the estimate, so only a symbol's ends are read."""
    starts, ends = np.array([[0], [len(column) - 1]])
    if groups is not None:
        starts = first_rows(groups, n_groups)
        ends = ends - first_rows(groups[::-1], n_groups)
    for first, last in zip(labels_at(column, starts), labels_at(column, ends), strict=True):
        if _is_earlier(last, first):
            raise DataError(f"time runs backwards, from {first} to {last}, {_ADVICE}")


def _parts(cell: object) -> re.Match[str] | None:
    """The day, the time of day and the rest."""
    return _ISO_TIME.match(cell) if isinstance(cell, str) else None


def _is_earlier(text: object, other: object) -> bool:
    """For ISO 8601 only. Times of day count if both are in the same zone."""
    one, two = _parts(text), _parts(other)
    if not (one and two):
        return False
    # With AM and PM, the text of a time does not sort as the time does.
    has_clocks = one[2] and two[2] and one[3] == two[3] and re.fullmatch(_ZONE, one[3])
    if has_clocks and one[1] == two[1] and len(one[2]) == len(two[2]):
        return one[2] < two[2]
    return one[1] < two[1]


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
    stamps = np.require(stamps, np.int64, ["C", "A"])
    if stamps.min() == MISSING_STAMP:
        groups = np.where(stamps == MISSING_STAMP, -1, groups)
    return _core.first_out_of_order(stamps, groups, n_groups)
