"""The numbers behind a picture."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from rangevol._calls.plans import make_plan
from rangevol._calls.running import run
from rangevol._errors import DataError, DataWarning, ModelWarning
from rangevol._message import argument
from rangevol._tables import Table
from rangevol._wording import counted
from rangevol.plots._style import Options
from rangevol.plots._timeline import Array, Timeline


def rolling(
    bars: Any, methods: str | Iterable[str], window: Any, start: Any, options: Options
) -> tuple[Table, Timeline, dict[str, Array]]:
    """The table, its axis, and each method's estimates."""
    names = [methods] if isinstance(methods, str) else list(dict.fromkeys(methods))
    if not names or window is None:
        raise ValueError("a picture needs at least one method, and a window")
    table, results = run(bars, [make_plan(name, window, options, False) for name in names], options)
    require_one_symbol(table)
    timeline = Timeline(table, start)
    require_estimates(np.array(results)[:, timeline.first :])
    return table, timeline, dict(zip(names, results, strict=True))


def describe_window(window: Any) -> str:
    return f"window of {counted(window, 'bar')}"


def require_one_symbol(table: Table) -> None:
    if len(table.shape) > 1 or table.n_groups > 1:
        raise ValueError("a picture shows one symbol: select its rows or its columns first")


def require_estimates(values: Any) -> None:
    if np.isnan(values).all():
        raise DataError(
            "no window has enough usable bars to draw: shorten it, or set "
            + argument("min_periods", "min_periods=")
        )


@contextmanager
def already_warned() -> Iterator[None]:
    """For a second pass over the same bars."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        warnings.simplefilter("ignore", ModelWarning)
        yield
