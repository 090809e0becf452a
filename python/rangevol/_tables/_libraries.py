"""What the layer asks of NumPy, pandas, Polars and Arrow, and which of them owns an object."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, cast

import numpy as np

if TYPE_CHECKING:
    from rangevol._tables._clock import Clock
    from rangevol._tables._table import Table

Array = np.ndarray[Any, np.dtype[Any]]

MISSING_STAMP = np.int64(-(2**63))  # The bits of NaT.

_ADAPTERS = {"pandas": "_pandas", "polars": "_polars", "pyarrow": "_arrow"}


class Source(NamedTuple):
    """Named columns, each fetched by its position only when it is needed."""

    names: tuple[Any, ...]
    column: Callable[[int], Any]
    row_labels: Any = None  # A pandas index.


class Library(Protocol):
    """A module that adapts one library. A column is any of that library's array types."""

    HAS_INDEX: bool

    def source(self, bars: Any) -> Source | None:
        """The columns of a table, or None for a lone column."""

    def table(self, columns: dict[str, Array], source: Source, prices: dict[str, Any]) -> Table:
        """The Table that gives results of this library's kind."""

    def numbers(self, column: Any, name: Any) -> Array:
        """An array that the core can read, with NaN for missing values."""

    def stamps(self, column: Any) -> Array | None:
        """Integers in the order of the times, or None if there is nothing to check."""

    def clock(self, column: Any) -> Clock | None:
        """The times, or None if the column's type is not one of times."""

    def labels(self, column: Any) -> Any:
        """The column in a form that can be sliced and passed to the functions below."""

    def encode(self, labels: Any) -> tuple[Array, int]:
        """A code for each row, by first appearance or -1 if missing, and the count of codes."""

    def differs(self, labels: Any, lag: int) -> Array:
        """False for each row, from `lag` on, that is known to equal the one `lag` before it."""

    def take(self, labels: Any, rows: Array) -> Any:
        """The labels at these positions."""

    def to_list(self, labels: Any) -> list[Any]:
        """The labels as Python objects."""


def package_of(kind: type) -> str | None:
    """The table library that defines this type, or one of its bases."""
    packages = (base.__module__.partition(".")[0] for base in kind.__mro__)
    return next((name for name in packages if name in _ADAPTERS), None)


@lru_cache(maxsize=128)
def _library_of_type(kind: type) -> Library:
    package = package_of(kind)
    adapter = _ADAPTERS[package] if package else "_numpy"
    return cast(Library, import_module(f"{__package__}.{adapter}"))


def library_of(value: object) -> Library:
    """Judged by the type's name, so that no library is imported unless it is in use."""
    kind: type = type(value)
    return _library_of_type(kind)


def take(column: Any, rows: Array) -> Any:
    """Some rows of any column."""
    library = library_of(column)
    return library.take(library.labels(column), rows)


def labels_at(column: Any, rows: Array) -> list[Any]:
    """A few cells of any column, as Python objects."""
    return library_of(column).to_list(take(column, rows))


def not_numbers(name: Any, found: object) -> TypeError:
    return TypeError(f"{name!r} must hold real numbers, not {found}")
