import subprocess
import sys
from collections import namedtuple
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from table_kinds import OHLC, closes, days, every_kind, prices, read


@every_kind
@pytest.mark.parametrize("rows", [0, 1, 7])
def test_names_match_in_any_case_and_adjusted_close_is_ignored(kind, rows):
    bars = prices(rows)
    named = {"Adj Close": np.ones(rows)} | {name.upper(): bars[name] for name in reversed(OHLC)}
    table = read(kind(named))
    assert table.groups is None
    for name in OHLC:
        assert_array_equal(table.columns[name], bars[name])


@every_kind
def test_missing_and_ambiguous_columns_are_named(kind):
    with pytest.raises(ValueError, match=r"no 'close' column.*Adj Close"):
        closes(kind({"Adj Close": np.ones(2)}))
    with pytest.raises(ValueError, match="'Close' and 'close'"):
        closes(kind({"Close": np.ones(2), "close": np.ones(2)}))


@every_kind
@pytest.mark.parametrize("dtype", ["f8", "f4", "i8", "i4"])
def test_core_dtypes_are_not_copied(kind, dtype):
    bars = kind({"close": np.arange(5, dtype=dtype)})
    values = closes(bars).columns["close"]
    assert values.dtype == dtype
    assert np.shares_memory(values, np.asarray(bars["close"]))


def test_any_strides_are_kept():
    base = np.arange(12.0)
    for view in (base[::-2], np.broadcast_to(base[:1], 5), base.reshape(3, 4).T):
        assert closes({"close": view}).columns["close"] is view


WITH_A_GAP = [
    [1, None, 3],
    [Decimal(1), pd.NA, 3.0],
    np.ma.array([1, 2, 3], mask=[0, 1, 0]),
    np.array([1, np.nan, 3], ">f8"),
    np.array([1, np.nan, 3], "f2"),
    pd.Series([1, None, 3], dtype="Int16"),
    pd.Series([1, None, 3], dtype="Float32"),
    pd.Series([1, None, 3], dtype="category"),
    pd.Series([1, None, 3], dtype="Sparse[float]"),
    pd.Series([1, None, 3], dtype="int64[pyarrow]"),
    pd.Series([1, None, 3], dtype=pd.ArrowDtype(pa.decimal128(9, 2))),
    pl.Series([1, None, 3], dtype=pl.UInt8),
    pl.Series([1, None, 3], dtype=pl.Float32),
    pl.Series([1, None, 3], dtype=pl.Decimal(9, 2)),
    pa.array([0, 0, 1, None, 3, 0])[2:5],
    pa.array([1, None, 3], pa.decimal128(9, 2)),
    pa.array([1, None, 3]).dictionary_encode(),
    pa.chunked_array([[1.0], [None, 3.0]]),
]


@pytest.mark.parametrize("column", WITH_A_GAP)
def test_other_numbers_become_floats_with_nan(column):
    inputs = [column, {"close": column}]
    if isinstance(column, pd.Series):
        inputs.append(column.to_frame("close"))
    for bars in inputs:
        values = closes(bars).columns["close"]
        assert values.dtype == np.dtype("=f8")
        assert_array_equal(values, [1, np.nan, 3])


@pytest.mark.parametrize("make", [pa.array, pl.Series])
def test_decimals_become_the_nearest_float(make):
    cents = np.arange(9000, 11000)
    column = make([Decimal(int(count)).scaleb(-2) for count in cents])
    assert_array_equal(closes(column).columns["close"], cents / 100)


def test_packed_structured_array_is_aligned():
    bars = np.array([(1, 2.5), (1, 3.5)], [("flag", "i1"), ("Close", "f8")])
    values = closes(bars).columns["close"]
    assert values.flags.aligned
    assert values.tolist() == [2.5, 3.5]


@every_kind
@pytest.mark.parametrize("column", [["1", "2"], [True, False], [True, None], days(2)])
def test_prices_that_are_not_numbers_are_refused(kind, column):
    with pytest.raises(TypeError, match="'Close' must hold real numbers"):
        closes(kind({"Close": column}))


@pytest.mark.parametrize(
    "column", [np.ones(2, complex), [1j, None], [[1], [1, 2]], 3.0, np.ones((1, 1, 1)), None]
)
def test_other_bad_columns_are_named(column):
    with pytest.raises((TypeError, ValueError), match="'close'"):
        closes({"close": column})


def test_unequal_lengths_are_named():
    with pytest.raises(ValueError, match="'low' has 2"):
        read(prices(3) | {"low": np.ones(2)})


def test_tuples():
    bars = prices(3)
    partial = (None, bars["high"], bars["low"], None)
    assert list(read(partial, ("high", "low"), ("open",)).columns) == ["high", "low"]
    with pytest.raises(ValueError, match="'open' or 'close'"):
        read(partial)
    with pytest.raises(ValueError, match="3 items"):
        read(partial[1:])
    backwards = namedtuple("Bars", OHLC[::-1])(**bars)
    assert read(backwards).columns["open"] is bars["open"]


@pytest.mark.parametrize("bars", [np.ones(4), pd.Series([1.0]), np.ones((4, 4)), "x.csv", None])
def test_unnamed_prices_are_refused(bars):
    with pytest.raises(TypeError, match="must name its columns"):
        read(bars)


def test_lazy_frame_is_refused():
    with pytest.raises(TypeError, match="collect"):
        read(pl.LazyFrame(prices(2)))


@every_kind
def test_extras_are_numbers_arrays_or_names(kind):
    bars = kind(prices(3) | {"Count": np.array([4, 5, 6])})
    table = read(bars, trades="count", tick=0.01)
    assert table.columns["trades"].tolist() == [4, 5, 6]
    assert table.columns["tick"].tolist() == [0.01] * 3
    assert table.columns["tick"].strides == (0,)
    assert read(bars, trades=pl.Series([7, 8, 9])).columns["trades"].tolist() == [7, 8, 9]
    for bad in ("volume", [1], [1, 2], True):
        with pytest.raises((TypeError, ValueError), match="trades"):
            read(bars, trades=bad)


def test_pandas_indexes_must_agree():
    frame = pd.DataFrame(prices(3), index=days(3))
    with pytest.raises(ValueError, match="index of 'low'"):
        read(dict(frame.items()) | {"low": frame["low"][::-1]})
    with pytest.raises(ValueError, match="index of 'trades'"):
        read(frame, trades=frame["low"][::-1])


def test_pandas_results_keep_the_index_and_the_memory():
    frame = pd.DataFrame(prices(3), index=days(3))
    values = np.array([np.nan, 1, 2])
    for bars in (frame, frame["close"], dict(frame.items()), (None, None, None, frame["close"])):
        table = closes(bars)
        result = table.series(values, "v")
        pd.testing.assert_series_equal(result, pd.Series(values, frame.index, name="v"))
        assert np.shares_memory(result.to_numpy(), values)
        assert table.frame({"a": values, "b": values}).index.equals(frame.index)
        assert table.totals_frame({"a": np.array([0.5])}).to_dict() == {"a": 0.5}
        assert table.describe_row(1, 0) == "row 1 (2020-03-03)"


@pytest.mark.parametrize(
    ("make", "series", "as_dict"),
    [
        (pl.DataFrame, pl.Series, lambda frame: frame.to_dict(as_series=False)),
        (pa.table, pa.Array, pa.Table.to_pydict),
    ],
)
def test_polars_and_arrow_results_use_null(make, series, as_dict):
    table = read(make(prices(2)))
    named = {"v": np.array([np.nan, 1]), "ok": np.array([False, True]), "n": np.array([0, 3])}
    assert isinstance(table.series(named["v"], "v"), series)
    assert as_dict(table.frame(named)) == {"v": [None, 1], "ok": [False, True], "n": [0, 3]}


@every_kind
def test_one_series_has_python_scalars_for_totals(kind):
    table = read(kind(prices(2)))
    for value in (0.5, True, 3):
        total = table.totals(np.array([value]), "v")
        assert (type(total), total) == (type(value), value)


@pytest.mark.parametrize(
    "load",
    [
        "import polars; bars = polars.read_ipc(path)",
        "import pyarrow; bars = pyarrow.ipc.open_file(path).read_all()",
    ],
)
def test_polars_and_arrow_do_not_import_pandas(load, tmp_path):
    rows = 40_000
    columns = {"close": [1, None] * (rows // 2), "s": ["a", "b"] * (rows // 2), "date": days(rows)}
    bars = pa.table(columns)
    with pa.ipc.new_file(tmp_path / "bars.arrow", bars.schema) as file:
        file.write(bars)
    script = f"""
import sys
from rangevol._tables import open_table
assert not {{"pandas", "polars", "pyarrow", "narwhals"}} & set(sys.modules)
path = sys.argv[1]
{load}
table = open_table(bars, ("close",), (), {{"tick": 0.01}}, "s")
table.frame({{"v": table.columns["close"]}})
table.totals(table.columns["close"][:2], "v")
assert table.describe_row(1, 1) == "row 1 (2020-03-03, b)"
assert "pandas" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script, tmp_path / "bars.arrow"], check=True)


@pytest.mark.parametrize("shape", [(0,), (3,), (3, 2)])
def test_a_number_fills_the_shape_of_the_prices(shape):
    columns = read(prices(*shape), trades=40, tick=None).columns
    assert "tick" not in columns
    assert columns["trades"].flags.aligned
    assert_array_equal(columns["trades"], np.full(shape, 40.0), strict=True)
