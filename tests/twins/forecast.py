"""The forecast as the manual states it: one row at a time, walking to each bar ahead."""

import math
from collections import defaultdict
from itertools import cycle, islice

import numpy as np

from twins.bars import NAMES


def rate(halflife):
    return 1 - 0.5 ** (1 / halflife)


def moves(bars, log):
    """(range, gap, return) from the last good close, or None for a bar that cannot be used."""

    def is_price(x):
        return math.isfinite(x) and (x > 0 or not log)

    scale = math.log if log else float
    previous = math.nan
    for first, high, low, close in zip(*(np.asarray(bars[name]) for name in NAMES), strict=True):
        if math.isnan(first) or (log and first == 0):
            first = previous
        if all(map(is_price, (first, high, low, close, previous))) and high >= low:
            spread = scale(max(high, first, close)) - scale(min(low, first, close))
            yield spread, scale(first) - scale(previous), scale(close) - scale(previous)
        else:
            yield None
        previous = close if is_price(close) else previous


class Slot:
    size, pause, since_pause = 1.0, 0.0, 7
    sizes = bars = gaps = gap_days = recent_days = recent_bars = today = 0


class Day:
    def __init__(self):
        self.slots, self.usual = defaultdict(Slot), []
        self.date, self.latest, self.interval, self.today, self.bars_a_day = None, 0, 0, 1, 1

    def enter(self, time):
        """The bar's slot, if any, and whether a pause came before it."""
        elapsed, (date, minute) = time - self.latest, divmod(time, 1440)
        paused = elapsed > max(self.interval, 30)
        self.latest, self.interval = time, elapsed
        if date != self.date:
            self.bars_a_day += (self.today - self.bars_a_day) / 4
            self.date, self.today = date, 0
            if self.bars_a_day <= 1.5:
                self.slots, self.usual, self.today = defaultdict(Slot), [], 1
                return None, paused
            self.revise()
        self.today += 1
        self.slots[minute].today += 1
        return self.slots[minute], paused

    def revise(self):
        for slot in self.slots.values():
            slot.recent_days = 0.8 * slot.recent_days + (slot.today > 0)
            slot.recent_bars = 0.8 * slot.recent_bars + slot.today
            slot.bars += slot.today
            slot.gap_days += slot.today > 0
            slot.today = 0
        slots = list(self.slots.values())
        mean = (3 + sum(slot.sizes for slot in slots)) / (3 + sum(slot.bars for slot in slots))
        self.usual, most_days = [], max((slot.recent_days for slot in slots), default=0)
        for minute, slot in sorted(self.slots.items()):
            if slot.recent_days < 1e-3:
                del self.slots[minute]
                continue
            slot.size = (slot.sizes / mean + 3) / (slot.bars + 3)
            slot.since_pause += 1
            if slot.since_pause > 7 or not slot.gaps:
                slot.gaps = slot.gap_days = 0
            slot.pause = slot.gaps and slot.gaps / slot.gap_days / mean**2 / 0.45
            if 2 * slot.recent_days >= most_days:
                count = slot.recent_bars / slot.recent_days
                for n in range(min(math.floor(count + 0.5), 600) if count > 1.5 else 1):
                    self.usual.append((minute, n + 1, slot.size**2 + slot.pause * (n == 0)))
            for name in ("sizes", "bars", "gaps", "gap_days"):
                setattr(slot, name, getattr(slot, name) * (1 - rate(60)))

    def ahead(self, horizon):
        if not self.usual:
            return 1
        minute = self.latest % 1440
        past = sum(entry[:2] <= (minute, self.slots[minute].today) for entry in self.usual)
        return np.mean([entry[2] for entry in islice(cycle(self.usual), past, past + horizon)])


class Level:
    def __init__(self, size, ratio):
        self.fast = self.medium = self.slow = size
        self.ratio, self.bars = ratio, 5
        self.trend = self.products = self.squares = 0

    def mix(self, fast_left=1, medium_left=1):
        return (
            self.slow
            + 0.89 * medium_left * (self.medium - self.slow)
            + 0.54 * fast_left * (self.fast - self.medium)
        )

    def update(self, spread, gap, change):
        level = self.mix()
        self.bars += 1
        self.ratio += max(rate(230), 1 / self.bars) * (min((change / level) ** 2, 13) - self.ratio)
        if spread == change == 0:
            return 0
        has_range = 0 < spread < 20 * max(level, abs(change))
        size = spread + 0.75 * abs(gap) if has_range else 0.38 * level + 1.1 * abs(change)
        capped = min(size, 2.5 * level)
        self.products = (1 - rate(2000)) * self.products + (capped / level - 1) * self.trend
        self.squares = (1 - rate(2000)) * self.squares + self.trend**2
        self.trend += rate(2.1) * (np.clip(change / level, -2.5, 2.5) - self.trend)
        self.fast += rate(2.1) * (capped - self.fast)
        self.medium += max(rate(16), 1 / self.bars) * (capped - self.medium)
        self.slow += max(rate(2000), 1 / self.bars) * (capped - self.slow)
        return size / level

    def variance(self, horizon):
        fast_left, medium_left = (np.mean(0.5 ** (np.arange(horizon) / fade)) for fade in (13, 36))
        lean = np.clip(self.trend * self.products / (self.squares + 10), -0.5, 0.5)
        return 1.04 * self.ratio * (self.mix(fast_left, medium_left) * (1 + fast_left * lean)) ** 2


def take(move, level, slot, paused):
    if slot is None:
        level.update(*move)
        return
    expected, before = math.sqrt(slot.size**2 + slot.pause * paused), level.mix()
    size = level.update(*np.divide(move, expected))
    if paused:
        if slot.since_pause <= 7:
            slot.gaps += min((move[1] / before) ** 2, 13 * expected**2)
        slot.since_pause = 0
        size = move[0] / before / slot.size
        size = size if 0 < size < 20 else 1
    slot.sizes += slot.size * min(size, 8)


def forecast(bars, horizon, times=None, log=True):
    """`times` are on the market's own clock, as datetime64."""
    results, first_sizes, first_bars, still = [math.nan], [], 0, 0
    level, day = Level(0, math.nan), Day()
    for row, move in enumerate(moves(bars, log)):
        if move is not None:
            spread, gap, change = move
            still = still + 1 if spread == change == 0 else 0
        if move is None or still > 20:
            results.append(results[-1])
            continue

        day_factor = 1
        if len(first_sizes) < 10:
            first_bars += 1
            if not still:
                first_sizes.append(spread + 0.75 * abs(gap) if spread else abs(change) * 1.1 / 0.62)
            if first_bars >= 10:
                median = sorted(first_sizes or [0])[len(first_sizes) // 2]
                level = Level(median, 0.45 * len(first_sizes) / first_bars)
        elif times is None or np.isnat(times[row]):
            level.update(*move)
        else:
            take(move, level, *day.enter(int(times[row].astype("M8[m]").astype(int))))
            day_factor = day.ahead(horizon)
        results.append(math.sqrt(level.variance(horizon) * day_factor))
    return np.array(results[1:])
