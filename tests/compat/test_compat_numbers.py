"""`rangevol.compat` against the tools' recorded output, and against plain pandas."""

import inspect
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import rangevol as rv
from rangevol.compat import mlfinpy, openbb, ttr
from rangevol.compat.volatility_trading import models
from reference.sources import from_arch, read_prices
from twins import replaced as plain

CASES = plain.CASES
SERIES = [name for name in CASES if "cones" not in name]
FROM_THE_CORE = [name for name in SERIES if not name.endswith(("Skew", "Kurtosis"))]

pytestmark = pytest.mark.filterwarnings("ignore:.*the replaced tool's numbers")


@pytest.fixture
def bars():
    return plain.make_bars(400, seed=3)


@pytest.mark.parametrize("tool", ["ttr", "volatility_trading", "openbb", "mlfinpy"])
def test_matches_the_recorded_output(tool, recorded):
    bars, outputs = recorded.peers()
    names = [name for name in SERIES if name.startswith(tool)]
    if tool == "volatility_trading" and names[0] not in outputs:
        pytest.skip("volatility-trading has no package, so it was recorded on IBM's bars only")
    for name in names:
        for function in CASES[name]:
            result = function(bars, 20)
            assert result.index.equals(outputs.index)
            assert_allclose(result, outputs[name], rtol=1e-10, err_msg=name)


def test_cones_match_the_output_recorded_on_the_nasdaq(reference_dir):
    cones = openbb.calculate_cones(from_arch("nasdaq").tail(500), 0.1, 0.9, False, "yang_zhang")
    pd.testing.assert_frame_equal(cones, pd.read_csv(reference_dir / "arch_cones.csv"), rtol=1e-10)


def test_cones_match_the_output_recorded_on_ibm(data_dir):
    ibm = read_prices(data_dir / "ibm_daily.csv")
    cones = openbb.calculate_cones(ibm.tail(500)[::-1], 0.9, 0.1, False, "yang_zhang")
    assert list(cones) == ["window", "realized", "min", "lower_10%", "median", "upper_90%", "max"]
    recorded = [
        [3, 0.510515, 0.081475, 0.157590, 0.256002, 0.604125, 2.057268],
        [360, 0.374889, 0.367149, 0.372688, 0.375905, 0.377597, 0.377722],
    ]
    assert_allclose(cones.iloc[[0, -1]], recorded, rtol=0, atol=5e-7)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("window", [5, 63])
def test_matches_plain_pandas(name, window, bars):
    expected, result = (function(bars, window) for function in CASES[name])
    assert type(result) is type(expected)
    assert getattr(result, "name", None) == getattr(expected, "name", None)
    assert_allclose(result, expected, rtol=1e-8)


@pytest.mark.parametrize("name", SERIES)
def test_a_missing_bar_spoils_the_same_rows_as_in_pandas(name, bars):
    bars.iloc[[100, 250, 251]] = np.nan
    expected, result = (function(bars, 10) for function in CASES[name])
    assert_allclose(result, expected, rtol=1e-8)


@pytest.mark.parametrize("name", FROM_THE_CORE)
def test_bad_prices_give_one_warning_and_leave_no_trace(name, bars):
    ours = CASES[name][1]
    dirty = bars.copy()
    dirty.iloc[100], dirty.iloc[102], dirty.iloc[104] = 0.0, -1.0, np.inf
    with pytest.warns(rv.DataWarning) as caught:
        result = ours(dirty, 10)
    assert [
        w.filename.endswith("replaced.py") or w.filename == __file__
        for w in caught
        if "replaced tool" not in str(w.message)
    ] == [True]
    assert result.iloc[100:113].isna().all()
    bars.iloc[[100, 102, 104]] = np.nan
    assert_allclose(result, CASES[name][0](bars, 10), rtol=1e-8)


@pytest.mark.parametrize("name", [name for name in SERIES if "yang" in name.lower()])
@pytest.mark.parametrize("blank", [0.0, np.nan])
def test_the_previous_close_stands_in_for_a_blank_open(name, blank, bars):
    repaired = bars.copy()
    repaired.iloc[50, 0] = bars.close.iloc[49]
    repaired.iloc[50, 1:3] = repaired.iloc[50].max(), repaired.iloc[50].min()
    bars.iloc[50, 0] = blank
    with pytest.warns(rv.DataWarning, match="previous close"):
        assert_allclose(CASES[name][1](bars, 10), CASES[name][0](repaired, 10), rtol=1e-9)


@pytest.mark.parametrize("name", SERIES)
@pytest.mark.parametrize("rows", [0, 1, 8])
def test_too_few_rows_give_no_values(name, rows, bars):
    result = CASES[name][1](bars.head(rows), 10)
    assert len(result) == rows
    assert result.isna().all()


@pytest.mark.parametrize("holes", [[], [200]])
def test_clean_drops_rows_without_a_value(holes, bars):
    bars.iloc[holes] = np.nan
    expected = plain.deviation(bars, 30).dropna()
    pd.testing.assert_series_equal(openbb.standard_deviation(bars), expected)
    result = models.Raw.get_estimator(bars.rename(columns=str.title))
    pd.testing.assert_series_equal(result, expected.rename("Close"))
    for other in (pl.DataFrame(bars.to_dict("list")), pa.table(bars), bars.to_dict("list")):
        assert_allclose(np.asarray(openbb.standard_deviation(other)), expected)


def test_defaults_are_the_tools_own():
    def defaults(function):
        parameters = inspect.signature(function).parameters.values()
        return [p.name if p.default is p.empty else (p.name, p.default) for p in parameters]

    window, clean = ("window", 30), ("clean", True)
    assert defaults(ttr.volatility) == [
        *("OHLC", ("n", 10), ("calc", "close"), ("N", 260)),
        *(("mean0", False), ("alpha", 1.34), ("k", None)),
    ]
    for name in models.__all__:
        periods = [] if name in ("Skew", "Kurtosis") else [("trading_periods", 252)]
        expected = ["price_data", window, *periods, clean]
        assert defaults(getattr(models, name).get_estimator) == expected
    for name in set(openbb.__all__) - {"calculate_cones"}:
        expected = ["data", window, ("trading_periods", None), ("is_crypto", False), clean]
        assert defaults(getattr(openbb, name)) == expected
    assert defaults(mlfinpy.get_parksinson_vol) == ["high", "low", ("window", 20)]
    for function in (mlfinpy.get_garman_class_vol, mlfinpy.get_yang_zhang_vol):
        assert defaults(function) == ["open", "high", "low", "close", ("window", 20)]


def test_ttr_takes_columns_by_position(bars):
    expected = plain.yang_zhang(bars, 10)
    misnamed = bars.set_axis(["close", "low", "x", "open"], axis=1).assign(volume=1)
    tables = (misnamed, pl.DataFrame(misnamed.to_dict("list")))
    for table in tables:
        with pytest.warns(
            rv.DataWarning, match="'close' as the open and 'low' as the high and 'x'"
        ):
            assert_allclose(np.asarray(ttr.volatility(table, calc="yang")), expected, rtol=1e-10)
    for table in (misnamed.to_numpy(), bars.to_numpy().tolist()):
        assert_allclose(ttr.volatility(table, calc="yang"), expected, rtol=1e-10)
    for closes in (bars.close, bars[["close"]], bars.close.to_numpy(), list(bars.close)):
        assert_allclose(ttr.volatility(closes), plain.deviation(bars, 9, 260), rtol=1e-10)


@pytest.mark.parametrize(
    ("options", "k"),
    [({"k": 0}, 0), ({"k": 0.3, "alpha": 9}, 0.3), ({"k": 1}, 1)]
    + [({"alpha": alpha}, (alpha - 1) / (alpha + 11 / 9)) for alpha in (0.9, 1.5)],
)
def test_ttr_weights(options, k, bars):
    result = ttr.volatility(bars, calc="yang.zhang", **options)
    assert_allclose(result, plain.yang_zhang(bars, 10, k), rtol=1e-10)


@pytest.mark.parametrize(
    "spell",
    [
        str.title,
        "LOW.{}".format,
        lambda name: f"Adj{name.title()}",
        lambda name: name[0],
        lambda name: (name.title(), "OPEN"),
    ],
)
def test_ttr_tells_when_names_and_positions_disagree(spell, bars):
    def named(*order):
        return bars[list(order)].set_axis(pd.Index(list(map(spell, order))), axis=1)

    ttr.volatility(named("open", "high", "low", "close"), calc="yang.zhang")
    swapped = named("close", "high", "low", "open")
    with pytest.warns(rv.DataWarning, match="by position.*as the open and .* as the close"):
        result = ttr.volatility(swapped, calc="yang.zhang")
    assert_allclose(result, ttr.volatility(swapped.to_numpy(), calc="yang.zhang"))
    ttr.volatility(swapped, calc="parkinson")  # Its two columns are where they should be.


@pytest.mark.parametrize("model", ["std", "parkinson", "yang_zhang", "hodges_tompkins"])
def test_cones_keep_symbols_apart(model, bars):
    tables = {"CALM": bars, "WILD": (bars / 100) ** 8}
    wide = pd.concat(tables, axis=1).swaplevel(axis=1)
    cones = openbb.calculate_cones(wide, 0.25, 0.75, False, model)
    for symbol, table in tables.items():
        alone = openbb.calculate_cones(table, 0.25, 0.75, False, model)
        assert_allclose(cones[cones.symbol == symbol].drop(columns="symbol"), alone, rtol=1e-9)
    assert list(openbb.calculate_cones(wide.iloc[:, :4], 0.25, 0.75, False, model)) == list(alone)


def test_a_column_of_dates_that_falls_keeps_the_tools_numbers(bars):
    newest_first = bars[::-1].reset_index(names="date")
    with pytest.warns(rv.DataWarning, match="oldest first"):
        result = openbb.parkinson(newest_first)
    assert_allclose(result, openbb.parkinson(newest_first.drop(columns="date")))


@pytest.mark.parametrize("window", ["30D", pd.Timedelta(hours=100)])
def test_a_duration_is_the_window_that_pandas_rolls(window, bars):
    bars = bars.drop(bars.index[50:90]).rename(columns=str.title)
    bars.iloc[200] = np.nan
    high, low, close = (np.log(bars[name] / bars.Open) for name in ("High", "Low", "Close"))
    variances = {
        "Parkinson": (high - low) ** 2 / (4 * np.log(2)),
        "GarmanKlass": (high - low) ** 2 / 2 - (2 * np.log(2) - 1) * close**2,
        "RogersSatchell": high * (high - close) + low * (low - close),
    }
    expected = {name: terms.rolling(window).mean() ** 0.5 for name, terms in variances.items()}
    expected["Raw"] = np.log(bars.Close).diff().rolling(window).std()
    for name, sigma in expected.items():
        result = getattr(models, name).get_estimator(bars, window)
        pd.testing.assert_series_equal(result, sigma.dropna() * 252**0.5, check_names=False)
    result = mlfinpy.get_parksinson_vol(bars.High, bars.Low, window)
    assert_allclose(result, expected["Parkinson"], rtol=1e-9)
    result = mlfinpy.get_garman_class_vol(bars.Open, bars.High, bars.Low, bars.Close, window)
    assert_allclose(result, expected["GarmanKlass"], rtol=1e-9)
    for name in ("YangZhang", "HodgesTompkins"):  # The tool does arithmetic on their windows.
        with pytest.raises(TypeError, match="whole number"):
            getattr(models, name).get_estimator(bars, window)


def test_openbb_periods_and_short_windows(bars):
    usual = openbb.yang_zhang(bars)
    assert_allclose(openbb.yang_zhang(bars, is_crypto=True), usual * np.sqrt(365 / 252))
    with pytest.warns(UserWarning, match="is_crypto is ignored"):
        assert_allclose(openbb.yang_zhang(bars, 30, 63, True), usual / 2)
    with pytest.warns(UserWarning, match="at least 2, so 30"):
        assert_allclose(openbb.yang_zhang(bars, 1), usual)
    assert len(openbb.parkinson(bars, 1)) == len(bars)


def test_cones_keep_the_windows_that_fit_and_warn_once(bars):
    for rows, windows in ((3, []), (10, [3]), (11, [3, 10])):
        assert list(openbb.calculate_cones(bars[:rows], 0, 0.5, False, "std").window) == windows
    bars.iloc[7] = 0.0
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        openbb.calculate_cones(bars, 0.25, 0.75, False, "parkinson")
    assert [warning.category for warning in caught] == [rv.DataWarning]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda bars: ttr.volatility(bars, calc="g"), "calc must be one of"),
        (lambda bars: ttr.volatility(bars, n=2), "n must be at least 3"),
        (lambda bars: ttr.volatility(bars.close, calc="parkinson"), "has 1 column"),
        (lambda bars: openbb.parkinson(bars[["close"]]), "no 'high' column"),
        (lambda bars: openbb.parkinson(bars, None), "window must be a whole number"),
        (lambda bars: openbb.parkinson(bars[::-1]), "sort the bars"),
        (lambda bars: openbb.calculate_cones(bars, 25, 75, False, "std"), "between 0 and 1"),
        (lambda bars: openbb.calculate_cones(bars, 0.1, 0.9, False, "x"), "model must be one of"),
        (lambda bars: models.Raw.get_estimator(bars.close), "named columns"),
    ],
)
def test_bad_arguments_are_named(call, message, bars):
    with pytest.raises((ValueError, TypeError), match=message):
        call(bars)


def test_flawed_formulas_warn_once_a_process_and_name_the_correct_call():
    script = """
import warnings, rangevol as rv
bars = rv.simulate(50, sigma=0.01, seed=0)
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    rv.compat.ttr.volatility(bars, calc="yang.zhang")
    assert not caught
    from rangevol.compat.volatility_trading.models.YangZhang import get_estimator
    for _ in range(2):
        get_estimator(bars)
        rv.compat.openbb.yang_zhang(bars)
        rv.compat.openbb.hodges_tompkins(bars)
        rv.compat.volatility_trading.models.HodgesTompkins.get_estimator(bars)
        rv.compat.mlfinpy.get_yang_zhang_vol(**bars)
for warning in caught:
    print(warning.filename, str(warning.message).split("call is ")[1].split("(")[0])
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).splitlines() == [
        "<string> rangevol.yang_zhang",
        "<string> rangevol.close_to_close",
        "<string> rangevol.yang_zhang",
    ]
