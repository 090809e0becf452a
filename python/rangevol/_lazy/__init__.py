"""Estimates that are computed later: on Dask tables, and as Polars expressions."""
