"""The estimators of volatility-trading."""

from rangevol.compat.volatility_trading import models

__all__ = ["models"]
