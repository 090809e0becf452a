"""What the studies share: seeded bars, and the pages that they write to docs/results."""

import argparse
import io
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from textwrap import dedent
from typing import Any

import numpy as np

import rangevol as rv

ROOT = Path(__file__).resolve().parents[1]
Bars = dict[str, np.ndarray]
LIKELIHOODS = ("ml_hl", "ml_hlc", "ml_robust")
TAKE_TICK = ("rogers_satchell", "yang_zhang", *LIKELIHOODS)
TAKE_TRADES = ("garman_klass", *TAKE_TICK)
# Simulated bars are levels, so that a tick keeps its size against sigma however long the run.
LEVELS: dict[str, Any] = {"log": False, "threads": 1}


def seed_of(name: str) -> int:
    """Each experiment has its own seed, whichever others are run."""
    return zlib.crc32(name.encode())


def draw(name: str, n: int, sigma: Any = 1.0, **market: Any) -> Bars:
    return rv.simulate(n, sigma=sigma, seed=seed_of(name), start=0, log=False, **market)


def cut(values: Any, rows: int) -> Any:
    """Series as time-by-symbol arrays, one window a column. Other values pass through."""
    if isinstance(values, dict):
        return {name: cut(value, rows) for name, value in values.items()}
    if isinstance(values, np.ndarray):
        return values[: values.size // rows * rows].reshape(-1, rows).T
    return values


def rms(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(errors**2)))


@contextmanager
def results_page(name: str, opening: str) -> Iterator[None]:
    """What is printed inside becomes docs/results/NAME.md, unless the study fails."""
    with redirect_stdout(text := io.StringIO()):
        print(dedent(opening).strip(), end="\n\n")
        yield
    page = ROOT / "docs" / "results" / f"{name}.md"
    page.write_text(text.getvalue().rstrip() + "\n", encoding="utf-8")
    print(text.getvalue(), end="")


def print_table(
    title: str, header: Sequence[Any], rows: Iterable[Sequence[Any]], legend: str = ""
) -> None:
    def line(cells: Sequence[Any]) -> str:
        return "| " + " | ".join(map(str, cells)) + " |"

    lines = [line(header), "|" + "---|" * len(header), *map(line, rows)]
    parts = [f"## {title}", dedent(legend).strip(), "\n".join(lines)]
    print(*filter(None, parts), sep="\n\n", end="\n\n", flush=True)


def code(names: Iterable[str]) -> list[str]:
    return [f"`{name}`" for name in names]


def data_folder(description: str | None) -> Path:
    parser = argparse.ArgumentParser(description=description)
    default = ROOT.parent / "shared" / "data"
    parser.add_argument(
        "data", nargs="?", type=Path, default=default, help="folder of price histories"
    )
    return Path(parser.parse_args().data)
