"""The twins judge the library, so they are pinned to reference values themselves."""

import csv
import math

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rangevol as rv
from twins import closed_forms, likelihoods, series
from twins.bars import Bars, clean

NAN = math.nan
T = [(100, 102, 99, 101), (102, 104, 101, 103), (102, 105, 100, 104), (105, 106, 102, 103)]


def columns(rows):
    return tuple(np.array(rows, dtype=float).T)


@pytest.fixture(scope="module")
def densities(reference_dir):
    with open(reference_dir / "densities.csv") as file:
        return [[float(cell) if cell else None for cell in row] for row in [*csv.reader(file)][1:]]


def test_exact_densities_match_the_reference(densities):
    for h, low, c, drift, sigma, expected, _, _ in densities:
        ours = likelihoods.log_density(h, low, c, sigma=sigma, drift=drift)
        assert float(ours) == pytest.approx(expected, rel=1e-13, abs=1e-13)


def test_the_solvers_gradients_match_the_reference(densities):
    for h, low, c, drift, sigma, _, d_drift, d_sigma in densities:
        if c is None:
            unit = sigma * np.array([1 + 1e-30j, 1])
            mu = (drift + sigma * np.array([0, 1e-30j])) / unit
            ours = series.log_high_low(h / unit, low / unit, mu).imag / 1e-30 - [2, 0]
            assert ours == pytest.approx([d_sigma * sigma, d_drift * sigma], rel=1e-9, abs=1e-9)
        else:
            ours = likelihoods.score(h, low, c, np.array([sigma]))[0]
            expected = d_sigma * sigma + drift * (2 * c - drift) / sigma**2
            assert ours == pytest.approx(expected, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(("sigma", "drift"), [(0.5, 0.2), (3.0, -1.0), (0.1, 2.0)])
def test_survival_differentiates_to_the_density(sigma, drift):
    options = {"sigma": sigma, "drift": drift, "time": 0.75}
    with mp.workdps(60):
        step = mp.mpf("1e-12")
        cell = sum(
            i * j * likelihoods.survival(0.47 + i * step, -0.3 - j * step, **options)
            for i in (1, -1)
            for j in (1, -1)
        )
    assert abs(mp.log(cell / 4e-24) - likelihoods.log_density(0.47, -0.3, **options)) < 1e-12
    assert abs(likelihoods.survival(50, -50, **options) - 1) < 1e-30


@pytest.mark.parametrize("d", [0.2, 0.99, 1.5, 12.0])
def test_the_score_where_open_close_and_high_meet_is_the_limit(d):
    limit = mp.diff(lambda sigma: likelihoods.log_density(1e-14, -d, 0, sigma=sigma), 1)
    ours = likelihoods.score(np.array([0, d]), np.array([-d, 0]), 0, 1.0)
    assert ours == pytest.approx(float(limit), rel=1e-10)


def test_solvers_match_the_reference_fits(recorded):
    for row, drift, history in recorded.fits():
        bars = clean(history.tail(row.window + 1), gaps=row.gaps).rows(slice(1, None))
        ours = likelihoods.solve(bars, row.method, drift=drift)
        assert ours == pytest.approx((row.sigma, row.drift), abs=1e-8 * row.sigma)


@pytest.mark.parametrize("method", ["ml_hl", "ml_hlc"])
@pytest.mark.parametrize("drift", [None, 0.4])
def test_pooled_fits_maximise_the_exact_likelihood_without_flat_bars(method, drift):
    rows = [(1.0, -0.4, 0.7, 0.3), (0.1, -0.5, -0.2, -0.6), (2.5, 0.0, 2.0, 0.1)]

    def log_likelihood(sigma, mu):
        closes = method == "ml_hlc"
        return sum(
            float(likelihoods.log_density(*row[: 2 + closes], sigma=sigma, drift=mu, time=0.7))
            + stats.norm.logpdf(row[3], 0.3 * mu, sigma * math.sqrt(0.3))
            for row in rows
        )

    bars = Bars(*columns([*rows, (0, 0, 0, 9)]))
    ours = np.array(likelihoods.solve(bars, method, drift=drift, overnight_share=0.3))
    for step in 1e-5 * np.eye(2)[: 1 + (drift is None)]:
        assert abs(log_likelihood(*ours + step) - log_likelihood(*ours - step)) / 2e-5 < 1e-8


@pytest.mark.parametrize("method", likelihoods.METHODS)
@pytest.mark.parametrize("row", [(0, 0, 0, 0), (0.01, 0, 0.01, 0), (0, -3, -3, 0)])
def test_flat_bars_and_identical_straight_lines_give_zero(method, row):
    assert likelihoods.solve(Bars(*columns([row] * 3)), method) == pytest.approx((0, row[2]), abs=0)


@pytest.mark.parametrize(
    ("method", "options", "expected"),
    [
        ("yang_zhang", {}, 0.0276274996),
        ("parkinson", {}, 0.0238135711),
        ("parkinson", {"periods_per_year": 4}, 2 * 0.0238135711),
        ("garman_klass", {"simplified": True}, 0.0260329941),
        ("rogers_satchell", {}, 0.0257540643),
        ("close_to_close", {}, 0.0148834328),
    ],
)
def test_closed_forms_match_the_worked_example(method, options, expected):
    ours = closed_forms.estimate(columns(T), method, 3, **options)
    assert ours[-1] == pytest.approx(expected, abs=1e-10)
    assert np.isnan(ours).sum() == (3 if method in ("yang_zhang", "close_to_close") else 2)


@pytest.mark.parametrize("method", closed_forms.FORMULAS)
def test_closed_forms_recover_the_sigma_of_a_period_with_a_gap(method):
    bars = rv.simulate(20_000, sigma=2, overnight_share=0.25, log=False, seed=1)
    assert closed_forms.estimate(bars, method, gaps="add", log=False) == pytest.approx(2, rel=0.02)


def test_variances_survive_a_jump_and_a_steady_trend():
    closes = {"close": np.cumsum([0, 1e5, 0.1, 0.2, 0.3, 0.4])}
    jumped = closed_forms.estimate(closes, "close_to_close", 3, log=False)
    assert jumped[-1] == pytest.approx(0.1, rel=1e-9)
    assert closed_forms.estimate({"close": 1.01 ** np.arange(50)}, "close_to_close") < 1e-13


def test_min_periods_counts_usable_bars_as_pandas_does():
    closes = pd.Series([1, 3, 2, 7, NAN, 4, 9, 5, 6, 8])
    ours = closed_forms.estimate({"Close": closes}, "close_to_close", 4, min_periods=1, log=False)
    np.testing.assert_allclose(ours, closes.diff().rolling(4, min_periods=1).std())


@pytest.mark.parametrize(
    ("previous_close", "row", "options", "repaired"),
    [
        (48, (50, 51, 49.5, 49), {}, (50, 51, 49, 49)),
        (48, (0, 51, 49, 50), {}, (48, 51, 48, 50)),
        (48, (NAN, 51, 49, 50), {"gaps": "pool"}, (48, 51, 48, 50)),
        (48, (52, 51, 49, 50), {"gaps": "absorb"}, (48, 52, 48, 50)),
        (48, (50, 51, 49, 50), {"gaps": "add"}, (50, 51, 49, 50)),
        (NAN, (50, 51, 49, 50), {}, (50, 51, 49, 50)),
        (48, (50, -1, NAN, 51), {"method": "open_to_close"}, (50, 51, 50, 51)),
        (48, (-1, -1, NAN, 51), {"method": "close_to_close", "gaps": "add"}, (48, 51, 48, 51)),
        (NAN, (0, 51, 49, 50), {}, None),
        (0, (50, 51, 49, 50), {"gaps": "add"}, None),
        (48, (50, 49, 51, 50), {}, None),
        (48, (50, 51, 0, 50), {}, None),
        (48, (-50, 51, 49, 50), {"gaps": "absorb"}, None),
        (48, (50, 51, 49, math.inf), {"method": "parkinson"}, None),
    ],
)
def test_bad_bars_are_repaired_or_unusable(previous_close, row, options, repaired):
    bars = clean(columns([(48, NAN, -1, previous_close), row]), **options)
    open_, *rest = np.log(repaired or [NAN] * 4)
    gap = open_ - math.log(48) if "gaps" in options else 0 * open_
    np.testing.assert_allclose(bars.rows(1), [*(rest - open_), gap], atol=1e-15)


def test_without_logs_zero_and_negative_prices_are_ordinary():
    bars = clean(columns([(1, 1, -3, -2), (0, 1, -1, -1)]), gaps="add", log=False)
    np.testing.assert_array_equal(bars, [[NAN, 1], [NAN, -1], [NAN, -1], [NAN, 2]])
