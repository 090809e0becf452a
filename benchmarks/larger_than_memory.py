"""Sends a Parquet panel larger than its workers' memory through a local Dask cluster.

    python benchmarks/larger_than_memory.py [--partitions 100] [--memory-mb 600]

The data goes in a temporary folder. Every symbol appears in every partition, and one symbol's
results are checked against the in-memory call.
"""

import argparse
import resource
import sys
import tempfile
import time
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster

import rangevol as rv

SYMBOLS, BARS_A_PARTITION, WINDOW, WORKERS = 1000, 500, 20, 2


def write_panel(folder, partitions):
    """Returns the size in memory, and all the bars of symbol 0."""
    block = rv.simulate(SYMBOLS * BARS_A_PARTITION, sigma=1e-4, overnight_share=0.25, seed=0)
    symbols = np.tile(np.arange(SYMBOLS), BARS_A_PARTITION)
    size, first_symbol = 0, []
    for number in range(partitions):
        minutes = np.arange(BARS_A_PARTITION) + number * BARS_A_PARTITION
        times = np.datetime64("2020-01-01", "us") + minutes.astype("m8[m]").repeat(SYMBOLS)
        prices = {name: np.roll(values, number) for name, values in block.items()}
        part = pd.DataFrame({"timestamp": times, "symbol": symbols, **prices})
        part.to_parquet(folder / f"part.{number:05}.parquet", use_dictionary=False, index=False)
        size += part.memory_usage().sum()
        first_symbol.append(part[part.symbol == 0])
    return size, pd.concat(first_symbol)


def peak_bytes():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def spilled_bytes(dask_worker):
    metrics = dask_worker.data.cumulative_metrics
    return sum(value for key, value in metrics.items() if key == ("disk-write", "bytes"))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--partitions", type=int, default=100)
    parser.add_argument("--memory-mb", type=int, default=600, help="the limit of each worker")
    arguments = parser.parse_args()

    with (
        tempfile.TemporaryDirectory() as scratch,
        LocalCluster(
            n_workers=WORKERS,
            threads_per_worker=1,
            memory_limit=arguments.memory_mb * 10**6,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=scratch,
        ) as cluster,
        Client(cluster) as client,
    ):
        source, target = Path(scratch, "bars"), Path(scratch, "sigma")
        source.mkdir()
        size, first_symbol = write_panel(source, arguments.partitions)
        workers = set(client.nthreads())

        start = time.perf_counter()
        bars = dd.read_parquet(source)
        bars = bars.assign(sigma=rv.yang_zhang(bars, WINDOW, by="symbol"))
        bars[["timestamp", "symbol", "sigma"]].to_parquet(target, write_index=False)
        seconds = time.perf_counter() - start

        peak = max(client.run(peak_bytes).values())
        spilled = sum(client.run(spilled_bytes).values())
        restarted = len(workers - set(client.nthreads()))
        written = dd.read_parquet(target)
        rows, sigma = len(written), written[written.symbol == 0].sigma.compute()
        np.testing.assert_allclose(sigma, rv.yang_zhang(first_symbol, WINDOW), rtol=1e-10)

    print(f"{rows:,} bars of {SYMBOLS:,} symbols: {size / 1e6:,.0f} MB in memory")
    print(f"{WORKERS} workers, each limited to {arguments.memory_mb} MB; peak {peak / 1e6:.0f} MB")
    print(f"{spilled / 1e6:.0f} MB spilled to disk, {restarted} workers restarted")
    print(f"read, estimated and written in {seconds:.1f} s; symbol 0 equals the in-memory result")


if __name__ == "__main__":
    main()
