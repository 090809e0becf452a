"""An estimate together with how far it can be trusted."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from rangevol import _core
from rangevol._calls import checks
from rangevol._calls.options import Options
from rangevol._calls.plans import Plan, make_plan
from rangevol._calls.running import run
from rangevol._tables import Table

if TYPE_CHECKING:
    from typing_extensions import Unpack

# In the core's order.
_OUTPUTS = (
    "sigma",
    "drift",
    "sigma_stderr",
    "drift_stderr",
    "empirical_sigma_stderr",
    "empirical_drift_stderr",
    "log_likelihood",
    "n_bars",
    "effective_bars",
)


class Fit:
    """What `fit` returns. Each attribute is a series with a window, and else one value a symbol.

    Attributes
    ----------
    sigma, sigma_stderr
        The volatility, scaled by `periods_per_year`, and its standard error if volatility is
        constant within the sample.
    drift, drift_stderr
        Per bar. The error is 0 where the drift is given, or assumed to be zero.
    empirical_sigma_stderr, empirical_drift_stderr
        Standard errors from the spread of the bars themselves, which allow for changing
        volatility and fat tails.
    log_likelihood
        At the estimate, without any prior. NaN for the closed forms, and where sigma is 0.
        A bar with open = close = high (or low) has density zero, and counts a finite limit.
    n_bars
        The bars that entered the estimate. A likelihood leaves flat ones out.
    converged
        Whether there is an estimate.
    """

    __module__ = "rangevol"

    sigma: Any
    drift: Any
    sigma_stderr: Any
    drift_stderr: Any
    empirical_sigma_stderr: Any
    empirical_drift_stderr: Any
    log_likelihood: Any
    n_bars: Any
    converged: Any

    def __init__(self, table: Table, plan: Plan, outputs: list[NDArray[np.float64]]) -> None:
        self.method = plan.method
        self.window = plan.window
        self._table = table
        self._arrays: dict[str, NDArray[Any]] = dict(zip(_OUTPUTS, outputs, strict=True))
        self._arrays["n_bars"] = self._arrays["n_bars"].astype(np.int64)
        self._arrays["converged"] = ~np.isnan(self._arrays["sigma"])
        for name, values in self._arrays.items():
            setattr(self, name, self._wrap(values, name))

    def interval(self, level: float = 0.95, *, errors: str = "model") -> tuple[Any, Any]:
        """`(lower, upper)` for sigma. `errors="empirical"` uses the spread of the bars."""
        level = checks.number("level", level, above=0, below=1)
        is_empirical = checks.choice("errors", errors, ("model", "empirical")) == "empirical"
        lower, upper = _interval(self._arrays, level, is_empirical)
        return self._wrap(lower, "lower"), self._wrap(upper, "upper")

    def __repr__(self) -> str:
        sigma = self._arrays["sigma"]
        estimated = np.flatnonzero(self._arrays["converged"])
        if self.window is None and sigma.size == 1:
            title = f"{self.method} fit on {self._arrays['n_bars'][0]:,} bars"
            return "\n".join([title, *self._summary(0)])

        symbols = sigma.shape[-1] if sigma.ndim == 2 else self._table.n_groups
        if self.window is None:
            title = f"{self.method} fit of {sigma.size:,} symbols, {estimated.size:,} estimated"
        else:
            of_symbols = f" of {symbols:,} symbols" if symbols > 1 else ""
            title = (
                f"{self.method} fit, window {self.window:,}, on {len(sigma):,} rows{of_symbols}: "
                f"{estimated.size:,} estimates"
            )
        if estimated.size == 0:
            return title
        least, median, most = np.quantile(sigma[self._arrays["converged"]], [0, 0.5, 1])
        lines = [title, f"  sigma ranges from {least:.4g} to {most:.4g}, median {median:.4g}"]
        if self.window is not None and symbols <= 1:
            last = int(estimated[-1])
            lines += [f"latest, at {self._table.describe_row(last, 0)}", *self._summary(last)]
        return "\n".join(lines)

    def _wrap(self, values: NDArray[Any], name: str) -> Any:
        return (self._table.totals if self.window is None else self._table.series)(values, name)

    def _summary(self, position: int) -> list[str]:
        one = {name: values.flat[position : position + 1] for name, values in self._arrays.items()}
        if not one["converged"][0]:
            return ["  no estimate: too few usable bars, or the solver failed"]
        lines = [f"  sigma           {one['sigma'][0]:.4g}"]
        for label, error, is_empirical in (
            ("by the model", "sigma_stderr", False),
            ("by the bars ", "empirical_sigma_stderr", True),
        ):
            (lower,), (upper,) = _interval(one, 0.95, is_empirical)
            lines.append(
                f"    {label}  +/- {one[error][0]:.2g}, 95% from {lower:.4g} to {upper:.4g}"
            )
        error = one["drift_stderr"][0]
        spread = f"+/- {error:.2g}" if error else "(fixed)" if one["sigma"][0] else ""
        lines.append(f"  drift per bar   {one['drift'][0]:.4g} {spread}".rstrip())
        if not np.isnan(one["log_likelihood"][0]):
            lines.append(f"  log likelihood  {one['log_likelihood'][0]:.2f}")
        return lines


def _interval(
    arrays: dict[str, NDArray[Any]], level: float, is_empirical: bool
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    error = arrays["empirical_sigma_stderr" if is_empirical else "sigma_stderr"]
    return _core.intervals(arrays["sigma"], error, arrays["n_bars"], level, is_empirical)


def fit(
    bars: Any,
    method: str = "ml_hl",
    window: int | None = None,
    *,
    optimizer: str = "newton",
    **options: Unpack[Options],
) -> Fit:
    """Any estimator with its standard errors, intervals and drift, as a `Fit`.

    Takes the options of `estimate`. `optimizer` is "newton" (safeguarded, to 1e-8) or
    Magdon-Ismail and Atiya's "nelder-mead" (to 1e-4, and far slower). With a window the cost of a
    row grows with the window, because the errors need every bar at that row's estimate.
    """
    plan = make_plan(method, window, {**options, "optimizer": optimizer}, True)
    table, outputs = run(bars, (plan,), options)
    return Fit(table, plan, outputs)
