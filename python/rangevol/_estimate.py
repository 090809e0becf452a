"""Runs estimators by name: a table in, one call into the core, the same kind of table out."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from rangevol import _core
from rangevol._calls.options import Options
from rangevol._calls.plans import Plan, make_plan
from rangevol._calls.running import run
from rangevol._calls.windows import name_of
from rangevol._tables import PartitionedBars

if TYPE_CHECKING:
    from typing_extensions import Unpack


def estimate(
    bars: Any,
    method: str | Iterable[str],
    window: int | Iterable[int] | None = None,
    **options: Unpack[Options],
) -> Any:
    """Volatility by the named method (see `METHODS`), or by several at once.

    A list of methods or of windows gives a table, from one pass over the prices. Its columns are
    named for the methods, or `method_window` where `window` is a list.

    Parameters
    ----------
    bars
        A pandas, Polars, Arrow or Dask table, a mapping of arrays, a structured array, or a tuple
        `(open, high, low, close)`. Two-dimensional arrays are time by symbol.
    window
        Rows in a window, for one value a row. None gives one value for the whole sample.
    periods_per_year
        The result is multiplied by its square root.
    min_periods
        Usable bars that a window needs; by default all of them, or for the whole sample one.
    gaps
        What to do with the move from each close to the next open: "ignore", "add", "absorb", or
        for the likelihoods "pool", with `overnight_share` (0.25). `close_to_close` and the
        Yang-Zhang pair default to "add", the rest to "ignore".
    drift
        Per bar; None estimates it.
    trades, tick
        Trades per bar (not volume), and the tick in price units. Each is a number, an array or a
        column name. `tick_model` is "threshold" or "rounded"; `correction` is "best",
        "published", or one of Rogers's "rs1", "rs2" and "rsq".
    prior
        For the likelihoods, a `Prior`; the result is then the posterior mode.
    by
        The column of symbols in a long table.
    log
        False takes prices as they are: spreads, rates, negative prices, ready-made logs.
    strict
        Raise `DataError` where there would be a `DataWarning`.
    threads
        At most this many; None uses the cores that the process may use.
    """
    has_methods = isinstance(method, Iterable) and not isinstance(method, str)
    has_windows = isinstance(window, Iterable) and not isinstance(window, str)
    if not has_methods and not has_windows:
        return estimate_one(bars, method, window, options)

    methods: list[Any] = list(method) if has_methods else [method]
    windows: list[Any] = list(window) if has_windows else [window]  # type: ignore[arg-type]
    if not methods or not windows:
        raise ValueError("give at least one method and one window")
    if has_windows and any(length is None for length in windows):
        raise TypeError("a list of windows must hold whole numbers or durations, not None")
    plans = {
        f"{name}_{name_of(length)}" if has_windows else name: make_plan(
            name, length, options, False
        )
        for name in methods
        for length in windows
    }
    try:
        table, results = run(bars, list(plans.values()), options)
    except PartitionedBars:
        pass
    else:
        named = dict(zip(plans, results, strict=True))
        return (
            table.frame(named)
            if next(iter(plans.values())).span.slides
            else table.totals_frame(named)
        )
    return _estimate_lazily(bars, plans, options)


def estimate_one(bars: Any, method: object, window: object, options: Mapping[str, Any]) -> Any:
    plan = make_plan(method, window, options, False)
    if "by" not in options and (short := _core.roll_short_series(plan.settings, bars)) is not None:
        return short
    try:
        table, (values,) = run(bars, (plan,), options)
    except PartitionedBars:  # Unlike a test of the type, this costs other tables nothing.
        pass
    else:
        return (table.series if plan.span.slides else table.totals)(values, plan.method)
    return _estimate_lazily(bars, {plan.method: plan}, options)[plan.method]


def _estimate_lazily(bars: Any, plans: dict[str, Plan], options: Mapping[str, Any]) -> Any:
    from rangevol._lazy.dask_tables import estimate_lazily

    return estimate_lazily(bars, plans, options)
