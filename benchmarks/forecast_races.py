"""Races for `rv.forecast`."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import answers
import market
import rangevol as rv
from likelihood_races import yardstick
from races import Race

CHECKED_ROWS = 2000
SYMBOLS, ROWS = 1000, 2500
FITTED = 20  # Of the symbols: fitting them all would only take longer to say the same.


class Forecast:
    def __init__(self, bars: Any, horizon: int, threads: int = 1) -> None:
        self.bars, self.horizon, self.threads = bars, horizon, threads

    def __call__(self) -> Any:
        return rv.forecast(self.bars, self.horizon, threads=self.threads)

    def check(self, result: Any) -> None:
        """No row looks ahead, so the tests' twin can follow the first rows alone."""

        def head(values: Any) -> np.ndarray:
            return np.asarray(values)[:CHECKED_ROWS].reshape(CHECKED_ROWS, -1)[:, -1]

        bars = self.bars
        times = bars.index.tz_localize(None).to_numpy() if isinstance(bars, pd.DataFrame) else None
        first_rows = {name: head(bars[name]) for name in bars}
        expected = answers.forecast.forecast(first_rows, self.horizon, times)
        assert np.isfinite(expected[20:]).all()
        np.testing.assert_allclose(head(result), expected, rtol=1e-9)


def fit_garch_to_each(closes: np.ndarray) -> list[pd.DataFrame]:
    """One fit to each whole history, and its five-bar forecasts from every row."""
    from arch import arch_model  # Takes seconds.

    returns = 100 * np.diff(np.log(closes), axis=0)
    fits = (arch_model(each, mean="Zero", rescale=False).fit(disp="off") for each in returns.T)
    return [fit.forecast(horizon=5, start=0).variance for fit in fits]


def forecast() -> Iterator[Race]:
    bars, n = market.bars(), market.MILLION
    rows = np.arange(n)
    days = pd.DataFrame(bars, (np.datetime64("2000-01-01") + rows).astype("M8[s]"))
    opening = np.datetime64("2010-01-04T09:30")
    minutes = pd.DataFrame(bars, (opening + rows // 390 * 1440 + rows % 390).astype("M8[us]"))
    pandas = yardstick()
    for name, table in {
        "arrays": bars,
        "daily bars with dates": days,
        "minute bars": minutes,
        "minute bars in a zone": minutes.tz_localize("America/New_York"),
    }.items():
        yield Race(name, Forecast(table, 5), pandas, n, 0.4)
    short = {"horizon 1": Forecast(minutes, 1)}
    yield Race("minute bars, horizon 2,000", Forecast(minutes, 2000), short, n, 1.1)

    n = SYMBOLS * ROWS
    wide = {name: x.reshape(SYMBOLS, ROWS).T for name, x in market.bars(n).items()}
    one, name = Forecast(wide, 5), f"{SYMBOLS:,} symbols of {ROWS:,} bars"
    yield Race(f"{name}, two threads", Forecast(wide, 5, 2), {"one thread": one}, n)
    fitted = partial(fit_garch_to_each, wide["close"][:, :FITTED])
    garch = {f"GARCH in `arch`, on {FITTED} of them": fitted}
    yield Race(name, one, garch, n, rival_units=FITTED * ROWS)
