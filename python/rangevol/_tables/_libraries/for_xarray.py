"""The Library for xarray. Its arrays name their axes, so time need not be the first."""

from typing import Any

import numpy as np

from rangevol._tables._libraries import for_numpy
from rangevol._tables._libraries.base import Source
from rangevol._tables._libraries.codes import Array
from rangevol._tables._libraries.column_names import SYMBOL_NAMES, TIME_NAMES, fold
from rangevol._tables._libraries.for_numpy import (
    cells,
    clock,
    differs,
    encode,
    labels,
    stamps,
    take,
    to_list,
)

__all__ = ["cells", "clock", "differs", "encode", "labels", "stamps", "take", "to_list"]


def source(bars: Any) -> Source | None:
    if not hasattr(bars, "data_vars"):
        return None
    names = (*bars.data_vars, *(name for name, one in bars.coords.items() if one.ndim == 1))
    return Source(names, lambda position: bars[names[position]])


def numbers(column: Any, name: Any) -> Array:
    values = for_numpy.numbers(column, name)
    return values.T if values.ndim == 2 and time_axis(column) else values


def time_axis(column: Any) -> int:
    """The axis that has dates, or a name for time, or else is not that of the symbols."""

    def evidence(axis: Any) -> tuple[bool, bool, bool]:
        marks = np.asarray(column.coords[axis][:1]) if axis in column.coords else np.empty(0)
        is_symbols = fold(axis) in SYMBOL_NAMES or marks.dtype.kind in "OSUT"
        return fold(axis) in TIME_NAMES, stamps(marks) is not None, not is_symbols

    scores = list(map(evidence, column.dims))
    return scores.index(max(scores))
