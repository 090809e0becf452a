"""The command's work on each file in turn."""

import math
import os
from contextlib import closing
from typing import Any, NamedTuple

import rangevol as rv
from rangevol._cli import history as histories
from rangevol._cli import latest, output, pictures, report, series
from rangevol._cli.arguments import HORIZONS, PRICES, WINDOW, Arguments
from rangevol._cli.history import Columns, History
from rangevol._cli.latest import Record
from rangevol._cli.messages import MISTAKES, UsageError, describe, say
from rangevol._cli.progress import Progress
from rangevol._cli.remarks import Remarks
from rangevol._cli.selection import LEADER, Selection, select

_DAYS_WITHOUT_WEEKENDS = 360


class Result(NamedTuple):
    record: Record
    table: Any = None
    figure: Any = None


def run(args: Arguments) -> int:
    """A bad file does not stop the others, but then nothing is written."""
    select(args)  # Bad options fail before any file is read.
    output.check_targets(args.output, args.plot, args.files)
    results: list[Result] = []
    failures = 0
    with closing(Progress(len(args.files))) as progress:
        for place, path in enumerate(args.files):
            name = "standard input" if path == "-" else path
            progress.start(place, name)
            try:
                result = _analyse(path, name, args, progress)
            except UsageError:
                raise
            except MISTAKES as error:
                result = Result({"file": name, "error": describe(error).removeprefix(f"{name}: ")})
                failures += 1
            results.append(result)
            progress.wipe()
            _tell(result, args, place == failures)

    if args.json:
        print(output.strict_json({"files": [result.record for result in results]}))
    if failures:
        if args.output is not None and failures < len(results):
            say("error", f"did not write {args.output}, which would be incomplete")
        return 1
    if args.output is not None:
        output.write_tables([(one.record["file"], one.table) for one in results], args.output)
    if args.plot is not None:
        output.write_picture(results[0].figure, args.plot)
    return 0


def _has_report(args: Arguments) -> bool:
    return not args.json and args.output != "-"


def _tell(result: Result, args: Arguments, is_first: bool) -> None:
    record, name = result.record, result.record["file"]
    if "error" in record:
        say("error", f"{name}: {record['error']}")
        return
    for warning in record["warnings"]:
        say("warning", f"{name}: {warning}")
    if _has_report(args):
        print("\n" * (not is_first) + report.text(record), flush=True)
    else:
        for note in record.get("notes", ()):
            say("note", f"{name}: {note}")


def _analyse(path: str, name: str, args: Arguments, progress: Progress) -> Result:
    cautions: list[str] = []
    symbols = histories.read(path, args, cautions)
    if args.plot is not None and len(symbols) > 1:
        raise rv.DataError(
            f"--plot draws one symbol, but there are {len(symbols):,}: choose one, such as "
            f"--symbol {symbols[0].symbol}"
        )
    has_times = symbols[0].times is not None
    prices = [price for price in PRICES if price in symbols[0].columns]
    if args.forecast and "close" not in prices:
        raise rv.DataError("--forecast needs closes, and the file has none")
    selection = select(args, prices)
    if args.cone:
        selection.methods = selection.preferring(LEADER)
    remarks = Remarks(symbols, cautions, args.strict)
    bad_bars = remarks.count_bad_bars(selection.options_for(symbols[0]))

    has_series = args.output is not None and not args.cone
    progress.expect(len(symbols) * len(selection.methods) * (1 + has_series))
    records = [_summarise(history, selection, remarks, args, progress) for history in symbols]
    _require_estimates(records, bad_bars, args)
    table = figure = None
    if has_series:
        parts = [_series(history, selection, remarks, args, progress) for history in symbols]
        table = series.table(symbols, parts)
        if all(table[name].null_count == len(table) for name in parts[0].keys() - {"time"}):
            cautions.append("no window is whole, so the series is empty: set --min-periods")
    elif args.output is not None:
        table = series.cone_table(records)
    if args.plot is not None:
        title = symbols[0].symbol or os.path.basename(name)
        figure = pictures.draw(symbols[0], title, selection, args)

    notes = remarks.conclude()
    if args.forecast and _has_report(args) and args.output is None and args.plot is None:
        notes.append("add -o FILE.csv for every row's forecast, or --plot FILE.png to draw it")
    cautions += _doubts_about_year(symbols, args)
    if not _has_report(args):
        cautions += report.left_out(selection.left_out)
    first, last = histories.span([history.shown for history in symbols])
    record = {
        "file": name,
        "rows": sum(record["rows"] for record in records),
        "first": first if has_times else None,
        "last": last if has_times else None,
        "prices": prices,
        "bad_bars": bad_bars,
        **_settings(selection, args),
        "symbols": records,
        "warnings": [caution.removeprefix(f"{name}: ") for caution in cautions],
    }
    return Result(record | ({"notes": notes} if notes else {}), table, figure)


def _interval(args: Arguments) -> Record:
    errors = args.errors or ("empirical" if _has_report(args) else "model")
    return {"level": args.level or 0.95, "errors": errors}


def _settings(selection: Selection, args: Arguments) -> Record:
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


def _summarise(
    history: History, selection: Selection, remarks: Remarks, args: Arguments, progress: Progress
) -> Record:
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
    methods, windows = selection.methods, dict.fromkeys(selection.windows, "")
    if _has_report(args):
        if not selection.is_named:
            methods = sorted(methods, key=lambda method: method != LEADER)
        rows = history.rows_in(WINDOW)
        if not args.window and selection.windows == [WINDOW] and min(rows, len(history)) > WINDOW:
            windows = {rows: f"{WINDOW} days"} | windows

    found = record["cone" if args.cone else "estimates"] = []
    options = selection.options_for(history)
    for method in methods:
        if args.cone:
            found += series.cone(history, method, selection, remarks)
        else:
            for window, name in windows.items():
                row, used = latest.estimate(
                    history, method, window, options, remarks, _interval(args)
                )
                found.append(
                    row | _span(history, used, name, options) if _has_report(args) else row
                )
        progress.step()

    if _has_report(args):
        record["bars_per_day"] = history.bars_per_day
    if args.forecast or (_has_report(args) and not args.cone and "close" in history.columns):
        record["forecasts"] = _latest_forecasts(history, selection, remarks, args)
    return record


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
        span["lacks_night"] = history.inferred / history.bars_per_day < _DAYS_WITHOUT_WEEKENDS
    return span


def _series(
    history: History, selection: Selection, remarks: Remarks, args: Arguments, progress: Progress
) -> Columns:
    columns: Columns = {}
    if not args.forecast or args.method or args.window or args.halflife:
        for method in selection.methods:
            columns |= series.estimates(history, method, selection, remarks, args)
            progress.step()
    if args.forecast:
        forecasts = series.forecasts(history, args.forecast, selection, remarks)
        columns |= {f"forecast_{horizon}": values for horizon, values in forecasts.items()}
    return columns


def _require_estimates(records: list[Record], bad_bars: dict[str, int], args: Arguments) -> None:
    table, column = ("cone", "latest") if args.cone else ("estimates", "sigma")
    if all(math.isnan(row[column]) for record in records for row in record[table]):
        advice = "try a shorter --window, or --min-periods" if args.cone else "too few are usable"
        if bad_bars.keys() & {"zero", "negative"}:
            advice += " (zero and negative prices need --no-log)"
        raise rv.DataError(f"these bars give no estimate: {advice}")


def _doubts_about_year(symbols: list[History], args: Arguments) -> list[str]:
    if args.periods_per_year is not None:
        return []
    if any(history.periods_per_year is None for history in symbols):
        return ["without dates the estimates are per bar: set --periods-per-year (252 for shares)"]
    if any(history.inferred.is_guess for history in symbols):
        return ["the file is too short to show when its market trades: check --periods-per-year"]
    return []
