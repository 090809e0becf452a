import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from table_kinds import OHLC, closes, days, every_kind, prices, read

TICKERS = ["OPEN", "IBM", "LOW"]


def wide(symbols=TICKERS):
    bars = prices(5, len(symbols))
    fields = {name.title(): values for name, values in bars.items()}
    fields["Volume"] = np.full((5, len(symbols)), 7)
    frames = {name: pd.DataFrame(values, days(5), symbols) for name, values in fields.items()}
    return bars, pd.concat(frames, axis=1, names=["Price", "Ticker"])


@pytest.mark.parametrize("symbols", [TICKERS, ["LOW"]])
@pytest.mark.parametrize("swap", [False, True])
@pytest.mark.parametrize("shuffle", [False, True])
def test_wide_table_in_any_column_order(symbols, swap, shuffle):
    bars, frame = wide(symbols)
    frame = frame.swaplevel(axis=1) if swap else frame
    frame = frame.sample(frac=1, axis=1, random_state=0) if shuffle else frame
    before = frame.copy()
    table = read(frame, trades="volume")
    for name in OHLC:
        result = table.series(table.columns[name], "v")
        assert result.index.equals(frame.index)
        assert result.columns.name == "Ticker"
        assert_array_equal(result[symbols], bars[name])
    assert (table.columns["trades"] == 7).all()
    pd.testing.assert_frame_equal(frame, before)


def test_wide_table_is_not_copied():
    values = np.ones((5, 12))
    for levels in ([OHLC, TICKERS], [TICKERS, OHLC]):
        frame = pd.DataFrame(values, columns=pd.MultiIndex.from_product(levels), copy=False)
        assert np.shares_memory(read(frame).columns["low"], values)


def test_wide_results():
    bars, frame = wide()
    for given in (frame, {name: frame[name.title()] for name in OHLC}):
        table = read(given)
        assert table.totals(np.arange(3.0), "v").to_dict() == {"OPEN": 0, "IBM": 1, "LOW": 2}
        assert table.totals_frame({"v": np.arange(3.0)}).loc["LOW", "v"] == 2
        assert_array_equal(table.frame(bars)["high", "IBM"], bars["high"][:, 1])
        assert table.describe_row(0, 1) == "row 0 (2020-03-02, IBM)"


def test_wide_faults_are_named():
    _, frame = wide()
    with pytest.raises(ValueError, match="'Low' column for 'IBM'"):
        read(frame.drop(columns=[("Low", "IBM")]))
    with pytest.raises(ValueError, match="no 'high' column"):
        read(frame[["Open", "Low", "Close"]])
    with pytest.raises(ValueError, match="symbols of 'low'"):
        read({"high": frame["High"], "low": frame["Low"].iloc[:, ::-1]}, ("high", "low"))
    with pytest.raises(ValueError, match="already time by symbol"):
        read(frame, by="Ticker")
    for backwards in (frame[::-1], frame[::-1].rename_axis("Date").reset_index()):
        with pytest.raises(ValueError, match="sort"):
            read(backwards)
    frame["Close", "IBM"] = True
    with pytest.raises(TypeError, match="'Close'"):
        read(frame)


def test_extras_broadcast_over_a_panel():
    bars, frame = wide()
    by_symbol, by_row = np.tile([1, 2, 3], (5, 1)), np.tile(np.arange(5)[:, None], 3)
    for given, tick, expected in [
        (bars, [1, 2, 3], by_symbol),
        (bars, by_row[:, :1], by_row),
        (frame, pd.Series({"LOW": 3, "X": 9, "IBM": 2, "OPEN": 1}), by_symbol),
        (frame, pd.Series(range(5), days(5)), by_row),
        (frame, frame["Low"], bars["low"]),
    ]:
        assert_array_equal(read(given, tick=tick).columns["tick"], expected)
    with pytest.raises(ValueError, match=r"\(5, 1\) for one value a row"):
        read(bars, tick=np.ones(5))


def test_array_panel_results():
    table = read(prices(4, 1))
    assert table.totals(np.array([0.5]), "v").shape == (1,)
    assert table.describe_row(2, 0) == "row 2 (column 0)"


def arrangements():
    rng = np.random.default_rng(2)
    cycle = np.tile(rng.permutation(900), 40)[:-7]
    runs = np.repeat(rng.integers(0, 200, 360), 100)
    return {
        "empty": cycle[:0],
        "short": np.array([5, 2, 5, 9]),
        "cycle": cycle,
        "broken cycle": np.append(cycle, [1000, 3]),
        "runs": runs,
        "random": rng.integers(0, 9000, 36_000),
    }


ARRANGEMENTS = arrangements()

TEXT_COLUMNS = {
    "list": list,
    "pandas": pd.Series,
    "pandas object": lambda labels: pd.Series(labels, dtype=object),
    "pandas string": lambda labels: pd.Series(labels, dtype="string[python]"),
    "pandas category": lambda labels: pd.Categorical(["unused", *labels])[1:],
    "polars": lambda labels: pl.Series(labels, dtype=pl.String),
    "polars category": lambda labels: pl.Series(["unused", *labels], dtype=pl.Categorical)[1:],
    "arrow": lambda labels: pa.chunked_array([labels[:3], labels[3:]], pa.string()),
    "arrow dictionary": lambda labels: pa.chunked_array(
        [pa.array(part, pa.string()).dictionary_encode() for part in (labels[:3], labels[3:])]
    ),
}


def assert_grouped(column, labels):
    seen = {}
    expected = [-1 if label is None else seen.setdefault(label, len(seen)) for label in labels]
    table = closes(np.ones(len(labels)), by=column)
    assert table.groups.dtype == np.int32
    assert table.groups.flags.c_contiguous
    assert_array_equal(table.groups, expected)
    assert table.totals(np.arange(table.n_groups), "v") == seen


@pytest.mark.parametrize("make", TEXT_COLUMNS.values(), ids=TEXT_COLUMNS)
@pytest.mark.parametrize("numbers", ARRANGEMENTS.values(), ids=ARRANGEMENTS)
def test_text_symbols_are_numbered_by_first_appearance(make, numbers):
    labels = [f"S{number}" for number in numbers.tolist()]
    assert_grouped(make(labels), labels)
    labels = [None if label.endswith("2") else label for label in labels]
    assert_grouped(make(labels), labels)


@pytest.mark.parametrize("numbers", ARRANGEMENTS.values(), ids=ARRANGEMENTS)
def test_other_symbols_are_numbered_by_first_appearance(numbers):
    for dtype in ("U", "S5", "i2", "i8", "f4"):
        labels = numbers.astype(dtype)
        assert_grouped(labels, labels.tolist())
    labels = [None if number == 2 else number + 2**60 for number in numbers.tolist()]
    for column in (pl.Series(labels), pa.array(labels), pd.array(labels, "Int64")):
        assert_grouped(column, labels)


LONG = {"close": [1.0] * 4, "Symbol": ["b", "a", None, "b"], "venue": ["x", "x", "x", "y"]}


def test_totals_by_symbol_are_of_the_input_kind():
    def totals(bars):
        return closes(bars, by="symbol").totals(np.array([1.0, np.nan]), "v")

    expected = {"Symbol": ["b", "a"], "v": [1.0, None]}
    assert totals(pl.DataFrame(LONG)).to_dict(as_series=False) == expected
    assert totals(pa.table(LONG)).to_pydict() == expected
    frame = pd.DataFrame(LONG)
    for bars in (frame, frame.set_index("Symbol"), frame.set_index(["venue", "Symbol"])):
        pd.testing.assert_series_equal(
            totals(bars), pd.DataFrame(expected).set_index("Symbol")["v"]
        )


@every_kind
def test_by_takes_several_names(kind):
    table = closes(kind(LONG), by=["Symbol", "venue"])
    assert table.groups.tolist() == [0, 1, -1, 2]
    assert table.describe_row(3, 2) == "row 3 (b, y)"
    assert len(table.totals(np.ones(3), "v")) == 3


@every_kind
@pytest.mark.parametrize("by", ["sector", ["Symbol", "sector"], np.ones(3), np.ones((4, 1)), []])
def test_bad_by_is_named(kind, by):
    with pytest.raises(ValueError, match="by="):
        closes(kind(LONG), by=by)
