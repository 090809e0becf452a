"""The command's work on each file in turn."""

import math
import os
from typing import Any, NamedTuple

import numpy as np

from rangevol._cli import history as histories
from rangevol._cli import latest, output, pictures, report, series
from rangevol._cli.arguments import Arguments
from rangevol._cli.faults import Tally
from rangevol._cli.history import History
from rangevol._cli.latest import Record
from rangevol._cli.messages import MISTAKES, UsageError, describe_error, say, with_flags
from rangevol._cli.progress import Progress
from rangevol._cli.selection import Selection, select
from rangevol._columns import PRICES
from rangevol._errors import DataError


class Result(NamedTuple):
    record: Record
    table: Any = None
    figure: Any = None


def run(args: Arguments) -> int:
    """A bad file does not stop the others, but then nothing is written."""
    select(args)  # Bad options fail before any file is read.
    output.check_targets(args.output, args.plot, args.files)
    progress = Progress(len(args.files))
    results: list[Result] = []
    failures = 0
    for place, path in enumerate(args.files):
        name = "standard input" if path == "-" else path
        notes: list[str] = []
        try:
            progress.expect(1)
            with progress.showing(place, name):
                result = _analyse(path, name, args, notes, progress)
        except UsageError:
            raise
        except MISTAKES as error:
            result = Result({"file": name, "error": _bare(describe_error(error), name)})
            say("error", f"{name}: {result.record['error']}")
            failures += 1
        else:
            result.record["warnings"] = [_bare(with_flags(note), name) for note in notes]
            for warning in result.record["warnings"]:
                say("warning", f"{name}: {warning}")
            if not args.json and args.output != "-":
                print("\n" * (place > failures) + report.text(result.record), flush=True)
        results.append(result)

    if args.json:
        print(report.strict_json({"files": [result.record for result in results]}))
    if failures:
        if args.output is not None and failures < len(results):
            say("error", f"did not write {args.output}, which would be incomplete")
        return 1
    with progress.showing(len(results) - 1, "writing"):
        if args.output is not None:
            output.write_tables([(one.record["file"], one.table) for one in results], args.output)
    if args.plot is not None:
        output.write_picture(results[0].figure, args.plot)
    return 0


def _bare(message: str, name: str) -> str:
    return message.removeprefix(f"{name}: ")


def _analyse(path: str, name: str, args: Arguments, notes: list[str], progress: Progress) -> Result:
    symbols = histories.read(path, args, notes)
    if args.plot is not None and len(symbols) > 1:
        raise DataError(
            f"--plot draws one symbol, but there are {len(symbols):,}: choose one, such as "
            f"--symbol {symbols[0].symbol}"
        )
    selection = select(args, symbols[0].columns.keys())
    if args.cone:
        selection.methods = selection.preferring("ml_robust")
    tally = Tally(symbols, selection.options)
    tally.warning(args.strict)  # Refuse now what would be refused after the work.

    has_series = args.output is not None and not args.cone
    progress.expect(len(symbols) * len(selection.methods) * (1 + has_series))
    records = [_summarise(history, selection, tally, args, progress) for history in symbols]
    _require_estimates(records, tally, args)
    table = figure = None
    if has_series:
        parts = [series.estimates(one, selection, tally, args, progress.step) for one in symbols]
        table = series.estimates_table(symbols, parts)
        if all(np.isnan(values).all() for part in parts for values in part.values()):
            notes.append("no window is whole, so the series is empty: set --min-periods")
    elif args.output is not None:
        table = series.cone_table(records)
    if args.plot is not None:
        title = symbols[0].symbol or os.path.basename(name)
        figure = pictures.draw(symbols[0], title, selection, args)

    notes += filter(None, [tally.warning(args.strict), _doubt_about_year(symbols, args)])
    if selection.left_out and (args.output == "-" or args.json):
        notes += report.left_out(selection.left_out)
    first = min(symbols, key=lambda history: history.rows[0])
    last = max(symbols, key=lambda history: history.rows[-1])
    record = {
        "file": name,
        "rows": sum(len(history.rows) for history in symbols),
        "first": None if first.times is None else first.when(0),
        "last": None if last.times is None else last.when(-1),
        "prices": [price for price in PRICES if price in first.columns],
        "bad_bars": tally.counts(),
        **report.settings(selection, args),
        "symbols": records,
    }
    return Result(record, table, figure)


def _summarise(
    history: History, selection: Selection, tally: Tally, args: Arguments, progress: Progress
) -> Record:
    options = selection.options_for(history)
    rows = []
    for method in selection.methods:
        if args.cone:
            rows += series.cone(history, method, selection, tally)
        else:
            for window in selection.windows:
                rows.append(latest.estimate(history, method, window, options, tally, args))
        progress.step()
    clock = history.clock
    return {
        "symbol": history.symbol,
        "rows": len(history.rows),
        "first": history.when(0),
        "last": history.when(-1),
        "bar_length": clock.bar_length if clock else None,
        "periods_per_year": history.periods_per_year,
        "periods_source": "given" if args.periods_per_year else clock.reason if clock else None,
        "cone" if args.cone else "estimates": rows,
    }


def _require_estimates(records: list[Record], tally: Tally, args: Arguments) -> None:
    table, column = ("cone", "latest") if args.cone else ("estimates", "sigma")
    if all(math.isnan(row[column]) for record in records for row in record[table]):
        advice = "try a shorter --window, or --min-periods" if args.cone else "too few are usable"
        if tally.counts().keys() & {"zero", "negative"}:
            advice += " (zero and negative prices need --no-log)"
        raise DataError(f"these bars give no estimate: {advice}")


def _doubt_about_year(symbols: list[History], args: Arguments) -> str | None:
    if args.periods_per_year is not None:
        return None
    if any(history.periods_per_year is None for history in symbols):
        return "without dates the estimates are per bar: set --periods-per-year (252 for shares)"
    if any(history.clock and history.clock.is_guess for history in symbols):
        return "the file is too short to show when its market trades: check --periods-per-year"
    return None
