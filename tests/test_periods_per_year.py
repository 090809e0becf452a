import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import rangevol as rv

pytestmark = pytest.mark.filterwarnings("ignore:.*this is a guess:rangevol.DataWarning")


def sessions(days, start, bars, length="1min"):
    offsets = pd.timedelta_range(start, periods=bars, freq=length).to_numpy()
    return pd.DatetimeIndex((days.to_numpy()[:, None] + offsets).ravel())


def thinned(times, share):
    return times[np.random.default_rng(1).random(len(times)) < share]


def bars_at(times):
    return pd.DataFrame(rv.simulate(len(times), sigma=0.001, seed=1), times.rename("time"))


def infer(times):
    return rv.infer_periods_per_year(bars_at(times))


def padded(bars, times, kind):
    """As vendors fill the times when nothing trades."""
    rows = bars.assign(volume=100.0 + np.arange(len(bars))).reindex(times.rename("time"))
    if kind == "blank":
        return rows
    if kind == "copy":
        return rows.ffill()
    last = rows["close"].ffill()
    rows = rows.fillna(dict.fromkeys(bars, last) | {"volume": 0})
    return rows if kind == "flat" else rows.drop(columns="volume")


WEEKDAYS = pd.bdate_range("2019-01-01", "2021-12-31")
DAYS = pd.date_range("2019-01-01", "2021-12-31")
MINUTES = pd.date_range("2021-03-01", "2021-03-29", freq="min", inclusive="left")
LONDON = WEEKDAYS.tz_localize("Europe/London").tz_convert(None)
FUTURES_IN_UTC = sessions(WEEKDAYS, "-7h", 23, "1h").tz_localize("America/Chicago").tz_convert(None)


@pytest.mark.parametrize(
    ("times", "bar_length", "periods"),
    [
        (WEEKDAYS, "1 day", 252),
        (thinned(WEEKDAYS, 0.93), "1 day", 252),
        (WEEKDAYS[:8], "1 day", 252),
        (WEEKDAYS[3:5], "1 day", 252),
        (WEEKDAYS - pd.Timedelta(days=1), "1 day", 252),
        (WEEKDAYS.delete(slice(500, 650)), "1 day", 252),
        (LONDON, "1 day", 252),
        (DAYS, "1 day", 365),
        (DAYS[:10], "1 day", 365),
        (DAYS[DAYS.day_of_week != 5], "1 day", 313),
        (pd.date_range("2019", periods=80, freq="W-FRI"), "1 week", 52),
        (pd.date_range("2019", periods=40, freq="BME"), "1 month", 12),
        (pd.date_range("1950", periods=40, freq="QE"), "3 months", 4),
        (pd.date_range("1950", periods=40, freq="YE"), "1 year", 1),
        (MINUTES, "1 minute", 365 * 1440),
        (MINUTES.delete(slice(9000, 9500)), "1 minute", 365 * 1440),
        (MINUTES[::240], "4 hours", 365 * 6),
        (MINUTES[::720], "12 hours", 365 * 2),
        (MINUTES[MINUTES.day_of_week < 5], "1 minute", 252 * 1440),
        (MINUTES[MINUTES.day_of_week < 5][::240], "4 hours", 252 * 6),
        (sessions(WEEKDAYS[:30], "9h30min", 390)[200:-100], "1 minute", 252 * 390),
        (sessions(WEEKDAYS[:2], "9h30min", 390), "1 minute", 252 * 390),
        (sessions(WEEKDAYS[:1], "9h30min", 390), "1 minute", 252 * 390),
        (sessions(WEEKDAYS[:90], "9h30min", 78, "5min"), "5 minutes", 252 * 78),
        (sessions(WEEKDAYS, "9h30min", 7, "1h"), "1 hour", 252 * 7),
        (sessions(WEEKDAYS, "9h30min", 2, "4h"), "4 hours", 252 * 2),
        # Five sessions that cross midnight touch six dates a week.
        (sessions(WEEKDAYS[:60], "23h", 360), "1 minute", 252 * 360),
        (MINUTES[MINUTES.day_of_week < 5] - pd.Timedelta(hours=2), "1 minute", 252 * 1440),
        (sessions(WEEKDAYS[:15], "-6h", 2, "12h"), "12 hours", 252 * 2),
        (sessions(WEEKDAYS[:90], "-6h", 3, "8h"), "8 hours", 252 * 3),
        (sessions(WEEKDAYS[:90], "-6h", 6, "4h"), "4 hours", 252 * 6),
        (sessions(WEEKDAYS, "-6h", 23, "1h"), "1 hour", 252 * 23),
        (FUTURES_IN_UTC, "1 hour", 252 * 23),
        (sessions(WEEKDAYS[:90], "9h", 22, "1h"), "1 hour", 252 * 22),
    ],
)
def test_regular_markets(times, bar_length, periods):
    found = infer(times)
    assert (found.bar_length, found) == (bar_length, periods)


@pytest.mark.parametrize(
    ("times", "periods"),
    [
        (thinned(WEEKDAYS, 0.5), 261 * 0.5),
        (thinned(WEEKDAYS, 0.15), 261 * 0.15),
        (thinned(DAYS, 0.7), 365 * 0.7),
        (thinned(MINUTES, 0.3), 365 * 1440 * 0.3),
        (thinned(sessions(WEEKDAYS[:60], "9h", 390), 0.1), 252 * 39),
    ],
)
def test_irregular_markets_are_counted(times, periods):
    assert infer(times) == pytest.approx(periods, rel=0.08)


HOLIDAYS = WEEKDAYS.delete(slice(20, None, 29))
HOURS = pd.date_range("2019-01-01", "2019-03-31 23:00", freq="h")


@pytest.mark.parametrize("kind", ["flat", "flat without volume", "copy", "blank"])
@pytest.mark.parametrize(
    ("times", "grid", "periods"),
    [
        (WEEKDAYS, DAYS, 252),
        (WEEKDAYS[:15], DAYS[:21], 252),
        (DAYS[~DAYS.day_of_week.isin([4, 5])], DAYS, 252),
        (HOURS[(HOURS + pd.Timedelta(hours=2)).day_of_week < 5], HOURS, 252 * 24),
        (sessions(WEEKDAYS[:64], "0h", 7, "1h"), HOURS, 252 * 7),
    ],
)
def test_filler_is_marked_and_not_counted(times, grid, periods, kind):
    with pytest.warns(rv.DataWarning, match="filler"):
        found = rv.infer_periods_per_year(padded(bars_at(times), grid, kind))
    assert found == periods
    assert list(grid[~found.filler]) == list(times)


@pytest.mark.parametrize("grid", [WEEKDAYS, DAYS])
def test_padded_holidays_are_filler(grid):
    with pytest.warns(rv.DataWarning, match="filler"):
        found = rv.infer_periods_per_year(padded(bars_at(HOLIDAYS), grid, "flat"))
    assert list(grid[~found.filler]) == list(HOLIDAYS)


@pytest.mark.parametrize("kind", ["flat", "blank"])
@pytest.mark.parametrize(("grid", "periods"), [(WEEKDAYS, 252), (DAYS, 365), (MINUTES, 525_600)])
def test_a_thin_markets_quiet_bars_are_no_filler(grid, periods, kind):
    found = rv.infer_periods_per_year(padded(bars_at(thinned(grid, 0.6)), grid, kind))
    assert not found.filler.any()
    if kind == "flat" or grid is not MINUTES:
        assert found == periods


def test_a_short_history_gives_only_a_guess():
    with pytest.warns(rv.DataWarning, match="guess"):
        assert infer(MINUTES[:500]).is_guess
    assert not infer(MINUTES).is_guess


def test_it_takes_times_and_two_bars():
    with pytest.raises(rv.DataError, match="two bars"):
        infer(DAYS[:1])
    with pytest.raises(rv.DataError, match="no times"):
        rv.infer_periods_per_year(rv.simulate(50, sigma=0.01))


@pytest.mark.parametrize(
    "convert",
    [
        lambda bars: bars["close"],
        lambda bars: bars.tz_localize("Australia/Sydney"),
        lambda bars: bars.to_period("h"),
        lambda bars: bars.reset_index().astype({"time": str}),
        lambda bars: bars[["high", "low"]],
        lambda bars: bars.to_records(),
        lambda bars: dd.from_pandas(bars, npartitions=7),
        lambda bars: pl.from_pandas(bars.reset_index()),
        lambda bars: pa.table(bars.reset_index()),
    ],
)
def test_every_kind_of_table(convert):
    bars = bars_at(sessions(WEEKDAYS[:30], "10h", 6, "1h"))
    assert rv.infer_periods_per_year(convert(bars)) == 252 * 6


def test_each_symbol_has_its_own_year_unless_it_is_short():
    parts = {"share": WEEKDAYS, "coin": DAYS[:400], "new": WEEKDAYS[:3]}
    long = pd.concat(bars_at(times).assign(symbol=name) for name, times in parts.items())
    found = rv.infer_periods_per_year(long.sort_index(kind="stable"), by="symbol")
    assert found.to_dict() == {"share": 252, "coin": 365, "new": 252}
    with pytest.warns(rv.DataWarning, match="filler"):
        found = rv.infer_periods_per_year(long.pivot(columns="symbol"))
    assert (found["share"], found["coin"]) == (252, 365)
