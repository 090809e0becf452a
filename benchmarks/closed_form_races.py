"""Races for the closed forms, and for the tables and files around them."""

from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import polars as pl

import market
import peers
import rangevol as rv
import reading
from answers import Estimate, replaced
from races import CLOSED_FORMS, Race, repeated


def closed_forms() -> Iterator[Race]:
    bars, n = market.bars(), market.MILLION
    tables = {
        "bottleneck": (peers.with_bottleneck, bars),
        "vector-ta": (peers.with_vector_ta, bars),
        "Polars": (peers.with_polars, pl.DataFrame(bars)),
        "pandas": (peers.with_pandas, pd.DataFrame(bars)),
    }
    for method, lead in (("yang_zhang", 2.5), ("garman_klass", 1.5), ("parkinson", 1.2)):
        rivals = {name: partial(run, method, table, 20) for name, (run, table) in tables.items()}
        ours = Estimate(method, bars, **({"simplified": True} if method == "garman_klass" else {}))
        yield Race(f"{method}, window 20", ours, rivals, n, 1 / lead, agrees_with="bottleneck")
    memory = {"reading four columns, writing one": partial(peers.read_four_write_one, bars)}
    for method in CLOSED_FORMS:
        yield Race(method, Estimate(method, bars), memory, n, None, 3)

    for method in ("yang_zhang", "parkinson"):
        usual = Estimate(method, bars)
        long = Estimate(method, bars, 5000)
        yield Race(f"{method}, window 5,000", long, {"window 20": usual}, n, 1.3)
        for order in "FC":
            panel = Estimate(method, market.wide_panel(4000, order))
            yield Race(
                f"{method}, 4,000 symbols, {order} order", panel, {"one series": usual}, n, 1.5
            )

    year = market.bars(250)
    ours = repeated(lambda: rv.yang_zhang(year, 20), 2000)
    theirs = repeated(lambda: peers.with_bottleneck("yang_zhang", year, 20), 2000)
    yield Race(
        "yang_zhang, a call on 250 bars",
        ours,
        {"bottleneck": theirs},
        2000,
        1 / 3,
        agrees_with="bottleneck",
    )


def panels() -> Iterator[Race]:
    n = 1000 * 2500
    for layout, interleaved in (("grouped", False), ("interleaved", True)):
        columns = market.long_panel(1000, 2500, interleaved)
        for library, table, run, target in (
            ("pandas", pd.DataFrame(columns), peers.with_pandas, 1 / 5),
            ("Polars", pl.DataFrame(columns), peers.with_polars, 1),
        ):
            rival = {library: partial(run, "yang_zhang", table, 20, "symbol")}
            ours = Estimate("yang_zhang", table, by="symbol")
            yield Race(f"by=, 1,000 symbols, {layout}, {library}", ours, rival, n, target)


@cache
def _scratch() -> TemporaryDirectory[str]:
    """Lasts as long as the process, since a race may be run long after it was listed."""
    return TemporaryDirectory()


def files() -> Iterator[Race]:
    large, small = (Path(_scratch().name, name) for name in ("large.csv", "small.csv"))
    n = market.MILLION
    reading.write_clean_csv(large, n)
    reading.write_clean_csv(small, n // 10)

    def check(table: pd.DataFrame) -> None:
        expected = reading.read_with_pandas(large)
        np.testing.assert_array_equal(table.index, expected.index)
        for name in ("open", "high", "low", "close"):
            np.testing.assert_allclose(table[name], expected[name.title()], rtol=1e-15)

    ours = partial(rv.read_bars, large)
    pandas = {"pandas.read_csv": partial(reading.read_with_pandas, large)}
    yield Race("read_bars, a million rows", ours, pandas, n, 1.5, check=check)
    tenth = {"a tenth of the rows": partial(rv.read_bars, small)}
    yield Race(
        "read_bars, ten times the rows", ours, tenth, n, 1.3, rival_units=n // 10, check=check
    )


def compat() -> Iterator[Race]:
    n = 200_000
    table = pd.DataFrame(market.bars(n), index=pd.date_range("2000", periods=n, freq="min"))
    for name, (plain, ours) in replaced.CASES.items():
        bars = table.rename(columns=str.title) if name.startswith("volatility_trading") else table
        rival = {"the same in pandas": partial(plain, table, 20)}
        yield Race(name, partial(ours, bars, 20), rival, n, agrees_with="the same in pandas")
