"""A panel whose symbols come and go, and the tolerance of each method."""

from itertools import pairwise

import dask.dataframe as dd
import numpy as np
import pandas as pd

import rangevol as rv

# Empty partitions first, last and between, and many shorter than a window.
CUTS = (0, 0, 1, 3, 3, 3, 8, 40, 41, 47, 90, 120, 121, 140)


def make_panel(rows=300):
    """Sorted by time. "RARE" is absent from the middle, and "LATE" from the first half."""
    times = pd.date_range("2020-01-01", periods=rows // 2)
    present = {
        "AAA": times,
        "RARE": times[:15].append(times[-15:]),
        "LATE": times[len(times) // 2 :],
    }
    parts = [
        pd.DataFrame(
            rv.simulate(len(dates), sigma=0.01 * seed, overnight_share=0.25, seed=seed)
        ).assign(date=dates, symbol=symbol, count=50 + np.arange(len(dates)))
        for seed, (symbol, dates) in enumerate(present.items(), 1)
    ]
    return pd.concat(parts).sort_values("date", kind="stable", ignore_index=True)


def split(frame, cuts=CUTS):
    """With unknown divisions."""
    parts = [frame.iloc[a:b] for a, b in pairwise((*cuts, len(frame), len(frame)))]
    return dd.from_map(lambda number: parts[number], range(len(parts)), meta=frame.iloc[:0])


def tolerance(method):
    return 2e-6 if method.startswith("ml_") else 1e-10
