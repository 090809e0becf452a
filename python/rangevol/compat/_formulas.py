"""What the replaced tools compute, from our estimators.

`bars` maps the names of the prices to columns, and each function returns a series of their kind.
"""

import threading
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rangevol._calls import checks
from rangevol._calls.faults import callers_level, report
from rangevol._calls.plans import make_plan
from rangevol._calls.running import execute, run
from rangevol._calls.windows import duration_of
from rangevol._common.columns import PRICES
from rangevol._common.extras import require
from rangevol._errors import DataError, DataWarning
from rangevol._tables import Table, open_table

Bars = Mapping[str, Any]
Floats = NDArray[np.float64]

_warned: set[str] = set()
_warning_lock = threading.Lock()


class AlreadyReported(dict[str, Any]):
    """Bars whose faults have had their warning."""


def _warn_once(message: str) -> None:
    with _warning_lock:
        is_new = message not in _warned
        _warned.add(message)
    if is_new:
        warnings.warn(message, UserWarning, stacklevel=callers_level())


def sigmas(
    bars: Bars, window: Any, *estimators: tuple[str, dict[str, Any]]
) -> tuple[Table, list[Floats]]:
    """Methods with options of their own, from one pass and with at most one DataWarning."""
    if duration_of(window) is None:
        window = checks.whole_number("window", window, 1)
    plans = [make_plan(method, window, options, False) for method, options in estimators]
    prices = {name: bars[name] for name in PRICES if name in bars}
    if isinstance(bars, AlreadyReported):
        return execute(prices, plans, {})[:2]
    try:
        return run(bars, plans, {})
    except DataError as error:
        if len(prices) == len(bars) or plans[0].span.duration:
            raise
        doubt = str(error)
    # The tools never look at a column of times, so its order can only be a warning.
    table, results, faults, _ = execute(prices, plans, {})
    report(faults, table.describe_row, False, doubt)
    return table, results


def as_series(table: Table, values: Floats, name: Any = None) -> Any:
    """In pandas the tools' results are unnamed, unless they derive from a single column."""
    series = table.series(values, "volatility")
    if hasattr(series, "iloc") and series.ndim == 1:
        series.name = name
    return series


def estimator(method: str, bars: Bars, window: Any, periods: float, **options: Any) -> Any:
    """One of ours as it stands, but for the simplified Garman-Klass that all these tools use."""
    options |= {"periods_per_year": periods, "simplified": method == "garman_klass"}
    table, (values,) = sigmas(bars, window, (method, options))
    return as_series(table, values, _name_of_only_column(bars))


def _name_of_only_column(bars: Bars) -> Any:
    return getattr(bars["close"], "name", None) if bars.keys() & PRICES == {"close"} else None


def yang_zhang_weight(window: int, alpha: float = 1.34) -> float:
    return (alpha - 1) / (alpha + (window + 1) / (window - 1))


def summed_yang_zhang(bars: Bars, window: int, periods: float, from_open: bool = False) -> Any:
    """Plain sums over n - 1, the middle one from the previous close (or open) to the close."""
    window = checks.whole_number("window", window, 2)
    periods = checks.number("trading_periods", periods, above=0)
    about_zero = {"drift": 0.0}
    table, (by_range, by_day, with_gap, *by_close) = sigmas(
        bars,
        window,
        ("rogers_satchell", {}),
        ("open_to_close", about_zero),
        ("open_to_close", about_zero | {"gaps": "add"}),
        *([] if from_open else [("close_to_close", about_zero)]),
    )
    middle = _previous_open_to_close(table.columns, window) if from_open else by_close[0]
    _warn_once(
        "this Yang-Zhang gives the replaced tool's numbers, which are not the paper's: it removes "
        "no means, and its middle term counts the gap again, running from the previous "
        f"{'open' if from_open else 'close'}. The correct call is rangevol.yang_zhang(bars, window"
        f"{'' if from_open else ', periods_per_year=252'})"
    )
    k = yang_zhang_weight(window)
    variance = np.maximum(np.square(with_gap, out=with_gap) - np.square(by_day, out=by_day), 0)
    variance += k * np.square(middle, out=middle)
    variance += (1 - k) * np.square(by_range, out=by_range)
    variance *= periods * window / (window - 1)
    return as_series(table, np.sqrt(variance, out=variance))


def _previous_open_to_close(prices: Bars, window: int) -> Floats:
    opens, closes = (np.asarray(prices[name], np.float64) for name in ("open", "close"))
    earlier = np.full_like(opens, np.nan)
    earlier[1:] = opens[:-1]
    blank = np.isnan(earlier[2:]) | (earlier[2:] == 0)
    np.copyto(earlier[2:], closes[:-2], where=blank)  # As the core repairs an open.
    with np.errstate(all="ignore"):
        moves = np.log(closes / earlier)
    moves[np.isinf(moves)] = np.nan  # The pass over the prices has already warned of these.
    ready_made = {"open": np.broadcast_to(0.0, moves.shape), "close": moves}
    return sigmas(ready_made, window, ("open_to_close", {"drift": 0.0, "log": False}))[1][0]


def hodges_tompkins(bars: Bars, window: int, periods: float) -> Any:
    window = checks.whole_number("window", window, 1)
    table, (values,) = sigmas(bars, window, ("close_to_close", {"periods_per_year": periods}))
    _warn_once(
        "Hodges-Tompkins gives the replaced tool's numbers, which look ahead: every row is scaled "
        "by a factor that depends on the length of the whole series. In a backtest the correct "
        "call is rangevol.close_to_close(bars, window, periods_per_year=252)"
    )
    closes = table.columns["close"]
    usable = (closes > 0) & (closes < np.inf)
    w = float(window)
    m = np.count_nonzero(usable[1:] & usable[:-1], axis=0) - np.float64(w - 1)
    with np.errstate(all="ignore"):  # Where m is 0 there is no full window to scale.
        values /= 1 - w / m + (w * w - 1) / (3 * m * m)
    return as_series(table, values, _name_of_only_column(bars))


def log_return_windows(bars: Bars, window: Any) -> Any:
    """pandas' rolling view of the log returns, for the moments that the core lacks."""
    try:
        doubt = open_table(bars, ("close",), (), None, None).doubt
    except DataError as error:
        doubt = str(error)
    if doubt:
        warnings.warn(doubt, DataWarning, stacklevel=callers_level())
    closes = bars["close"]
    if not hasattr(closes, "iloc"):
        closes = require("pandas", "files").Series(np.asarray(closes))
    return np.log(closes / closes.shift()).rolling(window)
