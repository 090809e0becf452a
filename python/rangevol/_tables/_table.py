"""Bars as arrays, with the way back. This base class gives NumPy results."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np

from rangevol._tables._libraries import Array, labels_at, library_of

if TYPE_CHECKING:
    from rangevol._tables._symbols import Symbols


class Table:
    """`columns` holds the prices and extras, all of shape (rows,) or (rows, symbols).

    With `by=`, `groups` holds each row's symbol as a code: 0 to `n_groups - 1` in order of first
    appearance, or -1 where it is missing. Otherwise it is None and `n_groups` is 0.
    """

    # Defaults live on the class so that a call on plain arrays sets one attribute.
    groups: Array | None = None
    n_groups: int = 0
    symbols: Symbols | None = None
    times: Any = None

    def __init__(self, columns: dict[str, Array]) -> None:
        self.columns = columns

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(next(iter(self.columns.values())).shape)

    def series(self, values: Array, name: str) -> Any:
        """Values of the columns' shape, as the input's kind."""
        return values

    def frame(self, named: dict[str, Array]) -> Any:
        """Several series, as a table of the input's kind."""
        return dict(named)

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
        if self.symbols is not None:
            details += [_describe_label(key, row) for key in self.symbols.keys]
        elif len(self.shape) == 2 and symbol >= 0:
            details.append(self._describe_column(symbol))
        return f"row {row} ({', '.join(details)})" if details else f"row {row}"

    def align(self, column: Any, name: Any) -> Any:
        """A column given apart from the bars, with any labels it has checked against theirs."""
        return column

    def level(self, name: Any) -> tuple[Any, Any] | None:
        """The name and labels of a level of the index, if there is one by this name."""
        return None

    def time_candidates(self) -> list[Any]:
        """The levels of the index that may hold the time, likeliest first."""
        return []

    def _totals_by_symbol(self, symbols: Symbols, values: Array, name: str) -> Any:
        keys = [library_of(key).to_list(key) for key in symbols.distinct]
        labels = keys[0] if len(keys) == 1 else zip(*keys, strict=True)
        return dict(zip(labels, values.tolist(), strict=True))

    def _describe_column(self, symbol: int) -> str:
        return f"column {symbol}"


def _describe_label(column: Any, row: int) -> str:
    (label,) = labels_at(column, np.array([row]))
    return re.sub(r"[ T]00:00(:00(\.0+)?)?([+-]\d\d:\d\d)?$", "", str(label))
