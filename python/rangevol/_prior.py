"""A belief about sigma and the drift, held before the bars are seen."""

import math
from dataclasses import dataclass

from rangevol import _checks


@dataclass(frozen=True, kw_only=True)
class Prior:
    """For `prior=`: a typical value and its uncertainty, for sigma, the drift or both.

    `Prior(sigma=0.20, sigma_uncertainty=0.05)` says "about 20%, give or take 5 points". Sigma is
    in the units of the result, so annual if `periods_per_year` is given. Its logarithm is taken
    as normal, with median `sigma` and standard deviation `sigma_uncertainty / sigma`. The drift
    is per bar, like `drift=`, and is taken as normal.
    """

    __module__ = "rangevol"

    sigma: float | None = None
    sigma_uncertainty: float | None = None
    drift: float | None = None
    drift_uncertainty: float | None = None

    def __post_init__(self) -> None:
        for name, least in (("sigma", 1e-100), ("drift", -math.inf)):
            spread = f"{name}_uncertainty"
            typical, uncertainty = getattr(self, name), getattr(self, spread)
            if (typical is None) != (uncertainty is None):
                raise ValueError(f"a prior needs {name} and {spread} together")
            if typical is not None:
                object.__setattr__(self, name, _checks.number(name, typical, least))
                object.__setattr__(self, spread, _checks.number(spread, uncertainty, 1e-100))
        if self.sigma is None and self.drift is None:
            raise ValueError("a prior needs sigma or drift, with its uncertainty")

    def _on_log_sigma(self, scale: float) -> tuple[float, float] | None:
        if self.sigma is None or self.sigma_uncertainty is None:
            return None
        return math.log(self.sigma / scale), self.sigma_uncertainty / self.sigma

    def _on_drift(self) -> tuple[float, float] | None:
        if self.drift is None or self.drift_uncertainty is None:
            return None
        return self.drift, self.drift_uncertainty
