"""Races for exponential weights, durations and periods."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
import screamer

import market
import peers
from answers import Estimate
from races import Race

METHODS = ("parkinson", "garman_klass", "close_to_close", "yang_zhang", "ml_robust", "ml_hl")


@cache
def minutes(rows: int, zone: str | None = None) -> pd.DataFrame:
    """Sessions of 390 minutes, on weekdays."""
    days = pd.bdate_range("2010-01-04", periods=rows // 390 + 1).to_numpy("M8[m]")
    times = pd.DatetimeIndex((days[:, None] + 570 + np.arange(390)).ravel()[:rows].astype("M8[us]"))
    return pd.DataFrame(market.bars(rows), times.tz_localize(zone))


@cache
def weekdays(rows: int) -> pd.DataFrame:
    """Daily bars, whose windows change length from row to row."""
    days = np.busday_offset("1800-01-01", np.arange(rows), "forward")
    return pd.DataFrame(market.bars(rows), days.astype("M8[s]"))


def parkinson_in_pandas(bars: pd.DataFrame, mean: Callable[[pd.Series], Any]) -> Any:
    return np.sqrt(peers.PARKINSON * mean(np.log(bars["high"] / bars["low"]) ** 2))


def parkinson_in_screamer(bars: market.Bars) -> Any:
    return screamer.EwParkinsonVol(halflife=10)(bars["high"], bars["low"])


def against_peers() -> Iterator[Race]:
    n = market.MILLION
    bars = minutes(n)
    for name, window, options, mean in (
        (
            "halflife=10",
            None,
            {"halflife": 10},
            lambda x: x.ewm(halflife=10, min_periods=10).mean(),
        ),
        ('"6h"', "6h", {}, lambda x: x.rolling("6h").mean()),
        ('every="day"', None, {"every": "day"}, lambda x: x.groupby(x.index.normalize()).mean()),
    ):
        rivals = {"pandas": partial(parkinson_in_pandas, bars, mean)}
        ours = Estimate("parkinson", bars, window, **options)
        yield Race(f"parkinson, {name}", ours, rivals, n, agrees_with="pandas")
    rivals = {"screamer": partial(parkinson_in_screamer, market.bars())}
    ours = Estimate("parkinson", market.bars(), None, halflife=10, min_periods=1)
    yield Race("parkinson, halflife=10, on arrays", ours, rivals, n, agrees_with="screamer")


def against_plain_windows() -> Iterator[Race]:
    for method in METHODS:
        is_likelihood = method.startswith("ml_")
        n = market.MILLION // (5 if is_likelihood else 1)
        bars, zoned = minutes(n), minutes(n, "America/New_York")
        weighted = 2.5 if is_likelihood else 2
        for name, table, window, options, target in (
            ("halflife=10", bars, None, {"halflife": 10}, weighted),
            ("halflife=1000", bars, None, {"halflife": 1000}, weighted),
            ('"20min"', bars, "20min", {}, 2.5),
            ('"30D"', bars, "30D", {}, 2.5),
            ('"30D" of daily bars', weekdays(n), "30D", {}, 2.5),
            ('every="day"', bars, None, {"every": "day"}, 1.5),
            ('every="day", zoned', zoned, None, {"every": "day"}, 1.5),
        ):
            ours = Estimate(method, table, window, **options)
            yield Race(f"{method}, {name}", ours, {"window 20": Estimate(method, table)}, n, target)


def windows() -> Iterator[Race]:
    yield from against_peers()
    yield from against_plain_windows()
