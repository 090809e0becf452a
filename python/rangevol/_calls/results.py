"""Gives other values the kind and the labels of a result, with no need of the table."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray


def relabelled(result: Any, values: NDArray[Any], name: str, is_series: bool) -> Any:
    """`values` in the place of those of `result`. A table holds its values in its last column."""
    package = type(result).__module__.partition(".")[0]
    if package == "pandas":
        if result.ndim == 1:
            return type(result)(values, result.index, name=name, copy=False)
        return type(result)(values, result.index, result.columns, copy=False)
    if package in ("polars", "pyarrow") and values.ndim == 2:  # A column for each symbol.
        names = result.columns if package == "polars" else result.column_names
        for symbol, column in zip(names[-values.shape[1] :], values.T, strict=True):
            one = relabelled(result[symbol], column, symbol, is_series)
            if package == "polars":
                result = result.with_columns(one)
            else:
                result = result.set_column(names.index(symbol), symbol, one)
        return result
    if package == "polars":
        column = sys.modules[package].Series(name, values, nan_to_null=True)
        return result[:, :-1].with_columns(column) if hasattr(result, "columns") else column
    if package == "pyarrow":
        from rangevol._tables._libraries.for_arrow import from_numpy

        column = from_numpy(values)
        is_table = hasattr(result, "columns")
        return result.set_column(result.num_columns - 1, name, column) if is_table else column
    if not isinstance(result, dict):
        return values if isinstance(result, np.ndarray) else values.item()
    if is_series:
        return dict(list(result.items())[:-1]) | {name: values}
    return dict(zip(result, values.tolist(), strict=True))
