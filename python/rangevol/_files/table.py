"""What every kind of file is reduced to, and which of its rows are bars."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rangevol._errors import DataError
from rangevol._files import names, numbers, times
from rangevol._files.cells import Column, Mask, counted, distinct
from rangevol._files.layout import Block, Layout
from rangevol._files.names import PRICES

_EVENT = r"(?i)dividend|split"  # Yahoo's pages list these among the bars.


@dataclass(frozen=True)
class Table:
    """The columns that a layout uses, by position, and the code page if that was a guess."""

    layout: Layout
    columns: dict[int, Column]
    separator: str | None = None
    code_page: str | None = None

    def bars_of(self, block: Block, notes: list[str]) -> dict[str, Column]:
        """A block's columns by role, without empty rows, remarks, totals or repeated headers."""
        columns = {}
        for role, position in block.positions.items():
            column = self.columns[position]
            columns[role] = column.trimmed() if column.is_text and role != "date" else column
        keep = _find_bars(columns, notes)
        return {role: column.where(keep) for role, column in columns.items()}


def _find_bars(columns: dict[str, Column], notes: list[str]) -> Mask:
    prices = {role: columns[role] for role in PRICES if role in columns}
    priced = np.logical_or.reduce([_numeric(column) for column in prices.values()])
    keep: Mask = priced.copy()
    date = columns.get("date", columns.get("year"))
    if not priced.all():
        blank = {role: column.where(~priced).trimmed() for role, column in prices.items()}
        _refuse_other_header(blank)
        if date is not None:
            events = np.logical_or.reduce([column.matches(_EVENT) for column in blank.values()])
            keep[~priced] = _dated_like(date.where(~priced), date.where(priced)) & ~events
        else:
            keep[~priced] = [
                column.matches(r"^[^\pL]+$|(?i)^(nan?|null)$") for column in blank.values()
            ][0]
    if date is None:
        return keep
    if date.is_text:
        # Totals and averages come last.
        for row in np.flatnonzero(keep)[::-1]:
            text = date.cells[int(row)].as_py().strip() or ""
            if not re.match(r"[^\W\d]|\d+[- ]?[^\W\d]{4}", text) or times.is_stamp(text):
                break
            keep[row] = False
        undated = np.asarray(pc.less(pc.binary_length(date.cells), 6)) & keep
        if undated.any():
            undated[undated] = ~date.where(undated).matches(r"\d")
    else:
        undated = np.asarray(date.cells.is_null()) & keep
    if undated.any():
        notes.append(
            f"left out {counted(int(undated.sum()), 'row')} without a date, first on line "
            f"{date.lines[undated.argmax()]}"
        )
    if priced.any() and not keep.any():
        raise DataError(
            f"{date.first(priced)} is not a date: set the date_format or columns option"
        )
    return keep & ~undated


def _numeric(column: Column) -> Mask:
    if column.is_text:
        return column.matches(numbers.NUMERIC)
    return np.asarray(column.cells.is_valid(), dtype=bool)


def _shape(text: str) -> str:
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+\.?", "a", text.lstrip("-")))


def _dated_like(candidates: Column, bars: Column) -> Mask:
    """A row without prices is a missing bar if its date is written as the bars' dates are."""
    if not pa.types.is_string(candidates.cells.type):
        return np.asarray(candidates.cells.is_valid(), dtype=bool)
    examples = Column(bars.cells[:500], bars.lines[:500]).trimmed().cells.to_pylist()
    shapes = set(map(_shape, examples))
    shortest = min(map(len, examples), default=0) - 4
    texts, places = distinct(candidates.trimmed().cells)
    dated = [
        (_shape(text) in shapes or not shapes)
        and (len(text) >= shortest or text == "0")
        and times.is_stamp(text, named=True)
        for text in texts
    ]
    return np.array(dated, dtype=bool)[places]


def _refuse_other_header(unpriced: dict[str, Column]) -> None:
    """Files joined end to end repeat the header, which must not change on the way."""
    for role, column in unpriced.items():
        texts, places = distinct(column.cells)
        moved = np.array([names.role_of(text) in set(PRICES) - {role} for text in texts])[places]
        if moved.any():
            raise DataError(
                f"a second header puts the columns in another order: {column.first(moved)} is "
                f"where the {role} was"
            )
