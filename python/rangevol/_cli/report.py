"""A file's record as text or as JSON."""

import json
import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from rangevol._calls.registry import REGISTRY
from rangevol._cli.arguments import Arguments
from rangevol._cli.flags import flag
from rangevol._cli.latest import Record
from rangevol._cli.messages import printable
from rangevol._cli.selection import Selection
from rangevol._wording import counted

_GAPS = {
    "add": "opening gaps added",
    "absorb": "opening gaps absorbed into the bars",
    "pool": "opening gaps pooled with the bars",
    "ignore": "opening gaps ignored",
}
_FAULTS = {
    "missing": "missing",
    "infinite": "infinite",
    "out_of_range": "of absurd size",
    "zero": "with a zero price",
    "negative": "with a negative price",
    "inverted": "with the high below the low",
    "open_replaced": "without an open",
    "outside_range": "with the open or close outside the range",
    "tick_above_price": "priced below the tick",
}
_SAID_ELSEWHERE = ("gaps", "log", "periods_per_year", "threads")


def settings(selection: Selection, args: Arguments) -> Record:
    options = {
        name: value for name, value in selection.options.items() if name not in _SAID_ELSEWHERE
    }
    if "prior" in options:
        options["prior"] = {k: v for k, v in vars(options["prior"]).items() if v is not None}
    return {
        "gaps": selection.options["gaps"],
        "log": args.log is None,
        "level": args.level or 0.95,
        "errors": args.errors or "model",
        "options": options,
        "left_out": selection.left_out,
    }


def strict_json(value: Any) -> str:
    return json.dumps(_finite(value), indent=2, allow_nan=False)


def text(record: Record) -> str:
    symbols = record["symbols"]
    is_cone = "cone" in symbols[0]
    if is_cone:
        title, table, notes = "Cone of", _cone_table(record), []
    else:
        table = _long_table(record) if len(symbols) == 1 else _wide_table(record)
        title, notes = "Latest", _window_notes(symbols)
    notes += left_out(record["left_out"])
    notes = [
        textwrap.fill(f"{note[0].upper()}{note[1:]}.", 80, break_on_hyphens=False) for note in notes
    ]
    lines = [*_what_was_read(record), "", _heading(title, record), *table]
    return "\n".join(lines + [""] * bool(notes) + notes)


def left_out(reasons: dict[str, str]) -> list[str]:
    return [
        f"left out {', '.join(method for method in reasons if reasons[method] == reason)}"
        f" ({reason})"
        for reason in dict.fromkeys(reasons.values())
    ]


def aligned(rows: Sequence[Sequence[str]], left: int = 1) -> list[str]:
    """The first `left` columns are text, and the rest numbers."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            ["", *(cell.ljust(widths[at]) for at, cell in enumerate(row[:left]))]
            + [cell.rjust(width) for cell, width in zip(row[left:], widths[left:], strict=True)]
        ).rstrip()
        for row in rows
    ]


def volatility(value: float, is_log: bool = True) -> str:
    if not math.isfinite(value):
        return "-" if math.isnan(value) else "inf"
    size = value * 100 if is_log else value
    digits = f"{size:.2f}" if size == 0 or 1 <= size < 1e9 else f"{size:#.3g}"
    return digits + "%" * is_log


def bounds(row: Record, is_log: bool = True) -> str:
    if math.isnan(row["lower"]):
        return "-"
    return f"{volatility(row['lower'], is_log)} to {volatility(row['upper'], is_log)}"


def interval_heading(level: float) -> str:
    return f"{100 * level:g}% interval"


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _what_was_read(record: Record) -> list[str]:
    symbols, counts = record["symbols"], record["bad_bars"]
    rows = f"{record['rows']:,} of {', '.join(record['prices'])}"
    if len(symbols) > 1:
        rows += f", for {len(symbols):,} symbols"
    bad = ", ".join(f"{counts[kind]:,} {name}" for kind, name in _FAULTS.items() if kind in counts)
    facts = {
        "symbol": printable(symbols[0]["symbol"] or "") if len(symbols) == 1 else "",
        "rows": rows,
        "dates": f"{record['first']} to {record['last']}" if record["first"] else "none",
        "bar length": _common(symbol["bar_length"] or "unknown" for symbol in symbols),
        "bad bars": bad or "none",
        "flat bars": f"{counts['flat']:,} with the high equal to the low"
        if "flat" in counts
        else "",
        "periods a year": _common(map(_year, symbols)),
    }
    return [printable(record["file"]), *aligned([fact for fact in facts.items() if fact[1]], 2)]


def _common(values: Iterable[str]) -> str:
    first, *others = dict.fromkeys(values)
    return "differs by symbol" if others else first


def _year(symbol: Record) -> str:
    if symbol["periods_per_year"] is None:
        return "unknown: set --periods-per-year"
    return f"{symbol['periods_per_year']:,.10g} ({symbol['periods_source']})"


def _heading(title: str, record: Record) -> str:
    symbol = record["symbols"][0]
    is_annual = symbol["periods_per_year"] not in (None, 1) or symbol["bar_length"] == "1 year"
    parts = [f"{title} annualised volatility" if is_annual else f"{title} volatility per bar"]
    if not record["log"]:
        parts[0] += " in price units"
    windows = {row["window"] for row in symbol.get("estimates", ())}
    if len(windows) == 1:
        (window,) = windows
        parts.append("whole file" if window is None else f"window of {counted(window, 'bar')}")
    parts.append(_GAPS[record["gaps"]])
    options = record["options"] | ({} if record["errors"] == "model" else {"errors": "empirical"})
    typed = " ".join(_as_typed(name, value) for name, value in options.items())
    return ", ".join(parts) + f",\nwith {typed}" * bool(typed)


def _as_typed(name: str, value: Any) -> str:
    if isinstance(value, dict):
        value = ",".join(f"{key}={item:g}" for key, item in value.items())
    shown = "" if value is True else f" {value:g}" if isinstance(value, float) else f" {value}"
    return flag(name) + printable(shown)


def _long_table(record: Record) -> list[str]:
    """A line for each estimate."""
    (symbol,), is_log = record["symbols"], record["log"]
    rows = symbol["estimates"]
    columns = {"method": [row["method"] for row in rows]}
    if len({row["window"] for row in rows}) > 1:
        columns["window"] = [str(row["window"] or "all") for row in rows]
    columns["volatility"] = [volatility(row["sigma"], is_log) for row in rows]
    columns[interval_heading(record["level"])] = [bounds(row, is_log) for row in rows]
    if any(row["n_bars"] != row["window"] for row in rows):
        columns["bars"] = [f"{row['n_bars']:,}" for row in rows]
    if any(row["end"] != symbol["last"] for row in rows):
        columns["as of"] = [row["end"] for row in rows]
    return aligned([list(columns), *zip(*columns.values(), strict=True)])


def _wide_table(record: Record) -> list[str]:
    """A line for each symbol and window. There is room for one method's interval only."""
    symbols, is_log = record["symbols"], record["log"]
    windows = dict.fromkeys(row["window"] for row in symbols[0]["estimates"])
    has_years = len({symbol["periods_per_year"] for symbol in symbols}) > 1
    everything = [row for symbol in symbols for row in symbol["estimates"]]
    lines = []
    has_ends = any(row["end"] != record["last"] for row in everything)
    has_counts = any(row["n_bars"] != row["window"] for row in everything)
    for symbol in symbols:
        for window in windows:
            first, *others = rows = [row for row in symbol["estimates"] if row["window"] == window]
            line = {"symbol": printable(symbol["symbol"])}
            if len(windows) > 1:
                line["window"] = str(window or "all")
            line[first["method"]] = volatility(first["sigma"], is_log)
            line[interval_heading(record["level"])] = bounds(first, is_log)
            line |= {row["method"]: volatility(row["sigma"], is_log) for row in others}
            if has_counts:
                line["bars"] = f"{min(row['n_bars'] for row in rows):,}"
            if has_ends:
                line["as of"] = min(row["end"] for row in rows)
            if has_years:
                line["a year"] = f"{symbol['periods_per_year'] or 1:,.10g}"
            lines.append(line)
    return aligned([list(lines[0]), *(list(line.values()) for line in lines)])


def _cone_table(record: Record) -> list[str]:
    lines = []
    for symbol in record["symbols"]:
        for row in symbol["cone"]:
            line = {"symbol": printable(symbol["symbol"])} if len(record["symbols"]) > 1 else {}
            for name, value in row.items():
                is_volatility = isinstance(value, float)
                line[name] = volatility(value, record["log"]) if is_volatility else str(value)
            lines.append(line)
    left = 1 + (len(record["symbols"]) > 1)
    return aligned([list(lines[0]), *(list(line.values()) for line in lines)], left)


def _window_notes(symbols: list[Record]) -> list[str]:
    rows = [(symbol, row) for symbol in symbols for row in symbol["estimates"]]
    notes = []
    if any(math.isnan(row["sigma"]) for _, row in rows):
        notes.append("a dash means too few usable bars for that method")
    rows = [(symbol, row) for symbol, row in rows if not math.isnan(row["sigma"])]
    if any(row["end"] != symbol["last"] for symbol, row in rows):
        notes.append('the last bars are missing or unusable, so the window ends at "as of"')
    short = {row["method"] for _, row in rows if row["n_bars"] < (row["window"] or 0)}
    closed_forms = {row["method"] for _, row in rows if not REGISTRY[row["method"]].is_likelihood}
    if short and closed_forms and not short & closed_forms:
        notes.append("the likelihoods leave flat bars out, unless --tick is given")
    elif short:
        notes.append(
            'not every window is whole: "bars" counts those used, which leaves out missing and '
            "bad bars, any bar with no close before it, and for ml_ methods flat bars"
        )
    return notes
