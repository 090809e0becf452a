"""Run as a script: sends Polars and Arrow tables through every estimator, with pandas unused."""

import sys

import numpy as np
import polars as pl

import rangevol as rv

cents = rv.simulate(120, sigma=0.02, seed=5, start=10_000.0)
cents = {name: np.round(values) for name, values in cents.items()}
cents["high"][30] = cents["close"][70] = np.nan
symbols = np.arange(120) // 60

floats = pl.DataFrame(cents).fill_nan(None)
integers = floats.cast(pl.Int32)
decimals = integers.cast(pl.Decimal(12, 2))
mixed = integers.cast({"open": pl.UInt16, "high": pl.Decimal(9, 1), "low": pl.Float32})

checked = 0
for frame in (floats, integers, decimals, mixed):
    frame = frame.with_columns(symbol=pl.Series(symbols).cast(pl.String))
    for method in rv.METHODS:
        for options in ({}, {"by": "symbol"}):
            arrays = cents | {"symbol": symbols}
            expected = rv.estimate(arrays, method, 10, **options)
            assert np.isfinite(expected).sum() > 60
            results = (
                rv.estimate(frame, method, 10, **options).to_list(),
                frame.lazy().select(rv.expr(method, 10, **options)).collect()[method].to_list(),
                rv.estimate(frame.to_arrow(), method, 10, **options).to_pylist(),
            )
            for result in results:
                assert result == [None if np.isnan(value) else value for value in expected], method
                checked += 1
        for table in (frame, frame.to_arrow()):
            assert rv.estimate(table, method) == rv.estimate(cents, method)
            assert type(rv.estimate(table, method, by="symbol")) is type(table)

print(checked, "pandas" in sys.modules)
