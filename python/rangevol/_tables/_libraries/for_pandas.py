"""The Library for pandas."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rangevol._tables._libraries import for_numpy
from rangevol._tables._libraries.base import Library, Source
from rangevol._tables._libraries.clock import MISSING_STAMP, Clock
from rangevol._tables._libraries.codes import Array, renumber
from rangevol._tables._libraries.wide import wide_source


def source(bars: Any) -> Source | None:
    if not isinstance(bars, pd.DataFrame):
        return None
    if bars.columns.nlevels > 1:
        return wide_source(bars) or Source(tuple(bars.columns), partial(_column, bars), bars.index)
    return Source(tuple(to_list(bars.columns.array)), partial(_column, bars), bars.index)


def _column(frame: Any, position: int) -> Any:
    # The public route builds a Series, which costs more than a whole estimate on a year of bars.
    if hasattr(frame, "_get_column_array"):
        values = frame._get_column_array(position)
        if isinstance(values, np.ndarray) and values.dtype.kind == "O":
            return pd.arrays.NumpyExtensionArray(values)  # pandas hashes objects faster.
        return values
    return frame.iloc[:, position]


def _arrow() -> Library:
    """pandas does not need pyarrow, so it is imported only for a column that it holds."""
    from rangevol._tables._libraries import for_arrow

    return for_arrow


def numbers(column: Any, name: Any) -> Array:
    dtypes = set(column.dtypes.to_numpy()) if isinstance(column, pd.DataFrame) else {column.dtype}
    if len(dtypes) == 1 and all(isinstance(dtype, np.dtype) for dtype in dtypes):
        values = column.to_numpy()
    elif all(dtype.kind in "fiu" for dtype in dtypes):
        values = column.to_numpy(dtype=np.float64, na_value=np.nan)
    else:
        values = np.asarray(column.astype(object))
    return for_numpy.numbers(values, name)


def stamps(column: Any) -> Array | None:
    if isinstance(column, (pd.DatetimeIndex, pd.PeriodIndex)):
        return np.asarray(column.asi8)
    if column.ndim != 1:
        return None
    if isinstance(column, pd.Series | pd.Index):
        column = column.array
    if isinstance(column, pd.arrays.DatetimeArray | pd.arrays.PeriodArray):
        return np.asarray(column.view("i8"))
    if isinstance(column, pd.Categorical):
        known = stamps(column.categories)
        return None if known is None else np.append(known, MISSING_STAMP).take(column.codes)
    if isinstance(column.dtype, pd.ArrowDtype):
        return _arrow().stamps(column.__arrow_array__())
    if str(column.dtype) == "object" and for_numpy.holds_dates(np.asarray(column)):
        return stamps(pd.to_datetime(np.asarray(column), utc=True, errors="coerce"))
    return None


def clock(column: Any) -> Clock | None:
    column = labels(column)
    if isinstance(column, pd.arrays.PeriodArray):
        column = column.to_timestamp()
    if isinstance(column, pd.arrays.DatetimeArray):
        return Clock(np.asarray(column.view("i8")), column.unit, column.tz)
    if isinstance(column, pd.Categorical):
        known = clock(column.categories)
        return known and known.take(column.codes)
    if isinstance(column.dtype, pd.ArrowDtype):
        return _arrow().clock(column.__arrow_array__())
    return for_numpy.clock(np.asarray(column)) if str(column.dtype) == "object" else None


def labels(column: Any) -> Any:
    if isinstance(column, pd.MultiIndex):
        column = column.to_flat_index()
    if isinstance(column, pd.Series | pd.Index):
        column = column.array
    if isinstance(getattr(column, "dtype", None), pd.ArrowDtype):
        return type(column)(_arrow().labels(column.__arrow_array__()))
    return column


def encode(labels: Any) -> tuple[Array, int]:
    if isinstance(labels, pd.Categorical):
        return renumber(labels.codes, len(labels.categories))
    if isinstance(labels, pd.arrays.ArrowExtensionArray):
        arrow = _arrow()
        return arrow.encode(arrow.labels(labels.__arrow_array__()))
    if isinstance(labels, pd.arrays.NumpyExtensionArray):
        labels = np.asarray(labels)
    try:
        codes, distinct = pd.factorize(labels)
    except TypeError as error:
        raise TypeError(f"by= must hold labels such as text or integers: {error}") from error
    return codes, len(distinct)


def differs(labels: Any, lag: int) -> Array:
    if isinstance(labels, pd.Categorical):
        return for_numpy.differs(labels.codes, lag)
    if isinstance(labels, pd.arrays.ArrowExtensionArray):
        arrow = _arrow()
        return arrow.differs(arrow.labels(labels.__arrow_array__()), lag)
    if isinstance(labels, pd.arrays.NumpyExtensionArray):
        return for_numpy.differs(np.asarray(labels), lag)
    unequal = labels[lag:] != labels[:-lag]
    return unequal if isinstance(unequal, np.ndarray) else unequal.to_numpy(bool, na_value=True)


def take(labels: Any, rows: Array) -> Any:
    return labels.take(rows)


def cells(labels: Any, rows: Sequence[int]) -> list[Any]:
    if isinstance(labels, pd.arrays.ArrowExtensionArray):
        return _arrow().cells(labels.__arrow_array__(), rows)
    if isinstance(labels, pd.arrays.NumpyExtensionArray):
        return for_numpy.cells(np.asarray(labels), rows)
    if isinstance(labels, pd.Categorical):
        codes = labels.codes.take(rows).tolist()
        named = {code: labels.categories[code] if code >= 0 else None for code in set(codes)}
        return [named[code] for code in codes]
    return [labels[row] for row in rows]


def to_list(labels: Any) -> list[Any]:
    if isinstance(labels, pd.arrays.ArrowStringArray):  # Far quicker than `tolist`.
        return list(labels.__arrow_array__().to_pylist())
    return list(labels.tolist())
