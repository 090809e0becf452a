"""Densities and the survival probability in mpmath, for any bar and drift.

Each works with 40 digits more than mpmath's current precision, and returns them all.
"""

import mpmath as mp

extra_digits = mp.extradps(40)


@extra_digits
def survival(high, low, *, sigma, drift=0.0, time=1.0):
    """The probability that the path stays strictly between `low` and `high`."""
    _, mu, h, low = _standardise(sigma, drift, time, high, low)
    if not low < 0 < h:
        return mp.mpf(0)
    d = h - low
    if d < 1:
        return _sine_survival(h, low, mu)
    return mp.fsum(
        _mass(2 * k * d, h, low, mu) - _mass(2 * h + 2 * k * d, h, low, mu) for k in _images(d)
    )


@extra_digits
def cell_probability(highs, lows, *, sigma, drift=0.0):
    """The probability that the high and low each fall between two edges, the inner one first."""
    return mp.fsum(
        (-1) ** (i + j) * survival(high, low, sigma=sigma, drift=drift)
        for i, high in enumerate(highs)
        for j, low in enumerate(lows)
    )


@extra_digits
def log_density(high, low, close=None, *, sigma, drift=0.0, time=1.0):
    """The twin of `rv.log_density`, for one bar."""
    unit, mu, h, low, c = _standardise(sigma, drift, time, high, low, close or 0)
    if not (low <= min(c, 0) and max(c, 0) <= h and low < h):
        return -mp.inf
    if close is None:
        return mp.log(_high_low(h, low, mu) / unit**2)
    if c == 0 and h * low == 0:
        return -mp.inf
    return mp.log(_driftless(h, low, c) / unit**3) + mu * c - mu**2 / 2


def _standardise(sigma, drift, time, *levels):
    unit = mp.mpf(sigma) * mp.sqrt(time)
    return unit, mp.mpf(drift) * time / unit, *(mp.mpf(level) / unit for level in levels)


def _images(d):
    last = 2 + int(mp.sqrt(0.35 * mp.mp.prec) / d)
    return range(-last, last + 1)


def _modes(d):
    return range(1, 3 + int(mp.sqrt(2 * mp.mp.prec) * d / mp.pi))


def _sine_survival(h, low, mu):
    d = h - low
    return mp.fsum(
        (2 * k * mp.pi / ((mu * d) ** 2 + (k * mp.pi) ** 2))
        * mp.sin(-k * mp.pi * low / d)
        * (mp.exp(mu * low) - (-1) ** k * mp.exp(mu * h))
        * mp.exp(-(mu**2) / 2 - (k * mp.pi / d) ** 2 / 2)
        for k in _modes(d)
    )


def _mass(centre, h, low, mu):
    """The integral of exp(mu c - mu^2 / 2) phi(c - centre) from the low to the high."""
    start, end = low - centre - mu, h - centre - mu
    if start > 0:
        start, end = -end, -start
    return mp.exp(mu * centre) * (mp.ncdf(end) - mp.ncdf(start))


def _image_sum(term, h, d):
    return mp.fsum(
        4 * k * k * term(2 * k * d) - 4 * k * (k - 1) * term(2 * h - 2 * k * d)
        for k in _images(d)
        if k
    )


def _density_of(inside, h, low):
    """Minus the mixed derivative of `inside`, by differences at twice the precision."""
    step = mp.ldexp((h - low) ** 3, -mp.mp.prec // 2)
    with mp.workprec(2 * mp.mp.prec):
        corners = (i * j * inside(h + i * step, low - j * step) for i in (1, -1) for j in (1, -1))
        return mp.fsum(corners) / (2 * step) ** 2


def _high_low(h, low, mu):
    if h - low < 1:
        return _density_of(lambda x, y: _sine_survival(x, y, mu), h, low)

    def integrated_by_parts(centre):
        def end(c):
            return mp.exp(mu * c - mu**2 / 2) * mp.npdf(c - centre) * (centre - c - mu)

        return end(h) - end(low) + mu**2 * _mass(centre, h, low, mu)

    return _image_sum(integrated_by_parts, h, h - low)


def _driftless(h, low, c):
    if h - low >= 1:
        return _image_sum(lambda x: ((c - x) ** 2 - 1) * mp.npdf(c - x), h, h - low)

    def between_barriers(upper, lower):
        d = upper - lower
        return mp.fsum(
            (2 / d * mp.exp(-((k * mp.pi / d) ** 2) / 2))
            * mp.sin(-k * mp.pi * lower / d)
            * mp.sin(k * mp.pi * (c - lower) / d)
            for k in _modes(d)
        )

    return _density_of(between_barriers, h, low)
