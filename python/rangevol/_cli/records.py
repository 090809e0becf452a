"""What the report and --json say of a file's settings and of each symbol, as plain values."""

from rangevol._cli import latest, series
from rangevol._cli.arguments import HORIZONS, WINDOW, Arguments, has_report
from rangevol._cli.history import History
from rangevol._cli.latest import Record
from rangevol._cli.remarks import Remarks
from rangevol._cli.selection import LEADER, Selection


def _interval(args: Arguments) -> Record:
    errors = args.errors or ("empirical" if has_report(args) else "model")
    return {"level": args.level or 0.95, "errors": errors}


def settings(selection: Selection, args: Arguments) -> Record:
    said_elsewhere = ("gaps", "log", "periods_per_year", "threads")
    options = {key: value for key, value in selection.options.items() if key not in said_elsewhere}
    if "prior" in options:
        options["prior"] = {k: v for k, v in vars(options["prior"]).items() if v is not None}
    return {
        "gaps": selection.options["gaps"],
        "log": args.log is None,
        **_interval(args),
        "options": options,
        "left_out": selection.left_out,
    }


def of_symbol(history: History, selection: Selection, remarks: Remarks, args: Arguments) -> Record:
    inferred = history.inferred
    record: Record = {
        "symbol": history.symbol,
        "rows": len(history) - history.first,
        "first": history.when(history.first),
        "last": history.when(-1),
        "bar_length": inferred.bar_length if inferred else None,
        "periods_per_year": history.periods_per_year,
        "periods_source": "given" if args.periods_per_year else inferred and inferred.reason,
    }
    if args.cone:
        cones = (series.cone(history, method, selection, remarks) for method in selection.methods)
        record["cone"] = [row for cone in cones for row in cone]
    else:
        record["estimates"] = _latest_estimates(history, selection, remarks, args)
    if has_report(args):
        record["bars_per_day"] = history.bars_per_day
    if args.forecast or (has_report(args) and not args.cone and "close" in history.columns):
        record["forecasts"] = _latest_forecasts(history, selection, remarks, args)
    return record


def _latest_estimates(
    history: History, selection: Selection, remarks: Remarks, args: Arguments
) -> list[Record]:
    """The report's defaults are a trader's. Those of --json are fixed, for programs' sake."""
    methods, windows = selection.methods, dict.fromkeys(selection.windows, "")
    if has_report(args):
        if not selection.is_named:
            methods = sorted(methods, key=lambda method: method != LEADER)
        rows = history.rows_in(WINDOW)
        if not args.window and selection.windows == [WINDOW] and min(rows, len(history)) > WINDOW:
            windows = {rows: f"{WINDOW} days"} | windows
    options = selection.options_for(history)
    found = [
        row | _span(history, used, name, options) if has_report(args) else row
        for window, name in windows.items()
        for row, used in latest.estimates(
            history, methods, window, options, remarks, _interval(args)
        )
    ]
    return sorted(found, key=lambda row: methods.index(row["method"]))


def _latest_forecasts(
    history: History, selection: Selection, remarks: Remarks, args: Arguments
) -> list[Record]:
    """The next few intraday bars may be far from typical, so the report adds a whole day."""
    a_day = 0 if args.forecast else round(history.bars_per_day or 0)
    horizons = args.forecast or [*HORIZONS, *[a_day] * (a_day > max(HORIZONS))]
    found = series.forecasts(history, horizons, selection, remarks)
    return [{"horizon": horizon, "sigma": values[-1]} for horizon, values in found.items()]


def _span(history: History, rows: range, name: str, options: Record) -> Record:
    """What the report says about a window."""
    span: Record = {"name": name, "rows": len(rows), "start": history.when(rows[0])}
    # The first bar has no gap.
    span["whole"] = len(rows) - (rows.start <= history.first and options["gaps"] != "ignore")
    if seconds := history.unbroken_seconds(rows):
        span["seconds"] = seconds
        span["lacks_night"] = history.has_weekends
    return span
