"""A file's bars as plain arrays, one history for each symbol."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

import rangevol as rv
from rangevol._cli.arguments import EXTRAS, PRICES, READER_OPTIONS, Arguments, given
from rangevol._cli.messages import counted, describe, flag

Columns = dict[str, NDArray[Any]]


@dataclass
class History:
    symbol: str | None
    rows: NDArray[np.intp]  # Where its bars stand among the file's.
    columns: Columns
    times: NDArray[np.datetime64] | None  # In the coarsest unit that holds them.
    inferred: Any = None  # What `infer_periods_per_year` found.
    periods_per_year: float | None = None
    first: int = 0  # The rows before --from only fill windows.

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, rows: slice | NDArray[Any]) -> "History":
        columns = {name: values[rows] for name, values in self.columns.items()}
        times = None if self.times is None else self.times[rows]
        return replace(self, rows=self.rows[rows], columns=columns, times=times, first=0)

    @property
    def shown(self) -> "History":
        return self[self.first :] if self.first else self

    @property
    def bars(self) -> Columns:
        return self.columns if self.times is None else self.columns | {"time": self.times}

    @property
    def for_forecast(self) -> Columns:
        """It takes all four prices, or the closes alone."""
        unused = () if self.columns.keys() >= set(PRICES) else PRICES[:3]
        return {name: values for name, values in self.bars.items() if name not in unused}

    @property
    def bars_per_day(self) -> float | None:
        """None unless they are intraday."""
        return self.inferred.bars_per_day if self.inferred else None

    @property
    def has_weekends(self) -> bool:
        """For intraday bars: whether their market closes on some days."""
        return bool(self.bars_per_day and self.inferred / self.bars_per_day < 360)

    @property
    def trades_through_midnight(self) -> bool:
        """On a tenth of its dates or more, in a market that closes."""
        if self.times is None or not self.has_weekends:
            return False
        steps = np.diff(self.times)
        at_midnight = steps[np.diff(self.times.astype("M8[D]")).astype(bool)]
        return bool((at_midnight <= np.median(steps)).sum() > len(at_midnight) / 10)

    def rows_at(self, times: NDArray[np.datetime64]) -> NDArray[np.intp]:
        return np.searchsorted(self.bars["time"], times)

    def rows_in(self, days: int) -> int:
        """The intraday bars of so many trading days, which may be more than there are."""
        rows = round(days * (self.bars_per_day or 0))
        if self.times is not None and 0 < rows < len(self):
            dates = self.times.astype("M8[D]").view(np.int64)
            starts = np.flatnonzero(np.diff(dates)) + 1
            # Five sessions may touch six dates.
            wanted = round(days * (1.2 if len(set(dates[starts[-30:]] % 7)) == 6 else 1))
            has_new_pace = abs((starts > len(self) - rows).sum() - wanted) > 1 + days // 10
            if has_new_pace and len(starts) >= wanted:
                return len(self) - int(starts[-wanted])
        return rows

    def unbroken_seconds(self, rows: range) -> float | None:
        """The time that these intraday bars take, unless a night or weekend is among them."""
        if self.times is None or not self.bars_per_day or rows.stop < 2:
            return None
        steps = np.diff(self.times[max(rows.start - 100, 0) : rows.stop]) / np.timedelta64(1, "s")
        own = steps[-len(rows) :]
        return float(own.mean() * len(rows)) if own.max() <= max(7200, 1.5 * steps.min()) else None

    def when(self, row: int) -> str:
        if self.times is None:
            return f"bar {self.rows[row] + 1:,}"
        return str(self.times[row]).replace("T", " ")


def read(path: str, args: Arguments, cautions: list[str]) -> list[History]:
    """Warnings are added to `cautions`."""
    options = given(args, READER_OPTIONS)
    options["columns"] = dict(args.columns or ())
    for role, name in (("symbol", args.by), ("trades", args.trades), ("tick", args.tick)):
        # The reader knows the trades by many headings.
        if isinstance(name, str) and (role, name) != ("trades", "trades"):
            options["columns"].setdefault(role, name)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", rv.DataWarning)
        table = rv.read_bars(path, strict=args.strict, **options)
    cautions += [describe(one.message) for one in caught if isinstance(one.message, rv.DataWarning)]

    histories = _split(table, args)
    if args.symbol:
        histories = _of_symbols(histories, args.symbol)
    if histories[0].times is None:
        timed = [*map(flag, given(args, ("start", "end", "every")))]
        timed += [f"--window {window}" for window in args.window or () if isinstance(window, str)]
        if timed:
            raise rv.DataError(f"{timed[0]} needs dates, and the file has none")
    if args.end is not None:
        histories = _until(histories, args.end)
    volume = table["volume"].to_numpy() if "volume" in table else None
    _infer_years(histories, volume, args.periods_per_year)
    histories = _without_filler(histories, args, cautions)
    return histories if args.start is None else _since(histories, args.start)


def joined(histories: list[History]) -> tuple[Columns, NDArray[np.intp]]:
    """One long table, and each of its rows' place in `histories`."""
    parts = [history.bars for history in histories]
    places = np.arange(len(parts)).repeat([len(history) for history in histories])
    if len(parts) == 1:
        return dict(parts[0]), places
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}, places


def span(histories: list[History]) -> tuple[str, str]:
    first = min(histories, key=lambda history: history.rows[0])
    last = max(histories, key=lambda history: history.rows[-1])
    return first.when(0), last.when(-1)


def _split(table: Any, args: Arguments) -> list[History]:
    columns = {name: table[name].to_numpy() for name in PRICES if name in table}
    # Some vendors fill the prices that they lack with blanks.
    columns = {name: values for name, values in columns.items() if not np.isnan(values).all()}
    for name, value in given(args, EXTRAS).items():
        if isinstance(value, str):
            if name not in table:
                raise rv.DataError(
                    f"found no column of {name}: give --{name} a heading or a number"
                )
            columns[name] = table[name].to_numpy()
    times = _coarsest(table.index.to_numpy()) if table.index.dtype.kind == "M" else None
    whole = History(None, np.arange(len(table)), columns, times)
    if "symbol" not in table:
        return [whole]
    groups = sorted(table.groupby("symbol").indices.items())
    return [replace(whole[rows], symbol=symbol) for symbol, rows in groups]


def _coarsest(times: NDArray[np.datetime64]) -> NDArray[np.datetime64]:
    for unit, size in (("D", 86_400 * 10**6), ("s", 10**6)):
        if not (times.view(np.int64) % size).any():
            return times.astype(f"datetime64[{unit}]")
    return times


def _of_symbols(histories: list[History], symbols: list[str]) -> list[History]:
    present = [history.symbol for history in histories if history.symbol is not None]
    for symbol in symbols:
        if symbol not in present:
            known = ", ".join(present[:8] + ["..."] * (len(present) > 8)) or "none"
            raise rv.DataError(f"there is no symbol {symbol!r}; the file has {known}")
    return [history for history in histories if history.symbol in symbols]


def _until(histories: list[History], end: Any) -> list[History]:
    parts = [history[: (history.times < end).sum()] for history in histories]
    if not any(map(len, parts)):
        raise rv.DataError(f"--to is before the first bar, which is at {span(histories)[0]}")
    return list(filter(len, parts))


def _since(histories: list[History], start: Any) -> list[History]:
    parts = [replace(history, first=int((history.times < start).sum())) for history in histories]
    if all(part.first == len(part) for part in parts):
        raise rv.DataError(f"--from is after the last bar, which is at {span(histories)[1]}")
    return [part for part in parts if part.first < len(part)]


def _infer_years(histories: list[History], volume: Any, periods_per_year: float | None) -> None:
    bars, places = joined(histories)
    if volume is not None:
        bars["volume"] = volume[np.concatenate([history.rows for history in histories])]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rv.DataWarning)  # Its results say the same.
        try:
            found = rv.infer_periods_per_year(bars, by=places)
        except rv.DataError:  # No times, or a single bar.
            found = {}
    for place, history in enumerate(histories):
        year = None
        if place in found and not np.isnan(found[place]):
            history.inferred = found[place]
            year = int(found[place]) if found[place].is_integer() else float(found[place])
        history.periods_per_year = periods_per_year or year


def _without_filler(
    histories: list[History], args: Arguments, cautions: list[str]
) -> list[History]:
    padded = [one for one in histories if one.inferred and one.inferred.filler.any()]
    if not padded:
        return histories
    count = sum(int(history.inferred.filler.sum()) for history in padded)
    caution = (
        f"{counted(count, 'row')} of filler, without trades and at times when the market is closed "
        f"(left out), first at {padded[0].when(padded[0].inferred.filler.argmax())}"
    )
    if args.strict:
        raise rv.DataError(caution)
    cautions.append(
        caution + "; --periods-per-year must not count them" * bool(args.periods_per_year)
    )
    return [one[~one.inferred.filler] if one.inferred else one for one in histories]
