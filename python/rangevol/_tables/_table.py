"""Bars as arrays, with the way back. This base class gives NumPy results."""

from __future__ import annotations

import copy
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from rangevol._common.message import at_row
from rangevol._errors import DataError
from rangevol._tables._libraries.clock import Clock
from rangevol._tables._libraries.codes import Array
from rangevol._tables._libraries.dispatch import labels_at, library_of, take
from rangevol._tables._order import first_late_row, refuse_order, repeats_an_hour
from rangevol._tables._symbols import Symbols
from rangevol._tables._times import read_clock


class Table:
    """`columns` holds the prices and extras, all of shape (rows,) or (rows, symbols).

    With `by=`, `groups` holds each row's symbol as a code: 0 to `n_groups - 1` in order of first
    appearance, or -1 where it is missing. Otherwise it is None and `n_groups` is 0. `periods` holds
    the labels of `every=` as codes of the same kind.
    """

    # Defaults live on the class so that a call on plain arrays sets one attribute.
    groups: Array | None = None
    n_groups: int = 0
    symbols: Symbols | None = None
    periods: Array | None = None
    header: Any = None  # The symbols of 2-D prices, where they have names.
    doubt = ""  # Why the rows may not be what the call takes them to be: a warning, for `report`.
    times: Any = None  # Never text.
    time_columns: tuple[tuple[Any, Any], ...] = ()  # Named: the times, then any time of day.
    _row_labels: dict[Any, Any] | None = None

    def __init__(self, columns: dict[str, Array]) -> None:
        self.columns = columns

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(next(iter(self.columns.values())).shape)

    def series(self, values: Array, name: str) -> Any:
        """Values of the columns' shape, as the input's kind."""
        return self.frame({name: values}) if self._row_labels else self._series(values, name)

    def frame(self, named: dict[str, Array]) -> Any:
        """Several series, as a table of the input's kind."""
        return self._frame(self._row_labels or {}, named)

    def clock(self) -> Clock | None:
        """The rows' times, which never fall within a symbol; None if there are none."""
        if not self.time_columns:
            return None
        clock = read_clock(*(column for _, column in self.time_columns))
        if self.times is None or len(self.time_columns) > 1:  # Not yet read in full.
            row = first_late_row(clock.ticks, self.groups, self.n_groups)
            if row >= 0:
                raise self.out_of_order(row)
        return clock

    def out_of_order(self, row: int, hint: str = "") -> DataError:
        """The error for a row that is earlier than one before it."""
        clock = read_clock(*(column for _, column in self.time_columns))
        (time,) = labels_at(self.time_columns[0][1], np.array([row]))
        is_local = not getattr(time, "tzinfo", None) and repeats_an_hour(clock, row, self.groups)
        return refuse_order(self.describe_row(row, -1), is_local, hint)

    def at(self, rows: Array) -> Table:
        """These rows alone, as a table whose results say which symbol and time each belongs to."""
        part = copy.copy(self)
        part.columns = {name: values[rows] for name, values in self.columns.items()}
        part.periods = None
        part.time_columns = tuple((name, take(times, rows)) for name, times in self.time_columns)
        if self.times is not None:
            part.times = take(self.times, rows)
        labels: dict[Any, Any] = {}
        if self.symbols is not None:
            keys = [take(key, rows) for key in self.symbols.keys]
            part.set_symbols(Symbols(self.symbols.names, keys))
            labels.update(zip(self.symbols.names, keys, strict=True))
        part._label_rows(labels | dict(part.time_columns), rows)
        return part

    def set_symbols(self, symbols: Symbols) -> None:
        self.symbols, self.groups, self.n_groups = symbols, symbols.codes, symbols.count

    def places(self) -> list[Any]:
        """For each symbol, the index that picks its values from a column or a result."""
        if self.groups is not None:
            order = np.argsort(self.groups, kind="stable")
            starts = np.searchsorted(self.groups[order], np.arange(self.n_groups))
            return np.split(order, starts)[1:]
        if len(self.shape) == 2:
            return [np.s_[:, column] for column in range(self.shape[1])]
        return [np.s_[:]]

    def totals(self, values: Array, name: str) -> Any:
        """One value for each symbol; a scalar for a single series."""
        if self.symbols is not None:
            return self._totals_by_symbol(self.symbols, values, name)
        return values if len(self.shape) == 2 else values.item()

    def totals_frame(self, named: dict[str, Array]) -> Any:
        """Several totals."""
        return {name: self.totals(values, name) for name, values in named.items()}

    def describe_row(self, row: int, symbol: int) -> str:
        """Such as "row 17 (2020-03-02, IBM)". `symbol` is the 2-D column or the group's code."""
        details = [] if self.times is None else [_describe_label(self.times, row)]
        if name := self.name_symbol(row, symbol):
            details.append(name)
        return at_row(row, ", ".join(details))

    def name_symbol(self, row: int, symbol: int) -> str:
        """Empty for a single series."""
        if self.symbols is not None:
            return ", ".join(_describe_label(key, row) for key in self.symbols.keys)
        if len(self.shape) == 1 or symbol < 0:
            return ""
        return f"column {symbol}" if self.header is None else str(self.header[symbol])

    def align(self, column: Any, name: Any) -> Any:
        """A column given apart from the bars, with any labels it has checked against theirs."""
        return column

    def level(self, name: Any) -> tuple[Any, Any] | None:
        """The name and labels of a level of the index, if there is one by this name."""
        return None

    def time_candidates(self) -> list[tuple[Any, Any]]:
        """The named levels of the index that may hold the time, likeliest first."""
        return []

    def symbol_level(self) -> tuple[Any, Any] | None:
        """The name and labels of a level of the index that may hold several symbols."""
        return None

    def check_index(self, column: Any, name: Any) -> None:
        """Refuses a column, of one value a row, whose index is not that of the bars."""

    def _label_rows(self, labels: dict[Any, Any], rows: Array) -> None:
        self._row_labels = labels

    def _series(self, values: Array, name: str) -> Any:
        return values

    def _frame(self, labels: dict[Any, Any], named: dict[str, Array]) -> Any:
        return beside(labels, np.asarray, named)

    def _totals_by_symbol(self, symbols: Symbols, values: Array, name: str) -> Any:
        keys = [library_of(key).to_list(key) for key in symbols.distinct]
        labels = keys[0] if len(keys) == 1 else zip(*keys, strict=True)
        return dict(zip(labels, values.tolist(), strict=True))


class ColumnarTable(Table):
    """For a library without an index, whose results have their labels as columns."""

    def series(self, values: Array, name: str) -> Any:
        if self.header is None:
            return super().series(values, name)
        return self._frame(dict(self.time_columns), dict(zip(self.header, values.T, strict=True)))

    def frame(self, named: dict[str, Array]) -> Any:
        if self.header is None:
            return super().frame(named)
        spread = {
            f"{name}_{symbol}": column
            for name, values in named.items()
            for symbol, column in zip(self.header, values.T, strict=True)
        }
        return self._frame(dict(self.time_columns), spread)

    def totals(self, values: Array, name: str) -> Any:
        is_single = self.symbols is None and self.header is None
        return values.item() if is_single else self.totals_frame({name: values})

    def totals_frame(self, named: dict[str, Array]) -> Any:
        if self.header is not None:
            return self._frame({"symbol": np.array(self.header, object)}, named)
        return self._frame(self.symbols.by_name() if self.symbols else {}, named)


def beside(
    labels: dict[Any, Any], convert: Callable[[Any], Any], results: dict[str, Any]
) -> dict[str, Any]:
    """Columns of labels, each passed through `convert`, and then the results."""
    columns = {str(name): convert(column) for name, column in labels.items()}
    for name in columns.keys() & results.keys():
        raise ValueError(f"the by= column {name!r} has the name of a result: rename it")
    return columns | results


def _describe_label(column: Any, row: int) -> str:
    (label,) = labels_at(column, np.array([row]))
    return re.sub(r"[ T]00:00(:00(\.0+)?)?([+-]\d\d:\d\d)?$", "", str(label))
