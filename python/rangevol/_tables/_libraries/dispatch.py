"""Which library owns an object."""

from functools import lru_cache
from importlib import import_module
from typing import Any, cast

from rangevol._tables._libraries.base import Library
from rangevol._tables._libraries.codes import Array

_ADAPTERS = {
    "pandas": "for_pandas",
    "polars": "for_polars",
    "pyarrow": "for_arrow",
    "xarray": "for_xarray",
}


def package_of(value: object) -> str | None:
    """The table library that defines this value's type, or one of its bases."""
    kind: type = type(value)
    return _owner(kind)[0]


def library_of(value: object) -> Library:
    kind: type = type(value)
    return _owner(kind)[1]


@lru_cache(maxsize=128)
def _owner(kind: type) -> tuple[str | None, Library]:
    """Judged by the type's name, so that no library is imported unless it is in use."""
    packages = (base.__module__.partition(".")[0] for base in kind.__mro__)
    package = next((name for name in packages if name in _ADAPTERS), None)
    adapter = _ADAPTERS[package] if package else "for_numpy"
    return package, cast(Library, import_module(f"{__package__}.{adapter}"))


def take(column: Any, rows: Array) -> Any:
    """Some rows of any column."""
    library = library_of(column)
    return library.take(library.labels(column), rows)


def labels_at(column: Any, rows: Array) -> list[Any]:
    """A few cells of any column, as Python objects."""
    return library_of(column).to_list(take(column, rows))
