"""Reads the columns of NumPy, pandas, Polars and Arrow. Nothing here knows of a Table."""
