"""Writes arch_fits.csv: exact fits on windows of the bars in `arch`, without the core.

    PYTHONPATH=tests python tests/reference/record_fits.py

Each starts from the SciPy twin's solution, and takes Newton's steps on the mpmath densities until
they are under 1e-20 of sigma. It takes two minutes.
"""

from itertools import product

import mpmath as mp
import pandas as pd

from reference.sources import FOLDER, from_arch
from twins import exact, likelihoods
from twins.bars import clean

# Calm spells, the bubble's end, the autumn of 2008, the flash crash and February 2018.
WINDOWS = [
    ("sp500", "1999-03-01", 10, "absorb"),
    ("nasdaq", "2000-04-14", 10, "absorb"),
    ("nasdaq", "2005-06-02", 5, "ignore"),
    ("sp500", "2008-10-10", 5, "ignore"),
    ("nasdaq", "2008-10-28", 10, "absorb"),
    ("nasdaq", "2010-05-06", 10, "absorb"),
    ("sp500", "2017-10-31", 10, "absorb"),
    ("sp500", "2018-02-28", 30, "ignore"),
]
mp.mp.dps = 50


def slope(function, x, unit):
    step = unit * mp.mpf("1e-13")
    return (function(x + step) - function(x - step)) / (2 * step)


def equations(bars, method, sigma, mu):
    """The estimating equations for sigma, and for the drift, in units of sigma."""

    def high_low(sigma, mu):
        return mp.fsum(exact.log_density(h, low, sigma=sigma, drift=mu) for h, low, _ in bars)

    def score(bar):
        s = sigma * slope(lambda x: exact.log_density(*bar, sigma=x), sigma, sigma)
        floored = (s - 6 + mp.sqrt((s + 6) ** 2 + 16)) / 2 - mp.mpf("0.864090357")
        return (floored if method == "ml_robust" else s) - mu * (2 * bar[2] - mu) / sigma**2

    if method == "ml_hl":
        in_sigma = slope(lambda x: high_low(x, mu), sigma, sigma)
        return [sigma * in_sigma, sigma * slope(lambda x: high_low(sigma, x), mu, sigma)]
    return [mp.fsum(map(score, bars)), mp.fsum(c - mu for _, _, c in bars) / sigma]


def exact_fit(bars, method, drift):
    start = likelihoods.solve(bars, method, drift=drift)
    rows = [tuple(map(mp.mpf, bar)) for bar in zip(bars.h, bars.l, bars.c, strict=True)]
    unknowns = 1 + (drift is None)

    def misfit(at):
        return mp.matrix(
            equations(rows, method, at[0], at[1] if drift is None else drift)[:unknowns]
        )

    at, nudge = mp.matrix(start[:unknowns]), mp.mpf(start.sigma) / 10**10
    here = misfit(at)
    jacobian = mp.matrix(unknowns)
    for j in range(unknowns):
        jacobian[:, j] = (misfit(at + nudge * mp.eye(unknowns)[:, j]) - here) / nudge
    for _ in range(8):
        step = mp.lu_solve(jacobian, here)
        at -= step
        if mp.norm(step) < 1e-20 * start.sigma:
            return float(at[0]), float(at[1] if drift is None else drift)
        here = misfit(at)
    raise ArithmeticError("no convergence")


def fits():
    for file, last_date, window, gaps in WINDOWS:
        prices = from_arch(file)[:last_date].tail(window + 1)
        bars = clean(prices, gaps=gaps).rows(slice(1, None))
        for method, drift in product(likelihoods.METHODS, (None, 0)):
            yield file, last_date, window, gaps, method, drift, *exact_fit(bars, method, drift)


if __name__ == "__main__":
    header = ["file", "last_date", "window", "gaps", "method", "given_drift", "sigma", "drift"]
    pd.DataFrame(fits(), columns=header).to_csv(FOLDER / "arch_fits.csv", index=False)
