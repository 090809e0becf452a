"""Bars with awkward times, and the plain way to find their windows."""

import numpy as np
import pandas as pd

import rangevol as rv
from inputs import LIKELIHOODS, lively


def irregular_times(n, seed=0, unit="h"):
    """With equal times, stretches on a regular clock, and long holes."""
    rng = np.random.default_rng(seed)
    steps = rng.choice([0, 1, 7, 24, 72, 2000], n, p=[0.1, 0.3, 0.2, 0.3, 0.095, 0.005])
    steps[np.arange(n) % 500 > 300] = 12
    return pd.Timestamp("1969-06-30") + pd.to_timedelta(steps.cumsum(), unit)


def timed(n, seed=0, make=lively):
    return pd.DataFrame(make(n, seed), irregular_times(n, seed).rename("date"))


def at_times(times, **options):
    index = pd.DatetimeIndex(times, name="date", **options)
    return pd.DataFrame(lively(len(index)), index)


def lengths(bars, duration):
    """The rows in each window, by pandas."""
    return pd.Series(1, bars.index).rolling(duration).count().to_numpy(int)


def afresh(bars, method, rows, counts, **options):
    """The value at each row from a window of so many rows, with only the bar before it in sight."""
    values = []
    for row, count in zip(rows, counts, strict=True):
        part = bars.iloc[max(row - count, 0) : row + 1].reset_index(drop=True)
        values.append(rv.estimate(part, method, int(count), min_periods=1, **options).iloc[-1])
    return np.array(values)


def tolerance(method):
    return 2e-6 if method in LIKELIHOODS else 1e-10
