"""The tables that -o writes: every row's estimates, or the cone."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rangevol._calls.plans import make_plan
from rangevol._cli.arguments import Arguments
from rangevol._cli.faults import Tally
from rangevol._cli.history import History
from rangevol._cli.latest import Record, interval
from rangevol._cli.selection import Selection
from rangevol._cone import summarise
from rangevol._extras import require


def estimates(
    history: History, selection: Selection, tally: Tally, args: Arguments, step: Callable[[], None]
) -> dict[str, Any]:
    """Columns named as by `estimate`. Intervals cost far more, so they come only on request."""
    options = selection.options_for(history)
    has_intervals = args.level is not None or args.errors is not None
    needs_fit = has_intervals or "optimizer" in options
    columns = {}
    for method in selection.methods:
        for window in selection.windows:
            name = f"{method}_{window}" if len(selection.windows) > 1 else method
            plan = make_plan(method, window, options, needs_fit)
            if needs_fit:
                fit = tally.fit(plan, history, history.columns)
                columns[name] = fit.sigma
                if has_intervals:
                    columns[f"{name}_lower"], columns[f"{name}_upper"] = interval(fit, args)
            else:
                columns[name] = tally.estimate(plan, history)
        step()
    return columns


def cone(history: History, method: str, selection: Selection, tally: Tally) -> list[Record]:
    options = selection.options_for(history)
    return [
        {"method": method, "window": window}
        | summarise(tally.estimate(make_plan(method, window, options, False), history))
        for window in selection.windows
    ]


def estimates_table(histories: list[History], parts: list[dict[str, Any]]) -> Any:
    """An Arrow table in the order of `read_bars`: by time, and then by symbol."""
    pa = require("pyarrow", "files")
    order = np.argsort(np.concatenate([history.rows for history in histories]), kind="stable")
    times = [history.times for history in histories if history.times is not None]
    columns = {"time": np.concatenate(times)[order]} if times else {}
    if histories[0].symbol is not None:
        places = np.repeat(np.arange(len(histories)), [len(history.rows) for history in histories])
        columns["symbol"] = pa.array([history.symbol for history in histories]).take(places[order])
    for name in parts[0]:
        values = np.concatenate([part[name] for part in parts])[order]
        columns[name] = pa.array(values, from_pandas=True)
    return pa.table(columns)


def cone_table(symbols: list[Record]) -> Any:
    pa = require("pyarrow", "files")
    rows = [
        ({} if symbol["symbol"] is None else {"symbol": symbol["symbol"]}) | row
        for symbol in symbols
        for row in symbol["cone"]
    ]
    return pa.table(
        {
            name: pa.array(np.array([row[name] for row in rows]), from_pandas=True)
            for name in rows[0]
        }
    )
