"""Gaps that look like splits for which the prices were not adjusted."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rangevol._common.message import option
from rangevol._common.wording import counted
from rangevol._files.cells import Floats, Mask
from rangevol._files.consistency import BarArrays, when

# News makes small gaps too, so those must be near a split's ratio: within these shares of it.
_SMALL_SPLITS = {1.5: 0.02, 2: 0.04, 2.5: 0.04}
_ANY_SPLIT_FROM = 2.88  # 4% short of three for one.
_SMALLEST_SPLIT = 1.2
# A gap must be this many times a symbol's usual move, or a penny stock would split every week.
_USUAL_MOVES = 12


def note(bars: BarArrays, symbols: list[str], notes: list[str]) -> None:
    """Point out gaps in a split's ratio, and gaps that the adjusted close does not have."""
    if "close" not in bars:
        return
    close = bars["close"]
    start = np.where(bars["open"] > 0, bars["open"], close) if "open" in bars else close
    order = np.argsort(bars["symbol"], kind="stable") if symbols else np.arange(len(close))
    if symbols or not (close > 0).all():
        order = order[(close > 0)[order]]
        close, start = close[order], start[order]
    with np.errstate(all="ignore"):
        ratios = close[:-1] / start[1:]
        rows = np.flatnonzero((ratios > _SMALLEST_SPLIT) | (ratios < 1 / _SMALLEST_SPLIT)) + 1
        if symbols:
            rows = rows[bars["symbol"][order[rows]] == bars["symbol"][order[rows - 1]]]
        gaps = np.log(ratios[rows - 1])
        confirmed = np.zeros(len(rows), dtype=bool)
        if "adj_close" in bars:
            before, after = (bars["adj_close"][order[at]] / close[at] for at in (rows - 1, rows))
            confirmed = np.abs(np.log(after / before) - gaps) < np.abs(gaps) / 2
        splits = rows[confirmed | _look_like_splits(close, rows, np.abs(gaps))]
    if len(splits):
        at, row = splits[0], order[splits[0]]
        whose = f"{symbols[bars['symbol'][row]]!r} " if len(symbols) > 1 else ""
        remedy = "estimates across a split are too high, so use adjusted prices"
        if confirmed.any():
            remedy = option("adjust") + " applies the adjusted close"
        latest = f", last on {when(bars, order[splits].max())}" if len(splits) > 1 else ""
        notes.append(
            f"found {counted(len(splits), 'gap')} like an unadjusted split, first where "
            f"{whose}{close[at - 1]:g} becomes {start[at]:g} on {when(bars, row)} "
            f"(line {bars['line'][row]}){latest}: " + remedy
        )


def _look_like_splits(close: Floats, rows: NDArray[Any], sizes: Floats) -> Mask:
    alike: Mask = np.isfinite(sizes) & (sizes > np.log(_ANY_SPLIT_FROM))
    for ratio, tolerance in _SMALL_SPLITS.items():
        alike |= np.abs(sizes - np.log(ratio)) < tolerance
    # A mistyped price also makes a gap, but the bars on either side of it agree.
    for before, after in ((rows - 2, rows), (rows - 1, rows + 1)):
        change = close.take(after, mode="clip") / close.take(before, mode="clip")
        alike &= np.abs(np.log(change)) > sizes / 2
    alike[alike] = sizes[alike] > _USUAL_MOVES * _usual_moves(close, rows[alike])
    return alike


def _usual_moves(close: Floats, rows: NDArray[Any]) -> Floats:
    """The median size of the changes in the 20 bars before and after each row."""
    around = np.clip(rows[:, None] + np.arange(-21, 21), 0, len(close) - 1)
    moves = np.abs(np.diff(np.log(close[around])))
    moves[:, 20] = 0
    moves.sort(axis=1)
    unchanged = (moves == 0).sum(axis=1)
    middle = np.minimum((unchanged + moves.shape[1]) // 2, moves.shape[1] - 1)
    usual: Floats = moves[np.arange(len(rows)), middle]
    return usual
