"""The rows that name the columns, and what each column is called."""

from collections import Counter
from dataclasses import dataclass

from rangevol._common.columns import PRICES
from rangevol._errors import DataError
from rangevol._files import numbers, times
from rangevol._files.cells import Rows, cell, key
from rangevol._files.layout import names
from rangevol._files.layout.names import ADJUSTED, VALUES, Name
from rangevol._files.overrides import Overrides
from rangevol._files.times import time_of_day

_ROWS_ABOVE = 4
_CURRENCIES = {"USD", "USDT", "EUR", "GBP", "GBX", "JPY", "CHF", "CAD", "AUD", "CNY", "HKD", "INR"}
_CURRENCIES |= {"KRW", "SEK", "NOK", "DKK", "PLN", "RUB", "BRL", "TRY", "ZAR", "MXN", "SGD", "TWD"}


@dataclass(frozen=True)
class Header:
    """The headings, the other rows about them (nearest first), and the first row of data."""

    headings: list[str]
    neighbours: Rows
    start: int


def score(row: list[str], overrides: Overrides) -> int:
    """How much this row looks like the headings: 0 if it names no price."""
    wanted = {key(name) for name in overrides.columns.values() if isinstance(name, str)}
    given = len(wanted & {key(text) for text in row if not text.isdigit()}) if wanted else 0
    found = [name for name in map(names.meaning, row) if name]
    priced = [name for name in found if name.role in (*PRICES, *ADJUSTED)]
    prices = len({name.role for name in priced})
    # "Close_AAPL" alone is a heading, but "Price history" is a title.
    if prices < 3 and all(name.qualifier and not is_ticker(name.qualifier) for name in priced):
        prices = 0
    if not (prices or given) or any(map(times.is_stamp, row[:3])):
        return 0
    return 2 * (prices + given) + any(name.role == "date" for name in found)


def find(rows: Rows, overrides: Overrides) -> Header | None:
    scores = [score(row, overrides) for row in rows]
    if not any(scores):
        return None
    at = scores.index(max(scores))
    headings = list(rows[at])
    _refuse_sideways(headings, rows)
    priced = {position for position, text in enumerate(headings) if names.role_of(text) in VALUES}
    start = at + 1
    while start < len(rows) and not _holds_data(rows[start], priced - {0} or priced):
        start += 1
    above = [row for row in rows[max(at - _ROWS_ABOVE, 0) : at] if any(row)][::-1]
    below = [row for row in rows[at + 1 : start] if any(row)]
    # yfinance labels its rows of headings "Price" and "Ticker", and names the dates below them.
    for position, text in enumerate(headings):
        labels = {names.role_of(cell(row, position)) for row in below + above[:1]}
        if text.lower() == "price" and labels & {"symbol", "date"}:
            headings[position] = ""
    for row in below + above[:1]:
        for position, text in enumerate(row[: len(headings)]):
            if not headings[position] and names.role_of(text) == "date":
                headings[position] = text
    for position in range(1, len(headings)):
        # One heading may span the symbols below it.
        spans = (
            below and cell(below[0], position) and names.role_of(headings[position - 1]) in VALUES
        )
        if spans and not headings[position]:
            headings[position] = headings[position - 1]
    return Header(headings, below + above, start)


def _refuse_sideways(headings: list[str], rows: Rows) -> None:
    labels = {names.role_of(cell(row, 0)) for row in rows}
    if {"high", "low"} <= labels and 2 * sum(map(numbers.is_number, headings)) > len(headings):
        raise DataError(
            "the table has a row for each price and a column for each bar: transpose it"
        )


def meanings(header: Header) -> dict[int, Name]:
    """What each column holds, with the symbol that another row of headings gives it."""
    found = {
        position: name
        for position, text in enumerate(header.headings)
        if (name := names.meaning(text))
    }
    values = {position: name for position, name in found.items() if name.role in VALUES}
    repeated = max(Counter(n for n in values.values() if n.role in PRICES).values(), default=0) > 1
    spread = [_spread(row, len(header.headings)) for row in header.neighbours if repeated]
    for row, labels in zip(header.neighbours * 2, header.neighbours + spread, strict=False):
        is_labelled = any(
            names.role_of(text) == "symbol" for at, text in enumerate(row) if at not in values
        )
        texts = {position: cell(labels, position) for position in values}
        if repeated:
            priced = [(values[p], texts[p]) for p in values if values[p].role in PRICES]
            if len(set(priced)) < len(priced):
                continue
        elif len(set(texts.values())) != 1 or not (is_labelled or is_ticker(max(texts.values()))):
            continue
        for position, name in values.items():
            text = texts[position]
            renamed = name._replace(qualifier=text) if is_labelled else names.qualified(name, text)
            del found[position]
            if renamed:
                found[position] = renamed
        break
    return dict(sorted(found.items()))


def is_ticker(text: str) -> bool:
    return text not in _CURRENCIES and bool(names.TICKER.fullmatch(text))


def align(header: Header, sample: Rows, notes: list[str]) -> Header:
    """Supply the heading that is missing where rows have one more field than the header."""

    def length(row: list[str]) -> int:
        return max((place + 1 for place, text in enumerate(row) if text), default=0)

    headings, row = header.headings, sample[0]
    fields = max(map(length, sample))
    if fields <= length(headings):
        return header
    clock = next(
        (place for place, text in enumerate(row) if place and time_of_day.is_clock(text)), None
    )
    if clock is not None and names.role_of(cell(headings, clock)) in VALUES:
        return Header([*headings[:clock], "", *headings[clock:]], [], header.start)
    if fields <= len(headings):
        return header
    if fields > len(headings) + 1:
        raise DataError(
            f"the header names {len(headings)} columns but the rows have {fields} fields: a number "
            "that holds the separator must be in quotes"
        )
    if any(
        times.is_stamp(row[at])
        for at, text in enumerate(headings[:3])
        if names.role_of(text) == "date"
    ):
        notes.append("ignored the last field of each row, which has no heading")
        return header
    return Header(["", *headings], [], header.start)  # R leaves its row names without a heading.


def _holds_data(row: list[str], priced: set[int]) -> bool:
    if any(times.is_stamp(text) for place, text in enumerate(row[:8]) if place not in priced):
        return True
    cells = [cell(row, position) for position in priced] or row
    # Tickers can be numbers too.
    return any(map(numbers.is_number, cells)) and names.role_of(row[0]) not in ("symbol", "date")


def _spread(row: list[str], width: int) -> list[str]:
    """A heading that spans several columns is written only in the first."""
    spread = [cell(row, position) for position in range(width)]
    if names.role_of(spread[0]) in ("symbol", "date"):
        spread[0] = ""
    for position in range(1, width):
        spread[position] = spread[position] or spread[position - 1]
    return spread
