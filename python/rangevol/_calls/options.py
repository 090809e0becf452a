"""The options that the estimators take: their types and defaults."""

from collections.abc import Mapping
from typing import Any, TypedDict

from rangevol._prior import Prior


class Options(TypedDict, total=False):
    halflife: float | None
    every: Any
    periods_per_year: float
    min_periods: int | None
    gaps: str | None
    overnight_share: float | None
    drift: float | None
    trades: Any
    tick: Any
    tick_model: str
    correction: str
    prior: Prior | Mapping[str, float] | None
    simplified: bool
    alpha: float
    by: Any
    log: bool
    strict: bool
    threads: int | None


DEFAULTS: dict[str, Any] = {
    "halflife": None,
    "every": None,
    "periods_per_year": 1,
    "min_periods": None,
    "gaps": None,
    "overnight_share": None,
    "drift": None,
    "trades": None,
    "tick": None,
    "tick_model": "threshold",
    "correction": "best",
    "prior": None,
    "simplified": False,
    "alpha": 1.34,
    "by": None,
    "log": True,
    "strict": False,
    "threads": None,
}
