"""RANGEVOL_HOSTILE_WINDOWS sets the number of windows."""

import os

import hostile_windows
import numpy as np
import pytest

import inputs
import rangevol as rv

WINDOWS = int(os.environ.get("RANGEVOL_HOSTILE_WINDOWS", 30_000))
HARD_SEEDS = (
    *(101, 106, 704, 816, 963, 1813, 1841, 1924, 2163, 2632, 3748),
    *(4223, 4522, 9273, 9675, 11516, 14901, 15173, 17049, 17679, 18466, 41074, 52876, 40831, 83195),
)


def test_hostile_windows_neither_crash_nor_hang_nor_split_the_paths():
    pytest.importorskip("resource")
    # In a process of its own, so that a crash or a hang is a failure like any other.
    code = f"""
import resource, hostile_windows
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
hostile_windows.survey({WINDOWS})
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / before)
"""
    result = inputs.run_python(code, timeout=120 + WINDOWS / 100, PYTHONFAULTHANDLER="1")
    assert result.returncode == 0, result.stderr
    *findings, memory_growth = result.stdout.splitlines()
    assert not findings, "\n".join(findings)
    assert float(memory_growth) < 5


@pytest.mark.parametrize("seed", HARD_SEEDS)
def test_cases_with_tiny_sigmas_or_rival_peaks_agree_on_every_path(seed):
    assert not list(hostile_windows.findings(seed))


def with_a_small_bar(size):
    return {"open": [0, 0], "high": [1, size], "low": [-0.6, -size], "close": [0.2, 0]}


@pytest.mark.parametrize("tick_model", ["threshold", "rounded"])
@pytest.mark.parametrize("trades", [1e9, 1e12, 1e15])
def test_a_flat_bar_under_a_vanishing_tick_says_nothing_of_sigma(trades, tick_model):
    # Its cell is then a fixed share of sigma, and as likely at any sigma.
    options = {
        "log": False,
        "drift": 0,
        "tick": "tick",
        "trades": "trades",
        "tick_model": tick_model,
    }
    bars = with_a_small_bar(0) | {"tick": [0.1, 1e-80], "trades": [10, trades]}
    alone = rv.estimate({name: column[:1] for name, column in bars.items()}, "ml_hl", **options)
    assert rv.estimate(bars, "ml_hl", **options) == pytest.approx(alone, rel=1e-6)


@pytest.mark.parametrize("method", ["ml_hlc", "ml_robust"])
def test_a_flat_bar_under_a_vanishing_tick_weighs_the_same_at_any_number_of_trades(method):
    def sigmas(trades):
        bars = {name: np.tile(column, 20) for name, column in with_a_small_bar(0).items()}
        bars["high"] = bars["high"] * np.linspace(1, 9, 40)
        bars |= {"tick": np.tile([0.1, 1e-80], 20), "trades": np.tile([10, trades], 20)}
        options = {"log": False, "drift": 0, "tick": "tick", "trades": "trades"}
        return [rv.estimate(bars, method, 4, **options), inputs.plain(bars, method, 4, **options)]

    np.testing.assert_allclose(sigmas(1e15), sigmas(1e6), rtol=1e-6)


@pytest.mark.parametrize(("method", "power"), [("ml_hlc", 0.5), ("ml_robust", 0)])
def test_ranges_that_differ_by_1e95_do_not_overflow(method, power):
    # The scores are A / v and -B v / size^2, unless the robust floor holds the second.
    far, near = (
        rv.estimate(with_a_small_bar(size), method, log=False, drift=0) for size in (1e-95, 1e-15)
    )
    assert far / near == pytest.approx(1e-80**power, rel=1e-6, abs=0)
