"""A table's times as integers, its results at chosen rows, and labels of periods."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from table_kinds import closes, days, every_kind

from rangevol import DataError
from rangevol._tables import open_table


def nanoseconds(index):
    return pd.DatetimeIndex(index).as_unit("ns").asi8


def clock_of(times):
    return closes({"date": times, "close": np.ones(len(times))}).clock()


COLUMNS = {
    "index": lambda times: times,
    "series": pd.Series,
    "categorical": pd.Categorical,
    "objects": lambda times: pd.Series(times.to_pydatetime(), dtype=object),
    "list": lambda times: list(times.to_pydatetime()),
    "text": lambda times: [None if time is pd.NaT else time.isoformat() for time in times],
    "polars": lambda times: pl.from_pandas(pd.Series(times)),
    "polars text": lambda times: pl.Series([None if t is pd.NaT else str(t) for t in times]),
    "arrow": pa.array,
    "chunks": lambda times: pa.chunked_array([pa.array(times[:9]), pa.array(times[9:])]),
    "dictionary": lambda times: pa.array(times).dictionary_encode(),
    "pandas on arrow": lambda times: pd.arrays.ArrowExtensionArray(pa.array(times)),
}


@pytest.mark.parametrize("make", COLUMNS.values(), ids=COLUMNS)
@pytest.mark.parametrize("zone", [None, "UTC", "America/New_York", "Australia/Lord_Howe"])
@pytest.mark.parametrize(("unit", "has_hole"), [("s", False), ("us", True), ("ns", False)])
def test_every_type_of_time_gives_the_same_clock(make, zone, unit, has_hole):
    times = pd.date_range("2020-10-03", "2020-11-02", freq="150min", tz=zone, unit=unit)
    times = times.insert(5, pd.NaT) if has_hole else times
    clock = clock_of(make(times))
    assert_array_equal(clock.instants, nanoseconds(times), strict=True)
    assert_array_equal(clock.wall, nanoseconds(times.tz_localize(None)), strict=True)


@pytest.mark.parametrize("zone", ["Europe/London", "dateutil/Africa/Cairo", "+05:30"])
def test_the_wall_clock_is_right_on_both_sides_of_every_change(zone):
    hours = pd.date_range("2009", "2012", freq="h", tz="UTC")
    instants = hours.union(hours - pd.Timedelta("1us"))
    times = instants.tz_convert(zone)
    wall = [time.astimezone(times.tz).replace(tzinfo=None) for time in instants.to_pydatetime()]
    assert_array_equal(clock_of(times).wall, nanoseconds(pd.DatetimeIndex(wall)))


def test_dates_and_periods_count_from_their_start():
    months = np.arange("1969-11", "1970-03", dtype="M8[M]")
    dates = months.astype("M8[D]")
    for times in (
        *(months, dates, dates.tolist(), dates.astype(str), pl.Series(dates)),
        *(pa.array(dates), pa.array(dates).cast(pa.date64()), pd.PeriodIndex(dates, freq="M")),
    ):
        assert_array_equal(clock_of(times).wall, nanoseconds(dates))


def test_naive_times_are_not_copied():
    times = days(5).astype("M8[ns]")
    assert np.shares_memory(clock_of(times).wall, times)
    times = days(5)
    clock = clock_of(times)
    assert np.shares_memory(clock.wall_ticks, times)
    assert clock.tick_ns == 1000


@every_kind
@pytest.mark.parametrize(
    "times",
    [
        ["9:30", "13:00:30"],
        ["09:30 AM", "1:00:30 PM"],
        [datetime.time(9, 30), datetime.time(13, 0, 30)],
        [datetime.timedelta(hours=9.5), datetime.timedelta(hours=13, seconds=30)],
        [datetime.datetime(2020, 3, 2, 9, 30), datetime.datetime(2020, 3, 2, 13, 0, 30)],
    ],
)
def test_a_time_beside_a_date_is_part_of_the_clock(kind, times):
    bars = {"Date": [datetime.date(2020, 3, 2)] * 2, "Time": times, "close": [1.0, 2.0]}
    expected = nanoseconds(["2020-03-02 09:30:00", "2020-03-02 13:00:30"])
    assert_array_equal(closes(kind(bars)).clock().wall, expected)
    with pytest.raises(DataError, match="backwards at row 1"):
        closes(kind(bars | {"Time": times[::-1]})).clock()


def test_what_is_no_clock():
    assert closes({"close": np.ones(2)}).clock() is None
    assert clock_of(["12/31/19", "01/02/20"]) is None
    with pytest.raises(ValueError, match="'soon' is not ISO"):
        clock_of(["2020-01-01", "soon", "2020-01-03"])
    with pytest.raises(ValueError, match="only some name a zone"):
        clock_of(["2020-01-01 10:00Z", "2020-01-03 10:00"])
    with pytest.raises(DataError, match="backwards at row 2"):
        clock_of(["2020-01-01", "2020-01-05", "2020-01-03"])
    with pytest.raises(ValueError, match="1678"):
        _ = clock_of(np.array(["1500-01-01"], "M8[D]")).instants


LONG = {"date": days(4), "s": ["a", "b", "a", "b"], "close": np.ones(4)}
ROWS, VALUES = np.array([2, 3]), np.array([0.5, 0.25])


@pytest.mark.parametrize("index", [None, "date", "s", ["s", "date"]])
def test_chosen_rows_of_pandas_are_indexed_by_symbol_and_time(index):
    bars = pd.DataFrame(LONG)
    part = closes(bars.set_index(index) if index else bars, by="s").at(ROWS)
    expected = bars.iloc[ROWS].assign(v=VALUES).set_index(["s", "date"])
    pd.testing.assert_series_equal(part.series(VALUES, "v"), expected["v"])
    pd.testing.assert_frame_equal(part.frame({"v": VALUES}), expected[["v"]])
    assert part.describe_row(1, 1) == "row 1 (2020-03-05, b)"


@pytest.mark.parametrize("kind", [dict, pl.DataFrame, pa.table])
def test_chosen_rows_without_an_index_come_with_their_labels(kind):
    result = closes(kind(LONG), by="s").at(ROWS).series(VALUES, "v")
    assert type(result) is type(kind(LONG))
    arrow = result.to_arrow() if isinstance(result, pl.DataFrame) else pa.table(result)
    assert arrow.to_pydict() == {
        "s": ["a", "b"],
        "date": days(4)[2:].tolist(),
        "v": [0.5, 0.25],
    }
    bare = closes(kind({"close": np.ones(4)})).at(ROWS).series(VALUES, "v")
    assert_array_equal(bare, VALUES)


def test_chosen_rows_of_a_wide_table():
    frame = pd.DataFrame(1.0, pd.DatetimeIndex(days(4), tz="Asia/Tokyo"), ["a", "b"])
    table = open_table({"close": frame}, ("close",), (), None, None, pd.Series(7, frame.index))
    assert table.periods.tolist() == [0] * 4
    pd.testing.assert_frame_equal(table.at(ROWS).series(np.ones((2, 2)), "v"), frame[2:])


@every_kind
def test_labels_of_periods_become_codes(kind):
    labels = ["y", "y", None, "x"]
    bars = kind({"session": labels, "close": np.ones(4)})
    for every in ("session", labels):
        assert open_table(bars, ("close",), (), None, None, every).periods.tolist() == [0, 0, -1, 1]
    for every in ("night", labels[1:], 3):
        with pytest.raises(ValueError, match="every="):
            open_table(bars, ("close",), (), None, None, every)
