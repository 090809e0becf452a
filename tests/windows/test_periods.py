import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from timed_bars import afresh, at_times, timed, tolerance

import rangevol as rv
from inputs import METHODS, assert_close, despite_dirt, dirty, with_gaps
from twins import windows
from twins.bars import clean

FREQUENCIES = {"hour": "h", "day": "D", "week": "W", "month": "M", "quarter": "Q", "year": "Y"}


def periods(bars, every):
    """Each period's last row and its number of rows, by pandas."""
    rows = pd.Series(range(len(bars))).groupby(bars.index.to_period(FREQUENCIES[every]))
    return rows.last().to_numpy(), rows.size().to_numpy()


def counts(bars, every):
    return rv.fit(bars, "parkinson", every=every).n_bars


@pytest.mark.parametrize("every", FREQUENCIES)
def test_closed_forms_equal_pandas_under_the_time_of_each_last_row(every):
    bars = timed(3000)
    keys = bars.index.to_period(FREQUENCIES[every])
    for method in ("parkinson", "garman_klass", "meilijson"):
        ours = rv.estimate(bars, method, every=every)
        expected = pd.Series(windows.terms(clean(bars), method)).groupby(keys).mean() ** 0.5
        assert_close(ours, expected, 1e-10, method)
        assert ours.index.equals(bars.index[periods(bars, every)[0]])
    # The returns are taken before the bars are grouped, so each period keeps its first gap.
    returns = np.log1p(bars.close.diff() / bars.close.shift())
    assert_close(rv.close_to_close(bars, every=every), returns.groupby(keys).std(), 1e-10)


@pytest.mark.parametrize(("method", "gaps"), with_gaps(METHODS))
def test_a_period_is_a_window_of_its_rows_with_the_first_gap(method, gaps):
    bars = timed(600, 1, dirty)
    with despite_dirt():
        expected = afresh(bars, method, *periods(bars, "month"), gaps=gaps)
        ours = rv.estimate(bars, method, every="month", gaps=gaps)
    assert_close(ours, expected, tolerance(method))


@pytest.mark.parametrize("method", ["parkinson", "yang_zhang", "ml_robust", "ml_hl"])
@pytest.mark.parametrize(
    ("window", "options"),
    [(30, {}), ("28D", {}), (None, {"halflife": 3}), ("28D", {"halflife": 3})],
)
def test_a_window_or_a_half_life_means_what_it_always_does(method, window, options):
    bars = timed(900, 2)
    expected = rv.estimate(bars, method, window, **options).iloc[periods(bars, "week")[0]]
    ours = rv.estimate(bars, method, window, every="week", **options)
    assert_close(ours, expected, tolerance(method))


def test_periods_follow_the_times_own_clock_across_its_changes():
    times = pd.date_range("2024-11-02 00:00", "2024-11-04 23:30", freq="30min", tz="US/Eastern")
    assert counts(at_times(times), "day").tolist() == [48, 50, 48]
    assert counts(at_times(times), "hour").tolist() == [2] * 73
    times = pd.date_range("2024-01-01 09:00", periods=8, freq="15min", tz="Asia/Kolkata")
    assert counts(at_times(times), "hour").tolist() == [4, 4]


@pytest.mark.parametrize("zone", ["America/Sao_Paulo", "America/Havana", "Australia/Lord_Howe"])
@pytest.mark.parametrize("every", ["day", "week", "month"])
def test_zoned_periods_are_those_of_the_wall_clock(zone, every):
    times = pd.date_range("2017-01-01", "2018-12-31", freq="50min", tz=zone)
    expected = periods(at_times(times.tz_localize(None).sort_values()), every)[1]
    assert counts(at_times(times), every).tolist() == expected.tolist()


def test_an_empty_period_has_no_row_and_one_bar_has_no_variance():
    bars = at_times(["2020-01-30", "2020-01-31", "2020-01-31", "2020-04-01"])
    assert counts(bars, "month").tolist() == [3, 1]
    assert rv.parkinson(bars, every="month").notna().all()
    assert rv.yang_zhang(bars, every="month").isna().tolist() == [False, True]
    assert rv.parkinson(bars, every="month", min_periods=2).isna().tolist() == [False, True]
    assert rv.parkinson(bars[:0], every="month").empty


def test_a_row_without_a_time_joins_the_period_of_the_next():
    bars = at_times([None, "2020-01-01", None, "2020-01-02", None, "2020-01-02", None])
    found = counts(bars, "day")
    assert found.to_dict() == {bars.index[1]: 2, bars.index[5]: 4}


def test_labels_make_sessions_that_cross_midnight():
    bars = at_times(pd.date_range("2024-01-01 18:00", periods=60, freq="h"))
    bars["session"] = (bars.index + pd.Timedelta("6h")).date
    for every in ("session", bars.session, bars.session.to_numpy(), list(bars.session)):
        assert counts(bars, every).tolist() == [24, 24, 12]
    assert counts(bars[:6], ["a", "a", "b", None, "a", "a"]).tolist() == [2, 1, 3]


@pytest.mark.parametrize("make", [pl.DataFrame, pa.table, dict])
def test_a_table_without_an_index_gives_the_times_beside_the_values(make):
    bars = timed(200)
    columns = {name: column.to_numpy() for name, column in bars.reset_index().items()}
    expected = rv.fit(bars, "yang_zhang", every="year")
    fit = rv.fit(make(columns), "yang_zhang", every="year")
    for ours, theirs in (
        (rv.yang_zhang(make(columns), every="year"), expected.sigma.rename("yang_zhang")),
        (fit.drift, expected.drift),
        (fit.interval()[1], expected.interval()[1]),
    ):
        assert type(ours) is type(make(columns))
        assert_close(np.asarray(ours[theirs.name]), theirs, 0)
        np.testing.assert_equal(np.asarray(ours["date"]), theirs.index.to_numpy())
