"""The latest estimate, from the last rows alone."""

import math
from typing import Any

import numpy as np

from rangevol._calls.plans import Plan, make_plan
from rangevol._calls.registry import REGISTRY
from rangevol._cli.arguments import Arguments
from rangevol._cli.faults import Tally, stand_in, usable_windows
from rangevol._cli.history import Columns, History
from rangevol._columns import PRICES
from rangevol._fit import Fit

Record = dict[str, Any]

_ATTRIBUTES = ("sigma_stderr", "drift", "drift_stderr", "log_likelihood", "n_bars")


def interval(fit: Fit, args: Arguments) -> tuple[Any, Any]:
    return fit.interval(args.level or 0.95, errors=args.errors or "model")


def estimate(
    history: History,
    method: str,
    window: int | None,
    options: dict[str, Any],
    tally: Tally,
    args: Arguments,
) -> Record:
    """On the last window if it is whole, and otherwise on the best recent one."""
    plan = make_plan(method, None, options, True)
    rows = len(history.rows)
    end = rows if window is None else _window_end(history.columns, plan, window, options)
    columns = _rows_before(history.columns, end, window or rows, options["gaps"])
    fit = tally.fit(plan, history, columns, end - 1)
    lower, upper = interval(fit, args)
    record = {"method": method, "window": window, "end": history.when(end - 1)}
    record |= {"sigma": fit.sigma, "lower": lower, "upper": upper}
    return record | {name: getattr(fit, name) for name in _ATTRIBUTES}


def _window_end(columns: Columns, plan: Plan, window: int, options: dict[str, Any]) -> int:
    """The row after the last usable one whose window has half of its bars, or else any two."""
    rows = len(next(iter(columns.values())))
    if _is_usable(_rows_before(columns, rows, window, "add"), plan, options).all():
        return rows
    ends_well = _is_usable(columns, plan, options)
    given = options.get("min_periods")
    for least in [math.ceil(window / 2), min(window, 2)] if given is None else [given]:
        relaxed = options | {"min_periods": least}
        if REGISTRY[plan.method].is_likelihood:
            probe = stand_in(columns, window, relaxed)
        else:
            probe = make_plan(plan.method, window, relaxed, False)
        ends = np.flatnonzero(ends_well & usable_windows(probe, columns))
        if len(ends):
            return int(ends[-1]) + 1
    return rows


def _is_usable(columns: Columns, plan: Plan, options: dict[str, Any]) -> Any:
    prices = np.array([columns[name] for name in plan.required if name != "open"])
    is_usable = (np.isfinite(prices) & ((prices > 0) | (options.get("log") is False))).all(axis=0)
    if "high" in plan.required:
        is_usable &= columns["high"] >= columns["low"]
    return is_usable


def _rows_before(columns: Columns, end: int, window: int, gaps: str) -> Columns:
    """A window, and the bar before it for the sake of its close."""
    start = max(end - window - 1, 0)
    rows = {name: values[start:end] for name, values in columns.items()}
    # Where gaps count, the first row drops out by itself, since it has none.
    if gaps == "ignore" and end > window:
        for name in rows.keys() & set(PRICES[:3]):
            rows[name] = np.concatenate([[np.nan], rows[name][1:]])
    return rows
