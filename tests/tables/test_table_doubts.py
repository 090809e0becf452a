"""A table that is not laid out as the call takes it to be never gives a number in silence."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from table_kinds import KINDS, days, every_kind

import rangevol as rv
from rangevol import plots
from rangevol.compat import mlfinpy, openbb, ttr
from rangevol.compat.volatility_trading import models

ROWS = 100


def one(symbol, start, seed, rows=ROWS):
    bars = rv.simulate(rows, sigma=0.01, start=start, seed=seed)
    return pd.DataFrame({"date": days(rows), "symbol": symbol, **bars})


def as_kind(kind, frame):
    return kind({name: column.tolist() for name, column in frame.items()})


@pytest.fixture
def stacked():
    return pd.concat([one("AAA", 50, 1), one("BBB", 200, 2)], ignore_index=True)


@pytest.fixture
def mixed(stacked):
    return stacked.sort_values("date", kind="stable", ignore_index=True)


def told(match="by="):
    return pytest.warns(rv.DataWarning, match=match)


CALLS = {
    "estimator": lambda bars: rv.yang_zhang(bars, 20),
    "whole sample": rv.parkinson,
    "estimate": lambda bars: rv.estimate(bars, ["parkinson", "ml_robust"], [5, 20]),
    "fit": lambda bars: rv.fit(bars, "parkinson", 20),
    "cone": lambda bars: rv.cone(bars, "parkinson"),
    "forecast": rv.forecast,
    "overnight_share": rv.overnight_share,
    "infer_periods_per_year": rv.infer_periods_per_year,
    "warm_up": lambda bars: rv.Stream("yang_zhang", 20).warm_up(bars),
    "openbb": openbb.garman_klass,
    "cones": lambda bars: openbb.calculate_cones(bars, 0.25, 0.75, False, "std"),
    "models": models.Parkinson.get_estimator,
    "skew": models.Skew.get_estimator,
}


@every_kind
@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_every_call_tells_of_symbols_without_by(call, kind, mixed):
    with told(r"several symbols \('AAA', 'BBB'\).*by='symbol'") as caught:
        call(as_kind(kind, mixed))
    assert [warning.filename for warning in caught] == [__file__]


def test_pictures_expressions_and_bare_columns_tell_too(mixed):
    dated = mixed.set_index("date")
    for call in (
        lambda: plots.estimates(mixed),
        lambda: plots.cone(mixed),
        lambda: pl.from_pandas(mixed).select(rv.expr("yang_zhang", 20)),
        lambda: pl.from_pandas(mixed).drop("date").select(rv.expr("yang_zhang")),
        lambda: rv.close_to_close(dated.close, 20),
        lambda: mlfinpy.get_parksinson_vol(dated.high, dated.low),
        lambda: ttr.volatility(dated.iloc[:, [1, 2, 3, 4, 0]].reset_index(drop=True)),
    ):
        with told():
            call()


def test_strict_refuses_and_faults_share_the_one_warning(mixed):
    with pytest.raises(rv.DataError, match="by="):
        rv.yang_zhang(mixed, 20, strict=True)
    mixed.loc[7, "low"] = 0
    with told("by=.*; 1 bar with a price of 0") as caught:
        rv.yang_zhang(mixed, 20)
    assert len(caught) == 1


LAYOUTS = {
    "no times": lambda bars: bars.drop(columns="date"),
    "another name": lambda bars: bars.rename(columns={"symbol": "PERMNO"}),
    "unknown name": lambda bars: bars.rename(columns={"symbol": "Wertpapier"}),
    "no labels": lambda bars: bars.drop(columns="symbol"),
    "categories": lambda bars: bars.astype({"symbol": "category"}),
    "text dates": lambda bars: bars.drop(columns="symbol").astype({"date": str}),
    "epochs": lambda bars: bars.drop(columns="symbol").astype({"date": "int64"}),
    "levels": lambda bars: bars.set_index(["date", "symbol"]),
    "unnamed level": lambda bars: bars.drop(columns="date").set_index(
        [list(bars.pop("symbol")), bars.index]
    ),
    "symbol index": lambda bars: bars.drop(columns="date").set_index("symbol"),
    "own times": lambda bars: bars.assign(date=days(len(bars))),
}


@pytest.mark.parametrize("order", ["mixed", "stacked"])
@pytest.mark.parametrize("change", LAYOUTS.values(), ids=LAYOUTS)
def test_symbols_are_noticed_in_any_layout(change, order, request):
    with pytest.raises(rv.DataError, match="by="):
        rv.yang_zhang(change(request.getfixturevalue(order)), 20, strict=True)


def test_unlabelled_symbols_at_one_level_and_in_any_order_are_noticed():
    panel = pd.concat([one("", 100, seed) for seed in range(5)]).drop(columns="symbol")
    with told("share a time"):
        rv.parkinson(panel.sample(frac=1, random_state=0).sort_values("date"), 20)


@every_kind
def test_a_rare_symbol_deep_in_a_long_table_is_noticed(kind):
    rows = 70_000
    times, symbols = np.arange(rows).astype("M8[s]"), ["AAA"] * rows
    times[65_536], symbols[65_536] = times[65_535], "BBB"
    with told("BBB"):
        rv.close_to_close(
            kind({"date": times.astype("M8[us]"), "symbol": symbols, "close": np.ones(rows)})
        )


SOUND = {
    "one symbol": lambda bars: bars,
    "contracts": lambda bars: bars.assign(symbol=np.repeat(["H", "M", "U", "Z"], ROWS // 4)),
    "renamed, on text dates": lambda bars: bars.assign(
        symbol=["FB"] * 60 + ["META"] * 40, date=bars.date.astype(str)
    ),
    "missing labels": lambda bars: bars.assign(symbol=["AAA", None] * 50),
    "minutes under their date": lambda bars: bars.assign(date=days(10).repeat(10)),
    "trades in one second": lambda bars: bars.assign(date=days(50).repeat(2)),
    "every row twice": lambda bars: bars.iloc[np.arange(ROWS).repeat(2)],
    "day first as a number": lambda bars: bars.assign(
        date=bars.date.dt.strftime("%d%m%Y").astype(int)
    ),
}


@every_kind
@pytest.mark.parametrize("change", SOUND.values(), ids=SOUND)
def test_one_series_is_not_doubted(change, kind):
    frame = change(one("AAA", 50, 1)).astype({"symbol": object})
    frame["symbol"] = frame.symbol.where(frame.symbol.notna(), None)
    expected = rv.yang_zhang(tuple(frame[name].to_numpy() for name in frame.columns[2:]))
    assert rv.yang_zhang(as_kind(kind, frame), strict=True) == expected


def test_sessions_in_the_index_are_not_symbols():
    bars = one("AAA", 50, 1).assign(date=days(50).repeat(2), session=["AM", "PM"] * 50)
    assert rv.parkinson(bars.set_index(["date", "session"]), strict=True) == rv.parkinson(bars)


def test_symbols_kept_apart_are_not_doubted(mixed):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        by = rv.yang_zhang(mixed, 20, by="symbol")
        over = pl.from_pandas(mixed).select(rv.expr("yang_zhang", 20).over("symbol"))
    assert_allclose(over.to_series(), by, rtol=1e-10)


@every_kind
@pytest.mark.parametrize("first", [20200101, 1_600_000_000, 1.6e12])
def test_dates_held_as_numbers_must_not_run_newest_first(kind, first):
    with told("backwards.*oldest first"):
        rv.close_to_close(kind({"date": first + np.arange(9)[::-1], "close": np.ones(9)}))


def wide(symbols=3):
    parts = [rv.simulate(ROWS, sigma=0.01, start=50 * n, seed=n) for n in range(1, symbols + 1)]
    return {name: np.column_stack([part[name] for part in parts]) for name in parts[0]}


def test_transposed_prices_are_noticed():
    prices = wide()
    with told("transpose"):
        rv.yang_zhang({name: values.T for name, values in prices.items()})
    with told("transpose"):
        rv.close_to_close(pd.DataFrame(prices["close"][:3].T, list("abc"), days(3)))
    rv.yang_zhang({name: values[:5] for name, values in wide(30).items()}, strict=True)


@pytest.mark.parametrize("time", ["date", "when"])
def test_xarray_goes_by_the_names_of_its_axes(time):
    xr = pytest.importorskip("xarray")
    prices, ticks = wide(), np.linspace(0.001, 0.002, ROWS)
    bars = xr.Dataset(
        {name: ((time, "symbol"), values) for name, values in prices.items()},
        {time: days(ROWS), "symbol": list("abc")},
    ).assign(step=(time, ticks))
    expected = rv.yang_zhang(prices, 20)
    assert_array_equal(rv.yang_zhang(bars, 20), expected)
    turned = bars.transpose()
    for same in (turned, dict(turned), turned.drop_vars(time), turned.assign(low=bars.low)):
        assert_array_equal(rv.yang_zhang(same, 20), expected.T)
        assert_array_equal(rv.yang_zhang(same), rv.yang_zhang(prices))
    assert_array_equal(rv.close_to_close(turned["close"], 5), rv.close_to_close(prices, 5).T)
    assert_array_equal(
        rv.estimate(turned, ["yang_zhang"], 20, tick="step")["yang_zhang"],
        rv.yang_zhang(prices, 20, tick=ticks[:, None]).T,
    )
    assert_array_equal(
        rv.fit(turned, "parkinson", 5).n_bars, rv.fit(prices, "parkinson", 5).n_bars.T
    )
    assert_array_equal(rv.cone(turned)["median"], rv.cone(prices)["median"])
    for backwards in (bars, turned, bars.sel(symbol="a")):
        with pytest.raises(rv.DataError, match="oldest first"):
            rv.yang_zhang(backwards.isel({time: slice(None, None, -1)}))


@pytest.mark.parametrize("symbols", [["AAPL", "LOW", "OPEN"], [0, 1, 2], ["H", "L", "O"]])
def test_closes_by_symbol_give_a_result_of_their_shape(symbols):
    closes = wide()["close"]
    expected = np.column_stack([rv.close_to_close(column, 5) for column in closes.T])
    assert_allclose(rv.close_to_close(closes, 5), expected, rtol=1e-12)
    for header in (symbols, pd.MultiIndex.from_product([[10], ["x"], symbols])):
        frame = pd.DataFrame(closes, days(ROWS), header)
        pd.testing.assert_frame_equal(
            rv.close_to_close(frame, 5), pd.DataFrame(expected, frame.index, frame.columns)
        )
        assert rv.close_to_close(frame).index.equals(frame.columns)


@pytest.mark.parametrize("kind", ["polars", "arrow"])
def test_closes_by_symbol_keep_their_dates(kind):
    closes = wide()["close"]
    columns = {"date": days(ROWS), **dict(zip("abc", closes.T, strict=True))}
    bars = KINDS[kind](columns)
    result = pl.DataFrame(rv.close_to_close(bars, 5))
    assert result.columns == list(columns)
    assert_allclose(result.drop("date").to_numpy(), rv.close_to_close(closes, 5), rtol=1e-12)
    totals = dict(pl.DataFrame(rv.close_to_close(bars)).iter_rows())
    assert totals == dict(zip("abc", rv.close_to_close(closes), strict=True))
    lower = pl.DataFrame(rv.fit(bars, "close_to_close", 5).interval()[0])
    assert_allclose(
        lower.drop("date").to_numpy(), rv.fit(closes, "close_to_close", 5).interval()[0]
    )
    assert pl.DataFrame(rv.estimate(bars, "close_to_close", [5, 9])).shape == (ROWS, 7)
    with pytest.raises(rv.DataError, match="oldest first"):
        rv.close_to_close(KINDS[kind]({name: one[::-1].copy() for name, one in columns.items()}))


@every_kind
@pytest.mark.parametrize(
    "names",
    ["Open High Low Last", "HIGH LOW", "o h l c v", "Adj_Close Volume", "PX_LAST", "permno value"],
)
def test_fields_are_not_taken_for_symbols(kind, names):
    with pytest.raises(ValueError, match="no 'close' column"):
        rv.close_to_close(kind({name: np.ones(9) for name in names.split()}), 5)


@pytest.mark.parametrize("encode", ["dictionary_encode", "run_end_encode"])
def test_encoded_arrow_dates_must_not_fall(encode):
    dates = getattr(pc, encode)(pa.array(days(5)[::-1].copy()))
    bars = pa.table({"date": dates, "close": np.ones(5)})
    for table in (bars, bars.to_pandas(types_mapper=pd.ArrowDtype)):
        with pytest.raises(rv.DataError, match=r"row 1 \(2020-03-05\).*oldest first"):
            rv.close_to_close(table)


def local_times(zone, start, step):
    return pd.date_range(start, periods=60, freq=step, tz="UTC").tz_convert(zone)


@every_kind
@pytest.mark.parametrize(
    "times",
    [
        local_times("America/New_York", "2021-11-07 04:00", "5min"),
        local_times("Europe/Berlin", "2022-10-29 12:00", "30min"),
        local_times("Australia/Sydney", "2023-04-01 15:30", "1min"),
    ],
)
def test_an_hour_repeated_by_the_clocks_is_named(kind, times):
    naive = times.tz_localize(None).to_numpy()
    with pytest.raises(rv.DataError, match=r"clocks go back.*zone") as error:
        rv.close_to_close(kind({"date": naive, "close": np.ones(60)}))
    assert "oldest first" not in str(error.value)
    panel = {"date": naive.repeat(2), "symbol": ["a", "b"] * 60, "close": np.ones(120)}
    with pytest.raises(rv.DataError, match="clocks go back"):
        rv.close_to_close(kind(panel), by="symbol")
    with pytest.raises(rv.DataError, match="oldest first"):
        rv.close_to_close(kind({"date": np.sort(naive)[::-1].copy(), "close": np.ones(60)}))
    assert rv.close_to_close(pd.Series(1.0, times)) == 0


@every_kind
@pytest.mark.parametrize("name", ["open_time", "TRADE_DATE", "ts_event"])
def test_times_under_a_vendors_name(kind, name, mixed):
    renamed = mixed.rename(columns={"date": name, "symbol": "which"})
    with told():
        rv.yang_zhang(as_kind(kind, renamed), 20)
    assert_array_equal(
        np.asarray(rv.yang_zhang(as_kind(kind, renamed), "20D", by="which"), float),
        rv.yang_zhang(mixed, "20D", by="symbol"),
    )


@every_kind
def test_times_under_a_vendors_name_that_fall_are_refused_only_where_they_are_needed(kind):
    bars = as_kind(kind, one("AAA", 50, 1).rename(columns={"date": "trade_date"})[::-1])
    with told("going by 'trade_date', time runs backwards"):
        assert rv.parkinson(bars) == pytest.approx(rv.parkinson(one("AAA", 50, 1)))
    with pytest.raises(rv.DataError, match="time runs backwards"):
        rv.parkinson(bars, every="month")


def test_lazy_tables_find_times_under_a_vendors_name():
    dd = pytest.importorskip("dask.dataframe")
    bars = one("AAA", 50, 1).rename(columns={"date": "open_time"})
    expected = rv.parkinson(bars, "9D")
    assert_allclose(rv.parkinson(dd.from_pandas(bars, npartitions=3), "9D").compute(), expected)
    assert_allclose(pl.from_pandas(bars).select(rv.expr("parkinson", "9D")).to_series(), expected)


def test_unnamed_bars_do_not_pass_for_four_symbols_closes():
    bars = one("AAA", 50, 1).set_index("date").drop(columns="symbol")
    for table in (bars.to_numpy(), bars.set_axis(["Ouv", "Haut", "Bas", "Fin"], axis=1)):
        with told("seem to be open, high, low and close"):
            rv.close_to_close(table, 20)
    closes = np.array([one("", start, start).close for start in (100, 200, 50, 101)]).T
    assert rv.close_to_close(closes, 20).shape == closes.shape
