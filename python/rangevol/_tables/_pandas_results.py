"""Tables whose results are pandas objects."""

from typing import Any

import numpy as np
import pandas as pd

from rangevol._common.wording import listing
from rangevol._tables._libraries.codes import Array
from rangevol._tables._libraries.column_names import SYMBOL_NAMES, TIME_NAMES, find_chosen, fold
from rangevol._tables._libraries.dispatch import library_of
from rangevol._tables._symbols import Symbols
from rangevol._tables._table import Table


class IndexedTable(Table):
    def __init__(self, columns: dict[str, Array], index: Any) -> None:
        super().__init__(columns)
        self.index = index

    def level(self, name: Any) -> tuple[Any, Any] | None:
        position = find_chosen(tuple(self.index.names), name)
        return None if position is None else (self.index.names[position], self._level(position))

    def time_candidates(self) -> list[tuple[Any, Any]]:
        if self.index.nlevels == 1:
            return [] if isinstance(self.index, pd.RangeIndex) else [(self.index.name, self.index)]
        # Another level of dates, such as an expiry, need not be in order.
        names = self.index.names
        keys = self.symbols.names if self.symbols else []
        positions = [position for position, name in enumerate(names) if name not in keys]
        positions.sort(key=lambda position: fold(names[position]) not in TIME_NAMES)
        return [(names[position], self._level(position)) for position in positions]

    def symbol_level(self) -> tuple[Any, Any] | None:
        index = self.index
        if index.nlevels == 1:
            is_symbols = self.times is None and fold(index.name) in SYMBOL_NAMES
            return (index.name, index) if is_symbols else None
        for position, (name, labels) in enumerate(zip(index.names, index.levels, strict=True)):
            is_keys = name is None or not self.time_columns
            if len(labels) > 1 and (
                fold(name) in SYMBOL_NAMES or (is_keys and _is_word(labels[0]))
            ):
                return name, self._level(position)
        return None

    def _level(self, position: int) -> Any:
        if self.index.nlevels == 1:
            return self.index.get_level_values(0)
        codes, values = self.index.codes[position], self.index.levels[position]
        if values.hasnans:
            return self.index.get_level_values(position).array
        return pd.Categorical.from_codes(codes, values, validate=False)

    def check_index(self, column: Any, name: Any) -> None:
        if isinstance(column, pd.Series | pd.DataFrame) and not column.index.equals(self.index):
            raise ValueError(f"the index of {name!r} differs from that of the other columns")

    def _label_rows(self, labels: dict[Any, Any], rows: Array) -> None:
        self.index = index = self.index.take(rows)
        if labels.keys() <= set(index.names):
            return
        if not self.time_columns:
            own = {name: index.get_level_values(at) for at, name in enumerate(index.names)}
            labels = labels | own
        self.index = _index_of({name: _values(column) for name, column in labels.items()})


class LongTable(IndexedTable):
    """One series, or several under `by=`."""

    def series(self, values: Array, name: str) -> Any:
        return pd.Series(values, index=self.index, name=name, copy=False)

    def frame(self, named: dict[str, Array]) -> Any:
        return pd.DataFrame(named, index=self.index, copy=False)

    def totals_frame(self, named: dict[str, Array]) -> Any:
        if self.symbols is None:
            return pd.Series(super().totals_frame(named))
        return pd.DataFrame(named, index=_symbol_index(self.symbols), copy=False)

    def align(self, column: Any, name: Any) -> Any:
        self.check_index(column, name)
        return column

    def _totals_by_symbol(self, symbols: Symbols, values: Array, name: str) -> Any:
        return pd.Series(values, index=_symbol_index(symbols), name=name, copy=False)


def _is_word(label: Any) -> bool:
    """As `pd.concat` leaves the keys of a dict. Text that starts with a digit may be a time."""
    return isinstance(label, str) and not label[:1].isdigit()


def _symbol_index(symbols: Symbols) -> Any:
    named = symbols.by_name().items()
    return _index_of({name: library_of(labels).to_list(labels) for name, labels in named})


def _values(labels: Any) -> Any:
    if isinstance(labels, pd.Categorical):  # As a level of an index is read.
        return labels.categories.array.take(labels.codes, allow_fill=True)
    is_ours = isinstance(labels, np.ndarray | pd.Index | pd.api.extensions.ExtensionArray)
    return labels if is_ours else library_of(labels).to_list(labels)


def _index_of(named: dict[Any, Any]) -> Any:
    levels = [pd.Index(labels, name=name, tupleize_cols=False) for name, labels in named.items()]
    return levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)


class WideTable(IndexedTable):
    """Time by symbol."""

    def __init__(self, columns: dict[str, Array], index: Any, header: Any) -> None:
        super().__init__(columns, index)
        self.header = header

    def series(self, values: Array, name: str) -> Any:
        return pd.DataFrame(values, index=self.index, columns=self.header, copy=False)

    def frame(self, named: dict[str, Array]) -> Any:
        frames = {name: self.series(values, name) for name, values in named.items()}
        return pd.concat(frames, axis=1)

    def totals(self, values: Array, name: str) -> Any:
        return pd.Series(values, index=self.header, name=name, copy=False)

    def totals_frame(self, named: dict[str, Array]) -> Any:
        return pd.DataFrame(named, index=self.header, copy=False)

    def align(self, column: Any, name: Any) -> Any:
        if isinstance(column, pd.DataFrame):
            self.check_index(column, name)
            if not column.columns.equals(self.header):
                raise ValueError(f"the symbols of {name!r} differ from those of the other columns")
        elif isinstance(column, pd.Series):
            return self._align_series(column, name)
        return column

    def _align_series(self, column: Any, name: Any) -> Any:
        by_time = column.index.equals(self.index)
        by_symbol = column.index.is_unique and self.header.isin(column.index).all()
        if by_time and not by_symbol:
            return column.to_frame()
        if by_symbol:
            return column.reindex(self.header)
        raise ValueError(
            f"{name!r} must be indexed by the bars' times or by their symbols, "
            f"{listing(tuple(self.header))}"
        )


def make_table(columns: dict[str, Array], prices: list[Any], index: Any) -> Table:
    labelled = [price for price in prices if hasattr(price, "iloc")]
    if labelled and isinstance(labelled[0], pd.DataFrame):
        return WideTable(columns, labelled[0].index, labelled[0].columns)
    index = labelled[0].index if labelled else index
    return Table(columns) if index is None else LongTable(columns, index)
