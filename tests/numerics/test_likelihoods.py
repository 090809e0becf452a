import math

import numpy as np
import pandas as pd
import pytest

import rangevol as rv
from inputs import (
    LIKELIHOODS,
    assert_close,
    despite_dirt,
    dirty,
    from_rows,
    lively,
    plain,
    rows_of,
    twin,
    with_gaps,
    with_rows,
)

each_likelihood = pytest.mark.parametrize("method", LIKELIHOODS)


@pytest.fixture(scope="module")
def ibm(data_dir):
    return pd.read_csv(data_dir / "ibm_daily.csv", index_col="Date")


def test_whole_samples_and_rolling_windows_match_the_reference_fits(recorded):
    for row, drift, bars in recorded.fits():
        options = {"gaps": row.gaps, "drift": drift}
        history = bars.tail(row.window + 40)
        sample = history.tail(row.window + (row.gaps != "ignore"))
        whole = rv.fit(sample, row.method, **options)
        rolling = rv.fit(history, row.method, row.window, **options)
        sigmas = [
            whole.sigma,
            rolling.sigma.iloc[-1],
            rv.estimate(sample, row.method, **options),
            rv.estimate(history, row.method, row.window, **options).iloc[-1],
        ]
        assert sigmas == pytest.approx([row.sigma] * 4, rel=1e-6), row
        drifts = [whole.drift, rolling.drift.iloc[-1]]
        assert drifts == pytest.approx([row.drift] * 2, abs=1e-6 * row.sigma), row


def test_the_spread_of_ibm_estimates_is_the_papers(ibm):
    bars = ibm["1987-01-02":"1999-10-29"]
    estimates = rv.ml_hl(bars, window=10, gaps="absorb", periods_per_year=252)
    assert estimates.std() == pytest.approx(0.0751, rel=0.05)


@pytest.mark.parametrize(
    ("method", "limit"), [("ml_hl", 0.0445), ("ml_hlc", 0.0397), ("ml_robust", 0.0401)]
)
def test_the_error_on_simulated_bars_is_within_the_limit(method, limit):
    bars = rv.simulate(200_000, sigma=0.5, drift=0.02, log=False, seed=11)
    errors = rv.estimate(bars, method, 10, log=False)[9:] - 0.5
    assert math.sqrt(np.mean(errors**2)) <= limit


@pytest.mark.parametrize("drift", [None, 0.004])
@pytest.mark.parametrize(("method", "gaps"), with_gaps(LIKELIHOODS))
def test_every_gaps_option_matches_the_twin_on_dirty_bars(method, gaps, drift):
    bars = dirty(14, seed=5, share=0.35)
    options = {"gaps": gaps, "drift": drift, "periods_per_year": 252, "min_periods": 2}
    if gaps == "pool" and drift:
        options["overnight_share"] = 0.6
    for window in (None, 5):
        with despite_dirt():
            ours = rv.estimate(bars, method, window, **options)
        assert_close(ours, twin(bars, method, window, **options), 1e-6)


@pytest.mark.parametrize("drift", [0.01, 0.05])
@each_likelihood
def test_a_strong_trend_matches_the_twin(method, drift):
    bars = rv.simulate(12, sigma=0.01, drift=drift, seed=2)
    assert_close(rv.estimate(bars, method, 4), twin(bars, method, 4), 1e-6)
    assert_close(rv.estimate(bars, method, 8, drift=0), twin(bars, method, 8, drift=0), 1e-6)


@pytest.mark.parametrize("window", [1, 2, 7, 8, 9, 255, 256, 257, 10**12])
@each_likelihood
def test_awkward_windows_match_the_plain_solver(method, window):
    bars = dirty(600, seed=window)
    with despite_dirt():
        ours = rv.estimate(bars, method, window, min_periods=1)
        assert_close(ours, plain(bars, method, window, min_periods=1), 1e-6)


@pytest.mark.parametrize("drift", [None, 0.001])
@pytest.mark.parametrize(("method", "gaps"), with_gaps(LIKELIHOODS))
def test_nelder_mead_agrees_with_newton_to_its_tolerance(method, gaps, drift):
    bars, options = lively(80, seed=3), {"gaps": gaps, "drift": drift}
    for window in (None, 10):
        newton = rv.fit(bars, method, window, **options)
        simplex = rv.fit(bars, method, window, optimizer="nelder-mead", **options)
        # The tolerance of 1e-4 is on the root of sigma, and on the size of the simplex.
        assert_close(simplex.sigma, newton.sigma, 5e-4)
        assert np.nanmax(abs(simplex.drift - newton.drift) / newton.sigma) < 5e-4
        assert not np.array_equal(simplex.sigma, newton.sigma, equal_nan=True)


@pytest.mark.parametrize("bar", [(100, 101, 100, 101), (100, 100, 97, 97)])
@pytest.mark.parametrize("window", [None, 1, 5])
@each_likelihood
def test_identical_straight_lines_give_zero(method, window, bar):
    bars = from_rows([bar] * 12)
    if window:
        bars = with_rows(lively(30), dict.fromkeys(range(18, 30), bar))
    assert (np.atleast_1d(rv.estimate(bars, method, window))[-8:] == 0).all()


@each_likelihood
def test_straight_lines_are_not_zero_against_another_drift(method):
    bars = from_rows([(100, 101, 100, 101)] * 6)
    assert_close(rv.estimate(bars, method, 3, drift=0), twin(bars, method, 3, drift=0), 1e-6)


@each_likelihood
def test_flat_bars_count_as_present_but_stay_out_of_the_sums(method):
    bars = with_rows(lively(10), dict.fromkeys([2, 3, 9], (100,) * 4))
    expected = rv.estimate(rows_of(bars, [0, 1, 4, 5, 6, 7, 8]), method)
    assert rv.estimate(bars, method, 10)[-1] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("scale", [1e-90, 1e-40, 1e40, 1e90])
@each_likelihood
def test_sigma_follows_the_units_of_prices_taken_as_they_are(method, scale):
    bars = rv.simulate(40, sigma=1, log=False, seed=4)
    scaled = {name: column * scale for name, column in bars.items()}
    for window in (None, 10):
        expected = scale * rv.estimate(bars, method, window, log=False)
        assert_close(rv.estimate(scaled, method, window, log=False), expected, 2e-6)


def test_narrow_bars_drag_the_likelihood_down_but_not_its_robust_form():
    bars = rv.simulate(4000, sigma=1, log=False, seed=6)
    for name in ("high", "low", "close"):
        bars[name][::20] = bars["open"][::20] + (bars[name] - bars["open"])[::20] / 10
    assert rv.ml_hlc(bars, log=False) == pytest.approx(0.61, abs=0.04)
    assert rv.ml_robust(bars, log=False) == pytest.approx(1, abs=0.05)
