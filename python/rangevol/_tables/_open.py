"""Reads `bars`, its extra columns and `by=` into a Table."""

from itertools import chain
from typing import Any

import numpy as np

from rangevol._tables._libraries import Array, Library, Source, library_of
from rangevol._tables._names import find_chosen, layout
from rangevol._tables._order import check_order, check_text_order, holds_iso_text
from rangevol._tables._short_cut import ready_arrays
from rangevol._tables._symbols import Symbols
from rangevol._tables._table import Table
from rangevol._wording import listing


class PartitionedBars(TypeError):
    """Raised for a Dask table. The callers that can work lazily catch it."""


def open_table(
    bars: object,
    required: tuple[str, ...],
    optional: tuple[str, ...],
    extras: dict[str, object] | None,
    by: object | None,
) -> Table:
    """Views of the `required` prices, any `optional` ones and the `extras`, checked for order.

    An extra is a number, a column's name or an array; one that is None is left out. Beside
    time-by-symbol prices an array broadcasts as in NumPy: shape (symbols,) gives a value for each
    symbol, and (rows, 1) for each row. Beside a wide table, a pandas Series goes by its index.

    `by` is the name of a column or of an index level, a list of such names, or one label a row.
    """
    if by is None and (columns := ready_arrays(bars, required, optional, extras)) is not None:
        return Table(columns)

    source = library_of(bars).source(bars) or _closes_alone(bars, required)
    price_positions, time_positions = layout(source.names, required, optional)
    table = _read_prices(bars, source, price_positions)
    for name, given in (extras or {}).items():
        if given is not None:
            table.columns[name] = _read_extra(table, source, name, given)
    if by is not None:
        table.symbols = _read_symbols(table, source, by)
        table.groups, table.n_groups = table.symbols.codes, table.symbols.count
    _read_times(table, source, time_positions)
    return table


def _closes_alone(bars: Any, required: tuple[str, ...]) -> Source:
    if type(bars).__module__.startswith("dask.dataframe"):
        raise PartitionedBars(
            "a Dask table works only with the estimators and `estimate`, given a window: call "
            ".compute() on it first, or on the rows of one symbol at a time"
        )
    if isinstance(bars, list):
        is_column = not any(hasattr(item, "__len__") for item in bars[:1])
    else:
        is_column = hasattr(bars, "__array__") and _dimensions(bars) == 1
    if is_column and required == ("close",):
        return Source(required, lambda position: bars)
    given = f"one {type(bars).__name__} of prices" if is_column else type(bars).__name__
    raise TypeError(
        f"bars must name its columns ({', '.join(required)}): pass a pandas, Polars or Arrow "
        "table, a mapping of arrays, a structured array or a tuple (open, high, low, close), "
        f"not {given}"
    )


def _dimensions(column: Any) -> int:
    return len(getattr(column, "shape", (None,)))  # Arrow's arrays have no shape.


def _read_prices(bars: object, source: Source, positions: tuple[tuple[str, int], ...]) -> Table:
    prices: dict[Any, Any] = {}
    columns, shapes = {}, {}
    for price, position in positions:
        name = source.names[position]
        prices[name] = column = source.column(position)
        columns[price] = values = library_of(column).numbers(column, name)
        shapes[name] = values.shape
        if not 1 <= values.ndim <= 2:
            raise ValueError(
                f"{name!r} has {values.ndim} dimensions; it must have one, or two (time by symbol)"
            )

    if len(set(shapes.values())) > 1:
        sizes = (f"{name!r} has {' by '.join(map(str, shape))}" for name, shape in shapes.items())
        raise ValueError(f"columns must be of equal length and shape, but {', '.join(sizes)}")

    table = _result_library(bars, source, prices).table(columns, source, prices)
    if source.row_labels is None:
        for name, column in prices.items():
            table.align(column, name)
    return table


def _result_library(bars: object, source: Source, prices: dict[Any, Any]) -> Library:
    """The columns decide, since a mapping may hold any kind; an index is never dropped."""
    if source.row_labels is not None:
        return library_of(bars)
    libraries = [library_of(column) for column in prices.values()]
    return next((library for library in libraries if library.HAS_INDEX), libraries[0])


def _no_such_column(option: str, name: Any, source: Source) -> ValueError:
    return ValueError(f"{option}={name!r} names no column; bars has {listing(source.names)}")


def _read_extra(table: Table, source: Source, option: str, given: Any) -> Array:
    name = option
    if isinstance(given, str):
        position = find_chosen(source.names, given)
        if position is None:
            raise _no_such_column(option, given, source)
        name, given = given, source.column(position)
    given = table.align(given, name)
    values = library_of(given).numbers(given, name)
    shape = table.shape
    if values.shape == shape:
        return values
    if values.ndim == 0:
        return np.broadcast_to(values, shape)
    if len(shape) == 1:
        raise ValueError(
            f"{option} must be a number or have a length of {shape[0]}, one value a row, "
            f"but its shape is {values.shape}"
        )
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise ValueError(
            f"{option} has shape {values.shape}, but must have {shape}, or {shape[1:]} for one "
            f"value a symbol, or {(shape[0], 1)} for one value a row"
        ) from None


def _read_symbols(table: Table, source: Source, by: Any) -> Symbols:
    if len(table.shape) == 2:
        raise ValueError("by= is for long tables, but these prices are already time by symbol")
    rows = table.shape[0]
    if isinstance(by, str) or not hasattr(by, "__len__"):
        keys = [_named_key(table, source, by)]
    elif isinstance(by, list | tuple) and _are_names(table, source, by):
        keys = [_named_key(table, source, name) for name in by]
    else:
        keys = [(getattr(by, "name", None) or "symbol", by)]

    columns = [library_of(key).labels(table.align(key, "by")) for _, key in keys]
    for labels in columns:
        if _dimensions(labels) != 1 or len(labels) != rows:
            raise ValueError(
                f"by= must be a column's name or have a length of {rows}, one label a row"
            )
    return Symbols([name for name, _ in keys], columns)


def _are_names(table: Table, source: Source, by: Any) -> bool:
    """Whether a list holds the names of columns, rather than a label for each row."""
    if not by or not all(isinstance(name, str) for name in by):
        return False
    if len(by) != table.shape[0]:
        return len(by) <= len(source.names)
    return all(name in source.names or table.level(name) for name in by)


def _named_key(table: Table, source: Source, name: Any) -> tuple[Any, Any]:
    position = find_chosen(source.names, name)
    if position is not None:
        return source.names[position], source.column(position)
    level = table.level(name)
    if level is None:
        raise _no_such_column("by", name, source)
    return level


def _read_times(table: Table, source: Source, positions: tuple[int, ...]) -> None:
    has_text = False  # Only the likeliest counts: another, such as an expiry, need not be in order.
    for column in chain(table.time_candidates(), map(source.column, positions)):
        stamps = library_of(column).stamps(column)
        if stamps is None:
            if not has_text and (has_text := holds_iso_text(table, column)):
                check_text_order(table, column)
            continue
        if len(column) != table.shape[0]:
            raise ValueError(
                f"the time column has a length of {len(column)}, but the prices {table.shape[0]}"
            )
        table.times = column
        check_order(table, stamps, source.names)
        return
