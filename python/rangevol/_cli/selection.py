"""Which methods to run, and with what options."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from rangevol._calls.plans import Plan, make_plan
from rangevol._calls.registry import METHODS, REGISTRY
from rangevol._cli.arguments import WINDOW, Arguments, given
from rangevol._cli.flags import ESTIMATOR_OPTIONS, flag
from rangevol._cli.history import History
from rangevol._cli.messages import UsageError
from rangevol._columns import EXTRAS, PRICES
from rangevol._cone import WINDOWS as CONE_WINDOWS
from rangevol._errors import DataError

_MAIN_METHODS = (
    *("ml_hl", "ml_hlc", "ml_robust", "yang_zhang"),
    *("garman_klass", "rogers_satchell", "parkinson", "close_to_close"),
)


@dataclass
class Selection:
    methods: list[str]
    is_named: bool
    windows: list[int | None]
    options: dict[str, Any]
    left_out: dict[str, str]  # From a method to the reason.

    def options_for(self, history: History) -> dict[str, Any]:
        extras = {name: history.columns[name] for name in EXTRAS if name in history.columns}
        return self.options | extras | {"periods_per_year": history.periods_per_year or 1}

    def preferring(self, *methods: str) -> list[str]:
        """For a picture or a cone, which have no room for all the main methods."""
        if self.is_named:
            return self.methods
        return [method for method in methods if method in self.methods] or self.methods[:1]


def select(args: Arguments, prices: Collection[str] = PRICES) -> Selection:
    """A method that was named must run. Of the others, those that can do."""
    options = given(args, ESTIMATOR_OPTIONS)
    options.setdefault("gaps", _default_gaps(options, prices))
    windows = list(dict.fromkeys(args.window or (CONE_WINDOWS if args.cone else [WINDOW])))
    is_named = bool(args.method) and "all" not in args.method
    wanted = args.method if is_named else METHODS if args.method or args.demo else _MAIN_METHODS
    selection = Selection([], is_named, windows, options, {})

    errors: list[ValueError] = []
    for method in dict.fromkeys(wanted):
        try:
            _check_prices(method, _plans(method, windows, options)[0], prices)
            selection.methods.append(method)
        except ValueError as error:
            if is_named:
                raise
            selection.left_out[method] = _reason(method, options, error)
            if options.keys() <= REGISTRY[method].options:
                errors.append(error)
    if selection.methods:
        return selection
    if any(isinstance(error, DataError) for error in errors):
        present = ", ".join(price for price in PRICES if price in prices)
        blame = " with these options" * bool(given(args, ESTIMATOR_OPTIONS))
        raise DataError(f"no method can work from the {present} alone{blame}")
    if errors:
        raise errors[0]
    rare = [name for name in options if any(name not in m.options for m in REGISTRY.values())]
    raise UsageError(f"no method can use {' and '.join(map(flag, rare))} together")


def _default_gaps(options: dict[str, Any], prices: Collection[str]) -> str:
    if "overnight_share" in options:
        return "pool"
    if "close" not in prices:
        return "ignore"
    has_only_range = "open" not in prices and "high" in prices
    return "absorb" if "prior" in options or has_only_range else "add"


def _plans(method: str, windows: list[int | None], options: dict[str, Any]) -> list[Plan]:
    try:
        return [make_plan(method, window, options, True) for window in windows]
    except ValueError as error:
        raise UsageError(str(error)) from None


def _check_prices(method: str, plan: Plan, prices: Collection[str]) -> None:
    missing = [price for price in plan.required if price not in prices]
    if missing:
        raise DataError(f"{method} needs prices that the file lacks: {', '.join(missing)}")


def _reason(method: str, options: dict[str, Any], error: ValueError) -> str:
    if isinstance(error, DataError):
        return "too few prices in the file"
    refused = [flag(name) for name in options if name not in REGISTRY[method].options]
    if options["gaps"] not in REGISTRY[method].gaps:
        refused.append(f"--gaps {options['gaps']}")
    return f"cannot use {refused[0] if refused else 'this --correction'}"
