"""Tables of xarray's arrays, whose results are NumPy arrays on the same axes."""

from typing import Any

import numpy as np

from rangevol._tables._libraries.codes import Array
from rangevol._tables._libraries.dispatch import package_of
from rangevol._tables._libraries.for_xarray import time_axis
from rangevol._tables._table import Table


class AxesTable(Table):
    def __init__(self, columns: dict[str, Array], prices: Any) -> None:
        super().__init__(columns)
        axis = time_axis(prices)
        self._is_transposed, self._time_name = axis == 1, prices.dims[axis]
        self._marks = prices[self._time_name] if self._time_name in prices.coords else None

    def time_candidates(self) -> list[tuple[Any, Any]]:
        return [] if self._marks is None else [(self._time_name, np.asarray(self._marks))]

    def align(self, column: Any, name: Any) -> Any:
        if len(self.shape) == 2 and package_of(column) == "xarray":
            if column.dims == (self._time_name,):
                return np.asarray(column)[:, None]
        elif self._is_transposed and np.shape(column) == self.shape[::-1]:
            return np.transpose(column)
        return column

    def _series(self, values: Array, name: str) -> Any:
        return values.T if self._is_transposed else values

    def _frame(self, labels: dict[Any, Any], named: dict[str, Array]) -> Any:
        named = {name: self._series(values, name) for name, values in named.items()}
        return super()._frame(labels, named)


def make_table(columns: dict[str, Array], prices: list[Any], index: Any) -> Table:
    return AxesTable(columns, prices[0]) if hasattr(prices[0], "dims") else Table(columns)
