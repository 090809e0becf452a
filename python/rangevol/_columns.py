"""The columns that the core reads."""

PRICES = ("open", "high", "low", "close")
EXTRAS = ("trades", "tick")
