"""Cells from rows of Python's own values, as the parsers of workbooks and JSON give them."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from rangevol._files import layout, limits, numbers
from rangevol._files.cells import PADDING, Column, Rows
from rangevol._files.layout.grid import Grid
from rangevol._files.layout.names import VALUES
from rangevol._files.overrides import Overrides


def grid(
    rows: Sequence[Sequence[Any]], first_line: int, overrides: Overrides, notes: list[str]
) -> Grid:
    """The rows must be of one length."""
    found = layout.find(as_text(rows[: layout.HEAD_ROWS]), overrides, notes)
    body, quantities = rows[found.start :], set(found.positions(VALUES))
    numbering = first_line + np.arange(found.start, len(rows))
    columns = {
        at: Column(_array([row[at] for row in body], at in quantities), numbering)
        for at in found.positions()
    }
    return Grid(found, columns)


def as_text(rows: Sequence[Sequence[Any]]) -> Rows:
    limits.check_columns(max(map(len, rows), default=0))
    return [[text(value).strip(PADDING) for value in row] for row in rows]


def text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, datetime.datetime):
        # A time is stored as a fraction of a day, so 09:30 may come back as 09:29:59.999997.
        return str(np.datetime64(value, "us") + np.timedelta64(500, "us"))[:-3].removesuffix(".000")
    return "" if value is None else str(value)


def _array(cells: list[Any], is_quantity: bool) -> Any:
    kinds = set(map(type, cells))
    if is_quantity and kinds <= {float, int, type(None)}:
        return pa.array(np.array(cells, np.float64), from_pandas=True)
    if kinds != {str}:
        cells = list(map(_exact_text if is_quantity else text, cells))
    return pa.array(cells, pa.string())


def _exact_text(value: object) -> str:
    return format(value, numbers.EXACT_FORMAT) if type(value) in (int, float) else text(value)
