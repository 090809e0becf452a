"""Log likelihoods written out from the twins' densities, and ways to find and measure a peak."""

import math

import numpy as np
from scipy import optimize

from twins import series


def log_densities(bars, method, sigma, drift, share=0.0):
    """One for each of the `Bars`. A share above 0 pools the gaps."""
    unit = sigma * math.sqrt(1 - share)
    h, low, c, mu = bars.h / unit, bars.l / unit, bars.c / unit, drift * (1 - share) / unit
    if method == "ml_hl":
        terms = series.log_high_low(h, low, mu).real - 2 * math.log(unit)
    else:
        terms = series.log_driftless(h, low, c).real + mu * c - mu**2 / 2 - 3 * math.log(unit)
    if share:
        variance = share * sigma**2
        terms -= ((bars.o - share * drift) ** 2 / variance + math.log(2 * math.pi * variance)) / 2
    return terms


def peak(objective, sigma, drift=None):
    """The (sigma, drift) that maximise `objective(sigma, drift)`, by a search without slopes."""

    def point(x):
        return sigma * math.exp(x[0]), sigma * x[1] if drift is None else drift

    size = 1 + (drift is None)
    options = {"xatol": 1e-8, "fatol": 1e-10, "initial_simplex": 0.2 * np.eye(size + 1, size)}
    found = optimize.minimize(
        lambda x: -objective(*point(x)), np.zeros(size), method="Nelder-Mead", options=options
    )
    assert found.success
    return point(found.x)


def slopes_and_curvature(objective, sigma, drift, is_free=True, step=1e-4):
    """In log sigma and, if it is free, in drift / sigma. The objective may be one for each bar."""

    def at(offset):
        return objective(sigma * math.exp(offset[0]), drift + sigma * offset[1])

    axes = step * np.eye(2)[: 1 + is_free]
    slopes = [(at(a) - at(-a)) / (2 * step) for a in axes]
    curvature = [[at(a + b) - at(a - b) - at(b - a) + at(-a - b) for b in axes] for a in axes]
    return np.array(slopes), np.array(curvature) / (4 * step**2)


def assert_at_peak(objective, fit, is_free=True):
    """The fit is a maximum, to within 1e-6 of sigma."""
    slopes, curvature = slopes_and_curvature(objective, fit.sigma, fit.drift, is_free)
    assert np.linalg.eigvalsh(curvature).max() < 0
    assert abs(np.linalg.solve(curvature, slopes)).max() < 1e-6
