"""What holds for every kind of window."""

import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from timed_bars import irregular_times, timed, tolerance

import rangevol as rv
from inputs import CLOSED_FORMS, METHODS, assert_close, despite_dirt, dirty, lively, with_gaps
from rangevol._calls.plans import new_plan
from rangevol._calls.running import run

KINDS = {
    "halflife": {"halflife": 3},
    "duration": {"window": "17D"},
    "weighted duration": {"window": "17D", "halflife": 3},
    "period": {"every": "month"},
    "duration by period": {"window": "17D", "every": "week"},
    "halflife by period": {"halflife": 3, "every": "week"},
}
each_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
some_methods = pytest.mark.parametrize("method", ["parkinson", "yang_zhang", "ml_robust", "ml_hl"])
OUTPUTS = ("sigma", "drift", "sigma_stderr", "drift_stderr", "n_bars", "effective_bars")
EMPIRICAL = ("empirical_sigma_stderr", "empirical_drift_stderr")


@each_kind
@some_methods
def test_no_row_looks_ahead(method, kind):
    bars = timed(800, 1, dirty)
    with despite_dirt():
        whole = rv.estimate(bars, method, **kind)
        for end in (150, 256, 515):
            part = rv.estimate(bars[:end], method, **kind).iloc[:-1]
            assert_close(part, whole.iloc[: len(part)], 0)


@each_kind
@some_methods
def test_a_bad_bar_leaves_no_trace(method, kind):
    bars = timed(700, 2)
    spoilt = bars.copy()
    spoilt.iloc[100, 1] *= 1e6
    spoilt.iloc[120] = np.nan
    later = bars.index[260]
    ours, expected = (rv.estimate(table, method, **kind)[later:] for table in (spoilt, bars))
    assert_close(ours, expected, 1e-6 if method.startswith("ml") else 1e-12)


@each_kind
@pytest.mark.parametrize(("method", "rows"), [("yang_zhang", 300_000), ("ml_robust", 20_000)])
def test_the_bits_do_not_depend_on_threads(method, rows, kind):
    bars = pd.DataFrame(lively(rows), irregular_times(rows, unit="min"))
    bars.iloc[::7001] = np.nan
    kind = {**kind, "window": "20h"} if "window" in kind else kind
    one, many = (rv.fit(bars, method, threads=threads, **kind) for threads in (1, 5))
    for name in (*OUTPUTS, *EMPIRICAL):
        assert_close(getattr(many, name), getattr(one, name), 0, name)


@each_kind
@pytest.mark.parametrize("method", ["yang_zhang", "ml_robust"])
def test_panels_give_each_symbol_its_own_values(method, kind):
    tables = {"a": timed(300, 1), "b": timed(40, 2), "c": timed(600, 3)}
    long = pd.concat([table.assign(symbol=name) for name, table in tables.items()])
    for table in (long, long.sort_index(kind="stable")):
        ours = rv.estimate(table, method, by="symbol", **kind)
        for name, own in tables.items():
            found = ours[name] if "every" in kind else ours[table.symbol.to_numpy() == name]
            expected = rv.estimate(own, method, **kind)
            assert_close(found, expected, 0)
            assert found.index.equals(expected.index)

    tables = {name: timed(300, seed).set_axis(tables["a"].index) for seed, name in enumerate("xyz")}
    ours = rv.estimate(pd.concat(tables, axis=1).swaplevel(axis=1), method, **kind)
    for name, own in tables.items():
        assert_close(ours[name], rv.estimate(own, method, **kind), 0)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        *((method, {"gaps": gaps}) for method, gaps in with_gaps(CLOSED_FORMS)),
        ("open_to_close", {"drift": 0.001, "gaps": "add"}),
        ("yang_zhang", {"trades": 20, "tick": 0.1}),
    ],
)
def test_a_rolling_fit_equals_one_fit_a_window(method, options):
    bars = timed(600, 3, dirty)
    bars.iloc[400:440] = np.outer(100 * 1.01 ** np.arange(40), [1, 1.011, 0.999, 1.01])
    for kind in (*KINDS.values(), {"window": 2}, {"window": 3}, {"window": 20, "min_periods": 1}):
        given = options | kind
        window = given.pop("window", None)
        flags = {name: True for name in ("trades", "tick") if name in given}
        plan = new_plan(method, window, True, **given | flags)
        plan.settings.plain = True
        with despite_dirt():
            fit = rv.fit(bars, method, window, **given)
            sigma, drift, *errors = run(bars, [plan], given)[1][:6]
        names = ("sigma", "drift", "sigma_stderr", "drift_stderr", *EMPIRICAL)
        for name, expected in zip(names, (sigma, drift, *errors), strict=True):
            np.testing.assert_allclose(getattr(fit, name), expected, 1e-8, 1e-15, err_msg=name)


def test_weighted_errors_are_those_of_a_weighted_mean():
    bars = lively(60)
    fit = rv.fit(bars, "open_to_close", 60, halflife=7)
    weights, returns = 0.5 ** (np.arange(60)[::-1] / 7), np.log(bars["close"] / bars["open"])
    n, mean = weights.sum() ** 2 / (weights @ weights), np.average(returns, weights=weights)
    scatter = np.sum((weights * (returns - mean) / weights.sum()) ** 2) * n / (n - 1)
    found = [getattr(fit, name)[-1] for name in (*OUTPUTS[1:], EMPIRICAL[1])]
    sigma = fit.sigma[-1]
    expected = [mean, sigma / np.sqrt(2 * (n - 1)), sigma / np.sqrt(n), 60, n, np.sqrt(scatter)]
    assert_close(found, expected, 1e-12)


@pytest.mark.parametrize("level", [0.01, 0.8, 0.95, 0.999999])
@pytest.mark.parametrize("halflife", [0.25, 0.5, 2, 3000])
def test_intervals_have_the_quantiles_of_any_degrees_of_freedom(halflife, level):
    fit = rv.fit(lively(2000), "open_to_close", halflife=halflife, min_periods=2)
    freedom, tail = fit.effective_bars - 1, (1 - level) / 2
    limits = [np.sqrt(freedom / stats.chi2.isf(p, freedom)) for p in (tail, 1 - tail)]
    assert_close(fit.interval(level), fit.sigma * limits, 1e-7 if halflife > 0.25 else 1e-5)
    if halflife > 0.5:
        power = stats.t.isf(tail, freedom) * fit.empirical_sigma_stderr / fit.sigma
        upper = fit.interval(level, errors="empirical")[1]
        assert_close(np.log(upper / fit.sigma)[9:], power[9:], 1e-7)


@each_kind
def test_a_pickled_fit_holds_its_results_and_not_the_bars(kind):
    bars = timed(50).assign(symbol=list("ab") * 25)
    fit = rv.fit(bars, "yang_zhang", by="symbol", **kind)
    saved = pickle.dumps(fit)
    assert b"_tables" not in saved
    assert bars.close.to_numpy()[-1].tobytes() not in saved
    pd.testing.assert_series_equal(pickle.loads(saved).interval()[0], fit.interval()[0])
    assert repr(pickle.loads(saved)) == repr(fit)


@each_kind
@pytest.mark.parametrize("method", METHODS)
def test_a_fit_has_the_estimate_and_takes_no_rows(method, kind):
    bars = timed(90)
    expected = rv.estimate(bars, method, **kind)
    assert_close(rv.fit(bars, method, **kind).sigma, expected, tolerance(method))
    assert rv.fit(bars[:0], method, **kind).interval()[0].empty


@pytest.mark.parametrize(
    ("cause", "arguments"),
    [
        *(("halflife must be", {"halflife": bad}) for bad in (0, -1, np.nan, np.inf, True, [5])),
        *(("number of rows", {"halflife": bad}) for bad in ("5D", np.timedelta64(5, "D"))),
        *(("every=", {"window": bad}) for bad in ("1M", "3mo", "1Y", "2 months", "QE")),
        *(("every=", {"window": bad}) for bad in (np.timedelta64(3, "M"), pd.offsets.MonthEnd())),
        *(("positive", {"window": bad}) for bad in ("0D", datetime.timedelta(-1))),
        *(("positive", {"window": bad}) for bad in (np.timedelta64("NaT"), np.timedelta64(3))),
        *(("such as", {"window": bad}) for bad in ("", "20", "-3D", "5B", "3 fortnights", "1D!")),
        *(
            ("window", {"window": bad})
            for bad in (pd.NaT, pd.offsets.Day(-1), pd.Period("2020-01-01"))
        ),
        ("'quarter'.*'fortnight'", {"every": "fortnight"}),
        ("one label a row", {"every": [1, 2]}),
        ("one label a row", {"every": 5}),
        ("30 half-lives", {"halflife": 1, "min_periods": 31}),
        ("min_periods", {"window": "3D", "min_periods": np.timedelta64(2, "D")}),
    ],
)
def test_a_bad_window_is_named(cause, arguments):
    with pytest.raises((ValueError, TypeError), match=cause):
        rv.parkinson(timed(9), **arguments)


@pytest.mark.parametrize("arguments", [{"window": "30D"}, {"every": "day"}])
def test_times_are_needed_and_a_stream_has_none(arguments):
    for bars in (lively(9), pd.DataFrame(lively(9))):
        with pytest.raises(ValueError, match="needs the bars' times"):
            rv.parkinson(bars, **arguments)
    with pytest.raises((ValueError, TypeError), match="a stream"):
        rv.Stream("parkinson", **arguments)


def test_a_warning_or_an_error_carries_its_facts_through_a_pickle():
    bars = timed(50)
    bars.iloc[[7, 30], 1] *= 0.5
    with pytest.warns(rv.DataWarning) as caught:
        rv.parkinson(bars, every="month")
    with pytest.raises(rv.DataError) as raised:
        rv.parkinson(bars, "9D", strict=True)
    for problem in (caught[0].message, raised.value):
        fault = pickle.loads(pickle.dumps(problem)).faults["inverted"]
        assert (fault.count, fault.row, fault.symbol) == (2, 7, 0)
