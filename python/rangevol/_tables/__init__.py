"""Turns whatever is passed as `bars` into arrays, and results back into the same kind."""

from rangevol._tables._libraries.clock import MISSING_STAMP, Clock
from rangevol._tables._open import PartitionedBars, open_table
from rangevol._tables._table import Table

__all__ = ["MISSING_STAMP", "Clock", "PartitionedBars", "Table", "open_table"]
