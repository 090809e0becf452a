"""Rolling estimates over a Dask table, one partition at a time.

A window reaches back into earlier partitions, so each symbol's latest rows, its tail, are handed
from one partition to the next. Only that small hand-over is sequential, and nothing is shuffled.
"""

import re
import sys
import threading
import uuid
import warnings
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd

from rangevol._calls import checks
from rangevol._calls.faults import describe
from rangevol._calls.plans import Plan, make_plan
from rangevol._calls.running import run, run_quietly
from rangevol._columns import EXTRAS, PRICES
from rangevol._errors import DataError, DataWarning
from rangevol._lazy.dask_graph import scan
from rangevol._tables._libraries.names import SYMBOL_NAMES, TIME_NAMES, find_chosen, fold

_DATA_OPTIONS = ("by", *EXTRAS)
_SHORTEST_TAIL = 20  # The core needs this many bars to notice mislabelled columns.

_calls_warned_of: deque[str] = deque(maxlen=1024)
_warning_lock = threading.Lock()


def estimate_lazily(bars: Any, plans: dict[str, Plan], options: Mapping[str, Any]) -> Any:
    """A Dask table with a column for each plan, partitioned and indexed as `bars` is."""
    windows = [plan.window for plan in plans.values() if plan.window is not None]
    if not windows:
        raise ValueError(
            "a Dask table needs a window: for one value from the whole sample, call .compute() on "
            "the table first, or on the rows of one symbol at a time"
        )
    if bars.ndim == 1:
        if any(plan.required != ("close",) for plan in plans.values()):
            raise TypeError("bars must name its columns: pass a Dask DataFrame, not one Series")
        bars = bars.to_frame("close")
    if bars.columns.nlevels > 1:
        raise ValueError("a Dask table must be long, with one level of columns and symbols in by=")

    bars, options = _with_data_as_columns(bars, options)
    if options.get("threads") is None:
        options["threads"] = 1  # Dask already keeps every core busy.
    # A run on no rows finds missing columns and wrong types now, rather than on a worker.
    table, _ = run(bars._meta, list(plans.values()), options)
    keys = table.symbols.names if table.symbols else []
    options["by"] = keys[0] if len(keys) == 1 else keys or None

    names = tuple(bars.columns)
    extras = [options[name] for name in EXTRAS if isinstance(options.get(name), str)]
    chosen = {find_chosen(names, name) for name in (*keys, *extras)}
    usual = {*TIME_NAMES, *SYMBOL_NAMES, *(price for price in PRICES if price in table.columns)}
    used = [name for place, name in enumerate(names) if place in chosen or fold(name) in usual]

    requests = {name: (plan.method, plan.window) for name, plan in plans.items()}
    job = _Job(requests, options, keys, max(_SHORTEST_TAIL, *windows), uuid.uuid4().hex)
    return scan(bars[used], job)


def _with_data_as_columns(bars: Any, options: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Turns each Dask Series among the options into a column, so that tails carry it."""
    options = dict(options)
    for name in _DATA_OPTIONS:
        given = options.get(name)
        if isinstance(given, dd.Series):
            options[name] = f"{name}="
            bars = bars.assign(**{options[name]: given})
        elif not (given is None or checks.is_number(given) or _names_columns(bars, name, given)):
            raise TypeError(
                f"beside a Dask table, {name}= must be a column's name or a Dask Series, "
                f"not this {type(given).__name__}"
            )
    return bars, options


def _names_columns(bars: Any, option: str, given: Any) -> bool:
    if option == "by" and isinstance(given, list | tuple):
        return 0 < len(given) <= len(bars.columns) and all(isinstance(n, str) for n in given)
    return isinstance(given, str)


@dataclass(frozen=True)
class _Job:
    """One call, in a form that can be sent to workers."""

    requests: dict[str, tuple[str, int | None]]
    options: dict[str, Any]
    keys: list[Any]
    tail_rows: int  # A whole window, because its first bar may need the close before it.
    call: str

    def tail(self, *parts: Any) -> Any:
        """Each symbol's last rows. A copy, so that the partition can be freed."""
        rows = _join(*parts)
        if rows.empty or not self.keys:
            return rows.iloc[np.arange(max(len(rows) - self.tail_rows, 0), len(rows))]
        labels = [
            rows[key] if key in rows.columns else rows.index.get_level_values(key)
            for key in self.keys
        ]
        return rows.groupby(labels, observed=True, sort=False).tail(self.tail_rows)

    def estimate(self, number: int, partition: Any, earlier: Any = None) -> Any:
        rows = partition if earlier is None or partition.empty else _join(earlier, partition)
        carried = len(rows) - len(partition)

        def renumber(message: object) -> str:
            def place(match: re.Match[str]) -> str:
                row = int(match[1]) - carried
                return f"at row {row} of partition {number}" if row >= 0 else "at an earlier row"

            return re.sub(r"at row (\d+)", place, str(message))

        plans = [make_plan(*request, self.options, False) for request in self.requests.values()]
        try:
            table, results, faults = run_quietly(rows, plans, self.options)
            if faults or table.doubt:
                warning = describe(faults, table.describe_row, plans[0].strict, table.doubt)
                self._warn_once(f"{renumber(warning)}; other partitions are not reported")
        except DataError as error:
            raise DataError(renumber(error)) from None
        columns = dict(zip(self.requests, (values[carried:] for values in results), strict=True))
        return pd.DataFrame(columns, index=partition.index, copy=False)

    def _warn_once(self, message: str) -> None:
        # A worker's own warnings reach only its log; `distributed.warn` tells the client too.
        warn = getattr(sys.modules.get("distributed"), "warn", warnings.warn)
        with _warning_lock:
            if self.call not in _calls_warned_of:
                warn(message, DataWarning)
                _calls_warned_of.append(self.call)


def _join(*parts: Any) -> Any:
    # An empty partition may have lost its types, which would spread to the others.
    filled = [part for part in parts if len(part)] or parts[:1]
    return filled[0] if len(filled) == 1 else pd.concat(filled)
