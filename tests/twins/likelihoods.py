"""The three likelihood estimators, each window solved afresh with SciPy.

Good to 1e-8 while sigma exceeds about 1e-3 of the widest range. Below 1e-6 of it, which takes
bars that are all but identical straight lines, the answer is 0.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize

from twins import series
from twins.bars import clean, over_windows
from twins.closed_forms import gap_variance
from twins.exact import log_density, survival

__all__ = ["METHODS", "Solution", "estimate", "log_density", "score", "solve", "survival"]

METHODS = ("ml_hl", "ml_hlc", "ml_robust")
STEP = 1e-30  # the complex step
SMALLEST_SIGMA = 1e-6


class Solution(NamedTuple):
    sigma: float
    drift: float


def score(h, low, c, sigma):
    """The derivative of log p0 in log sigma; its limit where open = close = high or low."""
    unit = sigma * (1 + 1j * STEP)
    h, low, c, unit = np.broadcast_arrays(h, low, c, unit)
    d = h - low
    corner = np.minimum(2 * h - c, c - 2 * low) <= 1e-8 * d
    scores = np.empty(d.shape)
    scores[corner] = series.log_corner((d / unit)[corner]).imag / STEP - 4
    plain = series.log_driftless(*((level / unit)[~corner] for level in (h, low, c)))
    scores[~corner] = plain.imag / STEP - 3
    return scores


def solve(bars, method, *, drift=None, overnight_share=0.0):
    """Sigma and drift for one window of usable `Bars`. A share above 0 pools the gaps."""
    bars = bars.rows(bars.h > bars.l)
    if not len(bars.h):
        return Solution(0.0, drift or 0.0)
    if not overnight_share:
        bars = bars._replace(o=np.zeros_like(bars.o))
    scale = max(np.max(bars.h - bars.l), np.max(abs(bars.o)), abs(drift or 0))
    bars = bars._make(column / scale for column in bars)
    mu = None if drift is None else drift / scale
    if method == "ml_hl":
        sigma, mu = _maximise_high_low(bars, mu, overnight_share)
    else:
        mu = np.mean(bars.o + bars.c) if mu is None else mu
        transform = {"ml_hlc": np.asarray, "ml_robust": _floored}[method]
        sigma = _largest_root(bars, mu, overnight_share, transform)
    return Solution(float(sigma * scale), float(mu * scale) if drift is None else drift)


def estimate(
    prices,
    method,
    window=None,
    *,
    gaps="ignore",
    drift=None,
    overnight_share=0.25,
    log=True,
    min_periods=None,
    periods_per_year=1,
):
    """The twin of `rv.estimate`."""

    def variance_of(bars):
        share = overnight_share if gaps == "pool" else 0.0
        sigma = solve(bars, method, drift=drift, overnight_share=share).sigma
        return sigma**2 + (gap_variance(bars, drift) if gaps == "add" else 0.0)

    bars = clean(prices, method, gaps=gaps, log=log)
    return over_windows(variance_of, bars, window, min_periods, periods_per_year)


def _floored(s):
    return (s - 6 + np.sqrt((s + 6) ** 2 + 16)) / 2 - 0.864090357


def _largest_root(bars, mu, share, transform):
    def equation(log_sigma):
        sigma = np.exp(log_sigma)[..., None]
        terms = transform(score(bars.h, bars.l, bars.c, sigma * math.sqrt(1 - share)))
        terms = terms - mu * (2 * bars.c - mu * (1 - share)) / sigma**2
        if share:
            terms = terms + (bars.o - share * mu) ** 2 / (share * sigma**2) - 1
        return terms.sum(axis=-1)

    top, spacing = math.log(2 / math.sqrt(min(share or 1, 1 - share))), 0.05
    for grid in np.array_split(np.arange(top, math.log(SMALLEST_SIGMA), -spacing), 10):
        positive = grid[equation(grid) > 0]
        if positive.size:
            bracket = positive[0] - 1e-9, positive[0] + spacing + 1e-9
            return math.exp(optimize.brentq(equation, *bracket, xtol=1e-13))
    return 0.0


def _maximise_high_low(bars, given_mu, share):
    """The best of several climbs: a trend and a wide spread can both explain the same bars."""
    move = bars.h + bars.l
    trend = np.mean(bars.o + move) if given_mu is None else given_mu
    misfit = (move - (1 - share) * trend) ** 2 - bars.h * bars.l + (bars.o - share * trend) ** 2
    spread, width = math.sqrt(np.mean(misfit)), math.sqrt(np.mean((bars.h - bars.l) ** 2))
    if spread < SMALLEST_SIGMA:
        return 0.0, trend

    def loss(log_sigma, mu):
        sigma, time = np.exp(log_sigma), 1 - share
        unit = sigma * math.sqrt(time)
        terms = series.log_high_low(bars.h / unit, bars.l / unit, mu * time / unit) - 2 * log_sigma
        if share:
            terms -= (bars.o - share * mu) ** 2 / (2 * share * sigma**2) + log_sigma
        return -terms.mean(axis=-1)

    free = given_mu is None
    starts = [(spread, trend), (0.6 * width, 0.0 if free else trend)]
    return min(_descend(loss, *start, free) for start in starts)[1:]


def _descend(loss, sigma, mu, free):
    """A local minimum as (loss, sigma, mu), by Newton's method with steps that must go downhill."""
    axes = np.eye(2)[: 1 + free]
    offsets = 1e-5 * np.vstack([[0, 0], axes, -axes])[:, None] + 1j * STEP * axes
    for _ in range(200):
        # Steps are in log sigma and in mu / sigma.
        values = loss(math.log(sigma) + offsets[..., :1], mu + sigma * offsets[..., 1:])
        value, gradients = values[0, 0].real, values.imag / STEP
        ahead, behind = np.split(gradients[1:], 2)
        curvatures, directions = np.linalg.eigh((ahead - behind) / 2e-5)
        along = -(gradients[0] @ directions) / abs(curvatures)
        along = np.where(curvatures > 0, along, np.copysign(1, along))  # leave a saddle
        step = directions @ along @ axes
        size = np.linalg.norm(step)
        step /= max(size, 1)
        while np.linalg.norm(step) > 1e-3:
            if loss(math.log(sigma) + step[0] + 0j, mu + sigma * step[1]).real < value:
                break
            step /= 2
        sigma, mu = sigma * math.exp(step[0]), mu + sigma * step[1]
        if size < max(1e-7, 1e-14 / sigma**2):
            return value, sigma, mu
    raise ArithmeticError("the high-low likelihood did not converge")
