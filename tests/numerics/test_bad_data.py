import re
from math import inf, nan

import numpy as np
import pandas as pd
import pytest

import rangevol as rv
from inputs import (
    METHODS,
    READ_RANGE,
    assert_close,
    data_warnings,
    despite_dirt,
    dirty,
    from_rows,
    lively,
    rows_of,
    tolerance,
    twin,
    with_gaps,
    with_rows,
)

each_method = pytest.mark.parametrize("method", METHODS)
each_range_method = pytest.mark.parametrize("method", READ_RANGE)

# A bar, and a phrase of its warning.
FAULTS = {
    "missing high": ((100, nan, 99, 101), None),
    "missing low": ((100, 102, nan, 101), None),
    "missing close": ((100, 102, 99, nan), None),
    "all missing": ((nan, nan, nan, nan), None),
    "infinite open": ((inf, 102, 99, 101), "infinite"),
    "infinite high": ((100, inf, 99, 101), "infinite"),
    "infinite low": ((100, 102, -inf, 101), "infinite"),
    "infinite close": ((100, 102, 99, inf), "infinite"),
    "zero low": ((100, 102, 0, 101), "not positive"),
    "zero close": ((100, 102, 99, 0), "not positive"),
    "negative open": ((-100, 102, 99, 101), "log=False"),
    "all negative": ((-100, -99, -102, -101), "log=False"),
    "inverted": ((100, 99, 102, 101), "high below the low"),
    "missing open": ((nan, 102, 99, 101), "previous close"),
    "zero open": ((0, 102, 99, 101), "previous close"),
    "open above": ((103, 102, 99, 101), "outside the range"),
    "close below": ((100, 102, 99, 98), "outside the range"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_has_its_result_its_warning_and_its_strict_error(fault):
    bar, phrase = FAULTS[fault]
    bars = with_rows(lively(8), {4: bar})
    for method, gaps in with_gaps(READ_RANGE):
        with data_warnings() as caught:
            ours = rv.estimate(bars, method, 8, gaps=gaps, min_periods=2)[-1]
        assert_close(ours, twin(bars, method, gaps=gaps), tolerance(method), (method, gaps))
        assert len(caught) == (phrase is not None), (method, gaps)
        if phrase:
            pattern = rf"^1 bar .*{phrase}.*first at row 4$"
            assert re.search(pattern, str(caught[0].message)), (method, gaps)
            with pytest.raises(rv.DataError, match=pattern):
                rv.estimate(bars, method, gaps=gaps, strict=True)
        else:
            assert_close(rv.estimate(bars, method, gaps=gaps, strict=True), ours, tolerance(method))


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("window", [None, 20])
@pytest.mark.parametrize("method", ["yang_zhang", "parkinson", "ml_robust"])
def test_one_warning_counts_each_kind_and_names_its_first_row(method, window, threads):
    bars = rv.simulate(300_000, sigma=1e-4, seed=1)
    kinds = ["infinite high", "zero low", "negative open", "inverted", "zero open", "open above"]
    places = {kind: range(100_003 + 2 * i, 300_000, 101 + i) for i, kind in enumerate(kinds)}
    kind_at = {row: kind for kind, rows in places.items() for row in rows}
    spoilt = with_rows(bars, {row: FAULTS[kind][0] for row, kind in kind_at.items()})
    with data_warnings() as caught:
        rv.estimate(spoilt, method, window, threads=threads)
    (warning,) = caught
    assert warning.category is rv.DataWarning
    assert warning.filename == __file__
    for kind in kinds:
        count, first = list(kind_at.values()).count(kind), places[kind][0]
        phrase = FAULTS[kind][1]
        pattern = rf"\b{count:,} bars ((?!first).)*{phrase}((?!first).)*first at row {first}\b"
        assert re.search(pattern, str(warning.message)), kind


def test_the_warning_names_the_date():
    bars = with_rows(lively(9), {3: FAULTS["inverted"][0]})
    with pytest.warns(rv.DataWarning, match=r"row 3 \(2020-01-04"):
        rv.parkinson(pd.DataFrame(bars, index=pd.date_range("2020-01-01", periods=9)), 2)


def test_several_estimators_in_one_call_count_each_bad_bar_once():
    bars = with_rows(lively(40), dict.fromkeys([5, 9], FAULTS["zero close"][0]))
    with data_warnings() as caught:
        rv.estimate(bars, METHODS, [3, 10])
    assert [str(warning.message)[:7] for warning in caught] == ["2 bars "]


@each_range_method
def test_a_first_open_that_is_missing_has_no_close_to_stand_in(method):
    bars = with_rows(lively(9), {0: FAULTS["missing open"][0]})
    with despite_dirt():
        assert_close(rv.estimate(bars, method), twin(bars, method), tolerance(method))


@pytest.mark.parametrize(
    ("method", "unread"),
    [("close_to_close", ["open", "high", "low"]), ("open_to_close", ["high", "low"])],
)
def test_faults_in_columns_that_are_not_read_do_not_matter(method, unread):
    bars = lively(30)
    spoilt = bars | {name: np.resize([nan, -1, inf], 30) for name in unread}
    assert_close(rv.estimate(spoilt, method, 5), rv.estimate(bars, method, 5), 0)


@each_method
def test_without_logs_zero_and_negative_prices_are_ordinary(method):
    bars = from_rows([(1, 2, -3, -2), (0, 1, -1, -1), (-1, 0, -4, 0), (-2, -1, -5, -3)])
    expected = twin(bars, method, 2, log=False)
    assert_close(rv.estimate(bars, method, 2, log=False), expected, tolerance(method))


@pytest.mark.parametrize(
    ("rows", "bad", "is_refused"), [(20, 11, True), (20, 10, False), (19, 19, False)]
)
@pytest.mark.parametrize("window", [None, 5])
@each_range_method
def test_over_half_of_twenty_bars_out_of_range_is_an_error(method, window, rows, bad, is_refused):
    faults = {row: FAULTS["inverted" if row % 2 else "open above"][0] for row in range(bad)}
    bars = with_rows(lively(rows), faults)
    expectation = pytest.raises(rv.DataError, match="mislabelled")
    with expectation if is_refused else pytest.warns(rv.DataWarning):
        rv.estimate(bars, method, window)


@pytest.mark.parametrize("order", [slice(None, None, -1), [0, 1, 2, 4, 3, 5]])
@each_method
def test_times_out_of_order_are_an_error(method, order):
    table = pd.DataFrame(lively(6), index=pd.date_range("2020-01-01", periods=6))
    with pytest.raises(rv.DataError, match=r"(?i)sort"):
        rv.estimate(table.iloc[order], method, 3)


@pytest.mark.parametrize(("method", "gaps"), with_gaps(METHODS))
def test_a_sample_of_equal_flat_bars_gives_exactly_zero(method, gaps):
    assert rv.estimate(from_rows([(0.1,) * 4] * 25), method, gaps=gaps) == 0


@each_method
def test_no_rows_or_too_few_give_empty_or_nan(method):
    bars = lively(5)
    empty = rows_of(bars, slice(0))
    assert rv.estimate(empty, method, 3).shape == (0,)
    assert np.isnan(rv.estimate(empty, method))
    assert np.isnan(rv.estimate(from_rows([(nan,) * 4] * 30), method))
    for window in (6, 10**12, 10**30):
        np.testing.assert_array_equal(rv.estimate(bars, method, window), [nan] * 5)


@each_method
def test_repairs_never_touch_the_input(method):
    bars = dirty(700, share=0.2)
    with despite_dirt():
        rv.estimate(bars, method, 5, gaps="absorb")
        rv.estimate(bars, method)
    np.testing.assert_equal(bars, dirty(700, share=0.2))
