"""The length of a bar and the number of bars in a year, inferred from their times."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rangevol._wording import counted

Integers = NDArray[np.int64]

_SECOND = 10**6
_MINUTE = 60 * _SECOND
_HOUR = 60 * _MINUTE
_DAY = 24 * _HOUR
_UNITS = {"day": _DAY, "hour": _HOUR, "minute": _MINUTE, "second": _SECOND}
_TRADING_DAYS = 252
_CALENDAR_DAYS = 365
_SATURDAY = 2  # Days count from a Thursday.
# Markets change their hours, and thin ones their pace. The latest estimate needs the latest habit.
_RECENT_DAYS = 500
# The name, the fewest and most days from one bar to the next, and the bars in a year.
_LONG_BARS = (
    ("1 week", 5, 9, 52),
    ("2 weeks", 12, 16, 26),
    ("1 month", 26, 35, 12),
    ("3 months", 86, 96, 4),
    ("6 months", 177, 188, 2),
    ("1 year", 360, 371, 1),
)


class Clock(NamedTuple):
    bar_length: str
    periods_per_year: float
    reason: str
    is_guess: bool = False


def infer(times: NDArray[Any], has_prices: NDArray[np.bool_]) -> Clock | None:
    """None for fewer than two bars. `times` rise strictly."""
    if has_prices.sum() < 2:
        return None
    stamps = times.astype("datetime64[us]", copy=False).view(np.int64)
    priced = stamps[has_prices]
    if np.quantile(np.diff(priced[-_RECENT_DAYS:]), 0.25) < 20 * _HOUR:
        return _intraday(priced)
    # Rounding undoes summer time, which can move a daily stamp across midnight.
    days = stamps[-1] // _DAY + (stamps - stamps[-1] + _DAY // 2) // _DAY
    return _daily_or_longer(days[has_prices], days[days <= days[has_prices][-1]])


def _daily_or_longer(traded: Integers, listed: Integers) -> Clock:
    steps = np.diff(listed[-_RECENT_DAYS:])
    for name, fewest, most, periods in _LONG_BARS:
        if np.mean((steps >= fewest) & (steps <= most)) >= 0.7:
            return Clock(name, periods, "inferred from the dates")
    periods_per_year, pattern = _days_per_year(traded, listed)
    name = "1 day" if steps.min() <= 1 or len(steps) < 3 else counted(steps.min(), "day")
    return Clock(name, periods_per_year, f"inferred: {pattern}", is_guess=len(steps) < 5)


def _days_per_year(traded: Integers, listed: Integers) -> tuple[float, str]:
    """An empty row is a lost bar on a weekday that trades, and mere padding on any other."""
    by_weekday = np.bincount(traded[-_RECENT_DAYS:] % 7, minlength=7)
    is_open = by_weekday >= by_weekday.max() / 2
    days = np.union1d(traded, listed[is_open[listed % 7]]) if len(traded) > 30 else traded
    steps = _without_holes(np.diff(days[-_RECENT_DAYS:]), 14)
    bars, span = len(steps), steps.sum()
    if bars >= 0.95 * span and is_open[[_SATURDAY, _SATURDAY + 1]].all():
        return _CALENDAR_DAYS, "every day of the week"
    # Holidays take up to a tenth of the weekdays, and may come a week at a time.
    if is_open.sum() <= 5 and bars >= 0.9 * span * 5 / 7 - min(5, bars):
        return _TRADING_DAYS, "five days a week"
    if is_open.sum() == 6 and bars >= 0.97 * span * 6 / 7 - 1:
        return round(_CALENDAR_DAYS * 6 / 7), "six days a week"
    return _rounded(_CALENDAR_DAYS * bars / span), "counted, as many days have no bar"


def _intraday(stamps: Integers) -> Clock:
    days = stamps // _DAY
    starts = np.flatnonzero(np.diff(days, prepend=days[0] - 1))[-_RECENT_DAYS:]
    dates, counts = days[starts], np.diff(starts, append=len(days))
    stamps = stamps[starts[0] :]
    steps = np.diff(stamps)
    sizes, frequencies = np.unique(steps[-100_000:], return_counts=True)
    is_regular = frequencies.max() >= 0.1 * frequencies.sum()
    step = int(sizes[frequencies.argmax()] if is_regular else np.median(steps))
    name = _duration(step) if is_regular else f"about {_duration(step)}"

    breaks = steps[steps > max(2 * _HOUR, 1.5 * step)]
    if breaks.sum() < 0.1 * steps.sum():
        return _unbroken(stamps, steps, step, name)
    # The file may begin and end in the middle of a day.
    if len(dates) > 3:
        whole, weekdays = counts[1:-1], dates[1:-1] % 7
        each = [whole[weekdays == weekday] for weekday in set(weekdays.tolist())]
        a_day = np.mean([part.mean() for part in each if len(part) > len(whole) / 20])
        if abs(np.median(whole) / a_day - 1) < 0.02:  # A few half days do not count.
            a_day = np.median(whole)
    else:
        a_day = counts.max()
    days_a_year, pattern = _days_per_year(dates, dates) if len(dates) > 1 else (_TRADING_DAYS, "")
    reason = f"inferred: {_rounded(a_day):,g} bars a day on {days_a_year:g} days"
    return Clock(
        name, _rounded(a_day * days_a_year), reason, is_guess=len(dates) < 4 or not pattern
    )


def _unbroken(stamps: Integers, steps: Integers, step: int, name: str) -> Clock:
    """No night in sight: a market that never closes, or too short a file to tell."""
    has_saturday = bool((stamps[-100_000:] // _DAY % 7 == _SATURDAY).any())
    span = stamps[-1] - stamps[0]
    is_session = (
        4 * _HOUR <= span <= 9 * _HOUR
        and stamps[0] // _DAY % 7 not in (_SATURDAY, _SATURDAY + 1)
        and stamps[0] % (15 * _MINUTE) in (0, step)
        and stamps[0] // _DAY == stamps[-1] // _DAY
    )
    if is_session:
        reason = f"guessed: one whole session, and {_TRADING_DAYS} of them a year"
        return Clock(name, len(stamps) * _TRADING_DAYS, reason, is_guess=True)
    spacing = _without_holes(steps, 2 * _HOUR).mean()
    periods = _CALENDAR_DAYS * _DAY / (step if abs(spacing / step - 1) < 0.02 else spacing)
    is_guess = span < 7 * _DAY and not (has_saturday and span >= _DAY)
    reason = f"{'guessed' if is_guess else 'inferred'}: round the clock, every day"
    return Clock(name, _rounded(periods), reason, bool(is_guess))


def _without_holes(steps: Integers, least: int) -> Integers:
    """A suspension, or a piece missing from the file, says nothing of the market's pace."""
    return steps[steps <= max(least, 10 * np.quantile(steps, 0.9))]


def _rounded(count: Any) -> float:
    return round(float(count)) if count >= 10 else float(f"{count:.3g}")


def _duration(microseconds: int) -> str:
    for unit, size in _UNITS.items():
        if microseconds % size == 0:
            return counted(microseconds // size, unit)
    return f"{microseconds / _SECOND:.4g} seconds"
