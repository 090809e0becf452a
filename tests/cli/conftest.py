import json
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import rangevol as rv
from rangevol._cli import main


def refuse_constant(name):
    raise AssertionError(f"{name} is not JSON")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=refuse_constant)

    @property
    def file(self):
        return self.json["files"][0]

    @property
    def estimates(self):
        return {row["method"]: row for row in self.file["symbols"][0]["estimates"]}


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line, *words):
        status = main([*line.split(), *map(str, words)])
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def bars(tmp_path):
    """Daily bars, which are also in prices.csv."""
    prices = rv.simulate(120, sigma=0.02, overnight_share=0.25, seed=3)
    table = pd.DataFrame(prices, index=pd.bdate_range("2021-01-04", periods=120, name="date"))
    table.to_csv(tmp_path / "prices.csv")
    return table


@pytest.fixture
def panel(bars, tmp_path):
    """Two symbols, which are also in panel.csv."""
    table = pd.concat([bars.assign(symbol="AAA"), (bars**2).assign(symbol="BBB")])
    table = table.sort_index(kind="stable")
    table.to_csv(tmp_path / "panel.csv")
    return table


@pytest.fixture
def minutes(tmp_path):
    """Thirty days of five-minute bars with a gap each night, which are also in minutes.csv."""
    days = pd.bdate_range("2021-01-04", periods=30).to_numpy()
    times = (days[:, None] + np.arange(570, 960, 5).astype("m8[m]")).ravel()
    table = pd.DataFrame(rv.simulate(len(times), sigma=0.001, seed=4), pd.Index(times, name="time"))
    nights = np.random.default_rng(1).normal(0, 0.01, len(days)).cumsum()
    table = table.mul(np.exp(nights).repeat(78), axis=0)
    table.to_csv(tmp_path / "minutes.csv")
    return table
