"""A panel whose symbols come and go, and the tolerance of each method."""

import numpy as np
import pandas as pd

import rangevol as rv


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


def tolerance(method):
    return 2e-6 if method.startswith("ml_") else 1e-10
