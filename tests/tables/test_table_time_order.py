import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from table_kinds import closes, days, every_kind

from rangevol import DataError

INDEXES = {
    "naive": lambda index: index,
    "zoned": lambda index: index.tz_localize("Asia/Tokyo"),
    "period": lambda index: index.to_period("D"),
    "dates": lambda index: pd.Index(index.date),
    "arrow": lambda index: index.astype("timestamp[us][pyarrow]"),
    "level": lambda index: pd.MultiIndex.from_arrays([["a"] * len(index), index]),
}


def on_days(*offsets):
    times = days(9)[[offset or 0 for offset in offsets]]
    times[[offset is None for offset in offsets]] = "NaT"
    return times


@pytest.mark.parametrize("make", INDEXES.values(), ids=INDEXES)
def test_time_index_must_not_fall(make):
    def open_on(*offsets):
        return closes(pd.DataFrame({"close": 1.0}, make(pd.DatetimeIndex(on_days(*offsets)))))

    assert open_on(0, 1, 1, None, 2).describe_row(4, 0) == "row 4 (2020-03-04)"
    with pytest.raises(DataError, match=r"row 3 \(2020-03-03\).*sort"):
        open_on(0, 2, None, 1)


@every_kind
@pytest.mark.parametrize("name", ["Date", "time", "DATETIME", "timestamp"])
@pytest.mark.parametrize("unit", ["D", "us"])
def test_time_column_must_not_fall(kind, name, unit):
    def open_on(*offsets):
        times = on_days(*offsets).astype(f"M8[{unit}]").tolist()
        return closes(kind({name: times, "close": np.ones(len(times))}))

    assert open_on(None, 0, 0, None, 1).describe_row(4, 0) == "row 4 (2020-03-03)"
    for offsets in [(0, 2, None, 1), (0, 2, 2, 1)]:
        with pytest.raises(DataError, match=r"row 3 \(2020-03-03\).*oldest first$"):
            open_on(*offsets)


@every_kind
def test_iso_dates_held_as_text_must_not_run_newest_first(kind):
    days = ["2020-01-02", "2020-01-03 09:30"]
    assert closes(kind({"Date": days, "close": [1.0, 2.0]})).shape == (2,)
    with pytest.raises(DataError, match=r"from 2020-01-03 09:30 to 2020-01-02.*sort"):
        closes(kind({"Date": days[::-1], "close": [1.0, 2.0]}))


@every_kind
def test_iso_text_is_judged_within_each_symbol(kind):
    def open_on(*days):
        dates = [f"2020-01-0{day}" for day in days]
        return closes(kind({"date": dates, "s": [*"aabb", None], "close": np.ones(5)}), by="s")

    assert open_on(4, 5, 2, 3, 1).n_groups == 2
    with pytest.raises(DataError, match=r"from 2020-01-04 to 2020-01-03.*sort"):
        open_on(1, 2, 4, 3, 5)


def test_only_the_likeliest_level_of_iso_text_is_judged():
    days = ["2020-01-02", "2020-01-03"]
    frame = pd.DataFrame({"s": "a", "expiry": days[::-1], "date": days, "close": 1.0})
    assert closes(frame.set_index(["s", "expiry", "date"]), by="s").n_groups == 1


@every_kind
def test_iso_text_is_judged_within_a_day(kind):
    def open_at(*clocks):
        return closes(kind({"time": [f"2021-11-07 {at}" for at in clocks], "close": [1.0, 2.0]}))

    for clocks in [("09:30", "16:00"), ("01:30-04:00", "01:15-05:00"), ("12:30 PM", "01:30 PM")]:
        assert open_at(*clocks).shape == (2,)
    for clocks in [("16:00", "09:30"), ("09:30:01.5+01:00", "09:30:00+01:00")]:
        with pytest.raises(DataError, match="sort"):
            open_at(*clocks)


@every_kind
def test_other_columns_and_ambiguous_text_dates_are_not_checked(kind):
    bars = kind({"date": ["12/31/19", "01/02/20"], "expiry": on_days(1, 0), "close": [1.0, 2.0]})
    assert closes(bars).describe_row(1, 0) == "row 1"


@pytest.mark.parametrize("row", [1, 65_535, 65_536, 65_537, 69_999])
def test_a_fall_is_found_anywhere_in_a_long_series(row):
    times = days(70_000)
    times[row] -= np.timedelta64(2, "D")
    with pytest.raises(DataError, match=f"row {row} "):
        closes({"date": times, "close": np.ones(len(times))})


def test_a_fall_between_chunks_of_a_table_is_found():
    part = {"date": days(3), "close": np.ones(3)}
    joined = pl.concat([pl.DataFrame(part)] * 2, rechunk=False)
    for bars in (joined, pa.concat_tables([pa.table(part)] * 2)):
        with pytest.raises(DataError, match=r"row 3 .*by="):
            closes(bars)


def test_the_check_makes_no_full_length_temporary():
    bars = pd.DataFrame({"close": 1.0}, pd.DatetimeIndex(np.arange(1_000_000).astype("M8[s]")))
    closes(bars[:2])
    tracemalloc.start()
    closes(bars)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200_000


def long_table(*offsets):
    return {"date": on_days(*offsets), "s": ["a", "a", "b", None, "b", "a"], "close": np.ones(6)}


@every_kind
def test_order_is_judged_within_each_symbol(kind):
    assert closes(kind(long_table(3, None, 1, 0, 1, 4)), by="s").n_groups == 2
    with pytest.raises(DataError, match=r"row 5 \(2020-03-05, a\).*oldest first$"):
        closes(kind(long_table(2, 4, 0, 0, 1, 3)), by="s")


@pytest.mark.parametrize("levels", [["s", "date"], ["date", "s"]])
def test_order_is_judged_within_each_symbol_of_an_index(levels):
    frame = pd.DataFrame(long_table(3, 4, 0, 0, 1, 5)).set_index(levels)
    assert closes(frame, by="s").n_groups == 2
    with pytest.raises(DataError, match="by="):
        closes(frame)
    with pytest.raises(DataError, match="sort"):
        closes(frame[::-1], by="s")
