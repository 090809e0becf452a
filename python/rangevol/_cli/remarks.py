"""What the library has to say about a file. It would say it for each method, window and symbol."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

import rangevol as rv
from rangevol._cli.arguments import EXTRAS, PRICES
from rangevol._cli.history import History, joined
from rangevol._cli.messages import counted, describe
from rangevol._cli.selection import refusal, stand_in


class Remarks:
    def __init__(self, histories: list[History], cautions: list[str], strict: bool) -> None:
        self._histories, self._cautions, self._strict = histories, cautions, strict
        self._unsuited: dict[str, list[tuple[int, str, str | None]]] = {}
        self._unsolved: list[tuple[int, str]] = []

    def count_bad_bars(self, options: dict[str, Any]) -> dict[str, int]:
        """Over the whole file. Raises `DataError` where the library would."""
        shown = [history.shown for history in self._histories]
        bars, places = joined(shown)
        prices = tuple(name for name in PRICES if name in bars)
        method, gaps = stand_in(prices, None)
        own = {name: options[name] for name in options.keys() & {"log", "threads"}}
        own.update(gaps=gaps, strict=self._strict, by=places if len(shown) > 1 else None)
        for name in options.keys() & set(EXTRAS):
            if not refusal(method, None, {name: options[name]}):
                own[name] = options[name]

        def place(row: int) -> str:
            return self._place(shown[places[row]], row - int(np.searchsorted(places, places[row])))

        counts: dict[str, Any] = {}
        with _recording(place) as caught:
            rv.estimate(bars, method, **own)
        for warning in caught:
            if isinstance(warning, rv.DataWarning):
                self._cautions.append(describe(warning, place))
                counts |= {kind: fault[0] for kind, fault in warning.faults.items()}
        # Neither of these is a fault to the library. The previous close stands in for an open.
        counts["missing"] = np.isnan([bars[name] for name in prices if name != "open"]).any(0).sum()
        if "high" in bars and "low" in bars:
            is_price = (bars["low"] > 0) | (options.get("log") is False)
            counts["flat"] = ((bars["high"] == bars["low"]) & is_price).sum()
        return {kind: int(count) for kind, count in counts.items() if count}

    @contextmanager
    def about(self, history: History, method: str, rows: range | None = None) -> Iterator[None]:
        """Around a call on these bars. `rows` are those of its window, if it has just one."""

        def place(own_row: int) -> str:
            return self._place(history, own_row if rows is None else rows[-1])

        with _recording(place) as caught:
            yield
        for warning in caught:
            if isinstance(warning, rv.ModelWarning):
                sample = f"in the {counted(len(rows), 'bar')} to {place(0)}" if rows else None
                count = sum(fault.count for fault in warning.faults.values())
                found = count, describe(warning, place, sample), history.symbol
                self._unsuited.setdefault(method, []).append(found)
            elif isinstance(warning, rv.DataWarning) and "unsolved" in warning.faults:
                count, first, _ = warning.faults["unsolved"]
                self._unsolved.append((count, place(first)))

    def conclude(self) -> list[str]:
        """Adds the last warning, and returns the notes on methods that do not suit the bars."""
        if self._unsolved:
            windows = counted(sum(count for count, _ in self._unsolved), "window")
            caution = f"{windows} whose likelihood could not be maximised (there is no estimate)"
            caution += f", first at {self._unsolved[0][1]}"
            if self._strict:
                raise rv.DataError(caution)
            self._cautions.append(caution)
        methods: dict[str, list[str]] = {}
        for method, found in self._unsuited.items():
            _, text, _ = max(found, key=lambda one: one[0])
            rest = len({symbol for _, _, symbol in found}) - 1
            others = f"; likewise in {counted(rest, 'other symbol')}" * bool(rest)
            methods.setdefault(text + others, []).append(method)
        return [f"for {', '.join(names)}: {text}" for text, names in methods.items()]

    def _place(self, history: History, row: int) -> str:
        return history.when(row) + f" in {history.symbol}" * (len(self._histories) > 1)


@contextmanager
def _recording(place: Callable[[int], str]) -> Iterator[list[Any]]:
    """The list holds the warnings once the block ends."""
    found: list[Any] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield found
        except rv.DataError as error:
            raise rv.DataError(describe(error, place)) from None
    found += [one.message for one in caught]
