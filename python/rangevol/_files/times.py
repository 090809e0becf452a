"""Timestamps: microseconds since 1970, from text, numbers or a file's own type."""

import contextlib
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rangevol._errors import DataError
from rangevol._files import clocks, dates
from rangevol._files.cells import Column, Floats, Integers, distinct
from rangevol._files.clocks import DAY, HOUR, MINUTE, SECOND
from rangevol._files.options import EPOCH_UNITS, Options

# Both Python and Arrow run these patterns.
_STAMP = (
    r"^(?:(?P<digits>\d{8}|\d{4}-\d\d-\d\d)[ T_;-]+(?P<compact>\d{4}.*)"
    r"|(?P<dotted>\S{6,10}) +(?P<dots>\d\d?\.\d\d(?:\.\d\d)?)"
    rf"|(?P<day>.*?)(?:[\s\xa0T_,:-]+(?P<clock>{clocks.START}.*))?)$"
)
_CLOCK_BEFORE_YEAR = r"^(.*?)(\d\d?:\d\d(?::\d\d)?(?: [A-Z]{2,4})?),? +((?:\S+[-/.])?\d{4})$"
_NUMBER = r"^-?\d+(?:[.,]\d+)?(?:[eE]\+?\d+)?$"
_GROUPED = r"^\d{1,3}(?:[,. \xa0]\d{3}){2,}$"
_EXCEL_EPOCH = -25569 * DAY
_FIRST, _LAST = (int(np.datetime64(year, "us").astype(np.int64)) for year in ("1000", "9999"))


def is_number(text: str) -> bool:
    return bool(re.match(_NUMBER, text, re.ASCII) or re.match(_GROUPED, text, re.ASCII))


def is_stamp(text: str, named: bool = False) -> bool:
    """Whether this could be a date. A small number is one only in a column `named` as dates."""
    if is_number(text):
        text = re.sub(r"\D", "", text) if re.match(_GROUPED, text) else text.replace(",", ".")
        return named or abs(float(text)) >= 1e8 or _is_compact_date(text)
    found = re.match(_STAMP, re.sub(_CLOCK_BEFORE_YEAR, r"\1\3 \2", text[:100]))
    return found is not None and dates.is_date(found["digits"] or found["dotted"] or found["day"])


def parse(columns: Mapping[str, Column], options: Options) -> Integers:
    """Times with a zone become UTC, unless all are midnight: daily bars keep their dates."""
    if "date" in columns:
        local, offset = _stamps(columns["date"], options)
    else:
        parts = [columns[role].trimmed().cells for role in ("year", "month", "day")]
        joined = Column(pc.binary_join_element_wise(*parts, "-"), columns["year"].lines)
        local, offset = dates.parse(joined, None) * DAY, 0
    if "time" in columns:
        midnight = local - local % DAY
        time, own_offset = clocks.parse(clocks.spell_out(columns["time"].trimmed()), midnight)
        local, offset = midnight + time, own_offset if np.any(own_offset) else offset
    for role, unit in (("hour", HOUR), ("minute", MINUTE)):
        if role in columns:
            local = local + _scaled(columns[role], _numbers(columns[role].trimmed(), True), unit)
    return local - offset if np.any(offset) and (local % DAY).any() else local


def _is_compact_date(text: str) -> bool:
    return len(text) == 8 and text[:2] in ("18", "19", "20") and dates.is_date(text)


def _stamps(column: Column, options: Options) -> tuple[Integers, Integers | int]:
    """The times as written, and their offsets from UTC."""
    if pa.types.is_timestamp(column.cells.type):
        return _native(column)
    if options.date_format and "%" in options.date_format:
        return _formatted(column.trimmed(), options.date_format)
    if column.is_text and not options.date_format and (iso := _iso(column)) is not None:
        return iso, 0
    if str(column.cells[0].as_py()).isdecimal() and not pa.types.is_floating(column.cells.type):
        with contextlib.suppress(pa.ArrowInvalid):
            return _from_numbers(Column(column.cells.cast(pa.int64()), column.lines), options), 0
    column = column.trimmed()
    if options.date_format or is_number(column.cells[0].as_py()):
        return _from_numbers(column, options), 0
    day, clock = _split(column)
    midnight = dates.parse(day, options.dayfirst) * DAY
    time, offset = clocks.parse(clock, midnight)
    return midnight + time, offset


def _iso(column: Column) -> Integers | None:
    """Arrow's quick parser, if the whole column is ISO 8601 or differs only in its dashes."""
    cells = column.cells
    first = re.match(r"\d{4}([-/.])\d\d\1\d\d[ T]?([\d:.]*)([-+Z])?", cells[0].as_py())
    if first is None:
        return None
    if first[3] and not any(re.match(r"[0:]*[1-9]", text[11:]) for text in cells[:2].to_pylist()):
        return None  # Daily bars, perhaps, whose local dates are to be kept.
    if first[1] != "-":
        cells = pc.replace_substring(cells, first[1], "-", max_replacements=2)
    try:
        stamps = cells.cast(pa.timestamp("us", "UTC" if first[3] else None))
    except pa.ArrowInvalid:
        return None
    times = np.asarray(stamps.cast(pa.int64()), dtype=np.int64)
    _check_range(column, times)
    return times


def _native(column: Column) -> tuple[Integers, Integers | int]:
    zone = column.cells.type.tz
    cells = column.cells.cast(pa.timestamp("us", zone), safe=False)
    utc = np.asarray(cells.cast(pa.int64()))
    _check_range(Column(cells.cast(pa.int64()), column.lines), utc)
    local = np.asarray(pc.local_timestamp(cells).cast(pa.int64())) if zone else utc
    return local, local - utc


def _formatted(column: Column, date_format: str) -> tuple[Integers, Integers | int]:
    texts, places = distinct(column.cells)
    try:
        stamps = pd.to_datetime(texts, format=date_format, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise ValueError(f"date_format {date_format!r} is not valid: {error}") from None
    if stamps.hasnans:
        raise DataError(
            f"{column.first(stamps.isna()[places])} does not match the date_format {date_format}"
        )
    return stamps.as_unit("us").asi8[places], 0


def _split(column: Column) -> tuple[Column, Column]:
    """Part dates from times of day. Each has few different values, which are parsed just once."""
    cells, first = column.cells, column.cells[0].as_py()
    if re.match(_CLOCK_BEFORE_YEAR, first):
        cells = pc.replace_substring_regex(cells, _CLOCK_BEFORE_YEAR, r"\1\3 \2")
    elif found := re.match(r"[\d./-]{8,10}([ T])\d\d?:?\d\d", first):
        halves = pc.split_pattern(cells, found[1], max_splits=1)  # Far quicker than the pattern.
        if pc.min(pc.list_value_length(halves)).as_py() == 2:
            day, clock = (Column(pc.list_element(halves, half), column.lines) for half in (0, 1))
            return day, clock
    texts = pc.unique(cells)
    fields = pc.extract_regex(pc.replace_substring_regex(texts, r"[\r\n]", " "), _STAMP).flatten()
    places = pc.index_in(cells, texts)
    day, clock = (
        Column(pc.binary_join_element_wise(*fields[half::2], "").take(places), column.lines)
        for half in (0, 1)
    )
    return day, clock


def _numbers(column: Column, whole: bool = False) -> Integers | Floats:
    try:
        return np.asarray(column.cells.cast(pa.int64()), dtype=np.int64)
    except pa.ArrowInvalid:
        if not whole and column.matches(_GROUPED).all():
            return _numbers(
                Column(pc.replace_substring_regex(column.cells, r"\D", ""), column.lines)
            )
        bad = ~column.matches(r"^\d{1,2}$" if whole else _NUMBER)
    if bad.any():
        raise DataError(f"{column.first(bad)} is not a time like the others")
    return np.asarray(pc.replace_substring(column.cells, ",", ".").cast(pa.float64()), np.float64)


def _from_numbers(column: Column, options: Options) -> Integers:
    values = _numbers(column)
    _check_range(column, values, -1e19, 1e19)
    if values.dtype.kind == "f" and (rounded := column.matches(r"^\d[.,]\d{1,5}E")).all():
        raise DataError(
            f"a spreadsheet has rounded the times, as in {column.first(rounded)}: use the file "
            "as it was downloaded"
        )
    unit = options.date_format
    if unit is None:
        if (compact := _from_digits(column, values, options.dayfirst)) is not None:
            return compact
        unit = "excel" if 0 < values.min() < 80_000 and 3000 < np.median(values) < 80_000 else None
    if unit == "excel":
        _check_range(column, values, 0, 1e6)
        return np.rint(values * 86400.0).astype(np.int64) * SECOND + _EXCEL_EPOCH
    powers = EPOCH_UNITS.index(unit) if unit else _epoch_powers(column, values)
    if isinstance(powers, int):
        return _scaled(column, values, SECOND / 1000**powers)
    return np.rint(values * (SECOND / 1000.0**powers)).astype(np.int64)


def _from_digits(
    column: Column, values: Integers | Floats, dayfirst: bool | None
) -> Integers | None:
    """Read YYYY, YYYYMM, YYMMDD, YYYYMMDD and so on to the second, if most numbers fit one."""
    if (
        values.min() < 0
        or values.max() >= 1e18
        or (values.dtype.kind == "f" and (values % 1).any())
    ):
        return None
    whole = values.astype(np.int64, copy=False)
    sample = [str(value) for value in whole[:: len(whole) // 200 + 1]]
    length = max(map(len, sample))

    def mostly(pattern: str) -> bool:
        return sum(bool(re.fullmatch(pattern, text)) for text in sample) > 0.9 * len(sample) - 1 / 2

    year, month, day = r"(1[789]|2[012])\d\d", "(0[1-9]|1[012])", r"(0[1-9]|[12]\d|3[01])"
    clock = r"([01]\d|2[0-4])([0-5]\d([0-5]\d(\d{3})?)?)?"
    if length < 4 or (length == 5 and (np.ptp(whole) < 10_000 or whole.max() > 31_299)):
        return None
    if mostly(year) or (
        mostly(year + month) and len(np.unique(whole // 100)) > 1 and _yearly(whole)
    ):
        whole = whole * 10_000 + 101 if length == 4 else whole * 100 + 1
    elif length > 8 and mostly(year + month + day + clock) and (length > 10 or whole.min() > 19e8):
        whole, rest = np.divmod(whole, 10 ** (length - 8))
        digits = Column(
            pc.utf8_lpad(pa.array(rest).cast(pa.string()), length - 8, "0"), column.lines
        )
        midnight = _from_compact(column, whole, 8, dayfirst)
        return midnight + clocks.parse(clocks.spell_out(digits), midnight)[0]
    elif not (
        mostly(year + month + day)
        or mostly(rf"\d?\d\d\d{year}")
        or (length == 6 and all(dates.is_date(text.zfill(6)) for text in sample))
    ):
        return None
    return _from_compact(column, whole, 6 if whole.max() < 1e6 else 8, dayfirst)


def _yearly(values: Integers) -> bool:
    """Tell 202001 (a month) from 200102 (a day): days past the 12th would have turned up."""
    return bool((values % 100 <= 12).all())


def _from_compact(column: Column, values: Integers, width: int, dayfirst: bool | None) -> Integers:
    digits = pc.utf8_lpad(pa.array(values).cast(pa.string()), width, "0")
    return dates.parse(Column(digits, column.lines), dayfirst) * DAY


def _epoch_powers(column: Column, values: Integers | Floats) -> Integers | int:
    """Thousands in the unit of an epoch: 0 for seconds, up to 3 for nanoseconds."""
    sizes = np.abs(values)
    bounds = 1e10 * 1000.0 ** np.arange(3)  # Ten billion seconds reach the year 2286.
    power = int(np.searchsorted(bounds, sizes.max()))
    if sizes.min() < sizes.max() / 100:
        # Some vendors changed their unit in the middle of a history.
        powers = np.searchsorted(bounds, sizes).astype(np.int64)
        seconds = values / 1000.0**powers
        if ((seconds > 6e8) & (seconds < 4e9)).all():
            return powers
    if power < 3 and len(values) > 2 and not (values[:1000] % (60_000 * 1000**power)).any():
        return power + 1  # Whole minutes in a finer unit, within a few months of 1970.
    if sizes.max() < 1e6 and (values % 60).any():
        raise DataError(
            f"{column.first(sizes >= 0)} is no known form of date: set the date_format option"
        )
    return power


def _scaled(column: Column, values: Integers | Floats, microseconds: float) -> Integers:
    _check_range(column, values, _FIRST / microseconds, _LAST / microseconds)
    if values.dtype.kind == "f":
        return np.rint(values * microseconds).astype(np.int64)
    whole = values.astype(np.int64, copy=False)
    return whole * int(microseconds) if microseconds >= 1 else whole // 1000


def _check_range(
    column: Column, values: Integers | Floats, least: float = _FIRST, most: float = _LAST
) -> None:
    if not least <= values.min() <= values.max() <= most:
        bad = ~((values >= least) & (values <= most))
        raise DataError(f"{column.first(bad)} is out of range for a time")
