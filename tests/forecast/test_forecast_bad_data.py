"""What the forecast makes of missing bars, misprints, halts and awkward clocks."""

import numpy as np
import pandas as pd
import pytest
from forecast_markets import on_clock, session_market, sessions

import rangevol as rv
from inputs import assert_close, data_warnings, dirty, lively

MARKETS = {
    "daily": lambda: pd.DataFrame(lively(1500), pd.bdate_range("2015-01-01", periods=1500)),
    "intraday": lambda: session_market(sessions(120))[0],
}
every_market = pytest.mark.parametrize("market", MARKETS.values(), ids=MARKETS)


@every_market
def test_a_missing_bar_is_stepped_over(market):
    bars = market()
    missing = bars.index[[0, 5, 100, 255, 256, 511, *range(700, 1100)]]
    holed = bars.copy()
    holed.loc[missing] = np.nan
    expected = rv.forecast(bars.drop(missing), 5).reindex(bars.index).ffill()
    np.testing.assert_array_equal(rv.forecast(holed, 5), expected)


def test_bad_bars_draw_the_estimators_warning_once():
    bars = dirty(600)
    with data_warnings() as caught:
        rv.forecast(bars, [1, 5])
        rv.yang_zhang(bars, 20)
    ours, theirs = (str(each.message) for each in caught)
    assert ours == theirs
    assert caught[0].filename == __file__
    with pytest.raises(rv.DataError, match="high below the low"):
        rv.forecast(bars, strict=True)


def test_mislabelled_columns_and_backward_times_are_errors():
    bars = on_clock("sessions")
    with pytest.raises(rv.DataError, match="mislabelled"):
        rv.forecast(bars.rename(columns={"high": "low", "low": "high"}))
    with pytest.raises(rv.DataError, match="time"):
        rv.forecast(bars[::-1])


@every_market
@pytest.mark.parametrize(("price", "factor"), [("high", 1e6), ("low", 1e-6), ("high", 10)])
def test_a_mistyped_extreme_is_forgotten_within_100_bars(market, price, factor):
    bars = market()
    clean = rv.forecast(bars, 5)
    for row in (0, 1, 4, 10, 11, 30, 200, *range(780, 793)):
        mistyped = bars.copy()
        mistyped.loc[bars.index[row], price] *= factor
        assert_close(rv.forecast(mistyped, 5)[row + 100 :], clean[row + 100 :], 0.05, row)


@pytest.mark.parametrize(("price", "factor"), [("high", 1e6), ("low", 1e-6)])
def test_a_mistyped_extreme_leaves_no_mark_on_a_young_day_of_minutes(price, factor):
    bars, _ = session_market(sessions(6, "1min"))
    clean = rv.forecast(bars, [1, 5, 20]).to_numpy()
    for row in (1, 10, 11, 40, 360, 361, 362, 500, 722):
        mistyped = bars.copy()
        mistyped.loc[bars.index[row], price] *= factor
        values = rv.forecast(mistyped, [1, 5, 20]).to_numpy()
        assert_close(values[row + 100 :], clean[row + 100 :], 0.05, row)


def test_a_misprint_is_mirrored_from_the_other_extreme():
    live = rv.Forecaster(log=False)
    live.warm_up(rv.simulate(300, sigma=1, log=False, start=0, seed=1))
    live.update(0, 1, -1, 0)
    for typed, meant in [
        ((0, 1e6, -0.25, 1), (0, 1.25, -0.25, 1)),
        ((0, 0.5, -1e20, -1), (0, 0.5, -1.5, -1)),
        ((0, 1e6, -1e6, 1), (1, 1, 1, 1)),
    ]:
        assert live.peek(*typed) == live.peek(*meant)


def test_an_unadjusted_split_is_capped():
    bars = MARKETS["daily"]()
    split = bars.mul(np.where(np.arange(len(bars)) < 700, 10, 1), axis=0)
    ratios = (rv.forecast(split, 5) / rv.forecast(bars, 5)).to_numpy()
    assert ratios[700:].max() < 1.6
    assert ratios[800:] == pytest.approx(1, abs=0.05)


def halted(bars, row, length=300):
    """With flat bars put in before a row, and later prices moved on to later times."""
    flat = np.full((length, 4), bars["close"].iloc[row - 1])
    prices = np.vstack([bars[:row], flat, bars[row:]])[: len(bars)]
    return pd.DataFrame(prices, bars.index, bars.columns)


@pytest.mark.parametrize("row", [5, 30, 300, 900])
def test_a_halt_is_forgotten_within_100_bars(row):
    bars = MARKETS["daily"]()
    after = rv.forecast(halted(bars, row), 5).to_numpy()
    assert_close(after[row + 400 :], rv.forecast(bars, 5).to_numpy()[row + 100 : -300], 0.02)
    assert len(set(after[row + 20 : row + 300])) == 1


def test_a_halt_gives_back_what_its_first_bars_took():
    values = rv.forecast(halted(MARKETS["daily"](), 300), 5).to_numpy()
    assert values[319] < values[299] == values[320]


@pytest.mark.parametrize("row", [1, 5, 30, 900])
def test_the_jump_that_ends_a_halt_is_forgotten_within_100_bars(row):
    bars = pd.DataFrame(rv.simulate(1500, sigma=0.01, seed=1))
    still = halted(bars, row)
    still[row + 300 :] *= 2
    after, clean = rv.forecast(still, [1, 5, 20]), rv.forecast(bars, [1, 5, 20])
    assert_close(after[row + 400 :].to_numpy(), clean[row + 100 : -300].to_numpy(), 0.05)


def test_an_intraday_halt_is_forgotten_within_100_bars():
    bars = MARKETS["intraday"]()
    still = bars.copy()
    still[600:900] = bars["close"].iloc[599]
    assert_close(rv.forecast(still, 5)[1000:], rv.forecast(bars, 5)[1000:], 0.2)


def test_the_gap_after_a_lone_halt_is_not_expected_again():
    bars, _ = session_market(sessions(30, "1min"))
    still = bars.copy()
    still[7300:7600] = bars["close"].iloc[7299]
    assert_close(rv.forecast(still)[7700:], rv.forecast(bars)[7700:], 0.2)


@pytest.mark.parametrize("row", [15, 50, 400, 900, 2000])
@pytest.mark.parametrize("is_flat", [True, False], ids=["halt", "hole"])
def test_an_early_break_in_minute_bars_is_not_taken_for_a_night(row, is_flat):
    bars, _ = session_market(sessions(9, "1min", "04:00", "20:00"))
    broken = bars.copy()
    broken[row : row + 300] = bars["close"].iloc[row - 1] if is_flat else np.nan
    broken[row + 300 :] *= 1.05
    ratios = rv.forecast(broken, 5) / rv.forecast(bars, 5)
    assert ratios[row + 400 :].between_time("06:00", "19:45").max() < 1.4


def test_a_time_that_was_halted_yesterday_is_still_expected_today():
    bars, _ = session_market(sessions(4, "1min"))
    still = bars.copy()
    still[400:700] = bars["close"].iloc[399]
    assert rv.forecast(still, 60)[800:1000].max() < 2e-3


def test_prices_that_never_move_give_zero_until_they_do():
    bars = pd.DataFrame(rv.simulate(700, sigma=0.01, seed=1))
    bars[:500] = bars["open"][500]
    values = rv.forecast(bars)
    assert (values[10:500] == 0).all()
    assert values[600:].mean() == pytest.approx(0.01, rel=0.1)


def test_a_stale_open_keeps_the_level():
    bars = pd.DataFrame(rv.simulate(20_000, sigma=0.01, overnight_share=0.3, seed=1))
    bars["open"] = bars["close"].shift().bfill()
    bars["high"], bars["low"] = bars.max(axis=1), bars.min(axis=1)
    assert rv.forecast(bars).mean() == pytest.approx(0.01, rel=0.04)


def test_closes_alone_keep_the_level():
    closes = rv.simulate(20_000, sigma=0.01, seed=1)["close"]
    values = rv.forecast(closes)
    assert np.nanmean(values) == pytest.approx(0.01, rel=0.05)
    np.testing.assert_array_equal(rv.forecast({"close": closes}), values)
    np.testing.assert_array_equal(rv.forecast((closes,) * 4), values)


def test_a_share_that_seldom_trades_keeps_the_level():
    trades = np.random.default_rng(0).random(20_000) < 0.3
    closes = np.exp(np.cumsum(trades * np.random.default_rng(1).normal(0, 0.01, len(trades))))
    assert np.nanmean(rv.forecast(closes)) == pytest.approx(0.01 * np.sqrt(0.3), rel=0.06)


def test_some_prices_without_the_rest_are_an_error():
    with pytest.raises(ValueError, match="open"):
        rv.forecast(on_clock("sessions").drop(columns="open"))


def test_the_times_of_daily_bars_change_nothing():
    bars = lively(600)
    closes = (pd.bdate_range("2020", periods=600) + pd.Timedelta("16h")).tz_localize("US/Eastern")
    times = closes.tz_convert("UTC").to_series()
    times.iloc[300] = times.iloc[299] + pd.Timedelta("1h")
    np.testing.assert_array_equal(rv.forecast(pd.DataFrame(bars, times), 5), rv.forecast(bars, 5))


def by_time(values):
    return values.groupby(values.index.strftime("%H:%M")).mean()


def test_a_half_day_is_not_foreseen_and_leaves_the_next_day_right():
    times = sessions(400)
    is_short = times.normalize().isin(times.normalize().unique()[100::10])
    bars, _ = session_market(times[~is_short | (times.hour < 13)])
    values = rv.forecast(bars)
    whole_days = values.groupby(values.index.date).transform("size") == 13
    usual, short = by_time(values[whole_days][1300:]), by_time(values[~whole_days])
    assert short["12:30"] == pytest.approx(usual["12:30"], rel=0.1)
    next_days = values[values.index.normalize().isin(times.normalize().unique()[101::10])]
    assert_close(by_time(next_days), usual, 0.1)
    assert usual["15:30"] > 4 * usual["15:00"]


def test_zoned_times_follow_their_own_clock():
    bars, _ = session_market(sessions(300))
    zoned = bars.tz_localize("America/New_York")
    np.testing.assert_array_equal(rv.forecast(zoned, 5), rv.forecast(bars, 5))


def test_the_night_is_found_again_two_weeks_after_a_change_that_the_stamps_hide():
    bars, _ = session_market(sessions(260))
    in_utc = bars.tz_localize("America/New_York").tz_convert("UTC")
    ratios = rv.forecast(in_utc).to_numpy() / rv.forecast(bars)
    for days in (slice("2024-03-25", "2024-04-30"), slice("2024-11-18", "2024-12-20")):
        assert by_time(ratios[days])["15:30"] == pytest.approx(1, abs=0.25)
        assert by_time(ratios[days])["14:30"] == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("clock", ["irregular", "irregular and sparse"])
def test_irregular_times_with_no_pattern_read_as_no_times(clock):
    bars = on_clock(clock)
    ratios = rv.forecast(bars, 5) / rv.forecast(bars.reset_index(drop=True), 5).to_numpy()
    assert ratios.mean() == pytest.approx(1, abs=0.03)
    assert ratios.std() < 0.1


def test_bars_with_no_time_are_of_average_size():
    bars = lively(300)
    undated = pd.DataFrame(bars, pd.DatetimeIndex([pd.NaT] * 300))
    np.testing.assert_array_equal(rv.forecast(undated), rv.forecast(bars))
