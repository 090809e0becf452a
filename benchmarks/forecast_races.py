"""Times `rv.forecast`, after checking each answer against the tests' plain twin.

    python benchmarks/forecast_races.py

The rivals in a race take turns, and each keeps its best time.
"""

import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from arch import arch_model

import market
import peers
import rangevol as rv
from races import Race
from ratios import best_times
from studies import print_table

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from twins import forecast as twin

CHECKED_ROWS = 2000
SYMBOLS, ROWS = 1000, 2500
FITTED = 20  # Of the symbols: fitting them all would only take longer to say the same.


def checked(bars: Any, horizon: int, threads: int = 1) -> Any:
    """The call to time. No row looks ahead, so its first rows can be checked alone."""
    call = partial(rv.forecast, bars, horizon, threads=threads)

    def head(values: Any) -> np.ndarray:
        return np.asarray(values)[:CHECKED_ROWS].reshape(CHECKED_ROWS, -1)[:, -1]

    times = bars.index.tz_localize(None).to_numpy() if isinstance(bars, pd.DataFrame) else None
    expected = twin.forecast({name: head(bars[name]) for name in bars}, horizon, times)
    np.testing.assert_allclose(head(call()), expected, rtol=1e-9)
    return call


def panel() -> market.Bars:
    return {name: x.reshape(SYMBOLS, ROWS).T for name, x in market.bars(SYMBOLS * ROWS).items()}


def forecasts() -> Iterator[Race]:
    bars, n = market.bars(), market.MILLION
    rows = np.arange(n)
    days = pd.DataFrame(bars, (np.datetime64("2000-01-01") + rows).astype("M8[s]"))
    opening = np.datetime64("2010-01-04T09:30")
    minutes = pd.DataFrame(bars, (opening + rows // 390 * 1440 + rows % 390).astype("M8[us]"))
    pandas = {"pandas Yang-Zhang": partial(peers.with_pandas, "yang_zhang", pd.DataFrame(bars), 20)}
    for name, table in {
        "arrays": bars,
        "daily bars with dates": days,
        "minute bars": minutes,
        "minute bars in a zone": minutes.tz_localize("America/New_York"),
    }.items():
        yield Race(f"forecast, {name}", checked(table, 5), pandas, n, 0.4)
    short = {"horizon 1": checked(minutes, 1)}
    yield Race("forecast, minute bars, horizon 2,000", checked(minutes, 2000), short, n, 1.1)
    one = {"one thread": checked(wide := panel(), 5)}
    yield Race("forecast, 1,000 symbols, two threads", checked(wide, 5, 2), one, SYMBOLS * ROWS)


def seconds_to_fit_garch(closes: np.ndarray) -> float:
    """One fit to the whole history, and its five-bar forecasts from every row."""
    start = time.process_time()
    model = arch_model(100 * np.diff(np.log(closes)), mean="Zero", rescale=False)
    variances = model.fit(disp="off").forecast(horizon=5, start=0).variance
    seconds = time.process_time() - start
    assert (variances.to_numpy() > 0).all()
    return seconds


def main() -> None:
    rows = []
    for race in forecasts():
        ours, rivals = best_times(race)
        ((name, theirs),) = rivals.items()
        each = 1e9 / race.units
        rows.append(
            [
                race.name,
                f"{ours * each:.1f}",
                f"{name}, {theirs * each:.1f}",
                f"{ours / theirs:.2f}",
            ]
        )
    print_table("Nanoseconds a bar", ["what", "ours", "against", "ratio"], rows)

    wide = panel()
    ours, _ = best_times(Race("", checked(wide, 5), {}, 1))
    fits = [min(map(seconds_to_fit_garch, [closes] * 3)) for closes in wide["close"].T[:FITTED]]
    theirs = np.mean(fits) * SYMBOLS
    print(
        f"{SYMBOLS:,} symbols of {ROWS:,} bars take {ours * 1000:.0f} ms on one thread. Fitting "
        f"GARCH with `arch` takes {theirs:.1f} s, scaled up from {FITTED} of them: "
        f"{theirs / ours:.0f} times as long."
    )


if __name__ == "__main__":
    main()
