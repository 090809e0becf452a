"""`rv.expr` gives what the estimators give for the same rows."""

import numpy as np
import polars as pl
import pytest
from integration_samples import make_panel, tolerance
from numpy.testing import assert_allclose

import rangevol as rv


@pytest.fixture(scope="module")
def panel():
    return pl.from_pandas(make_panel())


@pytest.fixture(scope="module")
def single(panel):
    return panel.filter(symbol="AAA")


@pytest.mark.parametrize("method", rv.METHODS)
def test_every_method_over_symbols(method, panel):
    expected = rv.estimate(panel, method, 10, by="symbol", periods_per_year=252)
    query = panel.lazy().select(
        rv.expr(method, 10, periods_per_year=252).over("symbol"),
        quick=rv.expr(method, 10, periods_per_year=252, by="symbol"),
    )
    assert query.collect_schema() == {method: pl.Float64, "quick": pl.Float64}
    for result in query.collect():
        assert result.null_count() == expected.null_count() > 0
        assert_allclose(result, expected, rtol=tolerance(method))


@pytest.mark.parametrize("engine", ["in-memory", "streaming"])
def test_filters_slices_and_chunks_do_not_cut_the_windows(engine, single):
    chunks = pl.concat(list(single.iter_slices(7)), rechunk=False)
    query = chunks.lazy().with_columns(rv.expr("yang_zhang", 10))
    result = query.filter(pl.col("count") % 2 == 0).tail(20).collect(engine=engine)
    assert_allclose(result["yang_zhang"], rv.yang_zhang(single, 10)[::2][-20:], rtol=1e-12)


def test_aggregations(panel):
    result = (
        panel.lazy()
        .group_by("symbol")
        .agg(
            whole=rv.expr("yang_zhang"),
            rolling=rv.expr("yang_zhang", 10),
            last=rv.expr("yang_zhang", 10).last(),
        )
    )
    spread = panel.with_columns(rv.expr("yang_zhang").over("symbol"))
    rows = result.collect().rows()
    assert len(rows) == 3
    for symbol, whole, rolling, last in rows:
        bars = spread.filter(symbol=symbol)
        assert_allclose([whole, *bars["yang_zhang"]], rv.yang_zhang(bars), rtol=1e-12)
        assert_allclose(np.array(rolling, float), rv.yang_zhang(bars, 10), rtol=1e-12)
        assert last == rolling[-1]


@pytest.mark.parametrize("rows", [0, 1])
def test_too_few_rows_give_nulls(rows, single):
    assert single.head(rows).select(rv.expr("yang_zhang")).rows() == [(None,)]
    for each in (rv.expr("yang_zhang", 5), rv.expr("yang_zhang", 5).over("symbol")):
        assert single.head(rows).select(each).rows() == [(None,)] * rows


def test_columns_in_any_case_by_name_or_as_expressions(single):
    expected = rv.parkinson(single, 5)
    for table, options in (
        (single.select(HIGH="high", Low="low"), {}),
        (single.select(top="high", low="low"), {"high": "top"}),
        # Another series' open and close must not stretch this range.
        (single, {"high": pl.col("high") * 2, "low": pl.col("low") * 2}),
    ):
        result = table.select(rv.expr("parkinson", 5, **options)).to_series()
        assert_allclose(result, expected, rtol=1e-10)


@pytest.mark.parametrize("tick", [0.01, "step", pl.col("step"), pl.lit(0.01)])
def test_trades_and_tick_as_columns(tick, panel):
    each = rv.expr("rogers_satchell", 5, trades="count", tick=tick).over("symbol")
    expected = rv.rogers_satchell(panel, 5, trades="count", tick=0.01, by="symbol")
    assert_allclose(panel.with_columns(step=0.01).select(each).to_series(), expected, rtol=1e-10)


def test_time_order_is_checked(panel):
    newest_first = panel.reverse()
    with pytest.raises(rv.DataError, match="sort"):
        newest_first.select(rv.expr("parkinson", 5).over("symbol"))
    result = newest_first.select(rv.expr("parkinson", 5).over("symbol", order_by="date"))
    assert_allclose(result.to_series().reverse(), rv.parkinson(panel, 5, by="symbol"), rtol=1e-10)


def test_dirty_bars_are_treated_as_in_a_direct_call(single):
    dirty = single.with_columns(single["close"].clone().scatter(30, 500.0))
    with pytest.warns(rv.DataWarning, match="outside the range"):
        result = dirty.select(rv.expr("parkinson", 5)).to_series()
    with pytest.warns(rv.DataWarning):
        assert_allclose(result, rv.parkinson(dirty, 5), rtol=1e-12)


def test_mistakes_are_named(single):
    for table in (single.drop("low"), single.select("count")):
        with pytest.raises(ValueError, match="'low' column"):
            table.select(rv.expr("parkinson", 5))
    with pytest.raises(ValueError, match="cannot use drift"):
        rv.expr("parkinson", 5, drift=0.0)
    with pytest.raises(TypeError, match="trades must be a column's name or"):
        rv.expr("ml_hl", 5, trades=np.ones(3))
    with pytest.raises(ValueError, match="group_by"):
        rv.expr("parkinson", by="symbol")
