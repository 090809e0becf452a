import numpy as np
import pandas as pd
import pytest

from rangevol._cli.clock import infer


def sessions(days, start, bars, length="1min"):
    offsets = pd.timedelta_range(start, periods=bars, freq=length).to_numpy()
    return pd.DatetimeIndex((days.to_numpy()[:, None] + offsets).ravel())


def thinned(times, share):
    return times[np.random.default_rng(1).random(len(times)) < share]


def clock_of(times, has_prices=None):
    return infer(times.to_numpy(), np.ones(len(times), bool) if has_prices is None else has_prices)


WEEKDAYS = pd.bdate_range("2019-01-01", "2021-12-31")
DAYS = pd.date_range("2019-01-01", "2021-12-31")
MINUTES = pd.date_range("2021-03-01", "2021-03-29", freq="min", inclusive="left")
LONDON = WEEKDAYS.tz_localize("Europe/London").tz_convert(None)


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
    ],
)
def test_regular_markets(times, bar_length, periods):
    assert clock_of(times)[:2] == (bar_length, periods)


@pytest.mark.parametrize(
    ("times", "periods"),
    [
        (thinned(WEEKDAYS, 0.5), 261 * 0.5),
        (thinned(WEEKDAYS, 0.15), 261 * 0.15),
        (thinned(DAYS, 0.7), 365 * 0.7),
        (thinned(MINUTES, 0.3), 365 * 1440 * 0.3),
        (thinned(sessions(WEEKDAYS[:60], "9h", 390), 0.1), 252 * 39),
        # In UTC, Sydney's sessions and the currency week touch six dates a week.
        (sessions(WEEKDAYS[:60], "23h", 360), 261 * 360),
        (MINUTES[MINUTES.day_of_week < 5] - pd.Timedelta(hours=2), 261 * 1440),
    ],
)
def test_irregular_markets_are_counted(times, periods):
    assert clock_of(times).periods_per_year == pytest.approx(periods, rel=0.08)


def test_empty_rows_are_padding_at_weekends_but_lost_bars_on_weekdays():
    assert clock_of(DAYS, DAYS.day_of_week < 5).periods_per_year == 252
    assert clock_of(WEEKDAYS, WEEKDAYS.isin(thinned(WEEKDAYS, 0.6))).periods_per_year == 252


def test_a_short_file_gives_only_a_guess():
    assert clock_of(MINUTES[:500]).is_guess
    assert not clock_of(MINUTES).is_guess
    assert clock_of(DAYS[:1]) is None
