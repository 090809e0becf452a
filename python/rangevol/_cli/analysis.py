"""The command's work on each file in turn."""

import math
import os
from contextlib import closing
from typing import Any, NamedTuple

import rangevol as rv
from rangevol._cli import history as histories
from rangevol._cli import output, pictures, records, report, series
from rangevol._cli.arguments import PRICES, Arguments, has_report
from rangevol._cli.history import Columns, History
from rangevol._cli.latest import Record
from rangevol._cli.messages import MISTAKES, UsageError, describe, say
from rangevol._cli.progress import Progress
from rangevol._cli.remarks import Remarks
from rangevol._cli.selection import LEADER, Selection, select


class Outcome(NamedTuple):
    record: Record
    table: Any = None
    figure: Any = None


def run(args: Arguments) -> int:
    """A bad file does not stop the others, but then nothing is written."""
    select(args)  # Bad options fail before any file is read.
    output.check_targets(args.output, args.plot, args.files)
    results: list[Outcome] = []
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
                result = Outcome({"file": name, "error": describe(error, file=path)})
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


def _tell(result: Outcome, args: Arguments, is_first: bool) -> None:
    record, name = result.record, result.record["file"]
    if "error" in record:
        say("error", f"{name}: {record['error']}")
        return
    for warning in record["warnings"]:
        say("warning", f"{name}: {warning}")
    if has_report(args):
        print("\n" * (not is_first) + report.text(record), flush=True)
    else:
        for note in record.get("notes", ()):
            say("note", f"{name}: {note}")


def _analyse(path: str, name: str, args: Arguments, progress: Progress) -> Outcome:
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
    progress.expect(len(symbols) * (1 + has_series * len(selection.methods)))
    summaries = []
    for history in symbols:
        summaries.append(records.of_symbol(history, selection, remarks, args))
        progress.step()
    _require_estimates(summaries, bad_bars, args)
    table = figure = None
    if has_series:
        parts = [_series(history, selection, remarks, args, progress) for history in symbols]
        table = series.table(symbols, parts)
        if all(table[name].null_count == len(table) for name in parts[0].keys() - {"time"}):
            cautions.append("no window is whole, so the series is empty: set --min-periods")
    elif args.output is not None:
        table = series.cone_table(summaries)
    if args.plot is not None:
        title = symbols[0].symbol or os.path.basename(name)
        figure = pictures.draw(symbols[0], title, selection, args)

    notes = remarks.conclude()
    if args.forecast and has_report(args) and args.output is None and args.plot is None:
        notes.append("add -o FILE.csv for every row's forecast, or --plot FILE.png to draw it")
    if args.every == "day" and any(history.trades_through_midnight for history in symbols):
        notes.append(
            "--every day cuts at midnight (UTC, if the file's times have a zone), which falls "
            "within this market's sessions; in Python, every= takes a label for each session"
        )
    cautions += _doubts_about_year(symbols, args)
    if not has_report(args):
        cautions += report.left_out(selection.left_out)
    first, last = histories.span([history.shown for history in symbols])
    record = {
        "file": name,
        "rows": sum(summary["rows"] for summary in summaries),
        "first": first if has_times else None,
        "last": last if has_times else None,
        "prices": prices,
        "bad_bars": bad_bars,
        **records.settings(selection, args),
        "symbols": summaries,
        "warnings": cautions,
    }
    return Outcome(record | ({"notes": notes} if notes else {}), table, figure)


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


def _require_estimates(symbols: list[Record], bad_bars: dict[str, int], args: Arguments) -> None:
    table, column = ("cone", "latest") if args.cone else ("estimates", "sigma")
    if all(math.isnan(row[column]) for symbol in symbols for row in symbol[table]):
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
