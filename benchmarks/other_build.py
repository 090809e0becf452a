"""Times a group's calls on another build of rangevol, in a process of its own."""

import math
import os
import subprocess
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from groups import GROUPS
from races import timers_of

SLOW_SECONDS = 2  # A run that takes longer is not repeated.


class OtherBuild:
    def __init__(self, process: subprocess.Popen[str]) -> None:
        self._process = process

    def ask(self, line: object) -> str:
        print(line, file=self._process.stdin, flush=True)
        return self._process.stdout.readline().strip() or sys.exit("the other build has stopped")

    def seconds(self, race: int) -> float:
        """For each unit of the race with this number, or infinity if the build cannot run it."""
        return float(self.ask(race))


@contextmanager
def other_build(folder: Path, group: str) -> Iterator[OtherBuild]:
    with subprocess.Popen(
        [sys.executable, __file__, group],
        env=os.environ | {"PYTHONPATH": str(folder)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        build = OtherBuild(process)
        if not Path(found := build.ask("where")).is_relative_to(folder.resolve()):
            sys.exit(f"{folder} does not hold the package rangevol: Python found {found}")
        yield build


def serve(group: str) -> None:
    warnings.simplefilter("ignore")
    races, slow = list(GROUPS[group]()), {}
    input()
    print(Path(sys.modules["rangevol"].__file__).resolve(), flush=True)
    for number in map(int, sys.stdin):
        try:
            seconds = slow.get(number) or timers_of(races[number])[0]()
        except (AttributeError, TypeError, ValueError):  # A function or option that it lacks.
            seconds = math.inf
        if seconds * races[number].units > SLOW_SECONDS:
            slow[number] = seconds
        print(seconds, flush=True)


if __name__ == "__main__":
    serve(sys.argv[1])
