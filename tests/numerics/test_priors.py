import math

import numpy as np
import pytest
from objectives import log_densities, peak, slopes_and_curvature
from scipy import stats

import rangevol as rv
from inputs import LIKELIHOODS, assert_close, despite_dirt, dirty, from_rows, lively, plain
from twins.bars import clean

ON_SIGMA = {"sigma": 0.3, "sigma_uncertainty": 0.06}
ON_DRIFT = {"drift": 0.004, "drift_uncertainty": 0.002}
PRIORS = [ON_SIGMA, ON_DRIFT, ON_SIGMA | ON_DRIFT]
each_likelihood = pytest.mark.parametrize("method", LIKELIHOODS)


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("gaps", ["ignore", "pool"])
@pytest.mark.parametrize("method", ["ml_hl", "ml_hlc"])
def test_the_estimate_is_the_posterior_mode_and_its_error_the_curvature(method, gaps, prior):
    prices, share, year = lively(7, seed=1), 0.25 * (gaps == "pool"), math.sqrt(252)
    bars = clean(prices, gaps=gaps).rows(slice(gaps == "pool", None))

    def log_posterior(sigma, drift):
        total = log_densities(bars, method, sigma, drift, share).sum()
        if "sigma" in prior:
            total -= (math.log(sigma * year / 0.3) / (0.06 / 0.3)) ** 2 / 2
        if "drift" in prior:
            total -= ((drift - 0.004) / 0.002) ** 2 / 2
        return total

    sigma, drift = peak(log_posterior, 0.01)
    fit = rv.fit(prices, method, prior=rv.Prior(**prior), gaps=gaps, periods_per_year=252)
    assert fit.sigma == pytest.approx(sigma * year, rel=1e-6)
    assert fit.drift == pytest.approx(drift, abs=1e-6 * sigma)
    likelihood = log_densities(bars, method, sigma, drift, share).sum()
    assert fit.log_likelihood == pytest.approx(likelihood, abs=1e-5)
    _, curvature = slopes_and_curvature(log_posterior, sigma, drift)
    errors = sigma * np.sqrt(np.diag(np.linalg.inv(-curvature)))
    assert [fit.sigma_stderr / year, fit.drift_stderr] == pytest.approx(errors, rel=1e-4)


@pytest.mark.parametrize("prior", PRIORS)
@each_likelihood
def test_rolling_modes_match_the_plain_solver(method, prior):
    bars, options = dirty(200, seed=2), {"prior": prior, "periods_per_year": 252, "min_periods": 1}
    with despite_dirt():
        for window in (1, 4, 30):
            ours = rv.estimate(bars, method, window, **options)
            assert_close(ours, plain(bars, method, window, **options), 1e-6, window)


@each_likelihood
def test_a_vague_prior_changes_nothing_and_a_sure_one_decides(method):
    bars = lively(40, seed=3)

    def estimate(**prior):
        return rv.estimate(bars, method, 10, prior=prior)[9:]

    assert_close(estimate(sigma=1, sigma_uncertainty=1e6), rv.estimate(bars, method, 10)[9:], 2e-6)
    assert_close(estimate(sigma=0.02, sigma_uncertainty=1e-9), np.full(31, 0.02), 1e-6)
    given = rv.estimate(bars, method, 10, drift=0.005)[9:]
    assert_close(estimate(drift=0.005, drift_uncertainty=1e-10), given, 2e-6)


@each_likelihood
def test_a_prior_narrows_the_interval(method):
    bars = lively(5, seed=4)
    alone = rv.fit(bars, method)
    helped = rv.fit(bars, method, prior={"sigma": alone.sigma, "sigma_uncertainty": 0.001})
    assert alone.interval()[0] < helped.interval()[0] < helped.interval()[1] < alone.interval()[1]


@each_likelihood
def test_with_only_flat_bars_the_prior_is_all_there_is(method):
    fit = rv.fit(from_rows([(7, 7, 7, 7)] * 5), method, prior=ON_SIGMA | ON_DRIFT)
    assert [fit.sigma, fit.sigma_stderr, fit.drift] == pytest.approx([0.3, 0.06, 0.004], rel=1e-8)
    assert fit.interval() == pytest.approx(stats.lognorm(0.2, scale=0.3).interval(0.95), rel=0.15)
