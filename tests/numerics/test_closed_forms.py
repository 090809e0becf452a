import numpy as np
import pytest

import rangevol as rv
from inputs import (
    CLOSED_FORMS,
    assert_close,
    despite_dirt,
    dirty,
    from_rows,
    lively,
    rows_of,
    twin,
    with_gaps,
)
from twins.bars import clean

each_closed_form = pytest.mark.parametrize("method", CLOSED_FORMS)


def assert_matches_twin(bars, method, window, **options):
    with despite_dirt():
        ours = rv.estimate(bars, method, window, **options)
    expected = twin(bars, method, window, **options)
    np.testing.assert_allclose(ours, expected, rtol=1e-11, err_msg=f"{window} {options}")


@pytest.mark.parametrize("log", [True, False])
@pytest.mark.parametrize(("method", "gaps"), with_gaps(CLOSED_FORMS))
def test_every_gaps_option_matches_the_twin_on_dirty_bars(method, gaps, log):
    bars = dirty(120, seed=1, share=0.15)
    assert_matches_twin(bars, method, None, gaps=gaps, log=log)
    assert_matches_twin(bars, method, 5, gaps=gaps, log=log, periods_per_year=252)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("garman_klass", {"simplified": True}),
        ("garman_klass", {"simplified": True, "gaps": "add"}),
        ("yang_zhang", {"alpha": 1}),
        ("yang_zhang", {"alpha": 2.5}),
        ("close_to_close", {"drift": 0}),
        ("close_to_close", {"drift": -0.003, "gaps": "absorb"}),
        ("open_to_close", {"drift": 0.003}),
        ("open_to_close", {"drift": 0.003, "gaps": "add"}),
    ],
)
def test_each_methods_own_options_match_the_twin(method, options):
    for window in (None, 1, 6):
        assert_matches_twin(dirty(80, seed=2), method, window, **options)


@each_closed_form
def test_short_windows_match_the_twin(method):
    bars = dirty(70, seed=3, share=0.05)
    for window in range(1, 21):
        assert_matches_twin(bars, method, window, min_periods=(window + 1) // 2)


@pytest.mark.parametrize("window", [255, 256, 257, 10**12])
@each_closed_form
def test_long_windows_match_the_twin(method, window):
    assert_matches_twin(dirty(530, seed=4), method, window, min_periods=230)


@pytest.mark.parametrize("length", [*range(1, 21), 255, 256, 257])
def test_awkward_lengths_match_the_twin(length):
    bars = lively(length, seed=length)
    for method in CLOSED_FORMS:
        assert_matches_twin(bars, method, None)
        assert_matches_twin(bars, method, 3 if length > 20 else length, min_periods=1)


@pytest.mark.parametrize("min_periods", [0, 1, 2, 5, 8, None])
@each_closed_form
def test_min_periods_counts_usable_bars(method, min_periods):
    assert_matches_twin(dirty(60, seed=5, share=0.4), method, 8, min_periods=min_periods)


@each_closed_form
def test_a_whole_sample_needs_min_periods_too(method):
    bars = lively(10)
    assert np.isnan(rv.estimate(bars, method, min_periods=11))
    assert rv.estimate(bars, method, min_periods=9) == rv.estimate(bars, method)


def test_no_error_builds_up_in_ten_million_bars():
    pattern = lively(10_007, seed=6)
    pattern["high"][::997] *= 1e6
    bars = {name: np.tile(column, 1000) for name, column in pattern.items()}
    for method in CLOSED_FORMS:
        expected = twin(rows_of(bars, slice(-80, None)), method, 20)
        assert_close(rv.estimate(bars, method, 20)[-60:], expected[-60:], 1e-11, method)


@pytest.mark.parametrize("window", [2, 7, 20])
@pytest.mark.parametrize("log", [True, False])
@each_closed_form
def test_values_are_exact_just_after_a_huge_jump_has_left(method, log, window):
    bars = lively(100, seed=7)
    for row in (19, 20, 41, 62):
        bars["open"][row] *= 1e4
        bars["close"][row] *= 1e9
        bars["high"][row] *= 1e12
    assert_matches_twin(bars, method, window, log=log, gaps="add")


@pytest.mark.parametrize("window", [None, 3, 20, 100])
@pytest.mark.parametrize("method", ["close_to_close", "open_to_close", "yang_zhang"])
def test_a_steady_trend_does_not_cancel_the_variance(method, window):
    bars = rv.simulate(250, sigma=1, drift=1e7, overnight_share=0.25, log=False, seed=8)
    assert_matches_twin(bars, method, window, log=False)


@each_closed_form
def test_one_tick_on_a_large_price_keeps_its_digits(method):
    ticks = rv.simulate(60, sigma=2, tick=1, log=False, seed=9)
    assert_matches_twin({name: 1e9 + column / 128 for name, column in ticks.items()}, method, 20)


def test_overnight_share_is_the_gaps_part_of_the_variance():
    bars = dirty(300, seed=10)
    usable = clean(bars, gaps="add")
    gap, day = np.nanvar(usable.o), np.nanvar(usable.c)
    with pytest.warns(rv.DataWarning):
        assert rv.overnight_share(bars) == pytest.approx(gap / (gap + day), rel=1e-11)


@pytest.mark.parametrize("share", [0.0, 0.25, 0.7])
def test_overnight_share_recovers_the_simulated_one(share):
    bars = rv.simulate(50_000, sigma=1, drift=0.5, overnight_share=share, log=False, seed=1)
    assert rv.overnight_share(bars, log=False) == pytest.approx(share, abs=0.01)


@pytest.mark.parametrize("rows", [[], [(1, 3, 1, 2)], [(5, 5, 5, 5)] * 9])
def test_overnight_share_is_nan_without_movement(rows):
    assert np.isnan(rv.overnight_share(from_rows(rows)))
