"""The rules for bad data, one row at a time, and the cutting of windows."""

import math
from typing import NamedTuple

import numpy as np

NAMES = ("open", "high", "low", "close")
READS = {"close_to_close": ("close",), "open_to_close": ("open", "close")}
INCLUDE_GAPS = ("close_to_close", "yang_zhang", "yang_zhang_discrete")
UNUSABLE = (math.nan,) * 4


class Bars(NamedTuple):
    """High, low and close from the open, and the open from the previous close."""

    h: np.ndarray
    l: np.ndarray  # noqa: E741
    c: np.ndarray
    o: np.ndarray

    def rows(self, selection):
        return Bars(*(column[selection] for column in self))


def default_gaps(method):
    return "add" if method in INCLUDE_GAPS else "ignore"


def clean(prices, method=None, *, gaps=None, log=True):
    """Bars as `method` sees them: all four NaN where unusable, `o` zero where gaps do not count.

    `prices` is a tuple (open, high, low, close), or a table or mapping of some of those names.
    Without opens, a bar opens at the previous close if gaps count, and else at its low.
    """
    table = zip(NAMES, prices, strict=True) if isinstance(prices, tuple) else prices.items()
    columns = {
        name.lower(): np.asarray(column, dtype=float).tolist()
        for name, column in table
        if name.lower() in READS.get(method, NAMES)
    }
    rows, previous_close = [], math.nan
    for values in zip(*columns.values(), strict=True):
        row = dict(zip(columns, values, strict=True))
        rows.append(_clean_row(row, previous_close, gaps or default_gaps(method), log))
        previous_close = row.get("close", math.nan)
    return Bars(*np.reshape(rows, (-1, 4)).T)


def _clean_row(row, previous_close, gaps, log):
    def usable(price):
        return math.isfinite(price) and (price > 0 or not log)

    def change(start, end):
        if not log:
            return end - start
        if start / 2 < end < start * 2:
            return math.log1p((end - start) / start)
        return math.log(end) - math.log(start)

    if "open" in row and (math.isnan(row["open"]) or (log and row["open"] == 0)):
        row = {**row, "open": previous_close}
    if not all(map(usable, row.values())) or row.get("high", math.inf) < row.get("low", -math.inf):
        return UNUSABLE
    if gaps != "ignore" and not usable(previous_close):
        return UNUSABLE

    if gaps == "absorb":
        open_ = previous_close
    else:
        open_ = row.get("open", min(row.values()) if gaps == "ignore" else previous_close)
    seen = [open_, *row.values()]
    return (
        change(open_, max(seen)),
        change(open_, min(seen)),
        change(open_, row.get("close", open_)),
        0.0 if gaps == "ignore" else change(previous_close, open_),
    )


def over_windows(variance_of, bars, window, min_periods=None, periods_per_year=1):
    """The volatility of each window's usable bars, or of all of them if `window` is None."""
    needed = max(1, (window or 1) if min_periods is None else min_periods)

    def volatility(rows):
        usable = rows.rows(~np.isnan(rows.h))
        if len(usable.h) < needed:
            return math.nan
        return math.sqrt(variance_of(usable)) * math.sqrt(periods_per_year)

    if window is None:
        return volatility(bars)
    ends = range(1, len(bars.h) + 1)
    return np.array([volatility(bars.rows(slice(max(0, end - window), end))) for end in ends])
