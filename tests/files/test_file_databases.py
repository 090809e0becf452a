"""The exports of research databases and trading frameworks, with invented prices."""

import contextlib
from pathlib import Path

import pandas as pd
import pytest
from file_samples import PRICES, assert_same, make_bars, read

from rangevol import DataError, DataWarning, read_bars

SAMPLES = Path(__file__).parent / "samples"
EXPECTED = pd.read_csv(SAMPLES / "expected.csv", index_col="file", dtype=str)
BARS = make_bars()


@pytest.mark.parametrize("name", EXPECTED.index)
def test_samples_give_their_rows_and_last_bar(name):
    expected, warns = EXPECTED.loc[name], pytest.warns(DataWarning, match="unadjusted split")
    with warns if name.startswith("split") else contextlib.nullcontext():
        bars = read_bars(SAMPLES / name, strict=not name.startswith("split"))
    assert len(bars) == int(expected["rows"])
    assert list(bars.index[[0, -1]]) == list(pd.to_datetime(expected[["first_time", "last_time"]]))
    assert list(bars[PRICES].iloc[-1]) == [float(expected[f"last_{role}"]) for role in PRICES]


@pytest.mark.parametrize(
    "header",
    [
        "DlyCalDt,DlyOpen,DlyHigh,DlyLow,DlyClose,DlyVol",
        "Names Date,Open Price,Ask or High Price,Bid or Low Price,Price or Bid/Ask Average,Volume",
        "Data Date - Daily Prices,Price - Open - Daily,Price - High - Daily,Price - Low - Daily,"
        "Price - Close - Daily,Trading Volume - Daily",
        "Trddt,Opnindex,Hiindex,Loindex,Clsindex,Volume",
        "TRADE_DT,S_DQ_OPEN,S_DQ_HIGH,S_DQ_LOW,S_DQ_CLOSE,S_DQ_VOLUME",
        "Date,TR.PriceOpen,TR.PriceHigh,TR.PriceLow,TR.PriceClose,TR.Volume",
        "Date,TR.OPENPRICE,TR.HIGHPRICE,TR.LOWPRICE,TR.CLOSEPRICE,TR.Volume",
        "Date,Price Open,Price High,Price Low,Price Close,Volume",
        "Timestamp,Trade Open,Trade High,Trade Low,Trade Close,Trade Volume",
        "Date,CF_OPEN,CF_HIGH,CF_LOW,CF_LAST,CF_VOLUME",
        "Date,BID_OPEN,BID_HIGH_1,BID_LOW_1,BID_CLOSE,Volume",
        "p_date,p_price_open,p_price_high,p_price_low,p_price,p_volume",
        "pricingdate,priceopen,pricehigh,pricelow,priceclose,volume",
        "marketdate,open_,high,low,close_,volume",
    ],
    ids=lambda header: header.split(",")[2],
)
def test_other_exports_of_these_databases(header):
    assert_same(read(header + "\n" + BARS.to_csv(header=False), strict=True), BARS)


def test_csmar_explains_its_headings_in_two_more_rows():
    header = (
        "Trddt,Opnprc,Hiprc,Loprc,Clsprc,Dnshrtrd\n"
        "交易日期,日开盘价,日最高价,日最低价,日收盘价,日个股交易股数\n"
        "没有单位,元/股,元/股,元/股,元/股,股\n"
    )
    assert_same(read(header + BARS.to_csv(header=False), strict=True), BARS)


def test_a_permanent_number_outlasts_a_ticker_and_a_midpoint_has_no_sign():
    bars = read_bars(SAMPLES / "crsp-negative-price-renamed.csv", strict=True)
    assert set(bars["symbol"]) == {"99901"}
    assert (bars["close"] > 0).all()
    assert set(read_bars(SAMPLES / "crsp.csv")["symbol"]) == {"ZZA"}


def test_a_ticker_that_passes_to_another_company_is_two_symbols():
    text = "PERMNO,date,TICKER,PRC\n1,2021-01-04,A,-5.5\n2,2021-01-05,A,70.5\n"
    assert read(text).to_dict("list") == {"close": [5.5, 70.5], "symbol": ["1", "2"]}
    with pytest.warns(DataWarning, match="split"):
        assert list(read(text, columns={"symbol": "TICKER"})["symbol"]) == ["A", "A"]


def test_padding_does_not_change_a_ticker():
    text = "PERMNO,date,TICKER,PRC\n1,2021-01-04,A ,5.5\n1,2021-01-05,A,5.6\n"
    assert list(read(text)["symbol"]) == ["A", "A"]


def test_symbols_that_are_numbers_are_not_taken_for_a_bar():
    text = ",7203,6758,9984,8306\n" + BARS[PRICES].to_csv(header=False)
    with pytest.raises(DataError, match=r"'7203'.*has no date and names no price"):
        read(text)
    with pytest.warns(DataWarning, match="1 row without a date, first on line 1"):
        assert_same(read(text, columns={"close": 5}), BARS[["close"]])


def test_other_negative_prices_keep_their_sign():
    assert list(read("date,price\n2020-04-20,-37.63\n")["close"]) == [-37.63]


@pytest.mark.parametrize("form", ["to_csv", "to_parquet"])
def test_numbers_left_unused_are_named_while_a_price_is_missing(form):
    frame = BARS.rename(columns={"open": "XO", "high": "XH"}).assign(remark="none")
    frame.iloc[:25, 0] = None
    with pytest.warns(DataWarning, match=r"no open or high.* in 'XO', 'XH': .*columns="):
        read(getattr(frame, form)())
    bars = read(getattr(frame, form)(), columns={"open": "XO", "high": "XH"}, strict=True)
    assert_same(bars[25:], BARS[25:])
    assert_same(read(getattr(BARS.assign(extra=1.5), form)(), strict=True), BARS)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("lean-minute.zip", "no header and its rows have no dates"),
        ("b3-cotahist.txt", "fixed-width records"),
        ("closes-by-name.xlsx", "headings 'Zeta', 'Omega 100'.*closes with a column for each"),
    ],
)
def test_a_refusal_names_the_true_cause(name, cause):
    with pytest.raises(DataError, match=cause):
        read_bars(SAMPLES / name)


def test_a_table_on_its_side_is_refused_as_such():
    with pytest.raises(DataError, match="transpose it"):
        read(BARS.T.to_csv())


def test_adjusted_prices_beside_a_raw_close_are_not_dropped_silently():
    with pytest.warns(DataWarning, match=r"'AdjHigh', 'AdjLow'.*columns="):
        read(BARS.rename(columns={"high": "AdjHigh", "low": "AdjLow"}).to_csv())


def test_the_options_that_a_refusal_advises_do_help():
    bars = read_bars(SAMPLES / "closes-by-name.xlsx", columns={"close": "Zeta"}, strict=True)
    assert (bars.index[0], bars["close"].iloc[0]) == (pd.Timestamp("2024-03-04"), 49.03)
    numbers = dict(zip(PRICES, range(2, 6), strict=True))
    with pytest.warns(DataWarning, match="no dates"):
        bars = read_bars(SAMPLES / "lean-minute.zip", columns=numbers)
    assert list(bars.iloc[0]) == [500000, 500100, 499000, 499100]
