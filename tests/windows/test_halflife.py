import math
import pickle

import numpy as np
import pandas as pd
import pytest
from timed_bars import tolerance

import rangevol as rv
from inputs import (
    CLOSED_FORMS,
    LIKELIHOODS,
    METHODS,
    TAKE_TICK,
    TAKE_TRADES,
    assert_close,
    despite_dirt,
    dirty,
    lively,
    plain,
    rows_of,
    with_gaps,
)
from twins import windows
from twins.bars import clean


@pytest.mark.parametrize("halflife", [0.6, 3, 10.5, 200])
def test_closed_forms_equal_pandas(halflife):
    bars = lively(900)
    cleaned = clean(bars, gaps="add")

    def ewm(values):
        return pd.Series(values).ewm(halflife=halflife, min_periods=math.ceil(halflife))

    for method in ("parkinson", "garman_klass", "rogers_satchell", "meilijson"):
        expected = ewm(windows.terms(clean(bars), method)).mean() ** 0.5
        assert_close(rv.estimate(bars, method, halflife=halflife), expected, 1e-6, method)
    assert_close(rv.close_to_close(bars, halflife=halflife), ewm(cleaned.o + cleaned.c).std(), 1e-6)
    assert_close(rv.open_to_close(bars, halflife=halflife), ewm(clean(bars).c).std(), 1e-6)


@pytest.mark.parametrize(("method", "gaps"), with_gaps(CLOSED_FORMS))
def test_closed_forms_equal_their_twins_on_dirty_bars(method, gaps):
    bars, rows = dirty(700, seed=1), [*range(12), *range(12, 700, 41)]
    if gaps == "absorb" and method == "open_to_close":
        del bars["open"]  # It is not read, so its faults do not count.
    for window, options in ((None, {"halflife": 2.5}), (37, {"halflife": 9, "min_periods": 3})):
        with despite_dirt():
            ours = rv.estimate(bars, method, window, gaps=gaps, **options)
        expected = windows.estimate(bars, method, window, rows=rows, gaps=gaps, **options)
        assert_close(ours[rows], expected, 1e-10)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"drift": 0.001},
        {"gaps": "add"},
        {"gaps": "pool", "overnight_share": 0.3},
        {"prior": rv.Prior(sigma=0.015, sigma_uncertainty=0.002)},
    ],
)
@pytest.mark.parametrize("method", LIKELIHOODS)
def test_likelihoods_equal_the_weighted_root_of_the_gradient(method, options):
    bars, rows = lively(400, seed=2), [9, 70, 255, 399]
    bars["high"][65] = bars["low"][390] = math.nan
    expected = windows.estimate(bars, method, halflife=6, rows=rows, **options)
    assert_close(rv.estimate(bars, method, halflife=6, **options)[rows], expected, 1e-6)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        *((method, {"trades": 25}) for method in TAKE_TRADES),
        *((method, {"tick": 0.2}) for method in TAKE_TICK),
    ],
)
def test_corrections_take_weights(method, options):
    bars = lively(80, seed=3)
    ours = rv.estimate(bars, method, 20, halflife=4, **options)
    assert_close(ours, plain(bars, method, 20, halflife=4, **options), tolerance(method))
    equal = rv.estimate(bars, method, 20, **options)
    assert_close(rv.estimate(bars, method, 20, halflife=1e13, **options), equal, tolerance(method))
    assert np.nanmax(abs(ours / equal - 1)) > 0.05


def test_the_window_and_the_least_bars_follow_from_the_half_life():
    bars = lively(200)
    ours = rv.parkinson(bars, halflife=2.1)
    assert np.isnan(ours).sum() == 2
    assert_close(ours, rv.parkinson(bars, 63, halflife=2.1, min_periods=3), 0)
    assert np.isnan(rv.parkinson(bars, 63, halflife=2.1)).sum() == 62


def test_bars_whose_weight_has_vanished_are_too_few():
    bars = lively(400)
    bars["high"][20:330] = math.nan
    ours = rv.yang_zhang(bars, 390, halflife=1, min_periods=2)
    assert_close(ours[20:100], np.full(80, ours[19]), 1e-9)
    assert np.isnan(ours[130:331]).all()
    assert np.isfinite(ours[331:]).all()


@pytest.mark.parametrize("method", METHODS)
def test_a_stream_gives_the_batch_values_and_resumes_with_the_same_bits(method):
    bars, stream = dirty(330, seed=4), rv.Stream(method, halflife=2)
    rows = list(zip(*rows_of(bars, slice(200, None)).values(), strict=True))
    with despite_dirt():
        expected = rv.estimate(bars, method, halflife=2)[199:]
        ours = [stream.warm_up(rows_of(bars, slice(200)))]
        for row in rows:
            peeked = pickle.loads(pickle.dumps(stream)).peek(*row)
            ours.append(stream.update(*row))
            np.testing.assert_equal(peeked, ours[-1])
    assert_close(ours, expected, tolerance(method))


@pytest.mark.parametrize("halflife", [5, 12])
@pytest.mark.parametrize("method", METHODS)
def test_the_interval_holds_the_truth_as_often_as_it_says(method, halflife):
    # Rows six half-lives apart are as good as independent: chance moves the share by 0.4%.
    step = 6 * halflife
    share = 0.25 if method.startswith("yang") else 0
    bars = rv.simulate(3000 * step, sigma=0.01, overnight_share=share, seed=halflife)
    fit = rv.fit(bars, method, halflife=halflife, every=np.arange(3000 * step) // step)
    lower, upper = fit.interval()
    assert 0.93 <= np.mean((lower <= 0.01) & (upper >= 0.01)) <= 0.97
