"""A file's bars as plain arrays, one history for each symbol."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import rangevol as rv
from rangevol._cli.arguments import Arguments, given
from rangevol._cli.flags import READER_OPTIONS
from rangevol._columns import EXTRAS, PRICES
from rangevol._errors import DataError, DataWarning
from rangevol._files import read_bars
from rangevol._wording import listing

Columns = dict[str, NDArray[np.float64]]

_ENOUGH_TIMES = 30


@dataclass
class History:
    symbol: str | None
    rows: NDArray[np.intp]  # Where its bars stand among the file's.
    columns: Columns
    times: NDArray[np.datetime64] | None  # In the coarsest unit that holds them.
    clock: Any = None
    periods_per_year: float | None = None

    def when(self, row: int) -> str:
        if self.times is None:
            return f"bar {row % len(self.rows) + 1:,}"
        return str(self.times[row]).replace("T", " ")

    def lacks_prices(self) -> NDArray[np.bool_]:
        prices = [self.columns[name] for name in PRICES if name in self.columns]
        return np.asarray(np.isnan(prices).all(axis=0))


def read(path: str, args: Arguments, notes: list[str]) -> list[History]:
    """The reader's warnings are added to `notes`."""
    options = given(args, READER_OPTIONS)
    options["columns"] = dict(args.columns or ())
    for role, name in (("symbol", args.by), ("trades", args.trades), ("tick", args.tick)):
        # The reader knows the trades by many headings.
        if isinstance(name, str) and (role, name) != ("trades", "trades"):
            options["columns"].setdefault(role, name)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        table = read_bars(path, strict=args.strict, **options)
    notes += [str(warning.message) for warning in caught if warning.category is DataWarning]

    histories = _split(table, _columns(table, args))
    if args.symbol:
        histories = _chosen(histories, args.symbol)
    _set_clocks(histories, args.periods_per_year)
    return histories


def _columns(table: Any, args: Arguments) -> Columns:
    columns = {name: table[name].to_numpy() for name in PRICES if name in table}
    # Some vendors fill the prices that they lack with blanks.
    columns = {name: values for name, values in columns.items() if not np.isnan(values).all()}
    for name, value in given(args, EXTRAS).items():
        if not isinstance(value, str):
            columns[name] = np.broadcast_to(value, len(table))
        elif name in table:
            columns[name] = table[name].to_numpy()
        else:
            raise DataError(f"found no column of {name}: give --{name} a heading or a number")
    return columns


def _split(table: Any, columns: Columns) -> list[History]:
    times = _coarsest(table.index.to_numpy()) if table.index.dtype.kind == "M" else None
    if "symbol" not in table:
        return [History(None, np.arange(len(table)), columns, times)]
    return [
        History(
            symbol,
            rows,
            {name: values[rows] for name, values in columns.items()},
            None if times is None else times[rows],
        )
        for symbol, rows in sorted(table.groupby("symbol").indices.items())
    ]


def _coarsest(times: NDArray[np.datetime64]) -> NDArray[np.datetime64]:
    for unit, size in (("D", 86_400 * 10**6), ("s", 10**6)):
        if not (times.view(np.int64) % size).any():
            return times.astype(f"datetime64[{unit}]")
    return times


def _chosen(histories: list[History], symbols: list[str]) -> list[History]:
    present = [history.symbol for history in histories if history.symbol is not None]
    for symbol in symbols:
        if symbol not in present:
            known = listing(present, 8, str)
            raise DataError(f"there is no symbol {symbol!r}; the file has {known}")
    return [history for history in histories if history.symbol in symbols]


def _set_clocks(histories: list[History], periods_per_year: float | None) -> None:
    for history in histories:
        if history.times is not None and len(history.times) > 1:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DataWarning)
                history.clock = rv.infer_periods_per_year(history.columns | {"time": history.times})
        history.periods_per_year = periods_per_year or history.clock
