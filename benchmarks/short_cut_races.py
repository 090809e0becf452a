"""What each way round the general path saves. Every rival gives the same numbers."""

from collections.abc import Callable, Iterator
from types import MappingProxyType
from typing import Any

import market
import rangevol as rv
from races import Race

CALLS = 500


def _calls(bars: Any) -> Callable[[], Any]:
    return lambda: [rv.yang_zhang(bars, 20) for _ in range(CALLS)][-1]


def _updates(rows: list[tuple[float, ...]], by_keyword: bool = False) -> Callable[[], Any]:
    def run() -> float:
        update = rv.Stream("yang_zhang", 20).update
        if by_keyword:
            return [update(o, h, low, c, tick=None) for o, h, low, c in rows][-1]
        return [update(o, h, low, c) for o, h, low, c in rows][-1]

    return run


def short_cuts() -> Iterator[Race]:
    year = {name: column[:252].copy() for name, column in market.bars().items()}
    with_volume = year | {"volume": year["close"]}
    for name, ours, rival, other in (
        ("a year of four arrays, opened in the core", year, "with a fifth", with_volume),
        ("a year of five arrays", with_volume, "any mapping", MappingProxyType(with_volume)),
    ):
        yield Race(name, _calls(ours), {rival: _calls(other)}, CALLS, agrees_with=rival)
    rows = list(zip(*(column[:20_000].tolist() for column in market.bars().values()), strict=True))
    rival = {"with a keyword": _updates(rows, by_keyword=True)}
    yield Race("Stream.update", _updates(rows), rival, len(rows), agrees_with="with a keyword")
