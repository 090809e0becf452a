"""Numbers, columns, rows and the checks on them."""

import decimal
import random

import numpy as np
import pytest
from file_samples import HEADER, PRICES, assert_same, make_bars, read

from rangevol import DataError, DataWarning


def closes_of(*texts, separator=";", **options):
    rows = (f'2021-01-{day:02}{separator}"{text}"\n' for day, text in enumerate(texts, 1))
    return list(read(f"Date{separator}Close\n" + "".join(rows), **options)["close"])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.234,5 €", 1234.5),
        ("R$ 1.234,56", 1234.56),
        ("1\u202f234,5", 1234.5),
        ("1'234.50", 1234.5),
        ("1,23,456.75", 123456.75),
        ("1,234,567", 1234567),
        ("\u221237.63", -37.63),
        ("($37.63)", -37.63),
        ("-$37.63", -37.63),
        ("1,5E-05", 1.5e-5),
        ("\uff11\uff12.\uff15", 12.5),
    ],
)
def test_one_number_in_many_spellings(text, expected):
    assert closes_of(text) == [expected]


@pytest.mark.parametrize("dress", ["{}", "${}", "{} USD"])
def test_prices_are_correctly_rounded(dress):
    generator = random.Random(0)
    with decimal.localcontext() as context:
        context.prec = 80
        below = [generator.uniform(100, 110) for _ in range(28)]
        halfway = [(decimal.Decimal(x) + decimal.Decimal(np.nextafter(x, 200))) / 2 for x in below]
    texts = [f"{value}{generator.choice('01')}" for value in halfway]
    assert closes_of(*map(dress.format, texts), separator=",") == list(map(float, texts))


def test_the_decimal_mark_is_settled_from_the_whole_column():
    assert closes_of("1,234", "1,25", separator="\t") == [1.234, 1.25]
    assert closes_of("998", "1.002", separator="\t") == [998, 1002]
    assert closes_of("2", "1,875", separator="\t") == [2, 1.875]
    bars = make_bars(400, level=990, decimals=0).assign(
        open=990.0, high=999.0, low=1.0, close=990.0
    )
    text = bars.astype(int).to_csv(sep=";") + "2030-01-01;990;1.002;1;990;5\n"
    assert read(text)["high"].iloc[-1] == 1002


def test_other_columns_can_settle_the_decimal_mark():
    bars = read('Date,Price,Vol.,Change %\n2021-01-04,"59.270","1,25M","-0,06%"\n')
    assert list(bars.iloc[0]) == [59270, 1_250_000]


def test_an_ambiguous_decimal_mark_is_never_silent():
    with pytest.raises(DataError, match=r"ambiguous.*'1,234' on line 2.*decimal option"):
        closes_of("1,234", separator="\t")
    with pytest.warns(DataWarning, match="decimal option"):
        assert closes_of("1,234", separator=",") == [1234]
    assert closes_of("1,234", separator="\t", decimal=",") == [1.234]
    with pytest.raises(DataError, match=r"point, in '1.5' on line 2.*comma, in '1,6' on line 3"):
        closes_of("1.5", "1,6")


@pytest.mark.parametrize("text", ["12.3.4", "110'16", "about 12", "1 2", "0x1F"])
def test_a_garbled_price_is_named(text):
    with pytest.raises(DataError, match=r"close .* on line 3 is not a number"):
        closes_of("12.5", text, "12.5")


def test_an_unusual_missing_value_draws_a_warning():
    with pytest.warns(DataWarning, match=r"1 unreadable close value.*line 3"):
        assert np.isnan(closes_of("12.5", "#DIV/0!", "12.5")[1])


def test_dirty_bars_are_left_for_the_estimators():
    bars = make_bars()
    bars.loc[bars.index[:30], "open"] = 0.0
    bars.loc[bars.index[31], "high"] = 1.0
    bars.loc[bars.index[33], ["low", "close"]] = -5.0
    assert_same(read(bars.to_csv()), bars)


@pytest.mark.parametrize(
    "other", ["Prev Close", "Close (prev)", "前收盘", "52W High", "Close Time"]
)
def test_other_prices_never_stand_in(other):
    assert list(read(f"Date,Open,Low,{other}\n2021-01-04,2.5,1.5,7.5\n")) == ["open", "low"]


def test_an_adjusted_close_never_stands_in_silently():
    with pytest.warns(DataWarning, match="left out 'Adj Close'"):
        assert "close" not in read("Date,Open,High,Low,Adj Close\n2021-01-04,2,3,1,2\n")
    with pytest.raises(DataError, match="adjust option"):
        read("Date,Adj Close\n2021-01-04,2\n")
    assert list(read("Date,Adj Close\n2021-01-04,2\n", adjust=True)["close"]) == [2]


def test_columns_can_be_named_or_numbered():
    text = "Quando,Alpha,Beta\n2021-01-04,1.5,2.5\n"
    with pytest.raises(DataError, match=r"'Alpha', 'Beta'.*columns option"):
        read(text)
    assert read(text, columns={"low": "alpha", "high": 3}).to_dict("list") == {
        "high": [2.5],
        "low": [1.5],
    }
    assert list(read("2021-01-04,1.5,2.5\n", columns={"close": "3"})["close"]) == [2.5]
    with pytest.raises(DataError, match="asks for 'Gamma'"):
        read(text, columns={"low": "Alpha", "high": "Gamma"})


def test_the_order_of_unknown_headings_is_not_guessed():
    with pytest.raises(DataError, match="columns option"):
        read("when,aa,bb,cc,dd\n2021-01-04,2,3,1,2\n")


def test_two_different_closes_are_refused():
    with pytest.raises(DataError, match="columns 2 and 3 are both called 'Close'"):
        read("Date,Close,Close\n2021-01-04,2,3\n")


def test_mislabelled_columns_are_refused_with_the_cause():
    bars = make_bars()
    with pytest.raises(DataError, match=r"mislabelled.*highs are in the column taken for the low"):
        read(bars.rename(columns={"high": "low", "low": "high"}).to_csv())
    with pytest.raises(DataError, match="adjusted close seems to be mixed"):
        read(bars.assign(close=bars["close"] * 0.8).to_csv())


def test_exact_duplicates_collapse_and_conflicts_name_their_lines():
    rows = "Prices\n\n" + HEADER + "2021-01-04,2,3,1,2\n\n2021-01-05,2,3,1,2\n2021-01-04,2,3,1,{}\n"
    with pytest.warns(DataWarning, match="1 duplicate row, first line 7, which repeats line 4"):
        assert len(read(rows.format("2.0"))) == 2
    with pytest.raises(DataError, match="duplicate row"):
        read(rows.format(2), strict=True)
    with pytest.raises(DataError, match=r"lines 4 and 7 are both for 2021-01-04 .* the close"):
        read(rows.format(2.5))


def test_block_deals_give_way_to_the_regular_series():
    with pytest.warns(DataWarning, match="EQ series"):
        bars = read("Date,Series,Close\n2021-01-04,BL,7\n2021-01-04,EQ,8\n2021-01-05,BE,9\n")
    assert list(bars["close"]) == [8, 9]


def test_symbols_stay_text_and_sort_within_a_time():
    symbols = ["NA", "007", "=1+1", "$SPX", '="0050"']
    bars = read("Date\tSymbol\tClose\n" + "".join(f"2021-01-04\t{s}\t1.5\n" for s in symbols))
    assert list(bars["symbol"]) == ["$SPX", "0050", "007", "=1+1", "NA"]


@pytest.mark.parametrize("ratio", [1.5, 2, 3, 9, 35, 1000, 1e6, 0.1, 1 / 17, 1 / 250])
def test_a_split_warns_and_adjust_removes_it(ratio):
    bars = make_bars()[PRICES]
    raw = bars.copy()
    raw.iloc[:20] *= ratio
    with pytest.warns(DataWarning, match=r"1 gap like an unadjusted split.*2021-02-01 \(line 22\)"):
        read(raw.to_csv())
    adjusted = read(raw.assign(adj_close=bars["close"]).to_csv(), adjust=True)
    np.testing.assert_allclose(adjusted, bars, rtol=1e-15)
    with pytest.raises(DataError, match="needs a close and an adjusted close"):
        read(raw.to_csv(), adjust=True)


def test_remarks_totals_and_repeated_headers_are_not_bars():
    bar = "2021-01-0{},2,3,1,2\n".format
    text = (
        HEADER + bar(4) + "2021-01-04,0.2 Dividend\n# note\n" + HEADER + bar(5) + "Total,4,6,2,4\n"
    )
    assert list(read(text).index.day) == [4, 5]
    with pytest.raises(DataError, match=r"second header.*line 3"):
        read(HEADER + bar(4) + "Date,Close,High,Low,Open\n" + bar(5))


def test_broken_rows_are_named():
    good = HEADER + "2021-01-04,2,3,1,2\n2021-01-05,2,3,1,2\n"
    with pytest.raises(DataError, match="line 4 has 6 fields"):
        read(good + "2021-01-06,2,1,003,1,2\n")
    with pytest.raises(DataError, match="quote opened on line 4"):
        read(good + '2021-01-06,"2,3,1,2\n2021-01-07,2,3,1,2\n')
    with pytest.warns(DataWarning, match="line 4, the last, which is cut short"):
        assert len(read(good + "2021-01-06,2,3")) == 2
    with pytest.warns(DataWarning, match="without a date, first on line 4"):
        assert len(read(good + ",2,3,1,2\n")) == 2


def test_a_file_without_a_header_keeps_an_incomplete_first_bar():
    bars = make_bars()
    bars.iloc[0, :2] = np.nan
    assert_same(read(bars.to_csv(header=False, na_rep="n/a")), bars)


def test_a_file_without_dates_keeps_its_order():
    with pytest.warns(DataWarning, match="no dates"):
        bars = read("Open,High,Low,Close\n2,3,1,2.1\n2,3,1,2\n")
    assert list(bars["close"]) == [2.1, 2]


@pytest.mark.parametrize(
    "option",
    [
        {"decimal": ";"},
        {"separator": ",,"},
        {"encoding": "x"},
        {"date_format": "iso"},
        {"columns": {"x": 1}},
    ],
)
def test_a_bad_option_is_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        read(HEADER, **option)


@pytest.mark.parametrize("ticker", ["ALL", "INT", "S1", "600519.SS", "BRK-B", "^GSPC"])
def test_no_ticker_in_a_heading_is_mistaken_for_a_remark(ticker):
    for header in (f"Date,Close_{ticker},Close_ZZ", f",Close,Close\n,{ticker},ZZ"):
        assert set(read(header + "\n2021-01-04,1.5,2.5\n")["symbol"]) == {ticker, "ZZ"}


def test_an_unadjusted_close_is_the_close():
    assert list(read("Date,Adjusted Close,Unadjusted Close\n2021-01-04,1,3\n")["close"]) == [3]


def test_a_column_of_hours_is_not_a_row_count():
    text = "Date,Time,Close\n" + "".join(f"2021-01-04,{hour},1.5\n" for hour in range(3))
    assert list(read(text).index.hour) == [0, 1, 2]
