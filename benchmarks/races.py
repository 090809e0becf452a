"""A race between our call and its rivals: how it is timed, and how its answer is checked."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import rangevol as rv

Call = Callable[[], Any]
Timer = Callable[[], float]
LIKELIHOODS = rv.METHODS[:3]
CLOSED_FORMS = rv.METHODS[3:]
LEAST_ROUNDS, MOST_ROUNDS = 3, 30


@dataclass(frozen=True)
class Race:
    """`ours` over the fastest of `rivals` should be at most `target`, and ideally `stretch`."""

    name: str
    ours: Call
    rivals: dict[str, Call]
    units: int  # Bars or calls in one run, for the time of each.
    target: float | None = None
    stretch: float | None = None
    rival_units: int | None = None  # Where the rivals' runs are of another size.
    agrees_with: str | None = None  # A rival that gives the same numbers.
    check: Callable[[Any], None] | None = None  # By default that of `ours`, if it has one.

    def verify(self, result: Any) -> None:
        """Raises AssertionError unless something independent confirms what `ours` returned."""
        check = self.check or getattr(self.ours, "check", None)
        assert check or self.agrees_with, "nothing checks this race's answer"
        if check:
            check(result)
        if self.agrees_with:
            ours, theirs = (np.asarray(x, float) for x in (result, self.rivals[self.agrees_with]()))
            assert np.isfinite(theirs).mean() > 0.9
            np.testing.assert_allclose(ours, theirs, rtol=1e-7)


def by_instruction_set(avx512: float, avx2: float) -> float | None:
    return {"avx512": avx512, "avx2": avx2}.get(rv.build_info()["simd"])


def repeated(once: Call, times: int) -> Call:
    def run() -> Any:
        for _ in range(times - 1):
            once()
        return once()

    return run


def seconds_of(call: Call) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def timers_of(race: Race) -> list[Timer]:
    """Seconds a unit: ours, and then each rival's."""

    def each(call: Call, units: int) -> float:
        return seconds_of(call) / units

    rivals = [partial(each, call, race.rival_units or race.units) for call in race.rivals.values()]
    return [partial(each, race.ours, race.units), *rivals]


def best_times(timers: Sequence[Timer], seconds: float) -> list[float]:
    """They take turns, so that a busy machine slows them all, and each keeps its best."""
    best = [math.inf] * len(timers)
    deadline, rounds = time.perf_counter() + seconds, 0
    while rounds < LEAST_ROUNDS or (time.perf_counter() < deadline and rounds < MOST_ROUNDS):
        best = [min(so_far, timer()) for so_far, timer in zip(best, timers, strict=True)]
        rounds += 1
    return best
