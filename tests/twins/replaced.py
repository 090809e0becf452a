"""Each function of `rangevol.compat` beside plain pandas code that gives the same numbers.

`CASES` maps a name to `(pandas_version, our_call)`. Both take `(bars, window)`, where `bars` comes
from `make_bars`, and keep their warm-up rows. The pandas versions follow the tools' formulas; they
are not the tools' own code, and TTR itself runs in R.
"""

from functools import partial

import numpy as np
import pandas as pd

import rangevol as rv
from rangevol.compat import mlfinpy, openbb, ttr
from rangevol.compat.volatility_trading import models

CONE_WINDOWS = (3, 10, 30, 60, 90, 120, 150, 180, 210, 240, 300, 360)


def make_bars(rows, seed=0):
    prices = rv.simulate(rows, sigma=0.002, overnight_share=0.25, seed=seed)
    return pd.DataFrame(prices, index=pd.date_range("2000-01-03", periods=rows, freq="min"))


def returns(bars):
    return np.log(bars.close / bars.close.shift())


def gaps(bars):
    return np.log(bars.open / bars.close.shift())


def parkinson_terms(bars):
    return np.log(bars.high / bars.low) ** 2 / (4 * np.log(2))


def garman_klass_terms(bars):
    d, c = np.log(bars.high / bars.low), np.log(bars.close / bars.open)
    return d**2 / 2 - (2 * np.log(2) - 1) * c**2


def gapped_garman_klass_terms(bars):
    return gaps(bars) ** 2 + garman_klass_terms(bars)


def rogers_satchell_terms(bars):
    up, down, c = (np.log(price / bars.open) for price in (bars.high, bars.low, bars.close))
    return up * (up - c) + down * (down - c)


def root_mean(terms, bars, window, periods=252):
    return np.sqrt(periods * terms(bars).rolling(window).mean())


def deviation(bars, window, periods=252):
    return returns(bars).rolling(window).std() * np.sqrt(periods)


def deviation_about_zero(bars, n):
    return np.sqrt(260 * (returns(bars) ** 2).rolling(n - 1).sum() / (n - 2))


def weight(window):
    return 0.34 / (1.34 + (window + 1) / (window - 1))


def yang_zhang(bars, window, k=None):
    k = weight(window) if k is None else k
    by_gap = gaps(bars).rolling(window).var()
    by_day = np.log(bars.close / bars.open).rolling(window).var()
    by_range = rogers_satchell_terms(bars).rolling(window).mean()
    return np.sqrt(260 * (by_gap + k * by_day + (1 - k) * by_range))


def summed_yang_zhang(bars, window, periods=252, start="close"):
    k, middle = weight(window), np.log(bars.close / bars[start].shift())
    terms = gaps(bars) ** 2 + k * middle**2 + (1 - k) * rogers_satchell_terms(bars)
    return np.sqrt(periods * terms.rolling(window).sum() / (window - 1))


def hodges_tompkins(bars, window):
    moves = returns(bars)
    m = moves.count() - window + 1
    divisor = 1 - window / m + (window**2 - 1) / (3 * m**2)
    return moves.rolling(window).std() * (np.sqrt(252) / divisor)


def cones(bars, window=None):
    rows = []
    for length in (length for length in CONE_WINDOWS if length < len(bars)):
        sigma = deviation(bars, length).dropna()
        rows.append([length, sigma.iloc[-1], *sigma.quantile([0, 0.25, 0.5, 0.75, 1])])
    names = ["window", "realized", "min", "lower_25%", "median", "upper_75%", "max"]
    return pd.DataFrame(rows, columns=names)


def _ttr(calc, **options):
    return lambda bars, window: ttr.volatility(bars, window, calc, **options)


def _keeping_warm_up(function):
    return partial(function, clean=False)


def _mlfinpy(function, columns=("open", "high", "low", "close")):
    return lambda bars, window: function(*(bars[name] for name in columns), window)


parkinson = partial(root_mean, parkinson_terms)
garman_klass = partial(root_mean, garman_klass_terms)
rogers_satchell = partial(root_mean, rogers_satchell_terms)

# What volatility-trading and OpenBB have in common, under the name that each gives it.
_SHARED = [
    (deviation, "Raw", "standard_deviation"),
    (parkinson, "Parkinson", "parkinson"),
    (garman_klass, "GarmanKlass", "garman_klass"),
    (rogers_satchell, "RogersSatchell", "rogers_satchell"),
    (summed_yang_zhang, "YangZhang", "yang_zhang"),
    (hodges_tompkins, "HodgesTompkins", "hodges_tompkins"),
]
_MOMENTS = [
    (lambda bars, window: returns(bars).rolling(window).skew(), "Skew", None),
    (lambda bars, window: returns(bars).rolling(window).kurt(), "Kurtosis", None),
]

CASES = {
    "ttr:close": (lambda bars, n: deviation(bars, n - 1, 260), _ttr("close")),
    "ttr:close.mean0": (deviation_about_zero, _ttr("close", mean0=True)),
    "ttr:garman.klass": (partial(garman_klass, periods=260), _ttr("garman.klass")),
    "ttr:parkinson": (partial(parkinson, periods=260), _ttr("parkinson")),
    "ttr:rogers.satchell": (partial(rogers_satchell, periods=260), _ttr("rogers.satchell")),
    "ttr:gk.yz": (partial(root_mean, gapped_garman_klass_terms, periods=260), _ttr("gk.yz")),
    "ttr:yang.zhang": (yang_zhang, _ttr("yang.zhang")),
    **{
        f"volatility_trading:{name}": (plain, _keeping_warm_up(getattr(models, name).get_estimator))
        for plain, name, _ in _SHARED + _MOMENTS
    },
    **{
        f"openbb:{name}": (plain, _keeping_warm_up(getattr(openbb, name)))
        for plain, _, name in _SHARED
    },
    "openbb:calculate_cones": (
        cones,
        lambda bars, window=None: openbb.calculate_cones(bars, 0.25, 0.75, False, "std"),
    ),
    "mlfinpy:get_parksinson_vol": (
        partial(parkinson, periods=1),
        _mlfinpy(mlfinpy.get_parksinson_vol, ("high", "low")),
    ),
    "mlfinpy:get_garman_class_vol": (
        partial(garman_klass, periods=1),
        _mlfinpy(mlfinpy.get_garman_class_vol),
    ),
    "mlfinpy:get_yang_zhang_vol": (
        partial(summed_yang_zhang, periods=1, start="open"),
        _mlfinpy(mlfinpy.get_yang_zhang_vol),
    ),
}
