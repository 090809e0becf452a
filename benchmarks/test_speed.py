"""The races under pytest-benchmark, for its statistics and its comparisons between commits.

    pytest benchmarks -k closed_forms

Answers are checked here. Times are not: ratios.py sets them against the targets.
"""

import numpy as np
import pytest

from races import GROUPS

# The files are gone once their group has been listed, and compat has its own tests.
RACES = [
    pytest.param(group, race, id=f"{group}: {race.name}")
    for group in GROUPS
    if group not in ("files", "compat")
    for race in GROUPS[group]()
]


@pytest.mark.parametrize(("group", "race"), RACES)
def test_speed(benchmark, group, race):
    benchmark.group = group
    values = np.asarray(benchmark.pedantic(race.ours, rounds=3), dtype=float)
    assert np.isfinite(values).mean() > 0.9
    if race.agrees_with:
        np.testing.assert_allclose(values, race.rivals[race.agrees_with](), rtol=1e-7)
