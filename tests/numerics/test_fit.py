import math

import numpy as np
import pandas as pd
import pytest
from objectives import log_densities, slopes_and_curvature
from scipy import stats

import rangevol as rv
from inputs import (
    LIKELIHOODS,
    METHODS,
    assert_close,
    despite_dirt,
    dirty,
    from_rows,
    lively,
    rows_of,
    tolerance,
    with_gaps,
    with_rows,
)
from twins.bars import clean

SCALED = ("sigma", "sigma_stderr", "empirical_sigma_stderr")
FIELDS = (*SCALED, "drift", "drift_stderr", "empirical_drift_stderr", "log_likelihood", "n_bars")
each_method = pytest.mark.parametrize("method", METHODS)


@pytest.mark.parametrize("drift", [None, 0.003])
@pytest.mark.parametrize("share", [None, 0.4])
@pytest.mark.parametrize("method", ["ml_hl", "ml_hlc"])
def test_errors_come_from_the_observed_information_and_its_sandwich(method, share, drift):
    prices, gaps = lively(25, seed=1, drift=0.006), "pool" if share else "ignore"
    bars = clean(prices, gaps=gaps).rows(slice(bool(share), None))
    fit = rv.fit(prices, method, gaps=gaps, overnight_share=share, drift=drift)

    def terms(sigma, mu):
        return log_densities(bars, method, sigma, mu, share or 0)

    slopes, curvatures = slopes_and_curvature(terms, fit.sigma, fit.drift, drift is None)
    covariance, n = np.linalg.inv(-curvatures.sum(axis=-1)), len(bars.h)
    sandwich = covariance @ slopes @ slopes.T @ covariance * n / (n - 1)
    for prefix, matrix in (("", covariance), ("empirical_", sandwich)):
        ours = [getattr(fit, f"{prefix}{name}_stderr") for name in ("sigma", "drift")]
        assert ours == pytest.approx([*fit.sigma * np.sqrt(np.diag(matrix)), 0][:2], rel=1e-5)
    assert fit.log_likelihood == pytest.approx(terms(fit.sigma, fit.drift).sum(), rel=1e-9)
    assert (fit.n_bars, fit.converged) == (n, True)


@pytest.mark.parametrize("n", [2, 3, 5, 30, 1000, 100_000])
@pytest.mark.parametrize("drift", [None, 0.0])
def test_the_close_to_close_interval_is_the_chi_square_one(drift, n):
    fit = rv.fit(lively(n + 1), "close_to_close", drift=drift, periods_per_year=252)
    freedom = n - (drift is None)
    for level in (0.01, 0.5, 0.95, 0.9999):
        quantiles = stats.chi2.ppf([(1 + level) / 2, (1 - level) / 2], freedom)
        assert fit.interval(level) == pytest.approx(fit.sigma * np.sqrt(freedom / quantiles), 1e-8)
    assert fit.interval() == fit.interval(0.95)


def test_close_to_close_reports_the_mean_return_and_its_error():
    bars = lively(50, seed=2)
    fit, returns = rv.fit(bars, "close_to_close"), np.diff(np.log(bars["close"]))
    assert fit.drift == pytest.approx(returns.mean(), rel=1e-10)
    assert [fit.drift_stderr, fit.empirical_drift_stderr] == pytest.approx([stats.sem(returns)] * 2)
    assert math.isnan(fit.log_likelihood)


def test_the_drifts_error_survives_a_steady_trend():
    bars = rv.simulate(50, sigma=1, drift=1e8, log=False, seed=2)
    fit = rv.fit(bars, "close_to_close", log=False)
    assert fit.empirical_drift_stderr == pytest.approx(stats.sem(np.diff(bars["close"])), rel=1e-9)


def test_the_empirical_error_is_that_of_the_mean_of_the_bars_terms():
    prices = lively(40, seed=3)
    h, low, c, _ = clean(prices)
    fit, terms = rv.fit(prices, "rogers_satchell"), h * (h - c) + low * (low - c)
    error = stats.sem(terms) / (2 * math.sqrt(terms.mean()))
    assert fit.empirical_sigma_stderr == pytest.approx(error, rel=1e-10)
    logs = stats.t.interval(0.9, 39, math.log(fit.sigma), error / fit.sigma)
    assert fit.interval(0.9, errors="empirical") == pytest.approx(np.exp(logs), rel=1e-8)


@pytest.mark.parametrize(("method", "gaps"), with_gaps(METHODS))
def test_a_rolling_fit_is_the_fit_of_each_window(method, gaps):
    bars, options = dirty(60, seed=4), {"gaps": gaps, "min_periods": 4}
    with despite_dirt():
        rolling = rv.fit(bars, method, 8, **options)
        assert_close(rolling.sigma, rv.estimate(bars, method, 8, **options), tolerance(method))
        for end in range(9, 61, 4):
            sample = rows_of(bars, slice(end - 9, end))
            sample = with_rows(sample, {0: (-1, math.nan, math.nan, sample["close"][0])})
            if method == "close_to_close" or (method, gaps) == ("open_to_close", "absorb"):
                sample["open"][0] = math.nan
            whole = rv.fit(sample, method, **options)
            # A rolling likelihood's errors have four digits.
            loose = 1e-4 if method in LIKELIHOODS else 1e-6
            for name in FIELDS:
                digits = loose if name.endswith("stderr") else 1e-6
                expected = pytest.approx(getattr(whole, name), rel=digits, abs=1e-9, nan_ok=True)
                assert getattr(rolling, name)[end - 1] == expected, (name, end)
            bounds = [bound[end - 1] for bound in rolling.interval()]
            assert bounds == pytest.approx(whole.interval(), rel=loose, nan_ok=True), end
    np.testing.assert_array_equal(rolling.converged, ~np.isnan(rolling.sigma))


@each_method
def test_periods_per_year_scales_sigma_and_leaves_the_drift_per_bar(method):
    daily, yearly = (rv.fit(lively(30), method, periods_per_year=n) for n in (1, 256))
    for name in FIELDS:
        expected = getattr(daily, name) * (16 if name in SCALED else 1)
        assert getattr(yearly, name) == pytest.approx(expected, rel=1e-12, nan_ok=True), name
    assert yearly.interval() == pytest.approx(16 * np.array(daily.interval()), rel=1e-10)


@each_method
def test_intervals_hold_the_estimate_and_widen_with_the_level(method):
    fit = rv.fit(lively(30), method)
    for errors in ("model", "empirical"):
        inner, outer = (fit.interval(level, errors=errors) for level in (0.8, 0.99))
        assert 0 < outer[0] < inner[0] < fit.sigma < inner[1] < outer[1] < math.inf


@each_method
def test_n_bars_counts_what_entered_the_estimate(method):
    bars = with_rows(lively(20), {5: (100,) * 4, 9: (math.nan,) * 4})
    fit = rv.fit(bars, method, gaps="add")
    assert fit.n_bars == 17 - (method in LIKELIHOODS)
    assert isinstance(fit.n_bars, int)


@each_method
def test_flat_bars_give_a_sure_zero_and_no_bars_no_estimate(method):
    flat, empty = (rv.fit(from_rows([(5, 5, 5, 5)] * n), method) for n in (9, 0))
    assert (flat.sigma, flat.sigma_stderr, flat.interval(), flat.converged) == (0, 0, (0, 0), True)
    assert np.isnan([empty.sigma, empty.sigma_stderr, *empty.interval()]).all()
    assert (empty.n_bars, empty.converged) == (0, False)
    assert "no estimate" in repr(empty)


def test_a_rolling_fit_of_a_table_keeps_its_index():
    table = pd.DataFrame(lively(30), index=pd.date_range("2020-01-01", periods=30))
    fit = rv.fit(table, window=10)
    for series in (*(getattr(fit, name) for name in FIELDS), fit.converged, *fit.interval()):
        assert series.index.equals(table.index)
    assert repr(fit).startswith("ml_hl fit, window 10, on 30 rows: 21 estimates")
    assert "2020-01-30" in repr(fit)
    assert f"{fit.sigma.iloc[-1]:.4g}" in repr(fit)


@each_method
def test_a_fit_prints_as_a_short_summary(method):
    fit = rv.fit(lively(30), method)
    text = repr(fit)
    assert text.startswith(f"{method} fit on {fit.n_bars} bars")
    assert all(f"{number:.4g}" in text for number in (fit.sigma, *fit.interval()))
    assert ("log likelihood" in text) == (method in LIKELIHOODS)
    assert "nan" not in text
    assert len(text.splitlines()) <= 8


@pytest.mark.parametrize("window", [None, 10])
def test_the_fit_of_a_panel_is_each_symbols(window):
    symbols = [lively(30, seed) for seed in range(3)]
    fit = rv.fit(tuple(np.dstack([[*bars.values()] for bars in symbols])), "ml_robust", window)
    for j, bars in enumerate(symbols):
        single = rv.fit(bars, "ml_robust", window)
        for name in FIELDS:
            np.testing.assert_array_equal(getattr(fit, name)[..., j], getattr(single, name))
        assert_close(fit.interval()[1][..., j], single.interval()[1], 1e-11)
    assert "3 symbols" in repr(fit)
