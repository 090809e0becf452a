"""RANGEVOL_HOSTILE_WINDOWS sets the number of windows."""

import os

import hostile_windows
import pytest

import inputs

WINDOWS = int(os.environ.get("RANGEVOL_HOSTILE_WINDOWS", 30_000))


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


@pytest.mark.parametrize(
    "seed",
    [
        101,
        106,
        704,
        816,
        963,
        1813,
        1841,
        1924,
        2163,
        2632,
        3748,
        4522,
        9675,
        11516,
        14901,
        15173,
        17049,
    ],
)
def test_cases_with_tiny_sigmas_or_rival_peaks_agree_on_every_path(seed):
    assert not list(hostile_windows.findings(seed))


@pytest.mark.xfail(reason="the paths settle on different peaks, 3% apart in the result")
def test_a_flat_bar_with_a_vanishing_tick_and_1e15_trades_agrees_on_every_path():
    assert not list(hostile_windows.findings(17679))
