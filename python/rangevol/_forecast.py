"""The volatility of the bars to come."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypedDict, overload

from rangevol import _core
from rangevol._calls import checks
from rangevol._calls.faults import report
from rangevol._calls.plans import check_threads
from rangevol._common.columns import PRICES
from rangevol._common.message import argument
from rangevol._tables import Clock, PartitionedBars, Table, open_table

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from rangevol._calls import kinds

_LONGEST_HORIZON = 10**9


class Options(TypedDict, total=False):
    periods_per_year: float
    by: Any
    log: bool
    strict: bool
    threads: int | None


@overload
def forecast(
    bars: kinds.Pandas, horizon: int = 1, **options: Unpack[Options]
) -> kinds.PandasSeries: ...
@overload
def forecast(
    bars: kinds.Pandas, horizon: Iterable[int], **options: Unpack[Options]
) -> kinds.PandasTable: ...
@overload
def forecast(
    bars: kinds.Polars, horizon: int = 1, **options: Unpack[Options]
) -> kinds.PolarsSeries: ...
@overload
def forecast(
    bars: kinds.Polars, horizon: Iterable[int], **options: Unpack[Options]
) -> kinds.PolarsTable: ...
@overload
def forecast(
    bars: kinds.Arrays, horizon: int = 1, **options: Unpack[Options]
) -> kinds.ArraysSeries: ...
@overload
def forecast(
    bars: kinds.Arrays, horizon: Iterable[int], **options: Unpack[Options]
) -> kinds.ArraysTable: ...
@overload
def forecast(bars: Any, horizon: int | Iterable[int] = 1, **options: Unpack[Options]) -> Any: ...
def forecast(
    bars: Any,
    horizon: int | Iterable[int] = 1,
    *,
    periods_per_year: float = 1,
    by: Any = None,
    log: bool = True,
    strict: bool = False,
    threads: int | None = None,
) -> Any:
    """The volatility of the next `horizon` bars, from the bars up to each row. Nothing is fitted.

    Row `i` forecasts the root mean square of the close-to-close returns of rows `i + 1` to
    `i + horizon`. The first ten rows are NaN, and a missing bar repeats the forecast before it.
    If the bars have times, and several come in a day, it learns the pattern of the day as it goes.

    Parameters
    ----------
    bars
        Any table or panel that `estimate` takes, except Dask's. Closes alone will do.
    horizon
        In bars. A list gives a table, with columns such as `forecast_5`.
    periods_per_year, by, log, strict, threads
        As for `estimate`.

    Examples
    --------
    >>> import rangevol as rv
    >>> bars = rv.simulate(500, sigma=0.01, seed=1)
    >>> print(rv.forecast(bars, 5, periods_per_year=252)[-1].round(2))
    0.18
    """
    request, names = make_request(horizon, periods_per_year, log)
    strict, allowed = checks.flag("strict", strict), check_threads(threads)
    table = open_prices(bars, by)
    results, faults = _core.forecast(
        request, table.columns, table.groups, table.n_groups, for_core(table.clock()), allowed
    )
    if faults or table.doubt:
        report(faults, table.describe_row, strict, table.doubt)
    if names is None:
        return table.series(results[0], "forecast")
    return table.frame(dict(zip(names, results, strict=True)))


def make_request(
    horizon: Any, periods_per_year: object, log: object
) -> tuple[_core.ForecastRequest, dict[str, int] | None]:
    """The checked arguments, and for a list of horizons each one under its column's name."""
    is_list = isinstance(horizon, Iterable) and not isinstance(horizon, str | bytes)
    given = horizon if is_list else [horizon]
    horizons = [*dict.fromkeys(checks.whole_number("horizon", each, 1) for each in given)]
    if not horizons:
        raise ValueError("give at least one " + argument("horizon"))
    if max(horizons) > _LONGEST_HORIZON:
        raise ValueError(argument("horizon") + f" must be at most {_LONGEST_HORIZON:,} bars")
    periods = checks.number("periods_per_year", periods_per_year, above=0)
    request = _core.ForecastRequest(horizons, periods, checks.flag("log", log))
    return request, {f"forecast_{each}": each for each in horizons} if is_list else None


def open_prices(bars: Any, by: Any) -> Table:
    """A table with all four prices. Closes alone become bars with no range."""
    try:
        table = open_table(bars, ("close",), PRICES[:3], None, by)
    except PartitionedBars:
        raise TypeError(
            "a forecast depends on all earlier rows, so it cannot take a Dask table a partition "
            "at a time: call .compute() first, or give the partitions in order to one "
            "Forecaster's warm_up"
        ) from None
    if len(table.columns) == 1:
        table.columns = dict.fromkeys(PRICES, table.columns["close"])
    elif len(table.columns) < len(PRICES):
        return open_table(bars, PRICES, (), None, by)  # Whose error names what is missing.
    return table


def for_core(clock: Clock | None) -> tuple[int, Any, Any, Any] | None:
    return None if clock is None else (clock.tick_ns, *clock.wall_steps())
