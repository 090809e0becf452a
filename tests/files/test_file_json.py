"""JSON in the shapes that vendors and pandas give it, and its limits."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest
from file_samples import PRICES, assert_same, make_bars, read, zipped

from rangevol import DataError, DataWarning
from rangevol._files import limits

BARS = make_bars()
OTHER = make_bars(seed=1)
FIELDS = ("date", *PRICES, "volume")


def rows(time=lambda t: f"{t:%Y-%m-%d}", number=float, bars=BARS):
    return [[time(t), *map(number, values)] for t, *values in bars.itertuples()]


def records(keys=FIELDS, *arguments, bars=BARS, **extra):
    return [dict(zip(keys, row, strict=True)) | extra for row in rows(*arguments, bars=bars)]


def columns(keys=FIELDS, *arguments, bars=BARS):
    return dict(zip(keys, map(list, zip(*rows(*arguments, bars=bars), strict=True)), strict=True))


def seconds(time):
    return int(time.timestamp())


def millis(time):
    return 1000 * seconds(time)


def read_json(document, **options):
    return read(json.dumps(document), **options)


def yahoo():
    quote = columns(FIELDS, seconds)
    periods = [[{"timezone": "EST", "start": 1609770600, "end": 1609794000}]] * 3
    meta = {"symbol": "ZZZ", "validRanges": ["1d", "5d"], "tradingPeriods": periods}
    meta |= {"regularMarketPrice": 7.5, "regularMarketDayHigh": 8.5, "regularMarketDayLow": 6.5}
    indicators = {"quote": [quote], "adjclose": [{"adjclose": quote["close"]}]}
    events = {"dividends": {"1609770600": {"amount": 0.2, "date": 1609770600}}}
    result = {"meta": meta, "timestamp": quote.pop("date"), "events": events}
    return {"chart": {"result": [result | {"indicators": indicators}], "error": None}}


NUMBERED = ("1. open", "2. high", "3. low", "4. close", "5. volume")
SHAPES = {
    "rows": rows(millis),
    "rows under a header": [FIELDS, *rows()],
    "records": records(),
    "columns": columns(),
    "rows under their dates": {day: rest for day, *rest in rows()},
    "binance": [[*row, row[0] + 86_399_999, "7.5", 12, "1", "1", "0"] for row in rows(millis, str)],
    "kraken": {
        "error": [],
        "result": {"ZUSD": [[*r[:5], "7.5", r[5], 12] for r in rows(seconds, str)], "last": 1},
    },
    "bybit": {
        "retCode": 0,
        "result": {
            "symbol": "ZUSDT",
            "list": [[*row, "7.5"] for row in rows(lambda t: str(millis(t)), str)][::-1],
        },
        "retExtInfo": {},
    },
    "okx": {
        "code": "0",
        "data": [[*r, "7", "7", "1"] for r in rows(lambda t: str(millis(t)), str)],
    },
    "coinbase": {"candles": records(("start", *FIELDS[1:]), lambda t: str(seconds(t)), str)},
    "hyperliquid": [bar | {"T": bar["t"] + 86_399_999} for bar in records("tohlcv", millis, s="Z")],
    "deribit": {"result": columns(("ticks", *FIELDS[1:]), millis) | {"status": "ok"}},
    "polygon": {"ticker": "ZZZ", "results": records("tohlcv", millis, vw=7.5, n=12), "count": 40},
    "alpaca": {"bars": {"ZZZ": records("tohlcv", lambda t: f"{t.isoformat()}Z")}, "next": None},
    "finnhub": columns("tohlcv", seconds) | {"s": "ok"},
    "alpha vantage": {
        "Meta Data": {"1. Information": "Daily Prices (open, high, low, close)", "2. Symbol": "Z"},
        "Time Series (Daily)": {
            day: dict(zip(NUMBERED, rest, strict=True)) for day, *rest in rows(number=str)[::-1]
        },
    },
    "yahoo": yahoo(),
    "oanda": {
        "instrument": "EUR_USD",
        "candles": [
            {"complete": True, "volume": float(volume), "time": f"{day}T00:00:00.000000000Z"}
            | {"bid": dict.fromkeys("ohlc", "7.5"), "mid": dict(zip("ohlc", prices, strict=True))}
            for day, *prices, volume in rows(number=str)
        ],
    },
    "ig": {
        "prices": [
            {"snapshotTime": day.replace("-", "/") + " 00:00:00", "lastTradedVolume": volume}
            | {
                f"{name}Price": {"bid": price, "ask": 7.5, "lastTraded": None}
                for name, price in zip(PRICES, prices, strict=True)
            }
            for day, *prices, volume in rows()
        ]
    },
    "databento": [
        {"hd": {"ts_event": str(bar.pop("date")), "rtype": 35, "instrument_id": 7}} | bar
        for bar in records(FIELDS, lambda t: t.value, str)
    ],
    "nasdaq data link": {"dataset": {"column_names": FIELDS, "data": rows(), "name": "Zeta"}},
    "datatable": {"data": rows(), "columns": [{"name": name, "type": "x"} for name in FIELDS]},
    "moscow": {"candles": {"columns": ["begin", *FIELDS[1:]], "data": rows()}},
    "tushare": {"code": 0, "data": {"fields": ["trade_date", *FIELDS[1:]], "items": rows()}},
    "kite": {"data": {"candles": rows(lambda t: f"{t.isoformat()}+0530")}},
    "nasdaq": {
        "data": {
            "tradesTable": {
                "headers": {name: name.title() for name in FIELDS},
                "rows": records(FIELDS, lambda t: f"{t:%m/%d/%Y}", "${:,}".format),
            }
        }
    },
    "mongodb": records(FIELDS, lambda t: {"$date": f"{t.isoformat()}Z"}, _id={"$oid": "5f"}),
    "beside a quote": {"quote": dict.fromkeys(PRICES, 7.5), "history": records()},
    "beside dividends": {"dividends": [{"date": "2021-01-04", "amount": 1}], "prices": records()},
    "pages": [{"page": 1, "data": records()[:25]}, {"page": 2, "data": records()[25:]}],
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_bars(shape):
    assert_same(read_json(SHAPES[shape])[BARS.columns], BARS)


@pytest.mark.filterwarnings("ignore:.*date format is deprecated")
@pytest.mark.parametrize("dates", ["iso", "epoch"])
@pytest.mark.parametrize("indexed", [True, False])
@pytest.mark.parametrize("orient", ["columns", "index", "split", "table"])
def test_what_pandas_writes(orient, indexed, dates):
    frame = BARS if indexed else BARS.reset_index()
    text = frame.to_json(orient=orient, date_format="iso" if orient == "table" else dates)
    assert_same(read(text), BARS)


@pytest.mark.parametrize("shape", ["rows", "rows under a header", "records", "pages"])
def test_one_document_a_line(shape):
    assert_same(read("\r\n".join(map(json.dumps, SHAPES[shape])) + "\n\n"), BARS)


def test_packed_and_in_other_encodings():
    text = json.dumps(records(), indent=2)
    for data in (
        gzip.compress(text.encode()),
        zipped({"bars.json": text, "readme.txt": "notes"}),
        text.encode("utf-16"),
        text.encode("utf-8-sig"),
        f"// Saved by hand\n{text}",
        f"```json\n{text}\n```\n",
    ):
        assert_same(read(data), BARS)


@pytest.mark.parametrize(
    "document",
    [
        {"A": records(), "B": records(bars=OTHER)},
        {"bars": {"A": rows(), "B": rows(bars=OTHER)}},
        {"A": {"daily": columns()}, "B": {"daily": columns(bars=OTHER)}},
        [{"symbol": "A", "bars": records()}, {"symbol": "B", "bars": records(bars=OTHER)}],
        records(ticker="A") + records(bars=OTHER, ticker="B"),
    ],
)
def test_several_symbols_are_kept_apart(document):
    expected = pd.concat([BARS.assign(symbol="A"), OTHER.assign(symbol="B")])
    assert_same(read_json(document), expected.sort_index(kind="stable"))


def test_unlike_tables_are_chosen_by_their_keys():
    document = {"result": {"daily": records(), "weekly": rows(bars=OTHER)}}
    with pytest.raises(DataError, match=r"'result.daily', 'result.weekly'.*sheet option"):
        read_json(document)
    assert_same(read_json(document, sheet="result.weekly"), OTHER)
    with pytest.raises(DataError, match=r"asks for 'x', but the tables are 'result.daily'"):
        read_json(document, sheet="x")


def test_nulls_and_absent_keys_are_missing_prices():
    bars, expected = records(), BARS.copy()
    bars[3]["high"], bars[5]["low"] = None, float("nan")
    del bars[0]["open"]
    expected.iloc[3, 1] = expected.iloc[5, 2] = expected.iloc[0, 0] = np.nan
    assert_same(read_json(bars), expected)


def test_rows_in_another_order_are_refused_until_it_is_given():
    document = [[time, low, high, *rest] for time, _, high, low, *rest in rows(seconds)]
    for row, open_ in zip(document, BARS["open"], strict=True):
        row.insert(3, open_)
    with pytest.raises(DataError, match=r"mislabelled.*columns option"):
        read_json(document)
    order = {"low": 2, "high": 3, "open": 4, "close": 5, "volume": 6}
    assert_same(read_json(document, columns=order), BARS)


def test_unknown_keys_are_named():
    document = {"data": records(("date", "aa", "bb", "cc", "close", "volume"))}
    with pytest.warns(DataWarning, match=r"'aa', 'bb', 'cc'.*columns="):
        read_json(document)
    assert_same(read_json(document, columns={"open": "aa", "high": "bb", "low": "cc"}), BARS)


def test_a_heading_in_square_brackets_is_not_json():
    assert_same(
        read("[Date],[Open],[High],[Low],[Close],[Volume]\n" + BARS.to_csv(header=False)), BARS
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"Note": "5 calls a minute"}', "download may have failed.*5 calls a minute"),
        ('{"results": []}', "holds no bars"),
        (json.dumps(records())[:-30], "cut short.*line 1"),
        (json.dumps(columns() | {"low": [1.5]}), "'low' has 1 value where another has 40"),
        (json.dumps(records(close=10**400)), "impossible number"),
        (json.dumps(records()[:5] + records(close="1.2.3")[5:]), r"'1.2.3' on (line|row) 6"),
        ("[" * 100_000, "nested deeper than the limit of 32"),
        ('{"a":' * 33 + "1" + "}" * 33, "nested deeper than the limit of 32"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals_name_the_cause(content, cause):
    with pytest.raises(DataError, match=cause):
        read(content)


def test_brackets_within_strings_are_not_nesting():
    assert_same(read_json({"note": '\\"' + "[" * 99, "data": records()}), BARS)


@pytest.mark.parametrize("limit", ["MAX_JSON_BYTES", "MAX_JSON_VALUES"])
def test_size_is_checked_before_parsing(limit, monkeypatch):
    monkeypatch.setattr(limits, limit, 100)
    with pytest.raises(DataError, match="than the limit"):
        read(json.dumps(records())[:-30])


@pytest.mark.parametrize("orient", ["columns", "index", "split"])
@pytest.mark.parametrize("symbol_first", [False, True])
@pytest.mark.parametrize("zone", [None, "UTC"])
def test_pandas_panels_indexed_by_time_and_symbol(orient, symbol_first, zone):
    panel = pd.concat({"AA": BARS.tz_localize(zone), "BB": OTHER.tz_localize(zone)})
    panel = panel if symbol_first else panel.swaplevel().sort_index()
    bars = read(panel.to_json(orient=orient, date_format="iso"))
    for symbol, expected in (("AA", BARS), ("BB", OTHER)):
        assert_same(bars[bars.symbol == symbol].drop(columns="symbol"), expected)


def test_an_index_of_epochs_and_symbols():
    index = [[millis(time), "AA"] for time in BARS.index]
    bars = read_json({"columns": list(BARS), "index": index, "data": BARS.to_numpy().tolist()})
    assert set(bars.pop("symbol")) == {"AA"}
    assert_same(bars, BARS)


def test_rows_in_another_order_are_refused_until_their_columns_are_given():
    document = rows(seconds, bars=BARS[["low", "high", "open", "close", "volume"]])
    with pytest.raises(DataError, match=r"range\. The lows are in the column taken for the open:"):
        read_json(document)
    order = {"date": 1, "low": 2, "high": 3, "open": 4, "close": 5, "volume": 6}
    assert_same(read_json(document, columns=order), BARS)
