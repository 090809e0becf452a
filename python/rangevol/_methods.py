"""The eleven estimators, one function each.

In the formulas h, l and c are the log high, low and close less the open, o is the open less the
previous close, and d = h - l. `mean` is over the window and `var` divides by n - 1.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from rangevol._calls.options import DEFAULTS, Options
from rangevol._calls.registry import REGISTRY
from rangevol._estimate import estimate_one

if TYPE_CHECKING:
    from typing_extensions import Unpack

_Function = TypeVar("_Function", bound=Callable[..., Any])

_FOOTER = """

Returns a volatility: one value a row with `window`, else one for the whole sample.
`rangevol.estimate` describes the arguments.
"""


def _estimator(function: _Function) -> _Function:
    """Lets `help` and editors show the options that this method takes."""
    method = REGISTRY[function.__name__]
    defaults = DEFAULTS | {"gaps": method.gaps[0]}
    parameter = inspect.Parameter
    parameters = [
        parameter("bars", parameter.POSITIONAL_OR_KEYWORD),
        parameter("window", parameter.POSITIONAL_OR_KEYWORD, default=None),
        *(
            parameter(name, parameter.KEYWORD_ONLY, default=default)
            for name, default in defaults.items()
            if name in method.options
        ),
    ]
    function.__dict__["__signature__"] = inspect.Signature(parameters)
    function.__doc__ = inspect.cleandoc(function.__doc__ or "") + _FOOTER
    function.__module__ = "rangevol"
    return function


@_estimator
def ml_hl(bars: Any, window: int | None = None, **options: Unpack[Options]) -> Any:
    """Maximum likelihood from each bar's high and low (Magdon-Ismail and Atiya 2003).

    Maximises `sum log p(h, l)` over sigma, and over the drift unless it is given.
    """
    return estimate_one(bars, "ml_hl", window, options)


@_estimator
def ml_hlc(bars: Any, window: int | None = None, **options: Unpack[Options]) -> Any:
    """Maximum likelihood from each bar's high, low and close.

    The most accurate estimator there is for Brownian bars, but one very narrow bar can drag it
    far down: on real prices prefer `ml_robust`.
    """
    return estimate_one(bars, "ml_hlc", window, options)


@_estimator
def ml_robust(bars: Any, window: int | None = None, **options: Unpack[Options]) -> Any:
    """`ml_hlc` with a bound on the pull of any one narrow bar.

    Each bar's score s becomes `(s - 6 + sqrt((s + 6)^2 + 16)) / 2 - 0.864090357`, which costs 3%
    of the efficiency.
    """
    return estimate_one(bars, "ml_robust", window, options)


@_estimator
def close_to_close(bars: Any, window: int | None = None, **options: Unpack[Options]) -> Any:
    """The standard deviation of returns: `var(o + c)`, or `mean((o + c - drift)^2)`."""
    return estimate_one(bars, "close_to_close", window, options)


@_estimator
def open_to_close(bars: Any, window: int | None = None, **options: Unpack[Options]) -> Any:
    """The same within trading hours: `var(c)`, or `mean((c - drift)^2)`."""
    return estimate_one(bars, "open_to_close", window, options)


@_estimator
def parkinson(bars: Any, window: int | None = None, **options: Unpack[Options]) -> Any:
    """Parkinson (1980): `mean(d^2) / (4 ln 2)`. Assumes zero drift."""
    return estimate_one(bars, "parkinson", window, options)


@_estimator
def garman_klass(bars: Any, window: int | None = None, **options: Unpack[Options]) -> Any:
    """Garman and Klass (1980): `mean(0.511 d^2 - 0.019 (c (h + l) - 2 h l) - 0.383 c^2)`.

    Assumes zero drift. `simplified=True` gives `mean(d^2 / 2 - (2 ln 2 - 1) c^2)`, as most other
    tools do.
    """
    return estimate_one(bars, "garman_klass", window, options)


@_estimator
def rogers_satchell(bars: Any, window: int | None = None, **options: Unpack[Options]) -> Any:
    """Rogers and Satchell (1991): `mean(h (h - c) + l (l - c))`. Unbiased at any drift."""
    return estimate_one(bars, "rogers_satchell", window, options)


@_estimator
def meilijson(bars: Any, window: int | None = None, **options: Unpack[Options]) -> Any:
    """Meilijson (2008): the best quadratic once falling bars are turned over.

    Assumes zero drift. Slightly more efficient than `garman_klass`.
    """
    return estimate_one(bars, "meilijson", window, options)


@_estimator
def yang_zhang(bars: Any, window: int | None = None, **options: Unpack[Options]) -> Any:
    """Yang and Zhang (2000): `var(o) + k var(c) + (1 - k) RS`, with gaps and at any drift.

    RS is the Rogers-Satchell variance and `k = (alpha - 1) / (alpha + (n + 1) / (n - 1))`.
    """
    return estimate_one(bars, "yang_zhang", window, options)


@_estimator
def yang_zhang_discrete(bars: Any, window: int | None = None, **options: Unpack[Options]) -> Any:
    """Yang and Zhang (2000), equations 15 and 17: insensitive to the number of trades.

    `mean(o^2) + 2.6 mean(c^2) - 1.6 (2 ln 2 P - RS) / (2 ln 2 - 1)`, where P and RS are the
    Parkinson and Rogers-Satchell variances. Assumes zero drift.
    """
    return estimate_one(bars, "yang_zhang_discrete", window, options)
