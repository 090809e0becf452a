"""Calendar dates from text, with the order of their parts settled from the whole column."""
# ruff: noqa: RUF001

import datetime
import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rangevol._common.message import option
from rangevol._errors import DataError
from rangevol._files.cells import Column, Integers, distinct, fold

_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari stycznia ocak января январь",
    "february februar février febrero febbraio fevereiro februari lutego şubat февраля февраль",
    "march märz maerz mrz mars marzo março maart mrt marts marca mart марта",
    "april avril abril aprile kwietnia nisan апреля апрель",
    "may mai mayo maggio maio mei maja mayıs мая май",
    "june juni juin junio giugno junho czerwca haziran июня июнь",
    "july juli juillet julio luglio julho lipca temmuz июля июль",
    "augustus augusti août agosto sierpnia ağustos августа",
    "september septembre septiembre settembre setembro września eylül сентября сентябрь",
    "october oktober octobre octubre ottobre outubro października ekim октября октябрь",
    "november novembre noviembre novembro listopada kasım ноября ноябрь",
    "december dezember décembre diciembre dicembre dezembro desember grudnia aralık "
    "декабря декабрь",
)
_MONTHS = {
    name[:length]: month
    for month, spellings in enumerate(_MONTH_NAMES, 1)
    for name in fold(spellings).split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # June or July.
}
_JAPANESE_ERAS = {"令和": 2018, "r": 2018, "平成": 1988, "h": 1988, "昭和": 1925, "s": 1925}
_TAIWAN_ERA = 1911
_YEAR_AND_MONTH_WORDS = {"年", "月", fold("년"), fold("월"), "m"}
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_INVALID = np.iinfo(np.int64).min


class _Parts(NamedTuple):
    """Three numbers, and the orders in which they could be read."""

    numbers: tuple[int, ...]
    orders: tuple[str, ...]


def is_date(text: str) -> bool:
    parts = _split(text)
    return parts is not None and any(_day(parts, order, 0) != _INVALID for order in parts.orders)


def parse(column: Column, dayfirst: bool | None) -> Integers:
    """Days since 1970."""
    texts, places = distinct(column.cells)
    split = [_split(text) for text in texts]
    orders = {order for parts in split if parts and len(parts.orders) > 1 for order in parts.orders}
    if dayfirst is not None:
        orders -= {"mdy" if dayfirst else "dmy"}
    readings = {order: _read(split, order) for order in sorted(orders) or ["ymd"]}
    valid = {order: days for order, days in readings.items() if (days != _INVALID).all()}
    if not valid:
        raise _no_reading(column, {order: days[places] for order, days in readings.items()})
    if "ymd" in valid and len(valid) > 1:
        _place_the_year(valid)
    if valid.keys() == {"dmy", "mdy"}:
        _place_the_day(
            valid, [t for t, p in zip(texts, split, strict=True) if p and "mdy" in p.orders]
        )
    days, *others = valid.values()
    for other in others:
        if (differ := days != other).any():
            question = "year" if "ymd" in valid else "day"
            remedy = "date_format" if "ymd" in valid else "dayfirst"
            raise DataError(
                f"the dates are ambiguous: nothing shows whether the {question} comes first in "
                f"{column.first(differ[places])}: set " + option(remedy)
            )
    _refuse_half_swapped(days, split)
    return days[places]


@lru_cache(maxsize=1024)
def _split(text: str) -> _Parts | None:
    if len(text) > 60:
        return None
    tokens = re.findall(r"[0-9]+|[^\W\d_]+", fold(text))
    digits = [token for token in tokens if token.isascii() and token.isdigit()]
    words = [token for token in tokens if token not in digits]
    if len(digits) == 1 and len(digits[0]) in (6, 8) and not words:
        return _split_compact(digits[0])
    if not digits or max(map(len, digits)) > 4:
        return None
    numbers = [int(token) for token in digits]
    if len(digits) == 3:  # Any words are the day of the week, or stand for "year" and "month".
        if re.search(r"\d(?!st|nd|rd|th|r\b)[a-z]|\d\W[a-z]\d", fold(text)):  # A mistyped digit.
            return None
        if tokens[0] in _JAPANESE_ERAS and len(digits[0]) <= 2:
            numbers[0] += _JAPANESE_ERAS[tokens[0]]
        elif len(digits[0]) == 3:
            numbers[0] += _TAIWAN_ERA
        if numbers[0] > 99 or _YEAR_AND_MONTH_WORDS & set(words):
            return _Parts(tuple(numbers), ("ymd",))
        return _Parts(tuple(numbers), ("dmy", "mdy") if numbers[2] > 99 else ("dmy", "mdy", "ymd"))
    # The last, because "mar" is also a Tuesday.
    if months := [word for word in words if word in _MONTHS]:
        return _split_named(numbers, _MONTHS[months[-1]], tokens[0] == digits[0])
    is_month = len(digits) == 2 and min(numbers) <= 12 and max(numbers) > 1000
    if is_month and set(words) <= _YEAR_AND_MONTH_WORDS:
        return _Parts((max(numbers), min(numbers), 1), ("ymd",))
    return None


def _split_named(numbers: list[int], month: int, number_first: bool) -> _Parts | None:
    if len(numbers) == 1 and numbers[0] > 99:
        return _Parts((numbers[0], month, 1), ("ymd",))
    if len(numbers) != 2:
        return None
    orders: tuple[str, ...] = ("ymd",) if numbers[0] > 99 else ("dmy",)
    if number_first and max(numbers) <= 99:  # 02-Jan-20; "dny" is day, named month, year.
        orders = ("dny", "ymd")
    return _Parts((numbers[0], month, numbers[1]), orders)


def _split_compact(digits: str) -> _Parts:
    first, second = int(digits[:2]), int(digits[2:4])
    if len(digits) == 6:
        return _Parts((first, second, int(digits[4:])), ("dmy", "ymd"))
    if first in (17, 18, 19, 20, 21, 22) and int(digits[4:6]) <= 12:
        return _Parts((int(digits[:4]), int(digits[4:6]), int(digits[6:])), ("ymd",))
    return _Parts((first, second, int(digits[4:])), ("dmy", "mdy"))


def _arrange(parts: _Parts, order: str) -> tuple[int, int, int] | None:
    if len(parts.orders) == 1:
        order = parts.orders[0]
    elif order not in parts.orders:
        return None
    order = order.replace("n", "m")
    year, month, day = (parts.numbers[order.index(letter)] for letter in "ymd")
    return year, month, day


def _day(parts: _Parts | None, order: str, first_year: int) -> int:
    arranged = _arrange(parts, order) if parts else None
    if arranged is None:
        return _INVALID
    year, month, day = arranged
    if year < 100:
        first_year = first_year or 2000
        year = first_year + (year - first_year) % 100
    try:
        return datetime.date(year, month, day).toordinal() - _EPOCH if year >= 1000 else _INVALID
    except ValueError:
        return _INVALID


def _read(split: list[_Parts | None], order: str) -> Integers:
    arranged = (_arrange(parts, order) for parts in split if parts)
    first_year = _first_year(sorted({date[0] for date in arranged if date and date[0] < 100}))
    return np.array([_day(parts, order, first_year) for parts in split], dtype=np.int64)


def _first_year(short_years: list[int]) -> int:
    """A history of two-digit years begins after their widest gap, and not in the future."""
    if not short_years:
        return 0
    gaps = np.diff(short_years, prepend=short_years[-1] - 100)
    latest = datetime.date.today().year + 1
    return latest - (latest - short_years[int(gaps.argmax())]) % 100


def _in_order(days: Integers) -> bool:
    steps = np.diff(days)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _evenly_spaced(days: Integers) -> bool:
    steps = np.diff(np.unique(days))
    return len(steps) == 0 or bool(steps.max() <= 15 * np.median(steps))


def _place_the_year(readings: dict[str, Integers]) -> None:
    """Drop the reading of 13-05-01 that jumps about or spreads a month's bars over decades."""
    cost = {
        order: (not _in_order(days), not _evenly_spaced(days), int(np.ptp(days)))
        for order, days in readings.items()
    }
    year_first = cost.pop("ymd")
    if year_first > min(cost.values()):
        del readings["ymd"]
    elif year_first < min(cost.values()):
        for order in cost:
            del readings[order]


def _place_the_day(readings: dict[str, Integers], texts: list[str]) -> None:
    """With no day past the 12th, only dots or a run of more than twelve months tell."""
    if all(re.search(r"\d\. ?\d+\. ?\d", text) for text in texts):
        del readings["mdy"]
        return
    for order, other in (("dmy", "mdy"), ("mdy", "dmy")):
        steps = np.diff(np.unique(readings[order]))
        if len(steps) >= 12 and steps.min() >= 25 and steps.max() <= 100:
            del readings[other]
            return


def _refuse_half_swapped(days: Integers, split: list[_Parts | None]) -> None:
    """A spreadsheet in another locale converts, wrongly, just the dates that it can."""
    converted = np.array([parts is not None and parts.orders == ("ymd",) for parts in split])
    if converted.all() or not converted.any() or _in_order(days):
        return
    swapped = days.copy()
    for row in np.flatnonzero(converted):
        if parts := split[row]:
            swapped[row] = _day(parts._replace(orders=("ydm",)), "ydm", 0)
    if (swapped != _INVALID).all() and _in_order(swapped):
        raise DataError(
            "a spreadsheet has swapped day and month in the dates up to the 12th and left the "
            "others as text: use the file as it was downloaded"
        )


def _no_reading(column: Column, readings: dict[str, Integers]) -> DataError:
    failures = {order: days == _INVALID for order, days in readings.items()}
    hopeless = np.logical_and.reduce(list(failures.values()))
    if not hopeless.any() and {"dmy", "mdy"} <= failures.keys():
        return DataError(
            f"the dates mix two orders: the day comes first in {column.first(failures['mdy'])} "
            f"and the month in {column.first(failures['dmy'])}"
        )
    bad = hopeless if hopeless.any() else min(failures.values(), key=np.count_nonzero)
    return DataError(
        f"{column.first(bad)} is not a date like the others: correct it, or set "
        + option("dayfirst")
        + " or "
        + option("date_format")
    )
