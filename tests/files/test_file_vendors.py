"""Real downloads, and invented bars in the layouts of other vendors."""

import warnings

import pandas as pd
import pytest
from file_samples import PRICES, assert_same, make_bars, read

from rangevol import DataError, DataWarning, read_bars


def test_real_downloads_give_the_reference_values(data_dir, reference_dir):
    for expected in pd.read_csv(reference_dir / "vendor_files.csv", dtype=str).itertuples():
        bars = read_bars(data_dir / "vendor" / expected.file)
        complete = bars[PRICES].dropna()
        assert len(bars) == int(expected.rows), expected.file
        assert bars.index[0] == pd.Timestamp(expected.first_time)
        assert bars.index[-1] == pd.Timestamp(expected.last_time)
        assert list(complete.iloc[-1]) == [float(getattr(expected, f"last_{p}")) for p in PRICES]
        assert complete["close"].sum() == pytest.approx(float(expected.sum_of_closes), abs=1e-6)


def test_every_real_history_loads_whole(data_dir):
    warned = set()
    for path in set(data_dir.glob("*.csv")) - {data_dir / "SOURCES.csv"}:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            bars = read_bars(path)
        warned |= {path.stem for _ in caught}
        assert len(bars) == sum(line[:1].isdigit() or line[:4] == "AMD," for line in path.open())
        assert bars.index.is_monotonic_increasing
    assert warned == {"unadjusted_splits_daily", "penny_daily"}


def test_real_splits_are_told_from_a_real_halving(data_dir):
    path = data_dir / "unadjusted_splits_daily.csv"
    with pytest.warns(DataWarning, match="4 gaps like an unadjusted split.*2000-06-21.*adjust"):
        read_bars(path)
    assert read_bars(path, adjust=True).loc["2020-08-28", "close"] == 124.8075


def test_real_mislabelled_file_is_refused_until_its_columns_are_named(data_dir):
    path = data_dir / "vendor" / "mislabelled_columns.csv"
    with pytest.raises(DataError, match=r"mislabelled.*columns option"):
        read_bars(path)
    bars = read_bars(path, columns={"open": 2, "high": 3, "low": 4})
    assert list(bars.iloc[0][PRICES]) == [1.1212, 1.12218, 1.12106, 1.12188]


# A header and a row. Capitals are prices with a decimal comma and points between thousands, `g`
# marks commas between thousands, and `x` is a number that must not be taken for a price.
DAILY = {
    "tiingo": (
        "date,close,high,low,open,volume,adjClose,adjHigh,adjLow,adjOpen,adjVolume,divCash",
        "{t:%Y-%m-%d}T00:00:00.000Z,{c},{h},{l},{o},{v},{x},{x},{x},{x},7,0.0",
    ),
    "alpha vantage": (
        "date,1. open,2. high,3. low,4. close,5. adjusted close,6. volume",
        "{t:%Y-%m-%d},{o},{h},{l},{c},{x},{v}",
    ),
    "yahoo page": (
        "Date\tOpen\tHigh\tLow\tClose*\tAdj Close**\tVolume",
        "{t:%b} {t.day}, {t.year}\t{go}\t{gh}\t{gl}\t{gc}\t{x}\t{v:,}",
    ),
    "yfinance with offsets": (
        "Date,Open,High,Low,Close,Volume,Dividends,Stock Splits",
        "{t:%Y-%m-%d} 00:00:00+09:00,{o},{h},{l},{c},{v},0.0,0.0",
    ),
    "yfinance by ticker": (
        "Ticker,7203.T,7203.T,7203.T,7203.T,7203.T\nPrice,Open,High,Low,Close,Volume\nDate,,,,,",
        "{t:%Y-%m-%d},{o},{h},{l},{c},{v}",
    ),
    "quantmod": (
        '"SPY.Open" "SPY.High" "SPY.Low" "SPY.Close" "SPY.Volume" "SPY.Adjusted"',
        '"{t:%Y-%m-%d}" {o} {h} {l} {c} {v} {x}',
    ),
    "r with row numbers": ("Date,Open,High,Low,Close,Volume", "{n},{t:%F},{o},{h},{l},{c},{v}"),
    "nse": (
        '"Date ","series ","OPEN ","HIGH ","LOW ","PREV. CLOSE ","ltp ","close ","vwap ","52W H ",'
        '"52W L ","VOLUME ","VALUE ","No of trades "',
        '"{t:%d-%b-%Y}","EQ","{go}","{gh}","{gl}","{x}","{x}","{gc}","{x}","{x}","{x}","{v:,}",'
        '"12,34,56,789.50","12"',
    ),
    "bse": (
        "Date,Open Price,High Price,Low Price,Close Price,WAP,No.of Shares,Spread High-Low,"
        "Spread Close-Open",
        "{t.day}-{t:%B-%Y},{o},{h},{l},{c},{x},{v},1.5,0.5",
    ),
    "bloomberg": (
        "Security,SPX Index,,,,\nStart Date,1/4/2021 0:00,,,,\nCurrency,USD,,,,\n,,,,,\n"
        "Dates,PX_LAST,PX_OPEN,PX_HIGH,PX_LOW,PX_VOLUME",
        "{t.month}/{t.day}/{t.year},{c},{o},{h},{l},{v}",
    ),
    "coinmarketcap": (
        "timeOpen;timeClose;timeHigh;timeLow;name;open;high;low;close;volume;marketCap;timestamp",
        '"{t:%F}T00:00:00.000Z";"{t:%F}T23:59:59.999Z";"{t:%F}T10:00:00.000Z";"{t:%F}T11:00:00.000Z"'
        ';"2781";{o};{h};{l};{c};{v};{x};"{t:%F}T23:59:59.999Z"',
    ),
    "wsj": ("Date, Open, High, Low, Close, Volume", "{t:%m/%d/%y}, {o}, {h}, {l}, {c}, {v}"),
    "investing german": (
        '"Datum","Zuletzt","Eröffn.","Hoch","Tief","Vol.","+/- %"',
        '"{t:%d.%m.%Y}","{C}","{O}","{H}","{L}","{v}","-0,06%"',
    ),
    "investing french": (
        '"Date","Dernier","Ouv."," Plus Haut","Plus Bas","Vol.","Variation %"',
        '"{t:%d/%m/%Y}","{C}","{O}","{H}","{L}","{v}","0,16%"',
    ),
    "investing japanese": (
        '"日付け","終値","始値","高値","安値","出来高","変化率 %"',
        '"{t:%Y}年{t:%m}月{t:%d}日","{gc}","{go}","{gh}","{gl}","{v}","0.1%"',
    ),
    "investing korean": (
        '"날짜","종가","시가","고가","저가","거래량","변동 %"',
        '"{t:%Y- %m- %d}","{gc}","{go}","{gh}","{gl}","{v}","0.1%"',
    ),
    "tushare": (
        ",ts_code,trade_date,open,high,low,close,pre_close,change,pct_chg,vol,amount",
        "{n},000001.SZ,{t:%Y%m%d},{o},{h},{l},{c},{x},0.1,0.1,{v},{x}",
    ),
    "akshare": (
        "日期,股票代码,开盘,收盘,最高,最低,成交量,成交额,振幅",
        "{t:%F},000001,{o},{c},{h},{l},{v},{x},1.2",
    ),
    "taiwan": (
        '"日期","成交股數","成交金額","開盤價","最高價","最低價","收盤價",',
        '"110/{t:%m/%d}","{v:,}","{x}","{go}","{gh}","{gl}","{gc}",',
    ),
    "parts": (
        "Year,Month,Day,Open,High,Low,Close,Volume",
        "{t.year},{t.month},{t.day},{o},{h},{l},{c},{v}",
    ),
    "units": (
        "Date,Close (prev),High (52 week),Open (USD),High (USD),Low (USD),Close (USD),Volume",
        "{t:%F},{x},{x},{o},{h},{l},{c},{v}",
    ),
    "split headings": (
        ",Prev,52 Week,,,,,\nDate,Close,High,Open,High,Low,Close,Volume",
        "{t:%F},{x},{x},{o},{h},{l},{c},{v}",
    ),
    "adjusted above": (
        ",,,,Adj,,\nDate,Open,High,Low,Close,Close,Volume",
        "{t:%F},{o},{h},{l},{x},{c},{v}",
    ),
    "spreadsheet in one column": (
        '"Date,""Open"",""High"",""Low"",""Close"",""Volume""";;',
        '"{t:%F},""{go}"",""{gh}"",""{gl}"",""{gc}"",""{v}""";;',
    ),
    "day numbers": ("sep=;\nDate;Open;High;Low;Close;Volume", "{serial};{O};{H};{L};{C};{v}"),
    "metastock": ("", "ABC,{t:%Y%m%d},{o},{h},{l},{c},{v}"),
    "aligned text": (
        "Date        Open   High   Low   Close   Adj Close  Volume",
        "{t:%F}  {o}   {h}  {l}  {c}  {x}  {v}",
    ),
}
INTRADAY = {
    "metatrader 5": (
        "<DATE>\t<TIME>\t<OPEN>\t<HIGH>\t<LOW>\t<CLOSE>\t<TICKVOL>\t<VOL>\t<SPREAD>",
        "{t:%Y.%m.%d\t%H:%M:%S}\t{o}\t{h}\t{l}\t{c}\t{v}\t0\t2",
    ),
    "metatrader 5 bare": ("", "{t:%Y.%m.%d %H:%M},{o},{h},{l},{c},{v},0"),
    "metatrader 4": ("", "{t:%Y.%m.%d,%H:%M},{o},{h},{l},{c},{v}"),
    "histdata": ("", "{t:%Y%m%d %H%M%S};{o};{h};{l};{c};{v}"),
    "histdata metastock": ("", "EURUSD,{t:%Y%m%d%H%M},{o},{h},{l},{c},{v}"),
    "compact clock": ("", "{t:%Y%m%d,%H%M%S},{o},{h},{l},{c},{v}"),
    "kibot": ("", "{t:%m/%d/%Y,%H:%M},{o},{h},{l},{c},{v}"),
    "kraken": ("", "{s},{o},{h},{l},{c},{v},12"),
    "kraken api": ("", "{s},{o},{h},{l},{c},{x},{v},12"),
    "binance microseconds": ("", "{s}000000,{o},{h},{l},{c},{v},{s}999999,{x},12,1,1,0"),
    "dukascopy": (
        "Local time,Open,High,Low,Close,Volume",
        "{east:%d.%m.%Y %H:%M:%S}.000 GMT+0200,{o},{h},{l},{c},{v}",
    ),
    "polygon": ("v,vw,o,c,h,l,t,n", "{v},{x},{o},{c},{h},{l},{s}000,12"),
    "polygon flat": (
        "ticker,volume,open,close,high,low,window_start,transactions",
        "A,{v},{o},{c},{h},{l},{s}000000000,12",
    ),
    "tradingview": (
        "time,open,high,low,close,Volume,Volume MA,Upper Band",
        "{east:%Y-%m-%dT%H:%M:%S}+02:00,{o},{h},{l},{c},{v},NaN,NaN",
    ),
    "interactive brokers": (
        ",date,open,high,low,close,volume,average,barCount",
        "{n},{east:%Y%m%d  %H:%M:%S} Europe/Athens,{o},{h},{l},{c},{v},{x},12",
    ),
    "finam": (
        "<TICKER>;<PER>;<DATE>;<TIME>;<OPEN>;<HIGH>;<LOW>;<CLOSE>;<VOL>",
        "SBER;60;{t:%y%m%d;%H%M%S};{o};{h};{l};{c};{v}",
    ),
    "stooq after a spreadsheet": (
        "<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>",
        "{t:%Y%m%d},{clock},{o},{h},{l},{c},{v}",
    ),
    "two sides": (
        "DateTime,AskOpen,AskHigh,AskLow,AskClose,BidOpen,BidHigh,BidLow,BidClose,Volume",
        "{t:%m/%d/%Y %I:%M:%S %p},{x},{x},{x},{x},{o},{h},{l},{c},{v}",
    ),
    "header one short": ("Date,Open,High,Low,Close,Volume,", "{t:%F,%T},{o},{h},{l},{c},{v},"),
    "time on day zero": (
        "Date,Time,Open,High,Low,Close,Volume",
        "{t:%F} 00:00:00,1899-12-30 {t:%T},{o},{h},{l},{c},{v}",
    ),
    "date beside epoch": ("date,unix,o,h,l,c,v", "{t:%F},{s},{o},{h},{l},{c},{v}"),
}


def write(bars, header, row):
    lines = [header] if header else []
    for number, (time, *prices, volume) in enumerate(bars.itertuples(), 1):
        fields = {"t": time, "n": number, "v": int(volume), "x": 777.25}
        fields |= {"s": int(time.timestamp()), "east": time + pd.Timedelta(hours=2)}
        fields |= {"serial": time.toordinal() - 693594, "clock": int(f"{time:%H%M%S}")}
        for letter, price in zip("ohlc", prices, strict=True):
            fields |= {letter: price, f"g{letter}": f"{price:,}"}
            fields[letter.upper()] = f"{price:,}".translate(str.maketrans(".,", ",."))
        lines.append(row.format(**fields))
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("vendor", [*DAILY, *INTRADAY])
def test_vendors_layouts_give_the_same_bars(vendor):
    bars = make_bars() if vendor in DAILY else make_bars(start="2021-01-12 09:30", freq="h")
    header, row = (DAILY | INTRADAY)[vendor]
    found = read(write(bars, header, row.replace("%F", "%Y-%m-%d").replace("%T", "%H:%M:%S")))
    assert_same(found[bars.columns], bars)
    if "12" in row.replace('"', "").split(","):
        assert (found["trades"] == 12).all()


def wide_table():
    """Tickers that are also the names of prices, one of which is listed late."""
    frames = {"C": make_bars(seed=1), "LOW": make_bars(seed=2)[5:], "OPEN": make_bars(seed=3)}
    long = pd.concat([bars.assign(symbol=symbol) for symbol, bars in frames.items()])
    wide = pd.concat(frames, axis=1, names=["Ticker", "Price"], sort=True)
    return wide.rename(columns=str.title, level=1).rename_axis("Date"), long.sort_index(
        kind="stable"
    )


@pytest.mark.parametrize("ticker_first", [True, False])
@pytest.mark.parametrize(
    "form", ["three rows", "two rows", "flat", "xlsx", "parquet", "index", "split"]
)
def test_wide_tables_become_long(form, ticker_first, tmp_path):
    wide, long = wide_table()
    wide = wide if ticker_first else wide.swaplevel(axis=1).sort_index(axis=1)
    path = tmp_path / f"wide.{form}"
    if form == "three rows":
        wide.to_csv(path)
    elif form == "two rows":
        wide.rename_axis(index=None, columns=[None, None]).to_csv(path)
    elif form == "flat":
        wide.set_axis(["_".join(pair) for pair in wide.columns], axis=1).to_csv(path)
    elif form in ("index", "split"):
        wide.to_json(path, orient=form, date_format="iso")
    elif form == "xlsx":
        wide.to_excel(path)
    else:
        wide.to_parquet(path)
    assert_same(read_bars(path), long)


def test_symbols_side_by_side_keep_their_own_dates():
    bars = read(
        "AAA US Equity,,,,BBB LN Equity,,\nDate,PX_OPEN,PX_LAST,,Date,PX_OPEN,PX_LAST\n"
        "2021-01-04,1.5,1.6,,2021-01-05,7.5,7.6\n2021-01-06,1.6,1.7,,,,\n"
    )
    assert list(zip(bars.index.day, bars["symbol"], bars["close"], strict=True)) == [
        (4, "AAA US Equity", 1.6),
        (5, "BBB LN Equity", 7.6),
        (6, "AAA US Equity", 1.7),
    ]
