"""Prints the table of speed ratios and memory use.

    python benchmarks/ratios.py [GROUP ...]

The rivals in a race take turns, and each keeps its best time, so that a busy machine slows both.
"""

import os

# Before anything starts its pool: every rival gets one thread.
os.environ |= {"POLARS_MAX_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

import argparse
import subprocess
import sys
import time
import warnings

import footprint
import rangevol as rv
from races import GROUPS, Race
from short_cut_races import short_cuts
from window_races import windows

GROUPS |= {"windows": windows, "short_cuts": short_cuts}
SECONDS_A_RACE = 2.5


def best_times(race: Race) -> tuple[float, dict[str, float]]:
    calls = {"": race.ours, **race.rivals}
    best = dict.fromkeys(calls, float("inf"))
    deadline, rounds = time.perf_counter() + SECONDS_A_RACE, 0
    while rounds < 3 or (time.perf_counter() < deadline and rounds < 30):
        for name, call in calls.items():
            start = time.perf_counter()
            call()
            best[name] = min(best[name], time.perf_counter() - start)
        rounds += 1
    return best.pop(""), best


def verdict(ratio: float, limit: float | None) -> str:
    return "" if limit is None else f"{limit:.3g}, {'met' if ratio <= limit else '**missed**'}"


def print_races(group: str) -> None:
    print(f"\n## {group.replace('_', ' ').capitalize()} ({rv.build_info()['simd']})\n")
    print("| what | ns each | against | ratio | target | stretch |\n|---|--:|---|--:|---|---|")
    for race in GROUPS[group]():
        ours, rivals = best_times(race)
        ratio, each = ours / min(rivals.values()), 1e9 / race.units
        against = ", ".join(f"{name} {seconds * each:,.1f}" for name, seconds in rivals.items())
        cells = [race.name, f"{ours * each:,.1f}", against, f"{ratio:.3g}"]
        cells += [verdict(ratio, race.target), verdict(ratio, race.stretch)]
        print(f"| {' | '.join(cells)} |", flush=True)


def print_other_instruction_sets() -> None:
    for name in rv.build_info()["simd_available"]:
        if name != rv.build_info()["simd"]:
            environment = os.environ | {"RANGEVOL_SIMD": name}
            subprocess.run([sys.executable, __file__, "likelihoods"], env=environment, check=True)


def main() -> None:
    others = {"instruction_sets": print_other_instruction_sets, "footprint": footprint.main}
    names = [*GROUPS, *others]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(names)}; by default all")
    chosen = parser.parse_args().groups or names
    if unknown := set(chosen) - set(names):
        parser.error(f"no such group: {', '.join(unknown)}")
    warnings.simplefilter("ignore")
    for name in chosen:
        others[name]() if name in others else print_races(name)


if __name__ == "__main__":
    main()
