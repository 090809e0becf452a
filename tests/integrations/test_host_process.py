"""rangevol as a guest in a program: what it imports, and threads and forks around it."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

import rangevol as rv


def output_of(*arguments):
    return subprocess.check_output([sys.executable, *arguments], text=True, timeout=120).strip()


def test_arrays_need_no_table_library():
    script = """
import sys, rangevol as rv
bars = rv.simulate(50, sigma=0.01, seed=0)
rv.estimate(bars, rv.METHODS, 10), rv.fit(bars), rv.compat.ttr.volatility(bars), rv.expr
heavy = {"pandas", "polars", "pyarrow", "narwhals", "dask", "scipy", "matplotlib"}
print(sorted(heavy & sys.modules.keys()))
"""
    assert output_of("-c", script) == "[]"


def test_polars_and_arrow_with_nulls_integers_and_decimals_need_no_pandas():
    script = Path(__file__).with_name("without_pandas.py")
    assert output_of(str(script)) == f"{4 * len(rv.METHODS) * 2 * 3} False"


def test_python_threads_get_the_serial_results():
    bars = rv.simulate(4000, sigma=0.01, overnight_share=0.25, seed=1)
    bars["group"] = [row % 3 for row in range(4000)]
    calls = [
        (method, window, by)
        for method in rv.METHODS
        for window in (5, 40)
        for by in (None, "group")
    ]
    together = threading.Barrier(4, timeout=60)

    def compute(calls):
        return {call: rv.estimate(bars, *call[:2], by=call[2], threads=2) for call in calls}

    def compute_from(start):
        together.wait()
        return compute(calls[start:] + calls[:start])

    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(compute_from, (0, 0, 1, 20)))
    for call, expected in compute(calls).items():
        for result in results:
            assert_array_equal(result[call], expected)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_children_forked_while_the_core_is_busy_can_use_threads():
    script = """
import multiprocessing, threading, warnings, rangevol as rv
warnings.simplefilter("ignore", DeprecationWarning)
bars = rv.simulate(50_000, sigma=0.01, seed=2)
def compute(method):
    return rv.estimate(bars, method, 20, threads=2).tobytes()
methods = ["yang_zhang", "ml_robust"]
expected, forked = list(map(compute, methods)), threading.Event()
def keep_busy():
    while not forked.is_set():
        compute("ml_robust")
threading.Thread(target=keep_busy).start()
with multiprocessing.get_context("fork").Pool(2) as pool:
    forked.set()
    print(pool.map_async(compute, methods).get(60) == expected)
"""
    assert output_of("-c", script) == "True"
