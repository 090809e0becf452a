"""The kinds of table, for a type checker to tell which kind of result a call gives.

They go by their methods. A class of a library that a user lacks, or has no stubs for, would be
`Any`, and match every table.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Arrays: TypeAlias = Mapping[str, NDArray[Any]] | tuple[NDArray[Any], ...] | NDArray[Any]


class PandasTable(Protocol):
    @property
    def iat(self) -> Any: ...


class PolarsTable(Protocol):
    def n_chunks(self) -> Any: ...


class ArrowTable(Protocol):
    def __arrow_c_stream__(self) -> object: ...


# The rest give `Any`. If this were `object`, so would arrays whose dtype is not declared.
_Column: TypeAlias = Sequence[object] | PandasTable | PolarsTable | ArrowTable
OtherTable: TypeAlias = ArrowTable | Mapping[str, _Column] | Sequence[_Column] | Sequence[float]
