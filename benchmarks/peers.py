"""What people run today, written the usual way for each library."""

from typing import Any

import bottleneck
import numpy as np
import pandas as pd
import polars as pl
import vector_ta
from scipy.optimize import minimize

from market import Bars

PARKINSON = 1 / (4 * np.log(2))
CLOSE_WEIGHT = 2 * np.log(2) - 1


def _weight(window: int) -> float:
    return 0.34 / (1.34 + (window + 1) / (window - 1))


def _yang_zhang(bars: Any, previous: Any, window: int, log: Any, var: Any, mean: Any) -> Any:
    high, low, close = (log(bars[name] / bars["open"]) for name in ("high", "low", "close"))
    rogers_satchell = mean(high * (high - close) + low * (low - close))
    k = _weight(window)
    return var(log(bars["open"] / previous)) + k * var(close) + (1 - k) * rogers_satchell


def _variance(
    method: str, bars: Any, window: int, shift: Any, log: Any, var: Any, mean: Any
) -> Any:
    if method == "yang_zhang":
        return _yang_zhang(bars, shift(bars["close"]), window, log, var, mean)
    squared_range = log(bars["high"] / bars["low"]) ** 2
    if method == "parkinson":
        return mean(squared_range) * PARKINSON
    return mean(0.5 * squared_range - CLOSE_WEIGHT * log(bars["close"] / bars["open"]) ** 2)


def with_bottleneck(method: str, bars: Bars, window: int) -> np.ndarray:
    variance = _variance(
        method,
        bars,
        window,
        lambda close: np.concatenate(([np.nan], close[:-1])),
        np.log,
        lambda x: bottleneck.move_var(x, window, ddof=1),
        lambda x: bottleneck.move_mean(x, window),
    )
    return np.sqrt(variance)


def with_pandas(method: str, table: pd.DataFrame, window: int, by: str | None = None) -> pd.Series:
    if by is None:
        shift, var, mean = (
            pd.Series.shift,
            lambda x: x.rolling(window).var(),
            lambda x: x.rolling(window).mean(),
        )
    else:
        codes = table.groupby(by, sort=False).ngroup()
        shift, var, mean = (
            lambda x: x.groupby(codes).shift(),
            lambda x: x.groupby(codes).rolling(window).var().droplevel(0),
            lambda x: x.groupby(codes).rolling(window).mean().droplevel(0),
        )
    return np.sqrt(_variance(method, table, window, shift, np.log, var, mean))


def with_polars(method: str, table: pl.DataFrame, window: int, by: str | None = None) -> pl.Series:
    sigma = _variance(
        method,
        {name: pl.col(name) for name in table.columns},
        window,
        pl.Expr.shift,
        pl.Expr.log,
        lambda x: x.rolling_var(window),
        lambda x: x.rolling_mean(window),
    ).sqrt()
    return table.lazy().select(sigma.over(by) if by else sigma).collect().to_series()


def with_vector_ta(method: str, bars: Bars, window: int) -> Any:
    if method == "parkinson":
        return vector_ta.parkinson_volatility(bars["high"], bars["low"], window)
    function = getattr(vector_ta, f"{method}_volatility")
    return function(bars["open"], bars["high"], bars["low"], bars["close"], window)


def read_four_write_one(bars: Bars) -> np.ndarray:
    """The least that any estimator must do: one pass over each column, and a new one."""
    for name in ("open", "high", "low"):
        bars[name].max()
    return bars["close"].copy()


def _domine_density(high: np.ndarray, low: np.ndarray, mu: float, sigma: float) -> np.ndarray:
    """A mixed difference of Domine's series, 20 terms long, in units near sigma."""
    k = np.pi * np.arange(1, 21)[:, None, None]
    step = 1e-4
    h = high + step * np.array([1, 1, -1, -1])[:, None]
    m = -low + step * np.array([1, -1, 1, -1])[:, None]
    b, d, signs = mu / sigma**2, h + m, np.cos(k)
    terms = (
        2 * k / ((b * d) ** 2 + k**2) * np.sin(k * m / d) * (np.exp(-b * m) - signs * np.exp(b * h))
    )
    survival = (terms * np.exp(-0.5 * (b * mu + (k * sigma / d) ** 2))).sum(axis=0)
    return np.array([1, -1, -1, 1]) @ survival / (2 * step) ** 2


def papers_recipe(bars: Bars, window: int) -> np.ndarray:
    """Magdon-Ismail and Atiya: Nelder-Mead over (mu, u) from the close estimator, to 1e-4."""
    high, low, close = (np.log(bars[name] / bars["open"]) for name in ("high", "low", "close"))
    sigmas = np.full(len(high), np.nan)
    for end in range(window, len(high) + 1):
        rows = slice(end - window, end)
        unit = close[rows].std()

        def cost(at: np.ndarray, rows: slice = rows, unit: float = unit) -> float:
            density = _domine_density(high[rows] / unit, low[rows] / unit, at[0], at[1] ** 2)
            return -np.log(np.maximum(density, 1e-300)).sum()

        found = minimize(cost, [close[rows].mean() / unit, 1.0], method="Nelder-Mead")
        sigmas[end - 1] = unit * found.x[1] ** 2
    return sigmas
