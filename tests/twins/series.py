"""Log densities in NumPy, at unit variance, for the solvers.

Arguments broadcast and may be complex, so that a complex step gives derivatives to full precision.
"""

import numpy as np
from scipy.special import erfcx

LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2
MODES = np.arange(1, 5)[:, None]
DIRECT = np.array([-5, -4, -3, -2, -1, 1, 2, 3, 4, 5])[:, None]
MIRRORED = np.array([-4, -3, -2, -1, 2, 3, 4, 5])[:, None]
WEIGHTS = np.vstack([4 * DIRECT**2, -4 * MIRRORED * (MIRRORED - 1)])
NODES, NODE_WEIGHTS = (column[:, None] for column in np.polynomial.legendre.leggauss(20))


def log_driftless(h, low, c):
    return _by_width(_narrow_driftless, _wide_driftless, h, low, c)


def log_corner(d):
    """Where open = close = high the density is 0. This is its slope as the high moves away."""
    return _by_width(_narrow_corner, _wide_corner, d, 0)


def log_high_low(h, low, mu):
    return _by_width(_narrow_high_low, _wide_high_low, h, low, mu)


def _by_width(narrow, wide, *arguments):
    arguments = np.broadcast_arrays(*arguments)
    is_narrow = (arguments[0] - arguments[1]).real < 1
    result = np.empty(is_narrow.shape, complex)
    for series, chosen in ((narrow, is_narrow), (wide, ~is_narrow)):
        if chosen.any():
            result[chosen] = series(*(argument[chosen] for argument in arguments))
    return result


def _log_sum(factors, exponents):
    largest = exponents.real.max(axis=0)
    return largest + np.log((factors * np.exp(exponents - largest)).sum(axis=0))


def _centres(h, d):
    return np.vstack([2 * DIRECT * d, 2 * h - 2 * MIRRORED * d])


def _wide_driftless(h, low, c):
    x = c - _centres(h, h - low)
    return _log_sum(WEIGHTS * (x**2 - 1), -(x**2) / 2) - LOG_ROOT_TWO_PI


def _narrow_terms(h, low, c):
    """Factors and exponents of the sine series, with the modes on the second axis from last."""
    d, turn = h - low, MODES * np.pi
    z, a, b = (turn / d) ** 2, turn * c / d, turn * (c - 2 * low) / d
    g = np.cos(a) - np.cos(b)
    g1 = a * np.sin(a) - b * np.sin(b)
    g2 = -2 * g1 - a**2 * np.cos(a) + b**2 * np.cos(b)
    last = 2 * turn * ((z - 2) * np.sin(b) - b * np.cos(b))
    return ((z**2 - 5 * z + 2) * g + 2 * (z - 1) * g1 + g2 + last) / d**3, -z / 2


def _narrow_driftless(h, low, c):
    return _log_sum(*_narrow_terms(h, low, c))


def _wide_corner(d, _):
    x = 2 * MIRRORED * d
    factors = 8 * MIRRORED * (MIRRORED - 1) * (3 * x - x**3)
    return _log_sum(factors, -(x**2) / 2) - LOG_ROOT_TWO_PI


def _narrow_corner(d, _):
    z = (MODES * np.pi / d) ** 2
    return _log_sum(4 * z * (z - 3) / d**2, -z / 2)


def _narrow_high_low(h, low, mu):
    """Quadrature over the close: exact to rounding while mu * d is below about 20."""
    half = (h - low) / 2
    c = (low + half * (1 + NODES))[:, None]
    factors, exponents = _narrow_terms(h, low, c)
    factors, exponents = factors * half * NODE_WEIGHTS[:, None], exponents + mu * c - mu**2 / 2
    return _log_sum(factors.reshape(-1, len(h)), exponents.reshape(-1, len(h)))


def _wide_high_low(h, low, mu):
    """The image series integrated over the close by parts, which leaves Mills's ratios."""
    centres = _centres(h, h - low)
    factors, exponents, sides = [], [], []
    for sign, c in ((1, h), (-1, low)):
        y = c - centres - mu
        side = np.where(y.real > 0, 1, -1)
        mills = -side * np.sqrt(np.pi / 2) * erfcx(side * y / np.sqrt(2))
        factors.append(sign * WEIGHTS * (centres - c - mu + mu**2 * mills))
        exponents.append(mu * centres - y**2 / 2 - LOG_ROOT_TWO_PI)
        sides.append(side)
    peak_inside = sides[0] != sides[1]
    factors.append(WEIGHTS * mu**2 * peak_inside)
    exponents.append(np.where(peak_inside, mu * centres, exponents[0]))
    return _log_sum(np.vstack(factors), np.vstack(exponents))
