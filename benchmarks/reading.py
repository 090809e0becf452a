"""Reading a clean CSV file: `read_bars` against `pandas.read_csv` with date parsing."""

import numpy as np
import pandas as pd


def write_clean_csv(path, rows, seed=0):
    """Write one-minute bars with ISO times, prices to four decimals and a volume."""
    generator = np.random.default_rng(seed)
    prices = 100 * np.exp(np.cumsum(generator.normal(0, 1e-4, rows + 1)))
    open_, close = prices[:-1], prices[1:]
    above, below = np.exp(np.abs(generator.normal(0, 5e-5, (2, rows))))
    table = pd.DataFrame(
        {
            "Open": open_,
            "High": np.maximum(open_, close) * above,
            "Low": np.minimum(open_, close) / below,
            "Close": close,
            "Volume": generator.integers(1, 1_000_000, rows),
        },
        index=pd.date_range("2000-01-03", periods=rows, freq="min", name="Date"),
    )
    table.round(4).to_csv(path)


def read_with_pandas(path):
    return pd.read_csv(path, parse_dates=["Date"], index_col="Date")
