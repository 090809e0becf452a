"""The numbers behind a picture."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from rangevol._calls.plans import make_plan
from rangevol._calls.running import execute
from rangevol._calls.windows import duration_of, name_of
from rangevol._common.message import argument
from rangevol._common.wording import counted
from rangevol._errors import DataError, DataWarning, ModelWarning
from rangevol._tables import Table
from rangevol.plots._style import GivenOptions
from rangevol.plots._timeline import Array, Timeline


class Rolling(NamedTuple):
    table: Table
    of_bars: Timeline
    timeline: Timeline  # Of the estimates, which with `every` are fewer.
    series: dict[str, Array]


def rolling(
    bars: Any, methods: str | Iterable[str], window: Any, start: Any, options: GivenOptions
) -> Rolling:
    names = [methods] if isinstance(methods, str) else list(dict.fromkeys(methods))
    plans = [make_plan(name, window, options, False) for name in names]
    if not plans or not plans[0].span.slides:
        raise ValueError("a picture needs at least one method, and a window")
    run = execute(bars, plans, options)
    if len(run.table.shape) > 1 or run.table.n_groups > 1:
        raise ValueError("a picture shows one symbol: select its rows or its columns first")
    table, results, _, ends = run.reported(plans[0])
    of_bars = Timeline(table, start)
    timeline = of_bars if ends is None else of_bars.at(ends)
    require_estimates(np.array(results)[:, timeline.first :])
    return Rolling(table, of_bars, timeline, dict(zip(names, results, strict=True)))


def describe_window(window: Any, options: GivenOptions) -> str:
    parts = []
    if window is not None:
        is_rows = duration_of(window) is None
        parts.append(f"window of {counted(window, 'bar') if is_rows else name_of(window)}")
    if options.get("halflife") is not None:
        parts.append(f"half-life of {options['halflife']:g} bars")
    if (every := options.get("every")) is not None:
        parts.append(f"each {every if isinstance(every, str) else 'period'}")
    return ", ".join(parts)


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
