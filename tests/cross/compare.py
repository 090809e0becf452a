"""Checks the driver, run by the given command, against this installation and the reference."""

import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np

import rangevol as rv

ROWS = 20_000
warnings.simplefilter("ignore", rv.ModelWarning)  # Volatility jitters here, to vary the windows.

sigma = 0.01 * np.exp(np.random.default_rng(0).normal(0, 0.5, ROWS))
bars = rv.simulate(ROWS, sigma=sigma, overnight_share=0.2, seed=1)
bars["low"][500] = np.nan
path = Path(__file__).parents[1] / "reference" / "densities.csv"
reference = np.genfromtxt(path, delimiter=",", names=True)
points = reference[["high", "low", "close", "sigma", "drift"]].tolist()
numbers = [ROWS, *np.column_stack(list(bars.values())).ravel().tolist(), *sum(points, ())]

done = subprocess.run(
    sys.argv[1:], input=" ".join(map(repr, numbers)), capture_output=True, text=True, check=True
)
lines = [np.array(line.split(), float) for line in done.stdout.splitlines()]
for method, values in zip(rv.METHODS, lines, strict=False):
    tolerance = 1e-6 if method.startswith("ml_") else 1e-11
    np.testing.assert_allclose(values, rv.estimate(bars, method, 10, gaps="add"), rtol=tolerance)

densities = np.array(lines[len(rv.METHODS) :]).T
for name, values in zip(("log_density", "d_drift", "d_sigma"), densities, strict=True):
    unit, tolerance = (1, 1e-10) if name == "log_density" else (reference["sigma"], 1e-8)
    error = np.abs(values - reference[name]) * unit / np.maximum(1, np.abs(reference[name] * unit))
    assert error.max() < tolerance, (name, error.max())
print(f"{len(rv.METHODS)} estimators on {ROWS:,} bars and {len(reference)} densities agree")
