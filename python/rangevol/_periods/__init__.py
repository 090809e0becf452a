"""How many bars make a year, from their times (schedule), less a vendor's padding (filler)."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from rangevol._calls.faults import callers_level
from rangevol._common.columns import PRICES
from rangevol._common.wording import counted
from rangevol._errors import DataError, DataWarning
from rangevol._periods.filler import Columns, find_filler
from rangevol._periods.schedule import Schedule, infer_schedule
from rangevol._periods.units import Integers, Mask
from rangevol._tables import MISSING_STAMP, PartitionedBars, Table, open_table

_ENOUGH_ROWS = 30
_DASK_ROWS = 1_000_000
_UNKNOWN = Schedule("unknown", np.nan, "fewer than two bars")


class Periods(float):
    """A number of bars in a year, which also says how it was found."""

    bar_length: str
    bars_per_day: float | None
    reason: str
    is_guess: bool
    filler: Mask


def infer_periods_per_year(bars: Any, *, by: Any = None) -> Any:
    """The `periods_per_year` that annualises these bars, from their last 500 days of times.

    Daily bars give 252, 313 or 365; intraday bars give those in a session times the sessions in
    a year; a thin market's bars are counted. Rows that pad the times when the market is closed do
    not count, and draw a `DataWarning`, as does a history too short to show the market's hours.
    Of a Dask table, which must hold one symbol, only the last million rows or so are computed.

    Returns:
        A float; or one a symbol, in the form of an estimate without a window. A symbol of under
        30 rows is given the longest one's. A single float, and each one in a dict, also has the
        attributes `bar_length` and `reason` (text), `bars_per_day` (None unless intraday),
        `is_guess`, and `filler`, a mask over the symbol's rows.

    Raises:
        DataError: There are no times, or no symbol has two bars.
    """
    table = _open(bars, by)
    clock = table.clock()
    if clock is None:
        raise DataError("bars has no times, so give periods_per_year yourself (252 for shares)")
    ticks, size = clock.wall_ticks, clock.tick_ns
    stamps = ticks * (size // 1000) if size >= 1000 else ticks // (1000 // size)
    stamps[ticks == MISSING_STAMP] = MISSING_STAMP

    infer = lru_cache(maxsize=4)(_schedule)  # A panel's symbols mostly share their times.
    found = [_examine(own, columns, infer) for own, columns in _each_symbol(table, stamps)]
    if all(schedule is _UNKNOWN for schedule, _ in found):
        raise DataError("it takes two bars with times and prices to infer periods_per_year")
    longest, _ = max(found, key=lambda one: (one[0] is not _UNKNOWN, len(one[1])))
    periods = [
        _periods(schedule if len(filler) >= _ENOUGH_ROWS else longest, filler)
        for schedule, filler in found
    ]
    _warn(periods, table.doubt)
    totals = table.totals(np.array(periods, float), "periods_per_year")
    if isinstance(totals, dict):
        return dict(zip(totals, periods, strict=True))
    return periods[0] if isinstance(totals, float) else totals


def _open(bars: Any, by: Any) -> Table:
    try:
        return open_table(bars, ("close",), (*PRICES[:3], "volume"), None, by)
    except PartitionedBars:
        if by is not None:
            raise
        count = 1
        while len(tail := bars.partitions[-count:].compute()) < _DASK_ROWS:
            if count >= bars.npartitions:
                break
            count *= 4
        return _open(tail, None)
    except ValueError:  # Perhaps only that there is no close.
        with suppress(ValueError, TypeError):
            return open_table(bars, ("high", "low"), ("open", "volume"), None, by)
        raise


def _each_symbol(table: Table, stamps: Integers) -> Any:
    for place in table.places():
        own = stamps if len(table.shape) == 2 else stamps[place]
        yield own, {name: values[place] for name, values in table.columns.items()}


def _examine(
    stamps: Integers, columns: Columns, infer: Callable[[bytes, bytes], Schedule]
) -> tuple[Schedule, Mask]:
    is_filler = np.zeros(len(stamps), bool)
    # A missing or repeated time, or an hour that the clocks repeat, tells nothing new.
    is_new = stamps > np.maximum.accumulate(np.append(MISSING_STAMP, stamps))[:-1]
    if not is_new.all():
        stamps, columns = stamps[is_new], {name: one[is_new] for name, one in columns.items()}
    known = {name: one for name, one in columns.items() if not np.isnan(one).all()}
    prices = [known[name] for name in PRICES if name in known]
    if len(stamps) < 2 or not prices:
        return _UNKNOWN, is_filler
    is_blank = np.logical_and.reduce([np.isnan(price) for price in prices])
    is_filler[is_new] = is_padding = find_filler(stamps, known, is_blank)
    return infer(stamps[~is_padding].tobytes(), is_blank[~is_padding].tobytes()), is_filler


def _schedule(stamps: bytes, is_blank: bytes) -> Schedule:
    has_prices = ~np.frombuffer(is_blank, bool)
    return infer_schedule(np.frombuffer(stamps, np.int64), has_prices) or _UNKNOWN


def _periods(schedule: Schedule, filler: Mask) -> Periods:
    periods = Periods(schedule.periods_per_year)
    vars(periods).update(schedule._asdict(), filler=filler)
    del vars(periods)["periods_per_year"]
    return periods


def _warn(periods: list[Periods], doubt: str) -> None:
    doubts = [doubt] if doubt else []
    if filler := sum(int(one.filler.sum()) for one in periods):
        doubts.append(
            f"the count leaves out {counted(filler, 'row')} of filler, from times when the market "
            "is closed: drop them before estimating (the result's .filler marks a symbol's)"
        )
    if any(one.is_guess for one in periods):
        doubts.append("the bars are too few to show when their market trades, so this is a guess")
    if doubts:
        warnings.warn("; ".join(doubts), DataWarning, stacklevel=callers_level())
