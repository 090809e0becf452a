"""The latest estimate, from the last rows alone."""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import rangevol as rv
from rangevol._cli.arguments import PRICES
from rangevol._cli.history import Columns, History
from rangevol._cli.remarks import Remarks
from rangevol._cli.selection import needs, stand_in

Record = dict[str, Any]

_ATTRIBUTES = ("sigma_stderr", "drift", "drift_stderr", "log_likelihood", "n_bars")


def estimates(
    history: History,
    methods: list[str],
    window: Any,
    options: dict[str, Any],
    remarks: Remarks,
    interval: dict[str, Any],
) -> Iterator[tuple[Record, range]]:
    """On the last window if it is whole, and otherwise on the best recent one; with its rows."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The count of bad bars has given them.
        samples = _samples(history, methods, window, options)
    options = {"min_periods": 1} | options | {"every": None}
    for method, (rows, columns) in zip(methods, samples, strict=True):
        length = None
        if "halflife" in options:  # Weights need a window. As one period, it is fitted only once.
            length = max(len(rows), options["min_periods"])
            options["every"] = np.zeros(len(next(iter(columns.values()))), int)
        with remarks.about(history, method, rows):
            fit = rv.fit(columns, method, length, **options)
        lower, upper = fit.interval(**interval)
        found = {"sigma": fit.sigma, "lower": lower, "upper": upper}
        found |= {name: getattr(fit, name) for name in _ATTRIBUTES}
        if length:
            found = {name: values.item() for name, values in found.items()}
        yield {"method": method, "window": window, "end": history.when(rows[-1])} | found, rows


def _samples(
    history: History, methods: list[str], window: Any, options: dict[str, Any]
) -> list[tuple[range, Columns]]:
    """Each method's rows, and the bars to fit."""
    every, halflife, log = options.get("every"), options.get("halflife"), options.get("log", True)
    if window is None and every is None and halflife is None:
        return [(range(history.first, len(history)), history.shown.columns)] * len(methods)
    if isinstance(window, int) and not every and _are_sound(history[-1 - window :].columns, log):
        ends = [len(history)] * len(methods)
    else:
        ends = [_window_end(history, method, window, options) for method in methods]
    samples = {}
    for end in set(ends):
        rows = range(end - _window_length(history, end, window, every, halflife), end)
        samples[end] = rows, _with_previous_close(history, rows, options["gaps"])
    return [samples[end] for end in ends]


def _window_end(history: History, method: str, window: Any, options: dict[str, Any]) -> int:
    """The row after the last usable one whose window has half of its bars, or else any two."""
    gaps, log = options["gaps"], options.get("log", True)
    ends_well = _is_usable({name: history.columns[name] for name in needs(method, gaps)}, log)
    if method.startswith("ml_"):
        method, gaps = stand_in(tuple(name for name in PRICES if name in history.columns), gaps)
    same: dict[str, Any] = {name: options.get(name) for name in ("every", "halflife")}
    same.update(gaps=gaps, log=log)
    leasts = [math.ceil(window / 2), min(window, 2)] if isinstance(window, int) else [1]
    for least in [options["min_periods"]] if "min_periods" in options else leasts:
        sigma = rv.estimate(history.bars, method, window, min_periods=least, **same)
        if same["every"]:
            ends = history.rows_at(sigma["time"][~np.isnan(sigma[method])])
        else:
            ends = np.flatnonzero(ends_well & ~np.isnan(sigma))
        if len(ends):
            return int(ends[-1]) + 1
    return len(history)


def _is_usable(columns: Columns, log: bool) -> Any:
    """Whether the library can use each bar's range and close, without regard to its neighbours."""
    is_usable: Any = True
    for high, low in (("high", "low"), ("close", "close")):
        if high in columns and low in columns:
            bars = {"high": columns[high], "low": columns[low]}
            is_usable &= ~np.isnan(rv.parkinson(bars, 1, log=log))
    return is_usable


def _are_sound(columns: Columns, log: bool) -> bool:
    try:
        return bool(_is_usable(columns, log).all())
    except rv.DataError:  # A few rows, most of them bad, pass for mislabelled columns.
        return False


def _window_length(
    history: History, end: int, window: Any, every: str | None, halflife: Any
) -> int:
    """The rows in the last window, as the library counts them."""
    if isinstance(window, int):
        return min(window, end)
    bars: Columns = dict.fromkeys(("high", "low"), np.ones(end))
    if history.times is not None:
        bars["time"] = history.times[:end]
    counts = rv.fit(bars, "parkinson", window, every=every, halflife=halflife, min_periods=1).n_bars
    return int((counts["n_bars"] if every else counts)[-1])


def _with_previous_close(history: History, rows: range, gaps: str) -> Columns:
    columns = history[max(rows.start - 1, 0) : rows.stop].columns
    # Where gaps count, the first row drops out by itself, since it has none.
    if gaps == "ignore" and rows.start:
        for name in columns.keys() & set(PRICES[:3]):
            columns[name] = np.concatenate([[np.nan], columns[name][1:]])
    return columns
