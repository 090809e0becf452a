"""Parquet, Feather and Arrow's streams."""

import decimal
import gzip
import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet
import pytest
from file_samples import assert_same, make_bars, read

from rangevol import DataError

BARS = make_bars()
TABLE = pa.Table.from_pandas(BARS)


def write_stream(table, sink):
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table, max_chunksize=7)


WRITERS = {
    "parquet": pyarrow.parquet.write_table,
    "feather": lambda table, sink: pyarrow.feather.write_feather(table, sink, compression="lz4"),
    "stream": write_stream,
}


def written(table, form):
    sink = io.BytesIO()
    WRITERS[form](table, sink)
    return sink.getvalue()


@pytest.mark.parametrize("form", WRITERS)
def test_many_types_give_the_same_bars(form):
    typed = BARS.map(lambda price: decimal.Decimal(str(price))).reset_index(drop=True)
    typed = typed.assign(date=BARS.index.date, ticker=pd.Categorical(["A"] * 40))
    zoned = BARS.rename_axis(None).tz_localize("Asia/Tokyo")
    assert_same(read(written(pa.Table.from_pandas(typed), form)), BARS.assign(symbol="A"))
    assert_same(read(written(pa.Table.from_pandas(zoned), form)), BARS)
    assert_same(read(gzip.compress(written(TABLE, form))), BARS)


@pytest.mark.filterwarnings("ignore:.*(V1|[Vv]ersion 1)")
def test_the_first_version_of_feather():
    sink = io.BytesIO()
    pyarrow.feather.write_feather(BARS.reset_index(), sink, version=1)
    assert_same(read(sink.getvalue()), BARS)


UNRELATED = {
    "bytes": pa.array([b"\xff\x00"] * 40),
    "large bytes": pa.array([b"\xff\x00"] * 40, pa.large_binary()),
    "fixed bytes": pa.array([b"\xff\x00"] * 40, pa.binary(2)),
    "coded bytes": pa.array([b"\xff\x00"] * 40).dictionary_encode(),
    "lists": pa.array([[1]] * 40),
    "structs": pa.array([{"a": 1}] * 40),
    "nulls": pa.nulls(40),
    "halves": pa.array(np.ones(40, np.float16)),
    "durations": pa.array(np.arange(40).astype("m8[s]")),
    "unknown zone": pa.array(range(40), pa.timestamp("ms", "Mars/Base")),
    "far times": pa.array([2**62] * 40, pa.timestamp("ms")),
    "intervals": pa.array(pd.interval_range(0, 40).array),
    "far periods": pa.array(pd.PeriodIndex.from_ordinals([10**9] * 40, freq="Y").array),
}


@pytest.mark.parametrize("form", ["parquet", "feather"])
@pytest.mark.parametrize("kind", UNRELATED)
def test_an_unrelated_column_does_no_harm(kind, form):
    assert_same(read(written(TABLE.append_column("extra", UNRELATED[kind]), form)), BARS)


@pytest.mark.parametrize("form", ["parquet", "feather"])
@pytest.mark.parametrize(
    ("period", "starts"),
    [("min", "min"), ("D", "D"), ("W", "W-MON"), ("M", "MS"), ("Q", "QS"), ("Y", "YS")],
)
def test_a_period_is_dated_by_its_start(period, starts, form):
    bars = make_bars(freq=starts)
    for name in ("Date", None):
        periods = bars.to_period(period).rename_axis(name)
        assert_same(read(written(pa.Table.from_pandas(periods), form)), bars)


@pytest.mark.parametrize("form", WRITERS)
def test_a_file_cut_short_is_refused(form):
    with pytest.raises(DataError, match="cut short"):
        read(written(TABLE, form)[:-30])


@pytest.mark.parametrize("writer", ["write_ipc", "write_ipc_stream", "write_parquet"])
@pytest.mark.parametrize("is_enum", [False, True])
def test_polars_categories_are_symbols(writer, is_enum):
    pl = pytest.importorskip("polars")
    kind = pl.Enum(["A", "B"]) if is_enum else pl.Categorical
    parts = [pl.from_arrow(TABLE).with_columns(symbol=pl.lit(name)) for name in "AB"]
    sink = io.BytesIO()
    getattr(pl.concat(parts).cast({"symbol": kind}), writer)(sink)
    if int(pa.__version__.split(".")[0]) < 18 and writer != "write_parquet":
        with pytest.raises(DataError, match="upgrade PyArrow"):
            read(sink.getvalue())
    else:
        assert list(read(sink.getvalue()).symbol) == ["A", "B"] * len(BARS)
