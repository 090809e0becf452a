"""Inputs on which other tools go wrong, for every estimator that each can touch."""

import math

import numpy as np
import pytest

import rangevol as rv
from inputs import (
    LIKELIHOODS,
    METHODS,
    READ_RANGE,
    assert_close,
    data_warnings,
    from_rows,
    lively,
    tolerance,
    twin,
    with_gaps,
    with_rows,
)

WORKED = [(100, 102, 99, 101), (102, 104, 101, 103), (102, 105, 100, 104), (105, 106, 102, 103)]


@pytest.mark.parametrize(
    ("method", "options", "expected", "digits"),
    [
        ("yang_zhang", {}, 0.0276274996, 10),
        ("parkinson", {}, 0.0238135711, 10),
        ("parkinson", {"periods_per_year": 252}, 0.378029, 6),
        ("garman_klass", {"simplified": True}, 0.0260329941, 10),
        ("rogers_satchell", {}, 0.0257540643, 10),
        ("close_to_close", {}, 0.0148834328, 10),
    ],
)
def test_the_worked_example(method, options, expected, digits):
    assert round(getattr(rv, method)(from_rows(WORKED), 3, **options)[-1], digits) == expected


def test_a_gap_makes_no_negative_variance():
    bars = from_rows([(100, 100, 100, 100), (110, 111, 109, 110)])
    assert round(rv.garman_klass(bars, 1, simplified=True)[-1], 7) == 0.0128568


@pytest.mark.parametrize(("method", "gaps"), with_gaps(METHODS))
def test_gaps_far_beyond_the_range_match_the_twin(method, gaps):
    bars = from_rows([(100, 100, 100, 100), (110, 111, 109, 110), (90, 91, 89.5, 90.5)])
    expected = twin(bars, method, 2, gaps=gaps)
    assert_close(rv.estimate(bars, method, 2, gaps=gaps), expected, tolerance(method))


@pytest.mark.parametrize("window", [None, 2])
@pytest.mark.parametrize("method", READ_RANGE)
def test_a_close_below_the_low_stretches_the_range_with_a_warning(method, window):
    before = [(50, 52, 49, 51), (51, 52, 50, 50.5)]
    with pytest.warns(rv.DataWarning, match="outside the range"):
        ours = rv.estimate(from_rows([*before, (50, 51, 49.5, 49)]), method, window)
    assert_close(ours, rv.estimate(from_rows([*before, (50, 51, 49, 49)]), method, window), 0)


@pytest.mark.parametrize("window", [None, 20])
@pytest.mark.parametrize("method", METHODS)
def test_an_adjusted_close_beside_raw_prices_is_refused_where_the_range_is_read(method, window):
    bars = lively(60)
    bars["close"] = 1.06 * bars["high"]
    if method in READ_RANGE:
        with pytest.raises(rv.DataError, match="adjusted close"):
            rv.estimate(bars, method, window)
    else:
        assert_close(rv.estimate(bars, method, window), twin(bars, method, window), 1e-11)


@pytest.mark.parametrize("bad", [0, math.nan])
@pytest.mark.parametrize(("method", "gaps"), with_gaps(METHODS))
def test_a_bad_bar_spoils_only_the_windows_that_hold_it(method, gaps, bad):
    bars = lively(1000)
    expected = rv.estimate(bars, method, 20, gaps=gaps)
    column = "low" if method in READ_RANGE and bad == 0 else "close"
    for row in range(111, 1000, 200):
        bars[column][row] = bad
        expected[row : row + 20 + (column == "close" and gaps != "ignore")] = math.nan
    with data_warnings() as caught:
        ours = rv.estimate(bars, method, 20, gaps=gaps)
    assert len(caught) == (bad == 0)
    assert_close(ours, expected, 1e-6 if method in LIKELIHOODS else 1e-12)


@pytest.mark.parametrize("log", [True, False])
@pytest.mark.parametrize(("method", "gaps"), with_gaps(METHODS))
def test_equal_flat_bars_after_lively_ones_give_exactly_zero(method, gaps, log):
    for first in range(40, 61, 3):
        bars = with_rows(lively(first + 30), dict.fromkeys(range(first, first + 30), (97.3,) * 4))
        assert (rv.estimate(bars, method, 20, gaps=gaps, log=log)[-10:] == 0).all()


@pytest.mark.parametrize("log", [True, False])
@pytest.mark.parametrize("method", READ_RANGE)
def test_a_mistyped_high_leaves_no_residue(method, log):
    bars = lively(300)
    expected = rv.estimate(bars, method, 20, log=log)
    bars["high"][107] *= 1e6
    ours = rv.estimate(bars, method, 20, log=log)
    assert (ours[107:127] > 10 * expected[107:127]).all()
    ours[107:127] = expected[107:127]
    assert_close(ours, expected, 1e-6 if method in LIKELIHOODS else 1e-12)


def test_small_steps_after_a_large_one_keep_nine_digits():
    closes = {"close": np.cumsum([0, 1e5, 0.1, 0.2, 0.3, 0.4])}
    assert_close(rv.close_to_close(closes, 3, log=False)[-2:], [0.1, 0.1], 1e-9)


@pytest.mark.parametrize("window", [None, 2, 20, 300])
@pytest.mark.parametrize("method", ["close_to_close", "open_to_close", "yang_zhang", *LIKELIHOODS])
def test_a_steady_rise_has_no_volatility(method, window):
    prices = 100 * 1.01 ** np.arange(700)
    ours = rv.estimate((prices[:-1], prices[1:], prices[:-1], prices[1:]), method, window)
    assert (np.atleast_1d(ours)[window or 0 :] < 1e-13).all()
