"""The bars that the benchmarks run on."""

import importlib.util
import os
import sys
import warnings
from functools import cache
from pathlib import Path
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


def histories(least_rows: int) -> dict[str, Bars]:
    """The S&P 500 and NASDAQ of `arch`, and each CSV file under the folder RANGEVOL_HISTORIES."""
    data = Path(importlib.util.find_spec("arch").origin).parent / "data"
    paths = {f"{name} (arch)": data / name / f"{name}.csv.gz" for name in ("sp500", "nasdaq")}
    if folder := os.environ.get("RANGEVOL_HISTORIES"):
        others = sorted(Path(folder).rglob("*.csv*"))
        if not others:
            raise FileNotFoundError(f"RANGEVOL_HISTORIES: no CSV files under {folder}")
        paths |= {str(path.relative_to(folder)).split(".csv")[0]: path for path in others}

    found = {}
    for name, path in paths.items():
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                table = rv.read_bars(path)
            prices = {key: table[key].to_numpy(float) for key in ("open", "high", "low", "close")}
        except (ValueError, KeyError):
            continue
        if len(table) >= least_rows and ("symbol" not in table or table["symbol"].nunique() == 1):
            found[name] = prices
    if left_out := [name for name in paths if name not in found]:
        print(f"Not {least_rows:,} bars of one symbol: {', '.join(left_out)}", file=sys.stderr)
    return found
