"""Many symbols, or many estimators, in one call give what single calls give."""

import numpy as np
import pandas as pd
import pytest

import rangevol as rv
from inputs import METHODS, TAKE_TICK, assert_close, despite_dirt, dirty, lively, rows_of
from twins.bars import NAMES

each_method = pytest.mark.parametrize("method", METHODS)


def panel(rows, symbols):
    """Time by symbol; some start late, some stop early, and the third never trades."""
    series = [dirty(rows, seed) for seed in range(symbols)]
    bars = {name: np.column_stack([each[name] for each in series]) for name in NAMES}
    for column in bars.values():
        column[: rows // 3, 1::4] = column[rows // 2 :, 3::4] = column[:, 2:3] = np.nan
        column *= 10.0 ** (np.arange(symbols) % 5)
    return bars


def one_by_one(bars, method, window, **options):
    symbols = (rows_of(bars, np.s_[:, j]) for j in range(bars["close"].shape[1]))
    return np.transpose([rv.estimate(each, method, window, **options) for each in symbols])


@pytest.mark.parametrize("shape", [(40, 1), (1, 5), (9, 8), (33, 17), (12, 70), (600, 4)])
@each_method
def test_arrays_of_any_shape_and_order_match_single_series(method, shape):
    bars = panel(*shape)
    with despite_dirt():
        for window in (None, 5):
            expected = one_by_one(bars, method, window, min_periods=2)
            for orders, threads in (("CCCC", 1), ("FFFF", 3), ("CFFC", None)):
                laid_out = tuple(map(np.asarray, bars.values(), [float] * 4, orders))
                ours = rv.estimate(laid_out, method, window, min_periods=2, threads=threads)
                np.testing.assert_array_equal(ours, expected, strict=True)


@pytest.mark.parametrize("shape", [(0, 3), (5, 0), (0, 0)])
def test_empty_panels_keep_their_shape(shape):
    for method in METHODS:
        assert rv.estimate((np.ones(shape),) * 4, method, 3).shape == shape
        np.testing.assert_array_equal(
            rv.estimate((np.ones(shape),) * 4, method), [np.nan] * shape[1], strict=True
        )


@pytest.mark.parametrize(("rows", "symbols"), [(300, 210), (9000, 3)])
def test_panels_large_enough_for_threads_match_single_series(rows, symbols):
    bars = {name: np.tile(column, symbols // 3) for name, column in panel(rows, 3).items()}
    with despite_dirt():
        ours = rv.estimate(bars, METHODS, 6, threads=5)
        for method in METHODS:
            expected = one_by_one(rows_of(bars, np.s_[:, :3]), method, 6)
            assert_close(ours[method], np.tile(expected, symbols // 3), 0, method)


@each_method
def test_a_wide_table_matches_single_series(method):
    bars, symbols = panel(40, 4), ["D", "A", "C", "B"]
    fields = {name.title(): pd.DataFrame(bars[name], columns=symbols) for name in NAMES}
    with despite_dirt():
        ours = rv.estimate(pd.concat(fields, axis=1), method, 5)
        assert_close(ours[symbols], one_by_one(bars, method, 5), 0)


@pytest.mark.parametrize("is_interleaved", [False, True])
@each_method
def test_a_long_table_matches_single_series_in_the_rows_order(method, is_interleaved):
    symbol = np.repeat(np.arange(6), [1, 4, 300, 17, 600, 8])
    if is_interleaved:
        symbol = np.random.default_rng(0).permutation(symbol)
    table = pd.DataFrame(dirty(len(symbol)) | {"symbol": symbol})
    options = {"gaps": "absorb", "min_periods": 2}
    with despite_dirt():
        rolling = rv.estimate(table, method, 5, by="symbol", **options)
        totals = rv.estimate(table, method, by="symbol", **options)
        for key, rows in table.groupby("symbol"):
            expected = rv.estimate(rows, method, 5, **options)
            np.testing.assert_array_equal(rolling[rows.index], expected)
            np.testing.assert_array_equal(totals[key], rv.estimate(rows, method, **options))


@pytest.mark.parametrize("method", TAKE_TICK)
def test_each_symbol_has_its_own_trades_and_ticks(method):
    bars, rng = panel(30, 10), np.random.default_rng(1)
    bars |= {"count": rng.integers(0, 50, (30, 10)), "step": rng.uniform(0.01, 0.2, (30, 10))}
    options = {"trades": "count", "tick": "step", "min_periods": 2}
    with despite_dirt():
        ours = rv.estimate(bars, method, 5, **options)
        assert_close(ours, one_by_one(bars, method, 5, **options), 0)


def test_one_mislabelled_symbol_is_an_error_among_many_good_ones():
    bars = {name: np.tile(column[:, None], 9) for name, column in lively(30).items()}
    bars["close"][:, 6] = 1.06 * bars["high"][:, 6]
    with pytest.raises(rv.DataError, match=r"\b6\b.*mislabelled"):
        rv.garman_klass(bars, 5)


def test_overnight_share_of_a_panel_matches_single_series():
    bars = panel(50, 5)
    with despite_dirt():
        expected = [rv.overnight_share(rows_of(bars, np.s_[:, j])) for j in range(5)]
        assert_close(rv.overnight_share(bars), expected, 0)


@pytest.mark.parametrize("options", [{}, {"gaps": "add"}, {"gaps": "absorb"}, {"log": False}])
def test_lists_of_methods_and_windows_equal_single_calls(options):
    bars, windows = dirty(700, seed=2, share=0.2), [2, 3, 260]
    options = {**options, "min_periods": 2}
    with despite_dirt():
        table = rv.estimate(bars, METHODS, windows, **options)
        totals = rv.estimate(bars, METHODS, **options)
        assert list(table) == [f"{method}_{window}" for method in METHODS for window in windows]
        for method in METHODS:
            assert totals[method] == rv.estimate(bars, method, **options), method
            for window in windows:
                single = rv.estimate(bars, method, window, **options)
                assert_close(table[f"{method}_{window}"], single, 0, (method, window))


@pytest.mark.parametrize("first", ["parkinson", "close_to_close", "open_to_close"])
def test_no_method_in_a_list_is_affected_by_the_columns_of_another(first):
    bars = dirty(300, seed=3, share=0.3)
    for other in set(METHODS) - {first}:
        with despite_dirt():
            for method, values in rv.estimate(bars, [first, other], 3).items():
                assert_close(values, rv.estimate(bars, method, 3), 0, (first, other, method))
