"""A file's record as text."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from rangevol._cli.arguments import HORIZONS
from rangevol._cli.latest import Record
from rangevol._cli.messages import counted, flag, printable

Line = dict[str, str]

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
_INTERVALS = {
    "empirical": "the intervals come from the bars' own spread (--errors model gives the model's)",
    "model": "the intervals are the model's, which takes volatility to be constant in a window",
}


def text(record: Record) -> str:
    symbols = record["symbols"]
    sections = [_what_was_read(record)]
    notes = []
    if "cone" in symbols[0]:
        heading = f"Cone of {_unit(record)}, {_GAPS[record['gaps']]}"
        sections.append([heading, *_cone_table(record)])
    else:
        sections += [_window(record, rows) for rows in _by_window(symbols)]
        notes = [_INTERVALS[record["errors"]], *_window_notes(symbols)]
    if any(not math.isnan(row["sigma"]) for one in symbols for row in one.get("forecasts", ())):
        sections.append(_forecasts(record))
        if any(symbol["bars_per_day"] for symbol in symbols):
            notes.append("forecasts follow the time of day: a session's first bar holds its gap")
    notes += [*record.get("notes", ()), *left_out(record["left_out"])]
    sections.append(
        [
            textwrap.fill(f"{_sentence(printable(note))}.", 80, break_on_hyphens=False)
            for note in notes
        ]
    )
    return "\n\n".join("\n".join(section) for section in sections if section)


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
        "options": " ".join(_as_typed(*option) for option in record["options"].items()),
    }
    return [printable(record["file"]), *aligned([fact for fact in facts.items() if fact[1]], 2)]


def _common(values: Iterable[str]) -> str:
    first, *others = dict.fromkeys(values)
    return "differs by symbol" if others else first


def _year(symbol: Record) -> str:
    if symbol["periods_per_year"] is None:
        return "unknown: set --periods-per-year"
    return f"{symbol['periods_per_year']:,.10g} ({symbol['periods_source']})"


def _as_typed(name: str, value: Any) -> str:
    if isinstance(value, dict):
        value = ",".join(f"{key}={item:g}" for key, item in value.items())
    shown = "" if value is True else f" {value:g}" if isinstance(value, float) else f" {value}"
    return flag(name) + printable(shown)


def _sentence(words: str) -> str:
    return words[0].upper() + words[1:]


def _unit(record: Record) -> str:
    symbol = record["symbols"][0]
    is_annual = symbol["periods_per_year"] not in (None, 1) or symbol["bar_length"] == "1 year"
    unit = "annualised volatility" if is_annual else "volatility per bar"
    return unit if record["log"] else f"{unit} in price units"


def _by_window(symbols: list[Record]) -> list[list[tuple[Record, list[Record]]]]:
    """For each window, each symbol with its estimates. Those with a name come first."""
    windows: dict[Any, dict[int, list[Record]]] = {}
    for place, symbol in enumerate(symbols):
        for row in symbol["estimates"]:
            windows.setdefault(row["name"] or row["window"], {}).setdefault(place, []).append(row)
    found = [[(symbols[at], rows) for at, rows in one.items()] for one in windows.values()]
    return sorted(found, key=lambda window: not window[0][1][0]["name"])


def _window(record: Record, estimates: list[tuple[Record, list[Record]]]) -> list[str]:
    leaders = [rows[0] for _, rows in estimates]
    leader = max(leaders, key=lambda row: (row["end"], row["rows"]))
    gaps = _GAPS[record["gaps"]]
    if record["gaps"] != "ignore" and all(row.get("lacks_night") for row in leaders):
        gaps = "with no night or weekend"
    span = f"{leader['start']} to {leader['end']}"
    if leader["rows"] != leader["window"] or leader["name"]:
        span += f", {counted(leader['rows'], 'bar')}"
    if "seconds" in leader and not leader["name"]:
        span += f", {_duration(leader['seconds'])}"
    if len({(row["start"], row["end"]) for row in leaders}) > 1:
        span += f", in {printable(estimates[leaders.index(leader)][0]['symbol'])}"

    everything = [row for _, rows in estimates for row in rows]
    has_counts = any(row["n_bars"] != leader["whole"] for row in everything)
    has_ends = any(row["end"] != symbol["last"] for symbol, rows in estimates for row in rows)
    has_ends |= any(row["end"] != leader["end"] for row in everything)
    has_years = len({symbol["periods_per_year"] for symbol, _ in estimates}) > 1
    is_panel, is_log = len(record["symbols"]) > 1, record["log"]
    lines = []
    # A line for each method; or for each symbol, where there is room for one interval only.
    for symbol, rows in estimates if is_panel else [(estimates[0][0], [row]) for row in everything]:
        first, *others = rows
        line = {"symbol": printable(symbol["symbol"])} if is_panel else {"method": first["method"]}
        line[first["method"] if is_panel else "volatility"] = volatility(first["sigma"], is_log)
        line[interval_heading(record["level"])] = bounds(first, is_log)
        line |= {row["method"]: volatility(row["sigma"], is_log) for row in others}
        if has_counts:
            line["bars"] = f"{min(row['n_bars'] for row in rows):,}"
        if has_ends:
            line["as of"] = min(row["end"] for row in rows)
        if has_years:
            line["a year"] = f"{symbol['periods_per_year'] or 1:,.10g}"
        lines.append(line)
    heading = f"{_sentence(_unit(record))} of {_extent(leader, record['options'])}, {gaps}"
    return [heading, f"({span})", *_table(lines)]


def _extent(row: Record, options: Record) -> str:
    window, halflife = row["window"], options.get("halflife")
    if window is None and "every" in options and not halflife:
        return f"the latest {options['every']}"
    if window is None:
        return f"recent bars (half-life {halflife:g})" if halflife else "all the bars"
    if isinstance(window, str):
        return f"the last {window}"
    length = row["name"] or counted(window, "bar")
    return f"the last {length}" if row["rows"] == window else f"all the bars (under {length})"


def _duration(seconds: float) -> str:
    for unit, size in (("day", 86_400), ("hour", 3600), ("minute", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f}".removesuffix(".0") + f" {unit}s"
    return f"{seconds:.3g} seconds"


def _forecasts(record: Record) -> list[str]:
    lines = []
    for symbol in record["symbols"]:
        line = {"symbol": printable(symbol["symbol"])} if len(record["symbols"]) > 1 else {}
        for row in symbol["forecasts"]:
            bars = "bar" if row["horizon"] == 1 else counted(row["horizon"], "bar")
            if row["horizon"] == round(symbol["bars_per_day"] or 0) > max(HORIZONS):
                bars = "day"
            line[f"next {bars}"] = volatility(row["sigma"], record["log"])
        lines.append(line)
    heading = f"Forecast of {_unit(record)}, from close to close"
    return [heading, *(_table(lines) if len(lines) > 1 else aligned(list(lines[0].items())))]


def _table(lines: list[Line], left: int = 1) -> list[str]:
    names = list(dict.fromkeys(name for line in lines for name in line))
    return aligned([names, *([line.get(name, "") for name in names] for line in lines)], left)


def _cone_table(record: Record) -> list[str]:
    lines = []
    for symbol in record["symbols"]:
        for row in symbol["cone"]:
            line = {"symbol": printable(symbol["symbol"])} if len(record["symbols"]) > 1 else {}
            for name, value in row.items():
                is_volatility = isinstance(value, float)
                line[name] = volatility(value, record["log"]) if is_volatility else str(value)
            lines.append(line)
    return _table(lines, 1 + (len(record["symbols"]) > 1))


def _window_notes(symbols: list[Record]) -> list[str]:
    rows = [(symbol, row) for symbol in symbols for row in symbol["estimates"]]
    notes = []
    if any(math.isnan(row["sigma"]) for _, row in rows):
        notes.append("a dash means too few usable bars for that method")
    rows = [(symbol, row) for symbol, row in rows if not math.isnan(row["sigma"])]
    if any(row.get("lacks_night") for _, row in rows):
        notes.append(
            "a window with no night or weekend misses the gaps, and describes only its own hours"
        )
    if any(row["end"] != symbol["last"] for symbol, row in rows):
        notes.append('the last bars are missing or unusable, so the window ends at "as of"')
    short = {row["method"] for _, row in rows if row["n_bars"] < row["whole"]}
    closed_forms = {row["method"] for _, row in rows if not row["method"].startswith("ml_")}
    if any(row["n_bars"] == 0 for _, row in rows):
        notes.append("where every bar is flat, a likelihood has nothing but the gaps to go on")
    if short and closed_forms and not short & closed_forms:
        notes.append("the likelihoods leave flat bars out, unless --tick is given")
    elif short:
        notes.append(
            'not every window is whole: "bars" counts those used, which leaves out missing and '
            "bad bars, any bar with no close before it, and for ml_ methods flat bars"
        )
    return notes
