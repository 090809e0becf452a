"""The limits promised for the corrections and the intervals, on simulated bars with sigma 1."""

from functools import cache

import numpy as np
import pytest

import rangevol as rv

TAKE_TICK = ("rogers_satchell", "yang_zhang", "ml_hl", "ml_hlc", "ml_robust")
TAKE_TRADES = ("garman_klass", *TAKE_TICK)
LEVELS = {"log": False, "threads": 1}
BARS = 40_000  # The standard error of sigma is about 0.15%.
WINDOWS = 8_000  # The standard error of a coverage is 0.24 points.


@cache
def draw(n, **market):
    return rv.simulate(n, sigma=1, seed=2024, start=0, log=False, **market)


def bias(method, **market):
    return rv.estimate(draw(BARS, **market), method, **market, **LEVELS) - 1


def coverage(method, window, market, options):
    # Where gaps count, the first row gives only its close.
    rows = window + ("gaps" in options or method.startswith(("close_to_close", "yang_zhang")))
    bars = draw(WINDOWS * (window + 1), **market)
    columns = {name: prices.reshape(WINDOWS, -1).T[:rows] for name, prices in bars.items()}
    result = rv.fit(columns, method, **options, **LEVELS)
    assert np.median(result.n_bars) == window
    lower, upper = result.interval()
    return np.mean((lower <= 1) & (upper >= 1))


@pytest.mark.parametrize("trades", [10, 100, 1000])
@pytest.mark.parametrize("method", TAKE_TRADES)
def test_few_trades_leave_under_one_percent_of_bias(method, trades):
    assert abs(bias(method, trades=trades)) < 0.01


@pytest.mark.parametrize("method", TAKE_TRADES)
def test_counts_that_vary_by_bar_leave_under_one_percent_of_bias(method):
    trades = np.geomspace(10, 200, BARS).round()
    bars = rv.simulate(BARS, sigma=1, seed=7, trades=trades, log=False)
    assert abs(rv.estimate(bars, method, trades=trades, **LEVELS) - 1) < 0.01


@pytest.mark.parametrize("tick", [0.3, 0.65])
@pytest.mark.parametrize("tick_model", ["threshold", "rounded"])
@pytest.mark.parametrize("method", TAKE_TICK)
def test_coarse_ticks_leave_under_one_and_a_half_percent_of_bias(method, tick_model, tick):
    assert abs(bias(method, tick=tick, tick_model=tick_model)) < 0.015


@pytest.mark.parametrize("method", TAKE_TRADES)
def test_the_default_beats_the_published_correction_which_beats_none(method):
    bars = draw(BARS, trades=10)
    none, published, best = (
        abs(rv.estimate(bars, method, **options, **LEVELS) - 1)
        for options in ({}, {"trades": 10, "correction": "published"}, {"trades": 10})
    )
    assert best < published < none


@pytest.mark.parametrize("window", [5, 20])
@pytest.mark.parametrize("method", rv.METHODS)
def test_the_interval_covers_sigma(method, window):
    assert 0.935 <= coverage(method, window, {}, {}) <= 0.965


@pytest.mark.parametrize("method", rv.METHODS)
def test_the_interval_covers_sigma_with_gaps_added(method):
    assert 0.935 <= coverage(method, 5, {"overnight_share": 0.25}, {"gaps": "add"}) <= 0.965


@pytest.mark.parametrize("method", TAKE_TRADES)
def test_the_interval_covers_sigma_with_few_trades(method):
    assert 0.935 <= coverage(method, 5, {"trades": 10}, {"trades": 10}) <= 0.965


@pytest.mark.parametrize("tick_model", ["threshold", "rounded"])
@pytest.mark.parametrize("method", TAKE_TICK)
def test_the_interval_covers_sigma_with_a_coarse_tick(method, tick_model):
    market = {"tick": 0.65, "tick_model": tick_model}
    assert 0.935 <= coverage(method, 5, market, market) <= 0.965
