"""The joint densities of a Brownian bar's high and low, with or without its close."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rangevol import _core


def log_density(
    high: ArrayLike,
    low: ArrayLike,
    close: ArrayLike | None = None,
    *,
    sigma: ArrayLike,
    drift: ArrayLike = 0.0,
    time: ArrayLike = 1.0,
) -> Any:
    """The log of `p(high, low)`, or of `p(high, low, close)`. The arguments broadcast.

    Prices are measured from the open, so `high >= 0 >= low`. The result is `-inf` outside the
    support, and NaN where an argument is. `sigma` and `drift` are per unit of `time`.
    """
    return _evaluate(high, low, close, sigma, drift, time, gradient=False)[0]


def log_density_gradient(
    high: ArrayLike,
    low: ArrayLike,
    close: ArrayLike | None = None,
    *,
    sigma: ArrayLike,
    drift: ArrayLike = 0.0,
    time: ArrayLike = 1.0,
) -> tuple[Any, Any]:
    """`(d_drift, d_sigma)`: the exact derivatives of `log_density`, NaN outside the support.

    Where open = close = high (or low) the density is zero, and the result is the limit.
    """
    d_drift, d_sigma = _evaluate(high, low, close, sigma, drift, time, gradient=True)
    return d_drift, d_sigma


def _evaluate(
    high: ArrayLike,
    low: ArrayLike,
    close: ArrayLike | None,
    sigma: ArrayLike,
    drift: ArrayLike,
    time: ArrayLike,
    gradient: bool,
) -> list[Any]:
    given = {"high": high, "low": low, "sigma": sigma, "drift": drift, "time": time}
    if close is not None:
        given["close"] = close
    arrays = {name: _checked(name, value) for name, value in given.items()}
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise ValueError(f"the shapes do not broadcast: {shapes}") from None
    flat: dict[str, Any] = {"close": None}
    flat |= {name: np.broadcast_to(array, shape).ravel() for name, array in arrays.items()}
    results = _core.densities(**flat, gradient=gradient)
    return [values.reshape(shape) if shape else values.item() for values in results]


def _checked(name: str, value: Any) -> Any:
    array = np.asarray(value)
    if array.dtype.kind not in "fiu":
        raise TypeError(f"{name} must be real numbers, not {array.dtype}")
    if isinstance(value, np.ndarray) and hasattr(value, "mask"):  # What is masked is missing.
        array = np.where(value.mask, np.nan, array)
    if name in ("sigma", "time") and (array <= 0).any():
        raise ValueError(f"{name} must be positive")
    if name in ("sigma", "time", "drift") and np.isinf(array).any():
        raise ValueError(f"{name} must be finite")
    return array
