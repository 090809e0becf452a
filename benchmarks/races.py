"""Every speed target, as a race between two calls. It drives ratios.py and test_speed.py."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import polars as pl
import screamer

import market
import peers
import rangevol as rv
import reading
import replaced

Call = Callable[[], Any]
LIKELIHOODS = rv.METHODS[:3]
CLOSED_FORMS = rv.METHODS[3:]


@dataclass(frozen=True)
class Race:
    """`ours` over the fastest of `rivals` should be at most `target`, and ideally `stretch`."""

    name: str
    ours: Call
    rivals: dict[str, Call]
    units: int  # Bars or calls in one run, for the time of each.
    target: float | None = None
    stretch: float | None = None
    agrees_with: str | None = None  # A rival that gives the same numbers.


def call(method: str, bars: Any, window: int = 20, **options: Any) -> Call:
    return partial(getattr(rv, method), bars, window, **({"threads": 1} | options))


def likelihoods() -> Iterator[Race]:
    bars, n = market.bars(), market.MILLION
    pandas = {"pandas Yang-Zhang": partial(peers.with_pandas, "yang_zhang", pd.DataFrame(bars), 20)}
    yield Race("ml_hlc, window 20", call("ml_hlc", bars), pandas, n, 1.0)
    yield Race("ml_robust, window 20", call("ml_robust", bars), pandas, n, 1.5)
    yield Race("ml_hl, window 10", call("ml_hl", bars, 10), pandas, n, 10, 3)
    yield Race("ml_hl, window 250", call("ml_hl", bars, 250), pandas, n, None, 3)
    yield Race("ml_hl, window 10, drift=0", call("ml_hl", bars, 10, drift=0), pandas, n)


def scaling() -> Iterator[Race]:
    bars, n = market.bars(), market.MILLION
    vector_ta = {"vector-ta Yang-Zhang": partial(peers.with_vector_ta, "yang_zhang", bars, 20)}
    for method in ("ml_hlc", "ml_robust"):
        usual = call(method, bars)
        yield Race(f"{method}, window 20", usual, vector_ta, n, None, 1)
        yield Race(f"{method}, window 250", call(method, bars, 250), {"window 20": usual}, n, 1.25)
    for method in (*LIKELIHOODS, "yang_zhang"):
        one, target = {"one thread": call(method, bars)}, 0.62 if method in LIKELIHOODS else None
        two = call(method, bars, threads=2)
        yield Race(f"{method}, two threads", two, one, n, target, agrees_with="one thread")
    for method in ("ml_robust", "yang_zhang"):
        long = call(method, market.bars(10 * n))
        yield Race(f"{method}, ten million bars", long, {"a million": call(method, bars)}, n, 14)
    few = {name: column[:209] for name, column in bars.items()}
    recipe = {"SciPy's Nelder-Mead": partial(peers.papers_recipe, few, 10)}
    yield Race("ml_hl, 200 windows of 10", call("ml_hl", few, 10), recipe, 200)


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
        ours = call(method, bars, simplified=method == "garman_klass")
        yield Race(f"{method}, window 20", ours, rivals, n, 1 / lead, agrees_with="bottleneck")
    memory = {"reading four columns, writing one": partial(peers.read_four_write_one, bars)}
    for method in CLOSED_FORMS:
        yield Race(method, call(method, bars), memory, n, None, 3)

    for method in ("yang_zhang", "parkinson"):
        usual = call(method, bars)
        long = call(method, bars, 5000)
        yield Race(f"{method}, window 5,000", long, {"window 20": usual}, n, 1.3)
        for order in "FC":
            panel = call(method, market.wide_panel(4000, order))
            yield Race(
                f"{method}, 4,000 symbols, {order} order", panel, {"one series": usual}, n, 1.5
            )

    year = market.bars(250)
    ours = _repeated(lambda: rv.yang_zhang(year, 20), 2000)
    theirs = _repeated(lambda: peers.with_bottleneck("yang_zhang", year, 20), 2000)
    yield Race("yang_zhang, a call on 250 bars", ours, {"bottleneck": theirs}, 2000, 1 / 3)


def corrections() -> Iterator[Race]:
    n = 200_000
    for option, methods in (
        ({"trades": 30}, (*LIKELIHOODS, "garman_klass", "rogers_satchell", "yang_zhang")),
        ({"tick": 0.003}, (*LIKELIHOODS, "rogers_satchell", "yang_zhang")),
    ):
        bars, (name,) = market.thin_bars(n, **option), option
        for method in methods:
            plain = {"plain": call(method, market.thin_bars(n), log=False)}
            target = 20 if (method, name) == ("ml_hl", "tick") else 4
            yield Race(
                f"{method}, {name}=", call(method, bars, log=False, **option), plain, n, target
            )

    rounded = {"tick": 0.003, "tick_model": "rounded"}
    ours = call("ml_hl", market.thin_bars(n, **rounded), log=False, **rounded)
    yield Race(
        "ml_hl, rounded tick=",
        ours,
        {"plain": call("ml_hl", market.thin_bars(n), log=False)},
        n,
        20,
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
            ours = call("yang_zhang", table, by="symbol")
            yield Race(f"by=, 1,000 symbols, {layout}, {library}", ours, rival, n, target)


def streams() -> Iterator[Race]:
    rows = list(zip(*(column.tolist() for column in market.bars(20_000).values()), strict=True))

    def feed(update: Callable[..., float]) -> list[float]:
        return [update(o, h, low, c) for o, h, low, c in rows]

    rival = {"screamer": lambda: feed(screamer.RollingYangZhangVol(20))}
    for method, target in (("yang_zhang", 0.25), ("ml_robust", 1), ("ml_hl", None)):
        ours = partial(lambda name: feed(rv.Stream(name, 20).update), method)
        yield Race(f"Stream.update, {method}", ours, rival, len(rows), target)


def files() -> Iterator[Race]:
    with TemporaryDirectory() as folder:
        large, small = Path(folder, "large.csv"), Path(folder, "small.csv")
        n = market.MILLION
        reading.write_clean_csv(large, n)
        reading.write_clean_csv(small, n // 10)
        ours = partial(reading.read_with_rangevol, large)
        pandas = {"pandas.read_csv": partial(reading.read_with_pandas, large)}
        yield Race("read_bars, a million rows", ours, pandas, n, 1.5)
        tenth = {"a tenth of the rows": partial(reading.read_with_rangevol, small)}
        yield Race("read_bars, ten times the rows", ours, tenth, n, 13)


def compat() -> Iterator[Race]:
    n = 200_000
    table = pd.DataFrame(market.bars(n), index=pd.date_range("2000", periods=n, freq="min"))
    for name, (plain, ours) in replaced.CASES.items():
        bars = table.rename(columns=str.title) if name.startswith("volatility_trading") else table
        rival = {"the same in pandas": partial(plain, table, 20)}
        yield Race(name, partial(ours, bars, 20), rival, n)


def _repeated(once: Call, times: int) -> Call:
    def run() -> Any:
        for _ in range(times - 1):
            once()
        return once()

    return run


GROUPS = {
    group.__name__: group
    for group in (likelihoods, scaling, closed_forms, corrections, panels, streams, files, compat)
}
