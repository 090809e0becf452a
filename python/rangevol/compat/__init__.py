"""Other tools' names, arguments and numbers, computed by rangevol's core."""

from rangevol.compat import mlfinpy, openbb, ttr, volatility_trading

__all__ = ["mlfinpy", "openbb", "ttr", "volatility_trading"]
