"""The recorded numbers, and the bars that they were recorded on."""

import importlib.util
import math
from functools import cache
from pathlib import Path

import pandas as pd

FOLDER = Path(__file__).parent


@cache
def from_arch(name):
    """The daily bars of "sp500" or "nasdaq". Importing the package would take seconds."""
    folder = Path(importlib.util.find_spec("arch").origin).parent / "data" / name
    return read_prices(folder / f"{name}.csv.gz")


def read_prices(path):
    table = pd.read_csv(path, index_col="Date", parse_dates=True)
    return table.rename(columns=str.lower)[["open", "high", "low", "close"]]


class Recorded:
    """What was recorded on IBM's bars in the given folder, or without one on those in `arch`."""

    def __init__(self, data_dir=None):
        self._ibm = read_prices(data_dir / "ibm_daily.csv") if data_dir else None
        self._prefix = "" if data_dir else "arch_"

    def fits(self):
        """Each exact fit, its given drift, and the history up to its last bar."""
        for row in pd.read_csv(FOLDER / f"{self._prefix}fits.csv").itertuples():
            drift = None if math.isnan(row.given_drift) else row.given_drift
            yield row, drift, self._bars(row.file)[: row.last_date]

    def peers(self):
        """The bars, and a column for each of the other tools' functions."""
        table = pd.read_csv(FOLDER / f"{self._prefix}peers.csv", index_col=0, parse_dates=True)
        return self._bars("nasdaq").loc[table.index], table

    def _bars(self, name):
        return from_arch(name) if self._ibm is None else self._ibm
