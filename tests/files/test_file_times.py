"""Dates and times."""

import pandas as pd
import pytest
from file_samples import times_of

from rangevol import DataError


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("3. März 2021", "2021-03-03"),
        ("3 févr. 2021", "2021-02-03"),
        ("mar, 2 de febrero de 2021", "2021-02-02"),
        ("3 мая 2021", "2021-05-03"),
        ("Sept 3rd, 2021", "2021-09-03"),
        ("03FEB2021", "2021-02-03"),
        ("2021년 2월 3일", "2021-02-03"),
        ("令和3年2月3日", "2021-02-03"),
        ("2021/02/03(水)", "2021-02-03"),
        ("Feb 2021", "2021-02-01"),
        ("2021-02", "2021-02-01"),
        ("03.02.2021 09.30.15", "2021-02-03 09:30:15"),
        ("2021-02-03 오후 3:05:00", "2021-02-03 15:05:00"),
        ("2021-02-03 12:05 AM", "2021-02-03 00:05:00"),
        ("2021-02-03 08-PM", "2021-02-03 20:00:00"),
        ("2021-02-03 24:00", "2021-02-04"),
        ("20210203T093000Z", "2021-02-03 09:30:00"),
        ("2021-02-03 09:30:00.25", "2021-02-03 09:30:00.250000"),
        ("2021-02-03T09:30:00+05:30", "2021-02-03 04:00:00"),
        ("2021-02-03 09:30 EST", "2021-02-03 14:30:00"),
        ("Wed Feb  3 09:30:00 2021", "2021-02-03 09:30:00"),
        ("Wed Feb 03 2021 09:30:00 GMT+0100 (Central European Time)", "2021-02-03 08:30:00"),
        ("20210203093000", "2021-02-03 09:30:00"),
        ("13022021", "2021-02-13"),
        ("44230.395833333", "2021-02-03 09:30:00"),
        ("1612344600.0", "2021-02-03 09:30:00"),
        ("1,612,344,600,000", "2021-02-03 09:30:00"),
        ("-252374400", "1962-01-02"),
        ("-252374400000", "1962-01-02"),
    ],
)
def test_one_time_in_many_spellings(text, expected):
    assert times_of(text) == [expected]


def test_the_last_row_can_settle_the_order_of_all():
    early = [f"{day:02}/02/2021" for day in range(1, 13)]
    assert times_of(*early, "13/02/2021")[1:3] == ["2021-02-02", "2021-02-03"]
    assert times_of("02/01/2021", "02/13/2021") == ["2021-02-01", "2021-02-13"]


def test_ambiguous_dates_ask_for_dayfirst():
    with pytest.raises(DataError, match=r"ambiguous.*'01/02/2021' on line 2.*dayfirst"):
        times_of("01/02/2021", "01/03/2021")
    assert times_of("01/02/2021", dayfirst=True) == ["2021-02-01"]
    assert times_of("01/02/2021", dayfirst=False) == ["2021-01-02"]
    with pytest.raises(DataError, match=r"'13/02/2021' on line 2.*dayfirst"):
        times_of("13/02/2021", dayfirst=False)


@pytest.mark.parametrize("pattern", ["%d/%m/%Y", "%m/%d/%Y", "%d-%m-%y", "%Y%m", "%b %Y"])
def test_years_of_monthly_bars_are_not_ambiguous(pattern):
    months = pd.date_range("2013-01-01", periods=30, freq="MS")
    assert times_of(*months.strftime(pattern)) == list(months.strftime("%Y-%m-%d"))


def test_two_digit_years_run_through_the_century():
    assert times_of("12/31/62", "12/31/99", "01/31/00", "01/31/21") == [
        *("1962-12-31", "1999-12-31", "2000-01-31", "2021-01-31")
    ]


def test_mixed_orders_are_refused_with_both_lines():
    with pytest.raises(DataError, match=r"day comes first in .* line 2 and the month in .* line 3"):
        times_of("13/02/2021", "02/14/2021")


def test_dates_half_converted_by_a_spreadsheet_are_refused():
    with pytest.raises(DataError, match="swapped day and month"):
        times_of("2021-11-02", "2021-12-02", "13/02/2021", "14/02/2021")


@pytest.mark.parametrize("good", ["2021-02-{}", "202102{}", "Feb {}, 2021", "{}/02/2021"])
def test_an_impossible_date_is_named(good):
    with pytest.raises(DataError, match=r"on line 5 is not a date"):
        times_of(*(good.format(day) for day in (24, 25, 26, 30)))


def test_offsets_keep_the_repeated_hour_apart():
    expected = ["2021-11-07 05:30:00", "2021-11-07 06:30:00"]
    assert times_of("2021-11-07 01:30:00-04:00", "2021-11-07 01:30:00-05:00") == expected
    assert times_of(*["2021-11-07 01:30:00 America/New_York"] * 2) == expected


@pytest.mark.parametrize("date_format", [None, "%Y-%m-%d %H:%M:%S%z"])
def test_only_daily_bars_keep_their_local_dates(date_format):
    texts = ("2021-03-26 00:00:00+01:00", "2021-03-29 00:00:00+02:00")
    assert times_of(*texts, date_format=date_format) == ["2021-03-26", "2021-03-29"]
    hourly = times_of(texts[0], "2021-03-26 02:00:00+01:00", date_format=date_format)
    assert hourly == ["2021-03-25 23:00:00", "2021-03-26 01:00:00"]


def test_times_with_and_without_a_zone_are_refused():
    with pytest.raises(DataError, match=r"time zone of .* line 3"):
        times_of("2021-02-03 09:30+01:00", "2021-02-03 10:30")


def test_an_epoch_may_change_its_unit():
    assert times_of(1735603200000, 1735689600000000) == ["2024-12-31", "2025-01-01"]


def test_an_epoch_may_have_a_fraction():
    assert times_of("1735603200.0", "1735603260.5") == ["2024-12-31", "2024-12-31 00:01:00.500000"]
    with pytest.raises(DataError, match=r"line 3 is not a time"):
        times_of("1735603200.0", "17356O3260.0", "1735603320.0")


def test_epochs_rounded_by_a_spreadsheet_are_refused():
    with pytest.raises(DataError, match="rounded the times"):
        times_of("1.61234E+12", "1.61235E+12")


def test_date_format_settles_the_rest():
    assert times_of("21|034", date_format="%y|%j") == ["2021-02-03"]
    assert times_of(60000, date_format="ms") == ["1970-01-01 00:01:00"]
    with pytest.raises(DataError, match=r"line 3 does not match"):
        times_of("2021-02-03", "2021/02/04", date_format="%Y-%m-%d")


def test_a_letter_for_a_digit_is_not_skipped():
    with pytest.raises(DataError, match="'2021-01-1O' on line 3"):
        times_of("2021-01-09", "2021-01-1O", "2021-01-11")
