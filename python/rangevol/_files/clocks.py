"""Times of day and time zones, from text."""

import re
from typing import NamedTuple

from rangevol._files.names import fold

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

MORNING = "上午|午前|오전"
AFTERNOON = "下午|午後|오후"

# Hours east of Greenwich. CST, IST and BST each mean several things, but a file's CST beside CDT
# is Chicago's and its BST is London's.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "msk": 3}
_ZONES |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_ZONES |= {"hkt": 8, "sgt": 8, "jst": 9, "kst": 9, "aest": 10, "aedt": 11}

_CLOCK = re.compile(
    rf"""(?P<before>{MORNING}|{AFTERNOON})?\s*
    (?: (?P<hour>\d\d?) (?:[:.h時时시]\s?(?P<minute>\d\d?) (?:[:.分분]\s?(?P<second>\d\d?)
            (?:[.,:](?P<fraction>\d+))? )? [分분秒초]? | (?=[-\s]?[ap]m))
      | (?P<compact>\d{{4}}|\d{{6}}) (?:\.(?P<compact_fraction>\d+))? )
    (?:[-\s]*(?P<after>[ap])\.?\s?m\b\.?)? \s*
    (?P<zone>[a-z][a-z_]*(?:/[a-z_]+)*)? \s*
    (?:(?P<sign>[-+])(?P<hours>[01]?\d):?(?P<minutes>[0-5]\d)?)? \s*
    (?:\(.*\)|\[.*\]|[a-z]{{3,4}})?""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)


class Clock(NamedTuple):
    """Microseconds since midnight, and the offset from UTC or else the zone's name."""

    time: int
    offset: int | None = None
    zone: str = ""


def parse(text: str) -> Clock | None:
    if not text:
        return Clock(0)
    found = _CLOCK.fullmatch(" ".join(text.split())) if len(text) < 100 else None
    if found is None:
        return None
    if compact := found["compact"]:
        hour, minute, second = int(compact[:2]), int(compact[2:4]), int(compact[4:] or 0)
    else:
        hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    if (half := found["before"] or found["after"]) and hour <= 12:
        hour = hour % 12 + 12 * (half in ("p", "P", *AFTERNOON.split("|")))
    fraction = (found["fraction"] or found["compact_fraction"] or "")[:6].ljust(6, "0")
    time = hour * HOUR + minute * MINUTE + second * SECOND + int(fraction)
    if minute > 59 or second > 59 or time > DAY:
        return None
    if found["sign"]:
        offset = int(found["hours"]) * HOUR + int(found["minutes"] or 0) * MINUTE
        return Clock(time, -offset if found["sign"] == "-" else offset)
    zone = found["zone"] or ""
    return (
        Clock(time, _ZONES[fold(zone)] * HOUR) if fold(zone) in _ZONES else Clock(time, None, zone)
    )
