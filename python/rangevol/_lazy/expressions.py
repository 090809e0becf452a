"""Estimators as Polars expressions."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

from rangevol._calls import checks
from rangevol._calls.options import Options
from rangevol._calls.plans import Plan, make_plan
from rangevol._columns import EXTRAS, PRICES
from rangevol._estimate import estimate_one
from rangevol._extras import require
from rangevol._tables._libraries.names import SYMBOL_NAMES, TIME_NAMES

if TYPE_CHECKING:
    from typing_extensions import Unpack

_PLACEHOLDER = "_"  # Keeps the struct alive when no column matches, so that the error is ours.


def expr(
    method: str,
    window: int | None = None,
    *,
    open: Any = "open",
    high: Any = "high",
    low: Any = "low",
    close: Any = "close",
    **options: Unpack[Options],
) -> Any:
    """An estimator as a Polars expression, named for the method.

    It works in lazy queries, with `.over("symbol")` and in `group_by().agg`. With a window it has
    one value a row; without, it is an aggregation.

    Each price is a column's name or an expression. The default names match in any letter case,
    and only the prices that the method uses need exist. The options are those of `estimate`;
    `trades`, `tick` and `by` may be names or expressions too. With many symbols `by="symbol"`
    is quicker than `.over("symbol")`, because it makes one call into the core for them all.
    """
    pl = require("polars", "polars")
    plan = make_plan(method, window, options, False)
    prices = dict(zip(PRICES, (open, high, low, close), strict=True))
    given = {name: value for name, value in prices.items() if not _is_default(name, value)}

    rest: dict[str, Any] = dict(options)
    for name in EXTRAS:
        if rest.get(name) is not None and not checks.is_number(rest[name]):
            given[name], rest[name] = rest[name], name
    if rest.get("by") is not None:
        if window is None:
            raise ValueError("by= needs a window here: use group_by(...).agg(...) without by=")
        keys = rest["by"] if isinstance(rest["by"], list | tuple) else [rest["by"]]
        rest["by"] = [f"by {number}" for number in range(1, len(keys) + 1)]
        given |= dict(zip(rest["by"], keys, strict=True))

    fields = [_column(pl, name, value) for name, value in given.items() if value is not None]
    fields.append(pl.col(f"^(?i)({'|'.join(_names_to_match(plan, given))})$"))
    # Not elementwise: Polars would then cut the series into pieces, and run groups together.
    return (
        pl.struct(*fields, pl.lit(None, pl.Boolean).alias(_PLACEHOLDER))
        .map_batches(
            partial(_evaluate, plan.method, plan.window, rest),
            return_dtype=pl.Float64,
            returns_scalar=window is None,
        )
        .alias(plan.method)
    )


def _is_default(name: str, value: object) -> bool:
    return isinstance(value, str) and value == name


def _column(pl: Any, name: str, value: object) -> Any:
    if isinstance(value, str):
        return pl.col(value).alias(name)
    if isinstance(value, pl.Expr):
        return value.alias(name)
    raise TypeError(
        f"{name} must be a column's name or a Polars expression, not {type(value).__name__}"
    )


def _names_to_match(plan: Plan, given: dict[str, Any]) -> Iterable[str]:
    """The columns to take from the table in any letter case, if they are there."""
    names = list(plan.required)
    # Prices that serve only to check the range may be of another series than a chosen high or low.
    if given.keys().isdisjoint(plan.required):
        names += plan.optional
    # An expression may have filtered or reordered its rows, and the times would not follow.
    if all(isinstance(value, str | None) for name, value in given.items() if name in PRICES):
        names += TIME_NAMES
        if "by 1" not in given:  # To notice several symbols in one window.
            names += SYMBOL_NAMES
    return (name for name in names if name not in given)


def _evaluate(method: str, window: int | None, options: dict[str, Any], struct: Any) -> Any:
    bars = struct.struct.unnest().drop(_PLACEHOLDER)
    result = estimate_one(bars, method, window, options)
    return None if window is None and result != result else result
