"""Finds prices as the replaced tools do, by name or by position, and trims their results."""

from typing import Any

import numpy as np

from rangevol._columns import PRICES
from rangevol._tables._libraries.dispatch import library_of
from rangevol._tables._libraries.names import find_chosen
from rangevol._wording import listing


def by_name(data: Any, *spellings: str) -> dict[str, Any]:
    """These columns alone, so that no other can alter or spoil a bar."""
    source = library_of(data).source(data)
    if source is None:
        raise TypeError(f"the prices must be a table with named columns, not {type(data).__name__}")
    columns = {}
    for spelling in spellings:
        position = find_chosen(source.names, spelling)
        if position is None:
            raise ValueError(
                f"the prices have no {spelling!r} column, only {listing(source.names)}"
            )
        is_pandas = hasattr(data, "iloc") and data.columns.nlevels == 1
        columns[spelling.lower()] = data.iloc[:, position] if is_pandas else source.column(position)
    return columns


def by_position(data: Any, prices: tuple[str, ...]) -> dict[str, Any]:
    """From open, high, low and close in that order; a close may also come alone."""
    count, column = _columns_of(data)
    if count == 1 and prices == ("close",):
        return {"close": column(0)}
    if count <= max(map(PRICES.index, prices)):
        raise ValueError(
            f"OHLC must hold open, high, low and close in that order, but has {count} column(s)"
        )
    return {price: column(PRICES.index(price)) for price in prices}


def _columns_of(data: Any) -> tuple[int, Any]:
    if hasattr(data, "iloc") and data.ndim == 2:
        return data.shape[1], lambda position: data.iloc[:, position]
    source = library_of(data).source(data)
    if source is not None:
        return len(source.names), source.column
    values = np.asarray(data) if isinstance(data, list) else data
    if getattr(values, "ndim", 1) == 2:
        return values.shape[1], lambda position: values[:, position]
    return 1, lambda position: values


def cleaned(result: Any, clean: bool) -> Any:
    if not clean:
        return result
    if isinstance(result, np.ndarray):
        return result[~np.isnan(result).any(axis=tuple(range(1, result.ndim)))]
    if not hasattr(result, "iloc"):
        return result.drop_nulls() if hasattr(result, "drop_nulls") else result.drop_null()
    if result.ndim == 1:
        # Usually only the warm-up is missing, and a slice spares copying the values and the index.
        missing = np.isnan(result.to_numpy())
        count = np.count_nonzero(missing)
        if missing[:count].all():
            return result.iloc[count:].copy(deep=False)
    return result.dropna()
