"""From a call's options to the core's settings. What a method cannot honour is an error."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from rangevol import _core
from rangevol._calls import checks
from rangevol._calls.options import DEFAULTS
from rangevol._calls.registry import METHODS, REGISTRY, Method
from rangevol._columns import EXTRAS
from rangevol._prior import Prior

_TICK_VARIANTS = {"rsq": "published", "rs1": "rs1", "rs2": "rs2"}
_LONGEST_WINDOW = 2**60  # No series is longer, and the core's arithmetic on it cannot overflow.


class Plan(NamedTuple):
    """One estimator on one window, ready to run."""

    method: str
    window: int | None
    settings: _core.Settings
    required: tuple[str, ...]
    optional: tuple[str, ...]
    strict: bool
    threads: int  # 0 for every core.


def make_plan(method: object, window: object, options: Mapping[str, Any], diagnose: bool) -> Plan:
    """Checks everything but the bars. Plans are cached, since short series are often many."""
    if "by" in options or "trades" in options or "tick" in options:
        options = _without_data(options)
    try:
        return _cached_plan(method, window, diagnose, **options)
    except TypeError:  # Perhaps only that an argument cannot be hashed.
        pass
    return new_plan(method, window, diagnose, **options)


def check_threads(threads: object) -> int:
    return 0 if threads is None else min(checks.whole_number("threads", threads, 1), 2**16)


def _without_data(options: Mapping[str, Any]) -> dict[str, Any]:
    """A plan needs to know only whether trades and ticks are given."""
    rest = {name: value for name, value in options.items() if name != "by"}
    for name in EXTRAS:
        value = rest.pop(name, None)
        if value is None:
            continue
        if isinstance(value, bool):
            raise TypeError(f"{name} must be a number, an array or a column name, not {value}")
        if checks.is_number(value) and (name == "tick" or value != 0):
            checks.number(name, value, above=0)
        rest[name] = True
    return rest


def new_plan(name: object, window: object, diagnose: bool, /, **given: Any) -> Plan:
    method = REGISTRY[checks.choice("method", name, METHODS)]
    options = _fill_in(method, given, diagnose)
    length = None if window is None else checks.whole_number("window", window, 1)
    scale = math.sqrt(checks.number("periods_per_year", options["periods_per_year"], above=0))
    gaps, overnight_share = _gaps(method, options)
    drift = None if options["drift"] is None else checks.number("drift", options["drift"])
    prior = _prior(options["prior"], gaps, drift)
    tick_model, correction = _correction(method, options)
    alpha = checks.number("alpha", options["alpha"])
    if alpha < 1:
        raise ValueError(f"alpha must be at least 1, not {alpha}")

    settings = _core.Settings(
        method=method.name,
        window=_core.Window(rows=length and min(length, _LONGEST_WINDOW)),
        min_periods=min(_min_periods(options["min_periods"], length), _LONGEST_WINDOW),
        scale=scale,
        log=checks.flag("log", options["log"]),
        gaps=gaps,
        overnight_share=overnight_share,
        drift=drift,
        trades=options["trades"] is not None,
        tick=options["tick"] is not None,
        tick_model=tick_model,
        correction=correction,
        simplified=checks.flag("simplified", options["simplified"]),
        alpha=alpha,
        optimizer=checks.choice("optimizer", options["optimizer"], ("newton", "nelder-mead")),
        log_sigma_prior=prior._on_log_sigma(scale) if prior else None,
        drift_prior=prior._on_drift() if prior else None,
        diagnose=diagnose,
    )
    required = tuple(column for column in settings.required if column not in EXTRAS)
    optional = tuple(column for column in settings.checked if column not in settings.required)
    strict = checks.flag("strict", options["strict"])
    threads = check_threads(options["threads"])
    return Plan(method.name, length, settings, required, optional, strict, threads)


_cached_plan = lru_cache(maxsize=256, typed=True)(new_plan)


def _fill_in(method: Method, given: dict[str, Any], diagnose: bool) -> dict[str, Any]:
    defaults = DEFAULTS | {"optimizer": "newton"}
    for name, value in given.items():
        if name not in (defaults if diagnose else DEFAULTS):
            raise TypeError(f"unknown option {name!r}; the options are {', '.join(DEFAULTS)}")
        is_default = type(value) is type(defaults[name]) and value == defaults[name]
        if name not in method.options and not is_default:
            takers = [other.name for other in REGISTRY.values() if name in other.options]
            raise ValueError(f"{method.name} cannot use {name}=; it is for {', '.join(takers)}")
    return defaults | given


def _min_periods(given: object, window: int | None) -> int:
    if given is None:
        return window or 1
    least = checks.whole_number("min_periods", given, 0)
    if window is not None and least > window:
        raise ValueError(f"min_periods ({least}) cannot exceed window ({window})")
    return max(least, 1)


def _gaps(method: Method, options: dict[str, Any]) -> tuple[str, float]:
    gaps = method.gaps[0] if options["gaps"] is None else options["gaps"]
    gaps = checks.choice(f"gaps for {method.name}", gaps, method.gaps)
    share = options["overnight_share"]
    if share is None:
        return gaps, 0.25
    if gaps != "pool":
        raise ValueError('overnight_share is used only with gaps="pool"')
    return gaps, checks.number("overnight_share", share, above=0, below=1)


def _prior(given: object, gaps: str, drift: float | None) -> Prior | None:
    if given is None:
        return None
    prior = Prior(**given) if isinstance(given, Mapping) else given
    if not isinstance(prior, Prior):
        raise TypeError(f"prior must be a rangevol.Prior or a dict of its arguments, not {given!r}")
    if gaps == "add":
        raise ValueError(
            'prior= cannot be used with gaps="add", which leaves the gaps out of the likelihood; '
            'use gaps="pool" or gaps="absorb"'
        )
    if prior.drift is not None and drift is not None:
        raise ValueError("give either drift= or a prior for the drift, not both")
    return prior


def _correction(method: Method, options: dict[str, Any]) -> tuple[str, str]:
    has_tick = options["tick"] is not None
    tick_model = checks.choice("tick_model", options["tick_model"], ("threshold", "rounded"))
    name = checks.choice(
        "correction", options["correction"], ("best", "published", *_TICK_VARIANTS)
    )
    if tick_model != "threshold" and not has_tick:
        raise ValueError("tick_model is used only with tick=")
    if name != "best" and not has_tick and options["trades"] is None:
        raise ValueError("correction is used only with trades= or tick=")
    if name in _TICK_VARIANTS and (method.is_likelihood or not has_tick):
        raise ValueError(
            f"correction={name!r} is for rogers_satchell and yang_zhang with tick=",
        )
    published_model = "rounded" if method.is_likelihood else "threshold"
    if has_tick and name != "best" and tick_model != published_model:
        raise ValueError(
            f"no correction of {method.name} is published for tick_model={tick_model!r}; "
            f'use tick_model="{published_model}" or correction="best"'
        )
    return tick_model, _TICK_VARIANTS.get(name, name)
