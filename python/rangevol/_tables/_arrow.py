"""Tables whose results are Arrow objects."""

from typing import Any

import pyarrow as pa

from rangevol._tables._libraries.codes import Array
from rangevol._tables._libraries.dispatch import library_of
from rangevol._tables._libraries.for_arrow import from_numpy, whole
from rangevol._tables._table import ColumnarTable, Table, beside


class ArrowTable(ColumnarTable):
    def _series(self, values: Array, name: str) -> Any:
        return from_numpy(values)

    def _frame(self, labels: dict[Any, Any], named: dict[str, Array]) -> Any:
        results = {name: from_numpy(values) for name, values in named.items()}
        arrays = beside(labels, _to_array, results)
        return pa.Table.from_arrays(list(arrays.values()), names=list(arrays))


def _to_array(labels: Any) -> Any:
    if isinstance(labels, pa.Array | pa.ChunkedArray):
        return whole(labels)
    return pa.array(library_of(labels).to_list(labels))


def make_table(columns: dict[str, Array], prices: list[Any], index: Any) -> Table:
    return ArrowTable(columns)
