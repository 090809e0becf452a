"""The eleven estimators, one function each. Their types are in _methods.pyi."""

import inspect
from collections.abc import Callable
from typing import Any

from rangevol._calls.options import DEFAULTS, parameters_section
from rangevol._calls.registry import REGISTRY
from rangevol._estimate import estimate_one

_DOCSTRING = """{own}

Here h, l and c are the log high, low and close less the open, o is the open less the previous
close, and d = h - l. `mean` is over a window's n bars, and `var` divides by n - 1.

{parameters}

Returns
-------
The volatility, in the kind of table that `bars` is.

Examples
--------
>>> import rangevol as rv
>>> bars = rv.simulate(100_000, sigma=0.01, seed=1)
>>> round(rv.{name}(bars, periods_per_year=252), 2)
0.16
>>> rv.{name}(bars, 20).shape
(100000,)
"""


def _estimator(function: Callable[..., Any]) -> Callable[..., Any]:
    """Lets `help` show the options that this method takes, and no others."""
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
    function.__doc__ = _DOCSTRING.format(
        own=inspect.cleandoc(function.__doc__ or "").rstrip(),
        parameters=parameters_section(method.options, " or ".join(f'"{g}"' for g in method.gaps)),
        name=method.name,
    )
    function.__module__ = "rangevol"
    return function


@_estimator
def ml_hl(bars: Any, window: Any = None, **options: Any) -> Any:
    """Maximum likelihood from each bar's high and low (Magdon-Ismail and Atiya 2003).

        maximise sum log p(h, l)

    `p` is the joint density of Brownian motion's extremes: see `log_density`.
    """
    return estimate_one(bars, "ml_hl", window, options)


@_estimator
def ml_hlc(bars: Any, window: Any = None, **options: Any) -> Any:
    """Maximum likelihood from each bar's high, low and close.

        maximise sum log p(h, l, c)

    The most accurate estimator there is for Brownian bars, but one very narrow bar can drag it
    far down: on real prices prefer `ml_robust`.
    """
    return estimate_one(bars, "ml_hlc", window, options)


@_estimator
def ml_robust(bars: Any, window: Any = None, **options: Any) -> Any:
    """`ml_hlc` with a bound on the pull of any one narrow bar.

        s -> (s - 6 + sqrt((s + 6)^2 + 16)) / 2 - 0.864090357

    `s` is a bar's score, the slope of its log density in log sigma. The bound costs 3% of the
    efficiency.
    """
    return estimate_one(bars, "ml_robust", window, options)


@_estimator
def close_to_close(bars: Any, window: Any = None, **options: Any) -> Any:
    """The standard deviation of returns.

        sigma^2 = var(o + c)

    Given a drift, it is `mean((o + c - drift)^2)`.
    """
    return estimate_one(bars, "close_to_close", window, options)


@_estimator
def open_to_close(bars: Any, window: Any = None, **options: Any) -> Any:
    """The standard deviation of returns within trading hours.

        sigma^2 = var(c)

    Given a drift, it is `mean((c - drift)^2)`.
    """
    return estimate_one(bars, "open_to_close", window, options)


@_estimator
def parkinson(bars: Any, window: Any = None, **options: Any) -> Any:
    """Volatility from the range alone (Parkinson 1980).

        sigma^2 = mean(d^2) / (4 ln 2)

    Assumes zero drift.
    """
    return estimate_one(bars, "parkinson", window, options)


@_estimator
def garman_klass(bars: Any, window: Any = None, **options: Any) -> Any:
    """The best quadratic in the high, low and close (Garman and Klass 1980).

        sigma^2 = mean(0.511 d^2 - 0.019 (c (h + l) - 2 h l) - 0.383 c^2)

    Assumes zero drift.
    """
    return estimate_one(bars, "garman_klass", window, options)


@_estimator
def rogers_satchell(bars: Any, window: Any = None, **options: Any) -> Any:
    """A range estimator that is unbiased at any drift (Rogers and Satchell 1991).

        sigma^2 = mean(h (h - c) + l (l - c))

    A bar that runs straight from its open to its close adds nothing.
    """
    return estimate_one(bars, "rogers_satchell", window, options)


@_estimator
def meilijson(bars: Any, window: Any = None, **options: Any) -> Any:
    """The best quadratic once falling bars are turned over (Meilijson 2008).

        sigma^2 = mean(0.273520 * 2 ((H - C)^2 + L^2) + 0.160358 C^2 + 0.365212 * 2 (H - C - L) C
                       - 0.200910 (H - C) L / (2 ln 2 - 1.25))

    `C = |c|`, and `(H, L)` is `(h, l)` if `c > 0`, else `(-l, -h)`. Assumes zero drift.
    """
    return estimate_one(bars, "meilijson", window, options)


@_estimator
def yang_zhang(bars: Any, window: Any = None, **options: Any) -> Any:
    """Gaps and range together, at any drift (Yang and Zhang 2000).

        sigma^2 = var(o) + k var(c) + (1 - k) RS
        k = (alpha - 1) / (alpha + (n + 1) / (n - 1))

    RS is the Rogers-Satchell variance.
    """
    return estimate_one(bars, "yang_zhang", window, options)


@_estimator
def yang_zhang_discrete(bars: Any, window: Any = None, **options: Any) -> Any:
    """Insensitive to the number of trades (Yang and Zhang 2000, equations 15 and 17).

        sigma^2 = mean(o^2) + 2.6 mean(c^2) - 1.6 (2 ln 2 P - RS) / (2 ln 2 - 1)

    P and RS are the Parkinson and Rogers-Satchell variances. Assumes zero drift.
    """
    return estimate_one(bars, "yang_zhang_discrete", window, options)
