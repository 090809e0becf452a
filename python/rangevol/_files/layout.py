"""Where a table's bars are: which row begins them, and which column holds what."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass

from rangevol._errors import DataError
from rangevol._files import header, names, numbers, times
from rangevol._files.cells import Rows, cell, listing, quote
from rangevol._files.header import Header
from rangevol._files.names import ADJUSTED, PRICES, Name
from rangevol._files.options import Options

HEAD_ROWS = 300
_SIDES = ("mid", "bid", "ask")  # In order of preference.
_VALUES = (*PRICES, *ADJUSTED, "volume", "trades")
# Fields that follow the time in a file without a header, by how many there are.
_TRADES_FIELD = {11: 7}  # Binance.
_KRAKEN_API_FIELDS = 7  # Four prices, their mean, the volume and the trades.
_KRAKEN_FILE_FIELDS = 6


@dataclass(frozen=True)
class Block:
    """One run of bars: a position for each role. A wide table has a block for each symbol."""

    positions: dict[str, int]
    symbol: str | None = None


@dataclass(frozen=True)
class Layout:
    blocks: list[Block]
    start: int
    width: int
    sample: Rows

    def positions(self, roles: tuple[str, ...] | None = None) -> list[int]:
        pairs = (pair for block in self.blocks for pair in block.positions.items())
        return sorted({position for role, position in pairs if roles is None or role in roles})

    def value_positions(self) -> list[int]:
        return self.positions(_VALUES)

    def other_cells(self) -> list[str]:
        """A sample of the cells that are neither prices nor times."""
        used = set(self.positions((*PRICES, *times.ROLES, "symbol")))
        return [text for row in self.sample for at, text in enumerate(row) if at not in used]


def fitness(rows: Rows, options: Options) -> tuple[int, int]:
    """How much these rows look like a table of bars: (0, 0) if not at all."""
    named = max((header.score(row, options) for row in rows if len(row) > 1), default=0)
    return named, sum(_is_bare_bar(row, options) for row in rows)


def find(rows: Rows, options: Options, notes: list[str]) -> Layout:
    """Lay out a table from its first rows."""
    found = header.find(rows, options)
    first_bar = next((at for at, row in enumerate(rows) if _is_bare_bar(row, options)), None)
    if found and first_bar is not None and not _explains(found, rows[first_bar], options):
        found = None
    if found is None and first_bar is None:
        raise _no_prices(rows)
    start = found.start if found else first_bar or 0
    sample = [row for row in rows[start:] if any(map(numbers.is_number, row))]
    if not sample:
        sample = [row for row in rows[start:] if any(row)]
    if not sample:
        raise DataError("there are no bars below the header")
    widths = Counter(map(len, sample))
    width = max(widths, key=lambda length: (widths[length], length))
    if found:
        found = header.align(
            found, sample, len(found.headings) if len(found.headings) in widths else width, notes
        )
        width = max(width, len(found.headings)) if len(found.headings) in widths else width
        blocks = _named_blocks(found, sample, options, notes)
    else:
        blocks = [_bare_block(rows[:start], sample, width, options)]
    layout = Layout(blocks, start, width, sample)
    return Layout(blocks, start, max(width, layout.positions()[-1] + 1), sample)


def _explains(found: Header, bar: list[str], options: Options) -> bool:
    """A title such as "Close" above bars without a header is not their header."""
    return len(found.headings) > 1 or len(bar) == 1 or bool(options.columns)


def _no_prices(rows: Rows) -> DataError:
    first = max(rows[:20], key=lambda row: sum(map(bool, row)), default=[])
    if not any(first):
        return DataError("the file is empty")
    return DataError(
        f"found no open, high, low or close among {listing(first)}: name them with the columns "
        "option, or set the separator or encoding option"
    )


def _given(headings: list[str], width: int, options: Options) -> dict[str, int]:
    keys = [names.key(text) for text in headings]
    positions = {}
    for role, wanted in options.columns.items():
        text = str(wanted)
        if isinstance(wanted, str) and text in headings:
            positions[role] = headings.index(text)
        elif text.isdecimal() and 1 <= int(text) <= width:
            positions[role] = int(text) - 1
        elif isinstance(wanted, str) and names.key(text) in keys:
            positions[role] = keys.index(names.key(text))
        else:
            choices = listing(headings) if headings else "no header"
            raise DataError(
                f"the columns option asks for {wanted!r}, but the file has columns 1 to {width}, "
                f"with {choices}"
            )
    return positions


def _named_blocks(found: Header, sample: Rows, options: Options, notes: list[str]) -> list[Block]:
    headings = found.headings
    given = _given(headings, max(len(headings), len(sample[0])), options)
    meanings = {
        position: name
        for position, name in header.meanings(found).items()
        if position not in given.values() and (name.role not in given or name.role == "date")
    }
    groups: defaultdict[str, dict[int, Name]] = defaultdict(dict)
    for position, name in meanings.items():
        groups[name.qualifier][position] = name
    shared = groups.pop("", {})
    qualifiers = _qualifiers(groups, shared) if not given.keys() & set(PRICES) else []
    blocks = []
    for qualifier in qualifiers or [""]:
        own = groups.get(qualifier, {})
        roles = {name.role for name in own.values()}
        members = {at: name for at, name in shared.items() if name.role not in roles} | own
        if not qualifier and "volume" not in {name.role for name in members.values()}:
            # "Volume BTC" comes before "Volume USDT".
            members |= dict([pair for pair in meanings.items() if pair[1].role == "volume"][:1])
        positions = _choose(members, headings, sample, notes) | given
        if "date" not in given:
            positions = _with_times(positions, meanings, headings, sample, options)
        is_symbol = len(qualifiers) > 1 or (header.is_ticker(qualifier) and not _is_side(qualifier))
        blocks.append(
            Block(_usable(positions, headings, options, notes), qualifier if is_symbol else None)
        )
    return blocks


def _is_side(qualifier: str) -> bool:
    return qualifier.lower() in _SIDES


def _qualifiers(groups: dict[str, dict[int, Name]], shared: dict[int, Name]) -> list[str]:
    """The symbols of a wide table, or the one side of the market to read."""

    def prices(group: dict[int, Name]) -> int:
        return len({name.role for name in group.values() if name.role in PRICES})

    most = max(map(prices, groups.values()), default=0)
    if prices(shared) >= min(most, 3) and prices(shared):
        return []
    if most == 0:
        return [
            text for text, group in groups.items() if {n.role for n in group.values()} & {*ADJUSTED}
        ]
    chosen = [text for text, group in groups.items() if prices(group) >= min(most, 2)]
    if chosen and all(map(_is_side, chosen)):
        return [min(chosen, key=lambda side: _SIDES.index(side.lower()))]
    return chosen


def _choose(
    members: dict[int, Name], headings: list[str], sample: Rows, notes: list[str]
) -> dict[str, int]:
    """The best column for each role other than the time."""
    positions: dict[str, int] = {}
    for position, name in sorted(members.items(), key=lambda pair: pair[1].rank):
        if name.role == "date" or not _fits(name.role, position, sample):
            continue
        first = positions.setdefault(name.role, position)
        if name.role not in PRICES or members[first].rank != name.rank:
            continue
        if any(cell(row, first) != cell(row, position) for row in sample):
            if names.key(headings[first]) == names.key(headings[position]):
                raise DataError(
                    f"columns {first + 1} and {position + 1} are both called "
                    f"{quote(headings[first])} but differ: choose by number with the columns option"
                )
            notes.append(
                f"read {quote(headings[first])}, not {quote(headings[position])}: the columns "
                "option chooses otherwise"
            )
    return positions


def _fits(role: str, position: int, sample: Rows) -> bool:
    """Leave out a symbol column that is blank, and a volume that is something else."""
    texts = [text for row in sample[:20] if (text := cell(row, position))]
    if role in ("symbol", "series"):
        return bool(texts)
    return role not in times.ROLES or all(map(str.isdigit, texts[:3])) or role == "month"


def _with_times(
    positions: dict[str, int],
    meanings: dict[int, Name],
    headings: list[str],
    sample: Rows,
    options: Options,
) -> dict[str, int]:
    """Add the date and the time of day. Headings suggest them, but the cells decide."""
    values = [at for role, at in positions.items() if role in _VALUES]
    taken = {at for role, at in positions.items() if role not in times.ROLES}

    def mostly(position: int, test: "re.Pattern[str] | None" = None, named: bool = False) -> bool:
        texts = [text for row in sample[:20] if (text := cell(row, position))]
        hits = (test.match(text) if test else times.is_stamp(text, named) for text in texts)
        return 2 * sum(map(bool, hits)) > len(texts)

    def merit(position: int) -> tuple[int, int]:
        texts = {cell(row, position) for row in sample}
        return -len(texts), meanings[position].rank if position in meanings else 0

    named = [at for at, name in meanings.items() if name.role == "date" and at not in taken]
    if values and len({headings[at] for at in named}) < len(named):
        # Each symbol has its own dates, on its left.
        left = [at for at in named if at < min(values)]
        named = list({headings[at]: at for at in left}.values()) or named
    unnamed = [at for at in range(min(len(sample[0]), 50)) if at not in taken and at not in named]
    stamps = [at for at in named if mostly(at)]
    has_parts = {"year", "month", "day"} <= positions.keys()
    if not stamps and has_parts:
        return positions
    if not stamps:
        loose = [at for at in named if not _is_row_number(at, sample) and not _is_clock(at, sample)]
        # A large number under another heading is a turnover, unless it comes first.
        sniffed = [at for at in unnamed if mostly(at) and (at < 2 or not mostly(at, _DIGITS))]
        stamps = sniffed[:1] if sniffed and not options.date_format else loose[:1] or sniffed[:1]
    result = {
        role: at for role, at in positions.items() if role not in times.ROLES or role == "time"
    }
    if not stamps:
        return result
    date = result["date"] = min(stamps, key=merit)
    if any(
        ":" in cell(row, date) and not re.search(r"\b0?0:00(:00)?", cell(row, date))
        for row in sample
    ):
        return result
    for position in named + [at for at in unnamed if at == date + 1]:
        if position != date and position not in stamps:
            if _is_clock(position, sample) or (
                position in named and mostly(position, _SHORT_CLOCK)
            ):
                result.setdefault("time", position)
    if "time" not in result and len({cell(row, date) for row in sample}) < len(sample):
        result |= {role: positions[role] for role in ("hour", "minute") if role in positions}
    if "T" in headings and "t" in headings:  # Polygon's ticker and time.
        result.setdefault("symbol", headings.index("T"))
    return result


_DIGITS = re.compile(r"[-\d.,e+]*\d{7}|[\d.]+e", re.IGNORECASE)
_SHORT_CLOCK = re.compile(r"(\d{1,6}|\d{8,9}|0[.,]\d+|\d\d?\.\d\d(\.\d\d)?)$")


def _is_clock(position: int, sample: Rows) -> bool:
    return any(times.is_clock(cell(row, position)) for row in sample[:3])


def _is_row_number(position: int, sample: Rows) -> bool:
    texts = [cell(row, position) for row in sample[:20]]
    return any(texts == [str(first + step) for step in range(len(texts))] for first in (0, 1))


def _usable(
    positions: dict[str, int], headings: list[str], options: Options, notes: list[str]
) -> dict[str, int]:
    """Adjusted prices stand in for raw ones only all together, or when asked for."""
    adjusted = {role[4:]: positions[role] for role in ADJUSTED if role in positions}
    rest = {role: at for role, at in positions.items() if role not in ADJUSTED}
    if not positions.keys() & set(PRICES):
        if len(adjusted) > 1 and not options.adjust:
            notes.append("read the adjusted prices, as the file has no others")
        elif not adjusted:
            raise _no_prices([headings])
        elif not options.adjust:
            raise DataError(
                f"the only price is {quote(headings[max(adjusted.values())])}, which is adjusted: "
                "set the adjust option to read it"
            )
        return rest | adjusted | ({"adj_close": adjusted["close"]} if "close" in adjusted else {})
    if "close" not in adjusted:
        return rest
    if "close" not in positions:
        notes.append(
            f"left out {quote(headings[adjusted['close']])}, which does not go with unadjusted "
            "prices: the columns option can name it as the close"
        )
        return rest
    return rest | {"adj_close": adjusted["close"]}


def _bare_date(row: list[str]) -> int | None:
    return next((at for at, text in enumerate(row[:4]) if times.is_stamp(text)), None)


def _is_bare_bar(row: list[str], options: Options) -> bool:
    """Whether this is a time followed by prices."""
    if options.columns.keys() & set(PRICES):
        return len(row) > 1 and sum(map(numbers.is_number, row)) >= len(row) / 2
    date = _bare_date(row)
    return date is not None and sum(map(numbers.is_number, row[date + 1 : date + 7])) >= 4


def _bare_block(above: Rows, sample: Rows, width: int, options: Options) -> Block:
    """Without a header: perhaps a symbol, the time, then open, high, low, close and volume."""
    row = sample[0]
    headings = next((list(line) for line in above[::-1] if any(line)), [])
    if sum(map(bool, headings)) < max(width - 1, 2) or any(map(times.is_stamp, headings[:4])):
        headings = []
    given = _given(headings, width, options)
    if headings and not given.keys() & set(PRICES):
        raise _no_prices([headings])
    positions: dict[str, int] = {}
    date = given.get("date", _bare_date(row))
    at = 0
    if date is not None:
        positions["date"] = date
        at = date + 1
        if date and not numbers.is_number(row[0]) and row[0]:
            positions["symbol"] = 0
        if _is_clock(at, sample) or _is_compact_clock(at, sample):
            positions["time"] = at
            at += 1
    if given.keys() & set(PRICES):
        unclaimed = {role: at for role, at in positions.items() if at not in given.values()}
        return Block(unclaimed | given)
    if cell(row, at) and not numbers.is_number(row[at]):
        positions["symbol"] = at
        at += 1
    fields = max(place for line in sample for place, text in enumerate(line) if text) + 1 - at
    roles = dict(zip((*PRICES, "volume"), range(fields), strict=False))
    if fields in _TRADES_FIELD:
        roles["trades"] = _TRADES_FIELD[fields]
    elif at == 1 and row[0].isdigit() and len(row[0]) > 8:
        if fields == _KRAKEN_FILE_FIELDS and cell(row, 6).isdigit():
            roles["trades"] = 5
        elif fields == _KRAKEN_API_FIELDS and cell(row, 7).isdigit():
            roles |= {"volume": 5, "trades": 6}
    return Block(positions | {role: at + offset for role, offset in roles.items()} | given)


def _is_compact_clock(position: int, sample: Rows) -> bool:
    """Tell 093000 from a price: the prices after it are not whole, or are of another size."""
    texts = [(cell(row, position), cell(row, position + 1)) for row in sample]
    return (
        len(sample[0]) > position + 4
        and all(re.fullmatch(r"[012]?\d[0-5]\d([0-5]\d)?|0", clock) for clock, _ in texts)
        and all(
            len(clock) != len(price) or not price.isdigit() or clock[0] == "0"
            for clock, price in texts[:1]
        )
        and (
            texts[0][0][0] == "0"
            or any(not price.isdigit() for _, price in texts)
            and len(texts) > 5
        )
    )
