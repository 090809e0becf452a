"""The bars that the benchmarks run on."""

from functools import cache
from typing import Any

import numpy as np
from scipy.signal import lfilter

import rangevol as rv

MILLION = 1_000_000
Bars = dict[str, np.ndarray]


def volatility(n: int) -> np.ndarray:
    """About 1% a bar. Its log wanders (deviation 0.35, half-life 69 bars) and jitters (0.25)."""
    wander, jitter = np.random.default_rng(0).normal(size=(2, n))
    return 0.01 * np.exp(lfilter([0.05], [1, -0.99], wander) + 0.25 * jitter)


@cache
def bars(n: int = MILLION) -> Bars:
    if n > MILLION:
        return {name: np.resize(column, n) for name, column in bars().items()}
    return rv.simulate(n, sigma=volatility(n), overnight_share=0.2, seed=1)


@cache
def thin_bars(n: int, **market: Any) -> Bars:
    """Levels, for `log=False`, so that the tick keeps its size against sigma."""
    return rv.simulate(n, sigma=volatility(n), log=False, seed=1, **market)


def wide_panel(symbols: int, order: str) -> Bars:
    """The million bars cut into symbols, as time-by-symbol arrays in "C" or "F" order."""
    return {
        name: np.array(column.reshape(symbols, -1).T, order=order)
        for name, column in bars().items()
    }


def long_panel(symbols: int, rows: int, interleaved: bool) -> Bars:
    columns = bars(symbols * rows) | {
        "symbol": np.repeat([f"S{number:04}" for number in range(symbols)], rows)
    }
    if not interleaved:
        return columns
    return {name: column.reshape(symbols, rows).T.ravel() for name, column in columns.items()}
