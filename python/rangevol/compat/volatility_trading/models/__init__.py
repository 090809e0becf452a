"""One module an estimator, each with a `get_estimator`; `clean` drops rows without a value."""

from rangevol.compat.volatility_trading.models import (
    GarmanKlass,
    HodgesTompkins,
    Kurtosis,
    Parkinson,
    Raw,
    RogersSatchell,
    Skew,
    YangZhang,
)

__all__ = [
    "GarmanKlass",
    "HodgesTompkins",
    "Kurtosis",
    "Parkinson",
    "Raw",
    "RogersSatchell",
    "Skew",
    "YangZhang",
]
