"""Runs plans on a table in memory, with one call into the core."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rangevol import _core
from rangevol._calls.faults import Faults, report
from rangevol._calls.plans import Plan
from rangevol._tables import Table, open_table

Outputs = list[NDArray[np.float64]]


def run(bars: Any, plans: Sequence[Plan], options: Mapping[str, Any]) -> tuple[Table, Outputs]:
    """The table, and the core's outputs for each plan in turn."""
    table, outputs, faults = run_quietly(bars, plans, options)
    if faults or table.doubt:
        report(faults, table.describe_row, plans[0].strict, table.doubt)
    return table, outputs


def run_quietly(
    bars: Any, plans: Sequence[Plan], options: Mapping[str, Any]
) -> tuple[Table, Outputs, Faults]:
    """For a caller that makes many runs, and reports their faults once."""
    plan = plans[0]
    required, optional, settings = plan.required, plan.optional, [plan.settings]
    for other in plans[1:]:
        required = tuple(dict.fromkeys(required + other.required))
        optional = tuple(name for name in {*optional, *other.optional} if name not in required)
        settings.append(other.settings)
    extras = None
    if "trades" in options or "tick" in options:
        extras = {"trades": options.get("trades"), "tick": options.get("tick")}
    table = open_table(bars, required, optional, extras, options.get("by"))
    outputs, faults = _core.estimate(
        settings, table.columns, table.groups, table.n_groups, plan.threads
    )
    return table, outputs, faults
