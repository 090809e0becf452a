"""Half-lives, durations and periods give on Dask and in Polars what they give in pandas."""

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from integration_samples import make_panel, split, tolerance
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal

import rangevol as rv

WINDOWS = {
    "halflife": (None, {"halflife": 1.5}),
    "truncated halflife": (30, {"halflife": 10}),
    "duration": ("33D", {}),
    "weeks": (None, {"every": "week"}),
    "quarters": (None, {"every": "quarter"}),
    "rows, weekly": (25, {"every": "week"}),
    "duration, monthly": ("45D", {"every": "month"}),
    "halflife, monthly": (None, {"halflife": 2, "every": "month"}),
    "labels": (None, {"every": "session"}),
    "duration, by labels": ("30D", {"every": "session"}),
}
every_window = pytest.mark.parametrize(("window", "options"), WINDOWS.values(), ids=WINDOWS)


@pytest.fixture(autouse=True)
def in_this_thread():
    with dask.config.set(scheduler="sync"):
        yield


@pytest.fixture
def panel():
    bars = make_panel()
    return bars.assign(session=bars.date.dt.day_of_year // 40 % 2)


@every_window
@pytest.mark.parametrize("layout", ["one", "by time", "by symbol", "holes"])
def test_dask_equals_pandas(window, options, layout, panel):
    method, by = "yang_zhang", "symbol"
    if layout == "one":
        panel = panel[panel.symbol == "AAA"].set_index("date").tz_localize("Europe/London")
        method, by = "ml_robust", None
    elif layout == "by symbol":
        panel = panel.sort_values("symbol", kind="stable")
    elif layout == "holes":
        panel.loc[[0, 39, 40, 89, 119, 120, 254], ["date", "session"]] = None
        panel.loc[[46, 100], "symbol"] = None
        panel.loc[[7, 139], "close"] = np.nan
    expected = rv.estimate(panel, method, window, by=by, **options)
    assert expected.notna().any()
    result = rv.estimate(split(panel), method, window, by=by, **options)
    assert isinstance(result, dd.Series)
    # Dask has a type of its own for the symbols.
    loosely = {"check_freq": False, "check_index_type": False}
    assert_series_equal(result.compute(), expected, rtol=tolerance(method), **loosely)


@pytest.mark.parametrize("every", ["hour", "day"])
def test_periods_span_many_partitions_and_a_change_of_the_clocks(every):
    times = pd.date_range("2021-11-06 22:00", periods=900, freq="2min", tz="America/New_York")
    bars = pd.DataFrame(rv.simulate(900, sigma=0.001, seed=1), times)
    methods = ["yang_zhang", "parkinson"]
    result = rv.estimate(split(bars, range(0, 900, 22)), methods, every=every).compute()
    assert_frame_equal(result, rv.estimate(bars, methods, every=every), check_freq=False)


def test_periods_from_text_and_from_dask_series_go_on_to_parquet(panel, tmp_path):
    panel = panel.astype({"date": str})
    bars = dd.from_pandas(panel, npartitions=5)
    for lazy, given in (("month", "month"), (bars.session + 1, "session")):
        expected = rv.parkinson(panel, every=given, by="symbol").reset_index()
        result = rv.parkinson(bars, every=lazy, by=bars.symbol).reset_index()
        result.to_parquet(tmp_path / given)
        saved = pd.read_parquet(tmp_path / given).reset_index(drop=True)
        assert_frame_equal(saved, expected, check_dtype=False)


def test_dask_refuses_at_the_call(panel):
    bars = split(panel)
    with pytest.raises(ValueError, match="needs the bars' times"):
        rv.parkinson(bars.drop(columns="date"), every="day")
    with pytest.raises(ValueError, match="must be one of 'hour'"):
        rv.parkinson(bars, every="fortnight")
    with pytest.raises(TypeError, match="name or a Dask Series"):
        rv.parkinson(bars, every=np.arange(len(panel)))
    with pytest.raises(ValueError, match="one column at a time"):
        rv.close_to_close(bars[["count", "session"]], 5)


def test_times_that_fall_between_partitions_are_refused(panel):
    swapped = pd.concat([panel[100:], panel[:100]])
    with pytest.raises(rv.DataError, match=r"of partition 1 .*sort"):
        rv.parkinson(split(swapped, (0, 155)), every="week", by="symbol").compute()


@every_window
def test_expressions_equal_pandas(window, options, panel):
    expected = rv.yang_zhang(panel, window, by="symbol", **options)
    if "every" in options:  # Each period's value stands in its last row.
        expected = panel.join(expected, on=["symbol", "date"]).yang_zhang
    assert expected.notna().any()
    result = (
        pl.from_pandas(panel)
        .lazy()
        .select(
            by=rv.expr("yang_zhang", window, by="symbol", **options),
            over=rv.expr("yang_zhang", window, close=pl.col("close") * 1, **options).over("symbol"),
        )
    )
    for column in result.collect():
        assert_allclose(column, expected, rtol=1e-10)
        assert column.null_count() == expected.isna().sum()


def test_periods_may_be_an_expression_and_must_be_known(panel):
    bars = pl.from_pandas(panel)
    monthly, labelled = bars.select(
        monthly=rv.expr("parkinson", every="month", by="symbol"),
        labelled=rv.expr("parkinson", every=pl.col("date").dt.month(), by="symbol"),
    )
    assert monthly.equals(labelled)
    with pytest.raises(Exception, match="must be one of 'hour'"):
        bars.select(rv.expr("parkinson", every="fortnight", by="symbol"))


def test_forecasts_are_expressions_too(panel):
    result = pl.from_pandas(panel).select(
        rv.expr("forecast", 5, periods_per_year=252, by="symbol"),
        over=rv.expr("forecast").over("symbol"),
    )
    expected = rv.forecast(panel, 5, periods_per_year=252, by="symbol")
    assert_allclose(result["forecast"], expected, rtol=1e-12)
    assert_allclose(result["over"], rv.forecast(panel, by="symbol"), rtol=1e-12)
    for horizon, options in ((0, {}), ([1, 5], {}), (1, {"gaps": "add"})):
        with pytest.raises((TypeError, ValueError), match=r"horizon|gaps"):
            rv.expr("forecast", horizon, **options)


@pytest.mark.parametrize("kind", [pl.from_pandas, pa.table, lambda bars: bars.to_dict("list")])
@pytest.mark.parametrize("every", [None, "week"])
def test_cones_take_durations_and_periods(kind, every, panel):
    windows = ["60D", pd.Timedelta(days=14)]
    cone = pl.DataFrame(rv.cone(kind(panel), "parkinson", windows, by="symbol", every=every))
    assert cone["window"].to_list() == ["14D", "60D"] * 3
    own = rv.parkinson(panel[panel.symbol == "LATE"], "60D", every=every)
    assert cone.row(-1, named=True)["count"] == own.count()
    assert cone["median"][-1] == pytest.approx(own.median())
    with pytest.raises(TypeError, match="all durations"):
        rv.cone(kind(panel), windows=[5, "5D"], by="symbol")


def test_the_optimiser_leaves_a_period_its_rows(panel):
    def query(bars):
        own = bars[bars.symbol == "AAA"].sort_values("date")
        weekly = rv.estimate(own, ["parkinson", "yang_zhang"], every="week")
        return weekly[weekly.parkinson > 0.008].yang_zhang

    expected, result = query(panel), query(dd.from_pandas(panel, npartitions=4))
    assert 0 < len(expected) == len(result) < 22
    assert_series_equal(result.compute(), expected, rtol=1e-10)
