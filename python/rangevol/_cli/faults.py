"""Runs the core on one history at a time, and keeps one count of a whole file's bad bars."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rangevol._calls.faults import Faults, describe
from rangevol._calls.plans import Plan, make_plan
from rangevol._calls.registry import REGISTRY
from rangevol._calls.running import Outputs, run_quietly
from rangevol._cli.history import Columns, History
from rangevol._columns import EXTRAS, PRICES
from rangevol._errors import DataError
from rangevol._fit import Fit
from rangevol._tables import Table

# Cheap estimators, from the one that looks at most prices to the one that looks at fewest.
_STAND_INS = ("rogers_satchell", "parkinson", "open_to_close", "close_to_close")


class Tally:
    """The library would warn once for each method, window and symbol."""

    def __init__(self, histories: list[History], options: Mapping[str, Any]) -> None:
        self._histories = histories
        self._faults: Faults = {}
        self._places = {id(history): place for place, history in enumerate(histories)}
        self.missing = self.flat = 0
        plan = stand_in(histories[0].columns, None, {**options, "gaps": None, "min_periods": None})
        for history in histories:
            columns = history.columns
            self._add(history, _run(plan, columns)[2])
            # The previous close stands in for a missing open.
            needed = [columns[name] for name in PRICES[1:] if name in columns]
            self.missing += int(np.isnan(needed).any(axis=0).sum())
            if columns.keys() >= {"high", "low"}:
                is_price = (columns["low"] > 0) | (options.get("log") is False)
                self.flat += int(((columns["high"] == columns["low"]) & is_price).sum())

    def estimate(self, plan: Plan, history: History) -> NDArray[np.float64]:
        _, (sigma,), faults = _run(plan, history.columns)
        self._add_unsolved(history, faults, 0)
        return sigma

    def fit(self, plan: Plan, history: History, columns: Columns, last_row: int = 0) -> Fit:
        table, outputs, faults = _run(plan, columns)
        self._add_unsolved(history, faults, last_row)
        return Fit(table, plan, outputs)

    def counts(self) -> dict[str, int]:
        counts = Counter({kind: count for kind, (count, _, _) in self._faults.items()})
        counts.update(missing=self.missing, flat=self.flat)
        return {kind: count for kind, count in counts.items() if count and kind != "unsolved"}

    def warning(self, strict: bool) -> str | None:
        """Raises `DataError` for the faults that the library refuses."""
        return describe(self._faults, self._describe_row, strict) if self._faults else None

    def _add_unsolved(self, history: History, faults: Faults, last_row: int) -> None:
        if "unsolved" in faults:
            count, row, _ = faults["unsolved"]
            self._add(history, {"unsolved": (count, last_row or row, 0)})

    def _add(self, history: History, faults: Faults) -> None:
        for kind, (count, row, _) in faults.items():
            earlier, *first = self._faults.get(kind, (0, row, self._places[id(history)]))
            self._faults[kind] = (earlier + count, first[0], first[1])

    def _describe_row(self, row: int, place: int) -> str:
        history = self._histories[place]
        return history.when(row) + (f" in {history.symbol}" if len(self._histories) > 1 else "")


def stand_in(columns: Columns, window: int | None, options: Mapping[str, Any]) -> Plan:
    """A closed form that finds the same bars usable as a likelihood on these columns would."""
    gaps = "add" if options["gaps"] == "pool" else options["gaps"]
    for method in _STAND_INS:
        names = {"log", "threads", "min_periods", *EXTRAS} & REGISTRY[method].options
        own = {name: options[name] for name in names & options.keys()}
        for choice in [gaps] if gaps else [None, "absorb"]:
            if choice is None or choice in REGISTRY[method].gaps:
                plan = make_plan(method, window, own | {"gaps": choice}, False)
                if columns.keys() >= set(plan.required):
                    return plan
    raise DataError("there is neither a close nor a high and a low")


def usable_windows(plan: Plan, columns: Columns) -> NDArray[np.bool_]:
    return ~np.isnan(_run(plan, columns)[1][0])


def _run(plan: Plan, columns: Columns) -> tuple[Table, Outputs, Faults]:
    extras = {name: columns[name] for name in EXTRAS if name in plan.settings.required}
    return run_quietly(columns, [plan], extras)
