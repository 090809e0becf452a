"""The tables that -o writes: every row's estimates or forecasts, or the cone."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import rangevol as rv
from rangevol._cli.arguments import Arguments
from rangevol._cli.history import Columns, History
from rangevol._cli.latest import Record
from rangevol._cli.remarks import Remarks
from rangevol._cli.selection import Selection


def estimates(
    history: History, method: str, selection: Selection, remarks: Remarks, args: Arguments
) -> Columns:
    """Columns named as by `estimate`. With --every they come with their times."""
    options = selection.options_for(history)
    has_intervals = args.level is not None or args.errors is not None
    columns = {}
    for window in selection.windows:
        name = f"{method}_{window or 'all'}" if len(selection.windows) > 1 else method
        with remarks.about(history, method):
            if has_intervals or "optimizer" in options:
                fit = rv.fit(history.bars, method, window, **options)
                found = {name: fit.sigma}
                if has_intervals:
                    bounds = fit.interval(args.level or 0.95, errors=args.errors or "model")
                    found |= zip((f"{name}_lower", f"{name}_upper"), bounds, strict=True)
            else:
                found = {name: rv.estimate(history.bars, method, window, **options)}
        for name, values in found.items():
            if args.every:
                columns["time"], values = values.values()
            columns[name] = values
    return columns


def forecasts(
    history: History, horizons: Sequence[int], selection: Selection, remarks: Remarks
) -> dict[int, Any]:
    options = selection.forecast_options(history)
    with remarks.about(history, "forecast"):
        found = rv.forecast(history.for_forecast, list(horizons), **options)
    return dict(zip(horizons, found.values(), strict=True))


def cone(history: History, method: str, selection: Selection, remarks: Remarks) -> list[Record]:
    history, options = history.shown, selection.options_for(history)
    rows = []
    for window in selection.windows:
        with remarks.about(history, method):
            found = rv.cone(history.bars, method, [window], **options)
        rows.append({"method": method} | {name: found[name].item() for name in found})
    return rows


def table(histories: list[History], parts: list[Columns]) -> Any:
    """An Arrow table in the order of `read_bars`: by time, and then by symbol."""
    import pyarrow as pa

    pieces = []
    for place, (history, part) in enumerate(zip(histories, parts, strict=True)):
        rows = np.arange(len(history))
        if history.times is not None:
            rows = history.rows_at(part["time"]) if "time" in part else rows
            part = {"time": history.times[rows]} | {k: v for k, v in part.items() if k != "time"}
        piece = {"row": history.rows[rows], "symbol": np.full(len(rows), place)} | part
        first = np.searchsorted(rows, history.first)
        pieces.append({name: values[first:] for name, values in piece.items()})
    order = np.argsort(np.concatenate([piece.pop("row") for piece in pieces]), kind="stable")
    columns = {name: np.concatenate([piece[name] for piece in pieces])[order] for name in pieces[0]}
    labels = {"time": columns.pop("time")} if "time" in columns else {}
    places = columns.pop("symbol")
    if histories[0].symbol is not None:
        labels["symbol"] = pa.array([history.symbol for history in histories]).take(places)
    return pa.table(labels | {k: pa.array(v, from_pandas=True) for k, v in columns.items()})


def cone_table(symbols: list[Record]) -> Any:
    import pyarrow as pa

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
