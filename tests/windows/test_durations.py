import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from timed_bars import afresh, at_times, lengths, timed, tolerance

import rangevol as rv
from inputs import METHODS, assert_close, despite_dirt, dirty, with_gaps
from twins import windows
from twins.bars import clean


def counts(bars, window):
    return np.asarray(rv.fit(bars, "parkinson", window).n_bars).tolist()


@pytest.mark.parametrize("duration", ["1h", "36h", "17D", "400D", "90000D"])
def test_closed_forms_equal_pandas(duration):
    bars = timed(3000)

    def rolling(values):
        return pd.Series(values, bars.index).rolling(duration)

    for method in ("parkinson", "garman_klass", "meilijson"):
        expected = rolling(windows.terms(clean(bars), method)).mean() ** 0.5
        assert_close(rv.estimate(bars, method, duration), expected, 1e-10, method)
    # pandas' running variance loses digits that a fresh one keeps.
    expected = rolling(np.log(bars.close).diff()).apply(lambda x: x.std(ddof=1), raw=False)
    assert_close(rv.close_to_close(bars, duration), expected, 1e-9)


@pytest.mark.parametrize(("method", "gaps"), with_gaps(METHODS))
def test_a_duration_is_a_window_of_the_rows_that_it_holds(method, gaps):
    bars, rows = timed(700, 1, dirty), np.arange(0, 700, 23)
    with despite_dirt():
        expected = afresh(bars, method, rows, lengths(bars, "17D")[rows], gaps=gaps)
        ours = rv.estimate(bars, method, "17D", gaps=gaps)
    assert_close(ours.iloc[rows], expected, tolerance(method))


@pytest.mark.parametrize("method", ["yang_zhang", "parkinson", "ml_robust"])
def test_a_duration_takes_weights(method):
    bars, rows = timed(600, 2), range(20, 600, 37)
    options = {"halflife": 8, "min_periods": 5}
    expected = windows.estimate(bars, method, lengths(bars, "30D"), rows=rows, **options)
    assert_close(
        rv.estimate(bars, method, "30D", **options).iloc[rows], expected, tolerance(method)
    )


@pytest.mark.parametrize(
    "window",
    [
        "3d",
        "72h",
        "2D24H",
        "3 days",
        "4320min",
        "4320m",
        "2.5D 12h",
        datetime.timedelta(days=3),
        pd.Timedelta("3D"),
        pd.offsets.Day(3),
        pd.offsets.Hour(72),
        np.timedelta64(3, "D"),
        np.timedelta64(3 * 86_400 * 10**9, "ns"),
        pa.scalar(3 * 86_400, pa.duration("s")),
    ],
    ids=repr,
)
def test_any_librarys_timedelta_is_a_duration_and_never_a_count_of_rows(window):
    bars = timed(100)
    assert counts(bars, window) == lengths(bars, "3D").tolist()


@pytest.mark.parametrize("unit", ["D", "s", "ms", "us", "ns"])
def test_the_unit_of_the_times_does_not_matter(unit):
    days = np.arange("2020-01-01", "2020-01-06", dtype="M8[D]")
    bars = {"date": days.astype(f"M8[{unit}]"), **rv.simulate(5, sigma=0.01, seed=1)}
    assert counts(bars, "2D") == [1, 2, 2, 2, 2]
    assert counts(bars, "2D1ns") == counts(bars, "60h") == [1, 2, 3, 3, 3]


def test_a_duration_is_elapsed_time_across_a_clock_change():
    noons = pd.date_range("2024-03-09 12:00", periods=3, freq="D", tz="America/New_York")
    assert counts(at_times(noons), "1D") == [1, 2, 1]
    assert counts(pl.from_pandas(at_times(noons).reset_index()), "1D") == [1, 2, 1]


def test_a_window_holds_earlier_rows_of_the_same_time_but_not_later_ones():
    assert counts(at_times(["2020-01-01"] * 3 + ["2020-01-02"] * 2), "1D") == [1, 2, 3, 1, 2]


def test_after_a_long_hole_a_window_starts_afresh_but_keeps_the_gap():
    bars = at_times(["2020-01-01", "2020-01-02", "2023-01-01"])
    assert counts(bars, "30D") == [1, 2, 1]
    leap = abs(np.log(bars.close).diff().iloc[-1])
    assert rv.close_to_close(bars, "30D", drift=0).iloc[-1] == pytest.approx(leap)


def test_a_missing_time_is_that_of_the_row_before():
    bars = at_times([None, None, "2020-01-01", None, "2020-01-02", "2020-01-03", None])
    assert counts(bars, "2D") == [1, 2, 1, 2, 3, 2, 3]


def test_a_list_may_mix_rows_and_durations():
    bars, given = timed(600), [5, "17D", datetime.timedelta(hours=36)]
    table = rv.estimate(bars, ["yang_zhang", "ml_hlc"], given)
    assert list(table)[:3] == ["yang_zhang_5", "yang_zhang_17D", "yang_zhang_36h"]
    for name, window in zip(table, given * 2, strict=True):
        assert_close(table[name], rv.estimate(bars, name.rpartition("_")[0], window), 0)
