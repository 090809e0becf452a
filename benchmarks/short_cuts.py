"""Times each short cut of the table layer against the plain route.

One that no longer saves a fifth of a call should be deleted.
"""

import time
import timeit
from unittest.mock import patch

import numpy as np
import pandas as pd
import polars as pl

import rangevol as rv
from rangevol._tables import _open, _symbols
from rangevol._tables._libraries import codes, for_numpy, for_pandas

SYMBOLS, BARS_EACH, ROUNDS = 1000, 500, 7


def encode_by_sorting(labels):
    distinct, positions = np.unique(labels, return_inverse=True)
    return codes.renumber(positions, len(distinct))


def cases():
    """Each one's name, bars and arguments, and the patch that turns it off."""
    year = rv.simulate(252, sigma=0.01, seed=1)
    panel = rv.simulate(SYMBOLS * BARS_EACH, sigma=1e-4, seed=1)
    names = np.array([f"S{number:04}" for number in range(SYMBOLS)])
    runs, turns = names.repeat(BARS_EACH), np.tile(names, BARS_EACH)
    by_symbol = {"window": 20, "by": "symbol"}

    yield "plain arrays, a year", year, {}, patch.object(_open, "ready_arrays", lambda *_: None)
    by_series = patch.object(for_pandas, "_column", lambda frame, at: frame.iloc[:, at])
    yield "pandas' own arrays, a year", pd.DataFrame(year), {"window": 20}, by_series
    hash_all = patch.object(_symbols, "_SAMPLE_ROWS", len(runs))
    yield "symbols in runs", pl.DataFrame(panel | {"symbol": runs}), by_symbol, hash_all
    yield "symbols in turns", pl.DataFrame(panel | {"symbol": turns}), by_symbol, hash_all
    shuffled = panel | {"symbol": np.random.default_rng(0).permutation(runs)}
    by_sorting = patch.object(for_numpy, "encode_fixed_width", encode_by_sorting)
    yield "NumPy's labels hashed", shuffled, by_symbol, by_sorting


def microseconds(bars, arguments):
    calls = 1 if "by" in arguments else 100
    timer = timeit.Timer(
        lambda: rv.yang_zhang(bars, threads=1, **arguments), timer=time.thread_time
    )
    return timer.timeit(calls) / calls * 1e6


if __name__ == "__main__":
    print(f"{'microseconds a call':<28}{'with':>10}{'without':>10}")
    for name, bars, arguments, turned_off in cases():
        quick, plain = [], []
        for _ in range(ROUNDS):
            quick.append(microseconds(bars, arguments))
            with turned_off:
                plain.append(microseconds(bars, arguments))
        print(f"{name:<28}{min(quick):>10,.0f}{min(plain):>10,.0f}")
