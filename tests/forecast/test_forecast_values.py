"""The forecast equals its plain twin, never looks ahead, and reads at the right level."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from arch.data import nasdaq, sp500
from forecast_markets import (
    CLOCKS,
    awkward,
    currency_week,
    on_clock,
    session_market,
    sessions,
    with_weekend_gaps,
)

import rangevol as rv
from inputs import assert_close, despite_dirt, lively, rows_of
from twins import forecast as twin

every_clock = pytest.mark.parametrize("clock", CLOCKS)


@pytest.mark.parametrize("log", [True, False])
@pytest.mark.parametrize("horizon", [1, 5, 300])
def test_daily_bars_equal_the_twin(horizon, log):
    for bars in (lively(700), awkward(700)):
        with despite_dirt():
            actual = rv.forecast(bars, horizon, log=log)
        assert_close(actual, twin.forecast(bars, horizon, log=log), 1e-10)


def test_the_slow_average_equals_the_twin_past_its_plain_mean():
    bars = sp500.load().rename(columns=str.lower)
    assert_close(rv.forecast(bars, 20).to_numpy(), twin.forecast(bars, 20), 1e-10)


@every_clock
def test_intraday_bars_equal_the_twin(clock):
    bars = on_clock(clock, awkward)
    times = bars.index.tz_localize(None).to_numpy()
    with despite_dirt():
        actual = rv.forecast(bars, [1, 70])
    for horizon in (1, 70):
        expected = twin.forecast(bars, horizon, times)
        assert_close(actual[f"forecast_{horizon}"].to_numpy(), expected, 1e-10)


@every_clock
def test_no_row_depends_on_later_ones(clock):
    bars = on_clock(clock, awkward)
    with despite_dirt():
        whole = rv.forecast(bars, 5).to_numpy()
        for rows in (*range(30), 255, 256, 257, 265, len(bars) - 1):
            np.testing.assert_array_equal(rv.forecast(bars[:rows], 5), whole[:rows])


@pytest.mark.parametrize("scale", [1e-9, 3.0, 1e12])
def test_rescaling_prices_changes_nothing(scale):
    bars = on_clock("sessions")
    assert_close(rv.forecast(bars * scale, 5), rv.forecast(bars, 5), 1e-11)
    unlogged = rv.forecast(bars * scale, 5, log=False)
    assert_close(unlogged, scale * rv.forecast(bars, 5, log=False), 1e-11)


def test_values_start_at_row_ten_and_are_already_near():
    bars = rv.simulate(8000, sigma=0.01, seed=1)
    values = rv.forecast({name: prices.reshape(-1, 20).T for name, prices in bars.items()})
    assert np.isnan(values[:10]).all()
    assert np.median(values[10:], axis=1) == pytest.approx(0.01, rel=0.12)


@pytest.mark.parametrize("horizon", [1, 20, 10**9])
@pytest.mark.parametrize("market", [{}, {"overnight_share": 0.5}, {"trades": 10}], ids=str)
def test_the_level_is_that_of_close_to_close(market, horizon):
    bars = rv.simulate(40_000, sigma=0.01, seed=1, **market)
    values = rv.forecast(bars, horizon, periods_per_year=100)[500:]
    assert values.mean() == pytest.approx(0.1, rel=0.025)


@pytest.mark.parametrize("horizon", [1, 5, 13, 100])
def test_it_learns_the_day_and_the_night(horizon):
    bars, sigma = session_market(sessions(600))
    truth = np.sqrt(pd.Series(sigma**2).rolling(horizon).mean().shift(-horizon))
    ratios = (rv.forecast(bars, horizon) / truth.to_numpy())[1000:]
    by_time = ratios.groupby(ratios.index.time).mean()
    assert by_time.to_numpy() == pytest.approx(1.03, abs=0.08)


@pytest.mark.parametrize("horizon", [1, 5, 100, 600])
def test_the_weekends_gap_is_expected_once_a_week(horizon):
    times = currency_week(12)
    bars = with_weekend_gaps(pd.DataFrame(rv.simulate(len(times), sigma=2e-3, seed=1), times))
    variance = pd.Series(2e-3**2 + 0.03**2 * (np.arange(len(times)) % 240 == 0))
    truth = np.sqrt(variance.rolling(horizon).mean().shift(-horizon)).to_numpy()
    ratios = (rv.forecast(bars, horizon) / truth)[4 * 240 :].dropna()
    by_time_of_week = ratios.groupby(np.arange(len(ratios)) % 240).mean()
    assert by_time_of_week.to_numpy() == pytest.approx(1, abs=0.25)


def test_a_weekend_like_any_night_is_taken_for_one():
    bars, _ = session_market(sessions(600))
    closes = rv.forecast(bars)[1000:].at_time("15:30")
    assert closes[closes.index.day_of_week == 4].mean() == pytest.approx(closes.mean(), rel=0.04)


def test_a_young_pattern_of_minutes_adds_little_noise():
    times = sessions(6, "1min")
    bars = rv.simulate(len(times), sigma=1e-3, seed=1)
    ratios = rv.forecast(pd.DataFrame(bars, times)) / rv.forecast(bars)
    assert ratios[2 * 361 :].std() < 0.06


def test_a_time_never_seen_before_borrows_nothing_from_other_times():
    times = pd.date_range("2024-01-02 17:00", periods=280, freq="5min")
    bars = rv.simulate(280, sigma=np.where(np.arange(280) < 12, 1e-3, 4e-3), seed=1)
    np.testing.assert_array_equal(rv.forecast(pd.DataFrame(bars, times), 5), rv.forecast(bars, 5))


def test_it_learns_which_way_the_market_leans():
    def history(lean):
        moves = pd.DataFrame(rv.simulate(3000, sigma=1, log=False, start=0, seed=2))
        moves = moves.sub(moves["open"], axis=0).to_numpy().copy()
        trend = price = 0.0
        for bar in moves:
            trend, bar[:] = 0.7 * trend + 0.3 * bar[3], price + bar * np.exp(lean * trend)
            price = bar[3]
        return tuple(moves.T)

    def rise_over_fall(bars):
        live, last = rv.Forecaster(log=False), bars[3][-1]
        live.warm_up(bars)
        return live.peek(last, last + 2, last, last + 2) / live.peek(last, last, last - 2, last - 2)

    assert rise_over_fall(history(-0.4)) < 0.9
    assert rise_over_fall(history(0)) == pytest.approx(1, abs=0.03)
    assert rise_over_fall(history(0.4)) > 1.1


@pytest.mark.parametrize("source", [sp500, nasdaq], ids=["sp500", "nasdaq"])
def test_it_beats_garch_fitted_with_hindsight(source):
    bars = source.load()
    returns = 100 * np.log(bars["Close"]).diff().dropna()
    fitted = arch_model(returns, mean="Zero").fit(disp="off")
    garch = fitted.forecast(horizon=5, start=0).variance.mean(axis=1)
    outcome = (returns**2).rolling(5).mean().shift(-5)[250:-5]

    def loss(variance):
        ratio = outcome / variance[outcome.index]
        return (ratio - np.log(ratio) - 1).mean()

    assert loss((100 * rv.forecast(bars, 5)) ** 2) < 0.94 * loss(garch)


def test_a_list_gives_each_horizons_own_bits():
    bars = on_clock("sessions")
    table = rv.forecast(bars, np.array([20, 1, 20, 5]))
    assert list(table) == ["forecast_20", "forecast_1", "forecast_5"]
    for horizon in (1, 5, 20):
        np.testing.assert_array_equal(table[f"forecast_{horizon}"], rv.forecast(bars, horizon))


def test_no_rows_or_too_few():
    assert rv.forecast(rows_of(lively(5), slice(0))).shape == (0,)
    assert np.isnan(rv.forecast(lively(10))).all()
