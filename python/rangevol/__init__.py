"""Volatility from open, high, low and close prices."""

from rangevol._errors import DataError, DataWarning

__all__ = ["DataError", "DataWarning"]
