"""What must not change an estimate: units, direction, layout, threads, and later rows."""

import numpy as np
import pytest

import rangevol as rv
from inputs import (
    METHODS,
    assert_close,
    despite_dirt,
    dirty,
    gaps_of,
    lively,
    rows_of,
    tolerance,
    with_gaps,
)

each_method = pytest.mark.parametrize("method", METHODS)
each_method_and_gaps = pytest.mark.parametrize(("method", "gaps"), with_gaps(METHODS))
THIN = [
    ("ml_hl", {"drift": 0.0, "gaps": "pool"}),
    ("ml_hl", {"tick": 0.05}),
    ("ml_hlc", {"trades": 30, "gaps": "add"}),
    ("ml_robust", {"prior": {"sigma": 0.01, "sigma_uncertainty": 0.005}}),
    ("yang_zhang", {"trades": 30, "tick": 0.05}),
]
each_variant = pytest.mark.parametrize(
    ("method", "options"), [*((method, {}) for method in METHODS), *THIN]
)


@each_method_and_gaps
def test_rescaling_or_inverting_prices_changes_nothing(method, gaps):
    bars = lively(100, seed=1)
    inverse = tuple(1 / bars[name] for name in ("open", "low", "high", "close"))
    scaled = [tuple(column * x for column in bars.values()) for x in (1e-300, 0.37, 1e300)]
    for window in (None, 10):
        expected = rv.estimate(bars, method, window, gaps=gaps)
        for changed in (inverse, *scaled):
            ours = rv.estimate(changed, method, window, gaps=gaps)
            assert_close(ours, expected, tolerance(method))


@each_method
def test_ready_made_logs_give_the_same_values(method):
    bars = lively(100, seed=2)
    logs = {name: np.log(column / 100) for name, column in bars.items()}
    ours = rv.estimate(logs, method, 10, log=False)
    assert_close(ours, rv.estimate(bars, method, 10), tolerance(method))


@each_method_and_gaps
def test_rolling_equals_one_shot(method, gaps):
    bars, rows = lively(300, seed=3), 12 + (gaps != "ignore")
    rolling = rv.estimate(bars, method, 12, gaps=gaps)
    for end in range(rows, 301, 7):
        one_shot = rv.estimate(rows_of(bars, slice(end - rows, end)), method, gaps=gaps)
        assert rolling[end - 1] == pytest.approx(one_shot, rel=tolerance(method))


@pytest.mark.parametrize("window", [3, 20, 300, 10**12])
@each_variant
def test_later_rows_change_no_bit(method, options, window):
    bars, options = dirty(1100, seed=4), {**options, "min_periods": 2}
    if options.keys() & {"tick", "prior"} and window > 20:
        bars = rows_of(bars, slice(60))  # Each of these rows can cost as much as its window.
    with despite_dirt():
        whole = rv.estimate(bars, method, window, **options)
        for length in (1, 7, 8, 9, 19, 21, 255, 256, 257, 513, 1023):
            start = rv.estimate(rows_of(bars, slice(length)), method, window, **options)
            np.testing.assert_array_equal(start, whole[:length])


@pytest.fixture(scope="module")
def long_series():
    """Every method takes enough milliseconds on this to be shared among threads."""
    return {name: np.tile(column, 40) for name, column in dirty(10_007, 5, 0.002).items()}


@each_variant
def test_threads_change_no_bit(method, options, long_series):
    rows = 400_000 if not method.startswith("ml_") else 12_000 if options else 40_000
    bars = rows_of(long_series, slice(rows))
    with despite_dirt():
        for window in (None, 10) if options else (None, 10, 333):
            alone = rv.estimate(bars, method, window, threads=1, **options)
            for threads in (2, 7):
                shared = rv.estimate(bars, method, window, threads=threads, **options)
                assert np.array_equal(shared, alone, equal_nan=True), (window, threads)


@pytest.mark.parametrize("method", ["ml_hl", "ml_robust", "yang_zhang"])
def test_threads_change_no_bit_of_a_fit(method, long_series):
    with despite_dirt():
        for window, rows in ((None, 60_000), (5, 9000)):
            bars = rows_of(long_series, slice(rows))
            alone, shared = (rv.fit(bars, method, window, threads=n) for n in (1, 3))
            for name in ("sigma", "drift", "sigma_stderr", "empirical_sigma_stderr"):
                np.testing.assert_array_equal(getattr(shared, name), getattr(alone, name))


@pytest.mark.parametrize(
    "dtype", ["f2", "f4", ">f4", ">f8", np.longdouble, "i1", "i2", "i4", ">i4", "i8", "u1", "u8"]
)
def test_any_real_dtype_gives_the_values_of_its_doubles(dtype):
    ticks = rv.simulate(300, sigma=1.5, tick=1, start=60, log=False, seed=3)
    bars = {name: column.astype(dtype) for name, column in ticks.items()}
    for window in (None, 9):
        np.testing.assert_equal(*(rv.estimate(each, METHODS, window) for each in (bars, ticks)))


def unaligned(column):
    return np.frombuffer(b"\0" + column.tobytes(), offset=1)


@pytest.mark.parametrize(
    "lay_out",
    [
        lambda column: np.repeat(column, 3)[::3],
        lambda column: column[::-1].copy()[::-1],
        lambda column: np.rec.fromarrays([np.zeros(len(column), "u1"), column]).f1,
        unaligned,
        list,
    ],
    ids=["spaced", "backwards", "packed", "unaligned and read-only", "list"],
)
def test_any_strides_give_the_same_bits(lay_out):
    bars = dirty(600, seed=6)
    laid_out = {name: lay_out(column) for name, column in bars.items()}
    with despite_dirt():
        for method in METHODS:
            for window, gaps in ((None, gaps_of(method)[0]), (9, "absorb")):
                ours = rv.estimate(laid_out, method, window, gaps=gaps)
                assert_close(ours, rv.estimate(bars, method, window, gaps=gaps), 0, method)
    np.testing.assert_equal({name: np.array(column) for name, column in laid_out.items()}, bars)


@each_method
def test_a_stride_of_zero_repeats_one_bar(method):
    bars = tuple(np.broadcast_to(price, 50) for price in (100.0, 102.0, 99.0, 101.0))
    expected = rv.estimate(tuple(map(np.array, bars)), method, 5)
    assert_close(rv.estimate(bars, method, 5), expected, 0)
