"""Tables whose results are Polars objects."""

from typing import Any

import numpy as np
import polars as pl

from rangevol._tables._libraries.codes import Array
from rangevol._tables._libraries.dispatch import library_of
from rangevol._tables._table import ColumnarTable, Table, beside


class PolarsTable(ColumnarTable):
    def _series(self, values: Array, name: str) -> Any:
        return pl.Series(name, values, nan_to_null=True)

    def _frame(self, labels: dict[Any, Any], named: dict[str, Array]) -> Any:
        results = {name: self._series(values, name) for name, values in named.items()}
        return pl.DataFrame(beside(labels, _to_series, results))


def _to_series(labels: Any) -> Any:
    if isinstance(labels, pl.Series) or (isinstance(labels, np.ndarray) and labels.dtype != object):
        return pl.Series(labels)
    return pl.Series(library_of(labels).to_list(labels))


def make_table(columns: dict[str, Array], prices: list[Any], index: Any) -> Table:
    return PolarsTable(columns)
