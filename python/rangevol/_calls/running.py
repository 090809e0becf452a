"""Runs plans on a table in memory, with one call into the core."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rangevol import _core
from rangevol._calls.faults import Faults, report
from rangevol._calls.plans import Plan
from rangevol._common.columns import PERIODS
from rangevol._common.message import argument
from rangevol._tables import Clock, Table, open_table

Outputs = list[NDArray[np.float64]]  # For a fit, None stands for one that does not apply.


class Run(NamedTuple):
    table: Table
    outputs: Outputs
    faults: Faults
    ends: NDArray[np.intp] | None  # With `every`, the rows that have results.

    def reported(self, plan: Plan) -> "Run":
        table = self.table
        if self.faults or table.doubt:
            name_symbol = None if plan.span.slides else table.name_symbol
            report(self.faults, table.describe_row, plan.strict, table.doubt, name_symbol)
        return self


def run(bars: Any, plans: Sequence[Plan], options: Mapping[str, Any]) -> tuple[Table, Outputs]:
    """The table of the rows that have results, and the core's outputs for each plan in turn."""
    table, outputs, _, ends = execute(bars, plans, options).reported(plans[0])
    return table if ends is None else table.at(ends), outputs


def execute(bars: Any, plans: Sequence[Plan], options: Mapping[str, Any]) -> Run:
    """For a caller that makes many runs, and reports their faults once."""
    plan = plans[0]
    required, optional, settings = plan.required, plan.optional, [plan.settings]
    is_timed = plan.span.duration is not None
    for other in plans[1:]:
        is_timed |= other.span.duration is not None
        required = tuple(dict.fromkeys(required + other.required))
        optional = tuple(name for name in {*optional, *other.optional} if name not in required)
        settings.append(other.settings)
    extras = None
    if "trades" in options or "tick" in options:
        extras = {"trades": options.get("trades"), "tick": options.get("tick")}
    every = options.get("every")
    period = every if isinstance(every, str) and every in PERIODS else None
    table = open_table(
        bars, required, optional, extras, options.get("by"), None if period else every
    )

    times, tick, ends = None, 1, None
    if is_timed or period:
        clock = _clock(table, period)
        times, tick = clock.ticks if is_timed else None, clock.tick_ns
    if period:
        stamps = PERIODS.index(period), clock.ticks, *clock.wall_steps(), tick
        ends = _core.period_ends(*stamps, table.groups, table.n_groups)
    elif table.periods is not None:
        labels = table.periods.astype(np.int64)
        stamps = len(PERIODS), labels, labels, labels[:0], labels[:0], 1
        ends = _core.period_ends(*stamps, table.groups, table.n_groups)
    outputs, faults = _core.estimate(
        settings, table.columns, table.groups, table.n_groups, plan.threads, times, tick, ends
    )
    return Run(table, outputs, faults, ends)


def _clock(table: Table, period: str | None) -> Clock:
    clock = table.clock()
    if clock is not None:
        return clock
    asker, instead = "a duration as " + argument("window"), "a number of rows"
    if period:
        asker, instead = argument("every", f'every="{period}"', period), "one label a row"
    raise ValueError(
        asker + " needs the bars' times: an index of dates, or a column of them named timestamp, "
        f"datetime, date or time (convert numbers, and text that is not ISO 8601, to dates first). "
        f"Without times, give {instead}"
    )
