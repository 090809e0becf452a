"""The columns that the core reads, and the periods that it knows, in its order."""

PRICES = ("open", "high", "low", "close")
EXTRAS = ("trades", "tick")
PERIODS = ("hour", "day", "week", "month", "quarter", "year")
