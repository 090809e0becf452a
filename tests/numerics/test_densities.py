import itertools
import math

import mpmath as mp
import numpy as np
import pytest

import rangevol as rv
from twins import exact


def assert_matches(point, parameters, expected):
    """Log density to 1e-10 and gradients times sigma to 1e-8: relative, or absolute below 1."""
    value, *gradient = expected
    sigma, where = parameters["sigma"], f"{point} {parameters}"
    assert rv.log_density(*point, **parameters) == pytest.approx(value, 1e-10, 1e-10), where
    ours = sigma * np.array(rv.log_density_gradient(*point, **parameters))
    assert ours == pytest.approx(sigma * np.array(gradient), 1e-8, 1e-8), where


def exactly(point, parameters):
    def value(**changed):
        return exact.log_density(*point, **parameters | changed)

    with mp.workdps(30):
        step, centre = mp.mpf(parameters["sigma"]) / 10**18, value()
        slopes = [(value(**{x: parameters[x] + step}) - centre) / step for x in ("drift", "sigma")]
    return [float(number) for number in (centre, *slopes)]


def test_densities_and_gradients_match_the_reference(reference_dir):
    table = np.genfromtxt(reference_dir / "densities.csv", delimiter=",", skip_header=1)
    assert len(table) == 300
    for high, low, close, drift, sigma, *expected in table:
        point = (high, low) if math.isnan(close) else (high, low, close)
        assert_matches(point, {"sigma": sigma, "drift": drift}, expected)


def test_the_high_low_density_has_the_published_misprint_corrected():
    value = rv.log_density(0.47, -0.3, sigma=0.5, drift=0.2)
    assert math.exp(value) == pytest.approx(2.09918526585499, rel=1e-12)


@pytest.mark.parametrize("has_close", [False, True])
@pytest.mark.parametrize("drift", [1e-9, -0.7, 3.0, -12.0, 60.0])
def test_any_drift_and_time(drift, has_close):
    rng = np.random.default_rng(1)
    for width in (0.03, 0.5, 1.3, 2.0, 2.6, 7.0, 40.0):
        sigma, time = 10 ** rng.uniform(-6, 3), 10 ** rng.uniform(-2, 2)
        d = width * sigma * math.sqrt(time)
        high = d * rng.choice([0, 1, rng.random(), rng.random()])
        point = (high, high - d, high - d * rng.random())[: 2 + has_close]
        parameters = {"sigma": sigma, "drift": drift * sigma / math.sqrt(time), "time": time}
        assert_matches(point, parameters, exactly(point, parameters))


@pytest.mark.parametrize("d", [0.1, 1.0, 2.2, 6.0])
@pytest.mark.parametrize("near", [1e-3, 1e-7, 1e-13])
def test_near_the_corners_where_the_density_vanishes(d, near):
    parameters = {"sigma": 1.0, "drift": 0.3}
    for point in [(near, -d, 0.0), (0.0, -d, -near), (near, -d, near), (d, -near, near / 3)]:
        assert_matches(point, parameters, exactly(point, parameters))


@pytest.mark.parametrize("d", [0.1, 1.0, 2.2, 6.0, 25.0])
def test_at_a_corner_the_density_is_zero_and_the_gradient_is_its_limit(d):
    parameters = {"sigma": 1.0, "drift": 0.3}
    _, *limit = exactly((1e-14, -d, 0.0), parameters)
    for corner in [(0.0, -d, 0.0), (d, 0.0, 0.0)]:
        assert rv.log_density(*corner, **parameters) == -math.inf
        assert rv.log_density_gradient(*corner, **parameters) == pytest.approx(limit, 1e-8, 1e-8)


@pytest.mark.parametrize("d", [0.3, 2.0, 30.0])
@pytest.mark.parametrize("point", [(1, 0), (0, -1), (1, 0, 1), (0, -1, -1)])
def test_straight_lines_along_and_against_the_drift(point, d):
    point, parameters = tuple(d * level for level in point), {"sigma": 1.0, "drift": d}
    assert_matches(point, parameters, exactly(point, parameters))


@pytest.mark.parametrize(
    "point",
    [
        *[(-0.1, -1), (1, 0.1), (0, 0), (-1, 1), (math.inf, -1), (1, -math.inf)],
        *[(1, -1, 1.01), (1, -1, -1.01), (0, 0, 0), (1, 0.5, 0.7), (1, -1, math.inf)],
    ],
)
def test_outside_the_support_the_log_density_is_minus_infinity(point):
    assert rv.log_density(*point, sigma=1, drift=0.2) == -math.inf
    assert np.isnan(rv.log_density_gradient(*point, sigma=1, drift=0.2)).all()


@pytest.mark.parametrize("name", ["high", "low", "close", "sigma", "drift", "time"])
def test_a_missing_argument_spoils_only_its_own_value(name):
    arguments = {"high": 1.0, "low": -1.0, "close": 0.5, "sigma": 1.0, "drift": 0.1, "time": 2.0}
    for given in ([math.nan, arguments[name]], np.ma.masked_equal([0, arguments[name]], 0)):
        values = rv.log_density(**arguments | {name: given})
        np.testing.assert_array_equal(values, [math.nan, rv.log_density(**arguments)])


@pytest.mark.parametrize("close", [None, 0.0])
def test_arguments_broadcast_and_no_value_depends_on_its_neighbours(close):
    high, low = np.array([0.01, 0.5, 1, 2, 30])[:, None, None], np.float32([[-0.25], [-3]])
    sigma, drift = np.array([1, 2, 5]), np.array([0, 0.5, -9])
    values = rv.log_density(high, low, close, sigma=sigma, drift=drift)
    gradients = np.array(rv.log_density_gradient(high, low, close, sigma=sigma, drift=drift))
    assert values.shape == gradients.shape[1:] == (5, 2, 3)
    for i, j, k in itertools.product(*map(range, values.shape)):
        point, one = (high[i, 0, 0], low[j, 0], close), {"sigma": sigma[k], "drift": drift[k]}
        assert values[i, j, k] == pytest.approx(rv.log_density(*point, **one), rel=1e-13)
        assert gradients[:, i, j, k] == pytest.approx(rv.log_density_gradient(*point, **one), 1e-11)
    assert rv.log_density(np.empty((0, 3)), -1, close, sigma=1).shape == (0, 3)


@pytest.mark.parametrize("scale", [1e-150, 1e-30, 1e30, 1e150])
@pytest.mark.parametrize("point", [(0.2, -0.1), (3, -1), (0.2, -0.1, 0.05), (3, -1, 2)])
def test_a_change_of_units_only_adds_a_constant(point, scale):
    scaled = rv.log_density(*np.multiply(point, scale), sigma=scale, drift=0.4 * scale)
    expected = rv.log_density(*point, sigma=1, drift=0.4)
    assert scaled + len(point) * math.log(scale) == pytest.approx(expected, rel=1e-10)
