"""The races under pytest-benchmark, for its statistics and its comparisons between commits.

    pytest benchmarks -k closed_forms

Answers are checked here. Times are not: ratios.py sets them against the targets.
"""

import numpy as np
import pandas as pd
import pytest

from groups import GROUPS

RACES = [
    pytest.param(group, race, id=f"{group}: {race.name}")
    for group in GROUPS
    for race in GROUPS[group]()
]
# Real bars are dirty, thin ones are flat, and some of the replaced tools' formulas are flawed.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::rangevol.DataWarning")


def spoilt(result):
    """The same answer, 1% too high."""
    if isinstance(result, dict):
        return {name: spoilt(values) for name, values in result.items()}
    return 1.01 * (result if isinstance(result, pd.DataFrame) else np.asarray(result, float))


@pytest.mark.parametrize(("group", "race"), RACES)
def test_speed(benchmark, group, race):
    benchmark.group = group
    result = benchmark.pedantic(race.ours, rounds=3)
    race.verify(result)
    with pytest.raises(AssertionError):
        race.verify(spoilt(result))
