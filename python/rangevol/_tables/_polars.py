"""The Library for Polars."""

from typing import Any

import numpy as np
import polars as pl

from rangevol._tables import _numpy
from rangevol._tables._clock import Clock, zone_named
from rangevol._tables._codes import renumber
from rangevol._tables._libraries import MISSING_STAMP, Array, Source, library_of, not_numbers
from rangevol._tables._symbols import Symbols
from rangevol._tables._table import Table, beside

HAS_INDEX = False

_CORE_DTYPES = (pl.Float64, pl.Float32, pl.Int64, pl.Int32)


class PolarsTable(Table):
    def totals_frame(self, named: dict[str, Array]) -> Any:
        return self._frame(self.symbols.by_name() if self.symbols else {}, named)

    def _totals_by_symbol(self, symbols: Symbols, values: Array, name: str) -> Any:
        return self.totals_frame({name: values})

    def _series(self, values: Array, name: str) -> Any:
        return pl.Series(name, values, nan_to_null=True)

    def _frame(self, labels: dict[Any, Any], named: dict[str, Array]) -> Any:
        results = {name: self._series(values, name) for name, values in named.items()}
        return pl.DataFrame(beside(labels, _to_series, results))


def _to_series(labels: Any) -> Any:
    if isinstance(labels, pl.Series) or (isinstance(labels, np.ndarray) and labels.dtype != object):
        return pl.Series(labels)
    return pl.Series(library_of(labels).to_list(labels))


def source(bars: Any) -> Source | None:
    if isinstance(bars, pl.LazyFrame):
        raise TypeError(
            "bars is a Polars LazyFrame, which holds no prices yet: call .collect(), or stay lazy "
            "with .with_columns(rangevol.expr(method, window))"
        )
    return Source(tuple(bars.columns), bars.to_series) if isinstance(bars, pl.DataFrame) else None


def table(columns: dict[str, Array], source: Source, prices: dict[str, Any]) -> Table:
    return PolarsTable(columns)


def numbers(column: Any, name: Any) -> Array:
    if not isinstance(column, pl.Series):
        if isinstance(column, pl.DataFrame):
            raise TypeError(f"{name!r} is a Polars table: for time by symbol, pass .to_numpy()")
        raise not_numbers(name, f"a Polars {type(column).__name__}")
    dtype = column.dtype
    if dtype in _CORE_DTYPES and not column.null_count():
        return _numpy.numbers(column.to_numpy(), name)
    if not (dtype.is_numeric() or dtype in (pl.Null, pl.Object)):
        raise not_numbers(name, "text" if dtype == pl.String else dtype)
    if dtype != pl.Object:
        column = column.cast(pl.Float64)
    return _numpy.numbers(column.to_numpy(), name)


def stamps(column: Any) -> Array | None:
    if column.dtype not in (pl.Date, pl.Datetime):
        return None
    if column.n_chunks() > 1 and not column.null_count() and column.to_physical().is_sorted():
        return np.empty(0, np.int64)  # Spares joining the chunks.
    return _ticks(column)


def clock(column: Any) -> Clock | None:
    if column.dtype == pl.Datetime:
        return Clock(_ticks(column), column.dtype.time_unit, zone_named(column.dtype.time_zone))
    return Clock(_ticks(column), "D") if column.dtype == pl.Date else None


def _ticks(times: Any) -> Array:
    integers = times.to_physical()
    if integers.null_count():
        integers = integers.cast(pl.Int64).fill_null(int(MISSING_STAMP))
    return np.asarray(integers.to_numpy())


def labels(column: Any) -> Any:
    if not isinstance(column, pl.Series):
        raise TypeError(f"by= takes a name or labels, not a Polars {type(column).__name__}")
    return column


def encode(labels: Any) -> tuple[Array, int]:
    if labels.dtype == pl.String:
        distinct = labels.unique(maintain_order=True).drop_nulls()
        return _category_codes(labels.cast(pl.Enum(distinct))), len(distinct)
    if labels.dtype in (pl.Categorical, pl.Enum):
        codes = _category_codes(labels)
        return renumber(codes, int(codes.max(initial=-1)) + 1)
    if labels.null_count():
        present = labels.is_not_null().to_numpy()
        codes = np.full(len(labels), -1)
        codes[present], count = encode(labels.drop_nulls())
        return codes, count
    return _numpy.encode(labels.to_numpy())


def _category_codes(labels: Any) -> Array:
    return np.asarray(labels.to_physical().cast(pl.Int32).fill_null(-1).to_numpy())


def differs(labels: Any, lag: int) -> Array:
    if labels.dtype == pl.Object:
        return _numpy.differs(labels.to_numpy(), lag)
    return np.asarray(labels[lag:].ne_missing(labels[:-lag]).to_numpy())


def take(labels: Any, rows: Array) -> Any:
    return labels.gather(rows)


def to_list(labels: Any) -> list[Any]:
    return list(labels.to_list())
