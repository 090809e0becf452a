"""Numbers from text, correctly rounded, with the decimal mark settled from whole columns."""
# ruff: noqa: RUF001

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rangevol._common.message import option
from rangevol._common.wording import counted
from rangevol._errors import DataError
from rangevol._files.cells import Column, Floats, distinct, key

MISSING = ("", "null", "NULL", "NA", "N/A", "#N/A", "NaN", "nan", "None", "-", "--", ".")
_MISSING_KEYS = {key(text) for text in MISSING} | {"nil", "nd", "nv", "ka", "n", "missing", "nana"}

_SYMBOLS = "$€£¥￥₹₩₽₺₪₫₴฿¢₿円元원"
_CURRENCY = rf"[A-Z]{{0,3}}[{_SYMBOLS}]|[A-Z]{{3}}T?|GBp|kr\.?|zł|Kč|Ft|Fr\.|Rs\.?|Rp|TL|руб\.?"
_SPACES = " \u00a0\u202f\u2009"
_GROUPING = _SPACES + "'\u2019"
_MINUS = "\u2212\u2013"
_POWERS = {"k": 3, "m": 6, "mn": 6, "mio": 6, "b": 9, "bn": 9, "mrd": 9, "t": 12}
_POWERS |= {"千": 3, "万": 4, "萬": 4, "만": 4, "亿": 8, "億": 8, "억": 8}

# Something like a number, in any convention.
NUMERIC = (
    rf"^[-+({_MINUS}]?(?:{_CURRENCY})?[{_SPACES}]*[-+{_MINUS}]?[.,]?\d[\d.,{_GROUPING}]*"
    rf"(?:[eE][-+]?\d+)?(?:{_CURRENCY})?[-)]?$"
)
# Numbers in a workbook, where text cells may use another decimal mark, are written like this.
EXACT_FORMAT = ".17e"
_EXACT = r"^-?\d\.\d{17}e[-+]\d+$"


def is_number(text: str) -> bool:
    return len(text) < 400 and re.match(NUMERIC, unicodedata.normalize("NFKC", text)) is not None


def find_decimal(
    prices: Sequence[Column], others: Sequence[str], separator: str | None, notes: list[str]
) -> str | None:
    """The decimal mark, or None if nothing shows it and no price needs it.

    `others` is a sample of the remaining cells, for when every price is like 1,234.
    """
    texts = [column.where(~column.matches(_EXACT)) for column in prices if column.is_text]
    proofs = {}
    for column in texts:
        for mark in ".,":
            if mark not in proofs and (proof := column.matches(_proof(mark))).any():
                proofs[mark] = column.first(proof)
    if len(proofs) == 2:
        raise DataError(
            f"the prices mix a decimal point, in {proofs['.']}, with a decimal comma, in "
            f"{proofs[',']}"
        )
    if proofs:
        return next(iter(proofs))
    marked = [(mark, column) for mark in ".," for column in texts if _has(column, mark)]
    if marked and (sized := _by_size(*marked[0])):
        return sized
    numbers = [text for text in others if is_number(text.rstrip("%KMB"))]
    shown = [mark for mark in ".," if any(re.search(_proof(mark), text) for text in numbers)]
    if len(shown) == 1:
        return shown[0]
    return _by_convention(*marked[0], separator, notes) if marked else None


def parse(column: Column, decimal: str, role: str, notes: list[str]) -> Floats:
    """Read trimmed text. A cell without digits is missing. A garbled price is an error."""
    if not column.is_text:
        return np.asarray(column.cells.cast(pa.float64(), safe=False), dtype=np.float64)
    text = column.cells
    plain = column.matches(f"^[-+]?{_digits(decimal)}$")
    if not plain.all():
        text = pc.utf8_trim(text, _SYMBOLS + _SPACES)
        plain = Column(text, column.lines).matches(f"^[-+]?{_digits(decimal)}$")
    for mark in _other(decimal) + _GROUPING:
        text = pc.replace_substring(text, mark, "") if _has(column, mark) else text
    text = pc.if_else(plain, pc.replace_substring(text, decimal, "."), None)
    values = np.array(text.cast(pa.float64()), dtype=np.float64)
    if not plain.all():
        values[~plain] = _parse_unusual(column.where(~plain), decimal, role, notes)
    return values


def _other(mark: str) -> str:
    return "," if mark == "." else "."


def _has(column: Column, mark: str) -> bool:
    return bool(column.matches(rf"\d[{mark}]\d").any())


def _proof(mark: str) -> str:
    """Matches a number in which only `mark` can be the decimal mark."""
    this, other = f"[{mark}]", f"[{_other(mark)}]"
    return (
        rf"^[^\d.,]*(?:\d+{this}(?:\d\d?|\d{{4,}})|(?:0?|\d{{4,}}){this}\d+"
        rf"|\d+(?:[{_other(mark)}{_GROUPING}]\d{{2,3}})+{this}\d+|\d+(?:{other}\d{{2,3}})+{other}\d{{3}})"
        r"(?:[eE][-+]?\d+)?[^\d.,]*$"
    )


def _digits(decimal: str) -> str:
    """A number without its sign. Groups are of three, or of two as in India's 1,23,456."""
    group = f"[{_other(decimal)}{_GROUPING}]"
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{2,3}})*{group}[0-9]{{3}})"
    return rf"(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]{{1,3}})?"


def _by_size(mark: str, column: Column) -> str | None:
    """Beside 998, the price 1,002 is about a thousand; beside 2, the price 1,875 is about two."""
    bare = column.where(column.matches(r"^[1-9]\d{0,2}$")).cells.cast(pa.float64())
    marked = column.where(column.matches(rf"^\d{{1,3}}[{mark}]\d{{3}}$")).cells
    if not len(bare) or not len(marked):
        return None
    smallest = pc.min(pc.replace_substring(marked, mark, ".").cast(pa.float64())).as_py()
    return _other(mark) if pc.min(bare).as_py() > 30 * smallest else mark


def _by_convention(mark: str, column: Column, separator: str | None, notes: list[str]) -> str:
    """Semicolons part the fields where the decimal mark is a comma."""
    if (mark == ",") == (separator == ";"):
        return mark
    example = column.first(column.matches(rf"\d[{mark}]\d"))
    if separator in (",", ";"):
        reading = "grouping thousands" if mark == "," else "a decimal point"
        notes.append(
            f"took the mark in {example} as {reading}: if it is not, set " + option("decimal")
        )
        return "."
    raise DataError(
        f"the prices are ambiguous: the comma in {example} may be a decimal mark or may group "
        "thousands: set " + option("decimal")
    )


def _parse_unusual(column: Column, decimal: str, role: str, notes: list[str]) -> Floats:
    texts, places = distinct(column.cells)
    is_count = role in ("volume", "trades")
    pattern = re.compile(
        rf"(?P<before>[-+(]?) ?(?:{_CURRENCY})? ?(?P<sign>[-+]?)(?P<digits>{_digits(decimal)}) ?"
        rf"(?:(?P<power>(?i:{'|'.join(_POWERS)}))|{_CURRENCY})?(?P<after>[-)]?)"
    )
    parsed = [_parse_one(text, pattern, decimal) for text in texts]
    unread = np.array([value is None for value in parsed])
    garbled = (unread & [bool(re.match(r"(?!#).*\d", text, re.DOTALL)) for text in texts])[places]
    if garbled.any() and not is_count:
        raise DataError(
            f"the {role} {column.first(garbled)} is not a number with the decimal mark {decimal!r}"
        )
    strange = (unread & [key(text) not in _MISSING_KEYS for text in texts])[places]
    if strange.any():
        notes.append(
            f"took {counted(int(strange.sum()), f'unreadable {role} value')} as missing, "
            f"first {column.first(strange)}"
        )
    return np.array(parsed, dtype=np.float64)[places]


def _parse_one(text: str, pattern: re.Pattern[str], decimal: str) -> float | None:
    if re.match(_EXACT, text) or re.fullmatch(r"[-+]?inf(inity)?", text.lower()):
        return float(text)
    text = re.sub(f"[{_MINUS}]", "-", unicodedata.normalize("NFKC", text))
    found = pattern.fullmatch(text) if len(text) < 400 else None
    if found is None or (found["before"] == "(") != (found["after"] == ")"):
        return None
    digits = re.sub(f"[{_other(decimal)}{_GROUPING}]", "", found["digits"]).replace(decimal, ".")
    mantissa, _, exponent = digits.lower().partition("e")
    power = int(exponent or 0) + _POWERS.get((found["power"] or "").lower(), 0)
    negative = {"-", "("} & {found["before"], found["sign"], found["after"]}
    return float(f"{'-' if negative else ''}{mantissa}e{power}")
