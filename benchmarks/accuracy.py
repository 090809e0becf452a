"""Bias of the corrections and coverage of the intervals, on simulated bars with sigma 1.

python benchmarks/accuracy.py [bias | coverage]    # writes docs/results/bias.md, coverage.md
"""

import argparse
import warnings
from typing import Any

import numpy as np

import rangevol as rv
from studies import (
    LEVELS,
    LIKELIHOODS,
    TAKE_TICK,
    TAKE_TRADES,
    Bars,
    code,
    cut,
    draw,
    print_table,
    results_page,
    rms,
    seed_of,
)

Market = dict[str, Any]

BARS = 200_000
WINDOW = 20
WINDOWS = (5, 10, 20, 50)
REPEATS = 10_000
TICKS = (0.1, 0.3, 0.65, 1.0, 1.6)
GAP_SHARE = 0.25
JITTER = 0.4

BIAS_PAGE = f"""
# Bias in thin markets

Written by `python benchmarks/accuracy.py bias`, and discussed in
[Thin markets](../thin-markets.md).

Each cell is, in percent of sigma:
**long-sample bias / bias at window {WINDOW} / RMS error at window {WINDOW}**.
It comes from {BARS:,} simulated bars with the drift estimated, so a bias has a standard error near
0.1. Ticks are in units of a bar's sigma, and "5 to 200" trades vary from bar to bar. A blank means
that no correction is published.
"""
COVERAGE_PAGE = f"""
# Coverage of the intervals

Written by `python benchmarks/accuracy.py coverage`, and discussed in
[Uncertainty](../uncertainty.md).

Each cell is the percentage of 95% intervals that hold the true sigma, **model / empirical**, in
{REPEATS:,} separate simulated windows of as many bars as its column says. The standard error is
about 0.2.

Where gaps count, they hold {GAP_SHARE:.0%} of the variance. Under changing volatility each bar's
log sigma is drawn afresh with deviation {JITTER}, and the truth is the root mean square.
Corrections are the default ones, and ticks are in units of sigma.
"""


def varying(name: str, least: float, most: float) -> np.ndarray:
    """One value a bar, uniform in its logarithm."""
    generator = np.random.default_rng(seed_of(name))
    return np.exp(generator.uniform(np.log(least), np.log(most), BARS))


def thin_markets() -> dict[str, dict[str, Market]]:
    counts = {str(trades): {"trades": trades} for trades in (3, 10, 30, 100, 1000)}
    counts["5 to 200"] = {"trades": varying("trades", 5, 200).round()}
    tables: dict[str, dict[str, Market]] = {"Trades": counts}
    for model in ("threshold", "rounded"):
        tables[f"Tick, {model}"] = {f"{t:g}": {"tick": t, "tick_model": model} for t in TICKS}
    tables["Trades and tick"] = {
        f"{trades}, {tick} {model}": {"trades": trades, "tick": tick, "tick_model": model}
        for model in ("threshold", "rounded")
        for trades, tick in ((100, 0.3), (10, 0.3), (100, 0.65), (10, 0.65))
    }
    return tables


def corrections(method: str, market: Market) -> dict[str, Market]:
    """The options of each correction that exists for this method on this market."""
    options = {"none": {}, "published": market | {"correction": "published"}, "best": market}
    published_model = "rounded" if method in LIKELIHOODS else "threshold"
    if market.get("tick_model", published_model) != published_model:
        del options["published"]
    return options


def errors_of(bars: Bars, method: str, options: Market) -> tuple[float, np.ndarray]:
    """The error of sigma on the whole sample, and on each separate window."""
    # The first bar has no gap, so Yang-Zhang needs one row more.
    rows = WINDOW + (method == "yang_zhang")
    whole = rv.estimate(bars, method, **options, **LEVELS)
    return whole - 1, rv.estimate(cut(bars, rows), method, **cut(options, rows), **LEVELS) - 1


def bias_cell(bars: Bars, method: str, options: Market | None) -> str:
    if options is None:
        return ""
    whole, windows = errors_of(bars, method, options)
    return f"{100 * whole:+.1f} / {100 * windows.mean():+.1f} / {100 * rms(windows):.1f}"


def print_bias() -> None:
    bars = draw("continuous", BARS)
    cells = [bias_cell(bars, method, {}) for method in TAKE_TRADES]
    print_table("Continuous prices", code(TAKE_TRADES), [cells])
    for title, markets in thin_markets().items():
        methods = TAKE_TRADES if title == "Trades" else TAKE_TICK
        rows = []
        for label, market in markets.items():
            bars = draw(f"{title} {label}", BARS, **market)
            offered = {method: corrections(method, market) for method in methods}
            for name in ("none", "published", "best"):
                cells = [bias_cell(bars, method, offered[method].get(name)) for method in methods]
                rows.append([label if name == "none" else "", name, *cells])
        print_table(title, [title.split(",")[0].lower(), "correction", *code(methods)], rows)


def coverage(bars: Bars, method: str, window: int, **options: Any) -> tuple[float, float]:
    """The share of separate windows whose 95% interval holds 1: the model's, the empirical."""
    has_gaps = "gaps" in options or method.startswith(("close_to_close", "yang_zhang"))
    rows = window + has_gaps
    columns = {name: values[:, :REPEATS] for name, values in cut(bars, rows).items()}
    result = rv.fit(columns, method, **options, **LEVELS)
    intervals = [result.interval(errors=errors) for errors in ("model", "empirical")]
    model, empirical = (float(np.mean((low <= 1) & (high >= 1))) for low, high in intervals)
    return model, empirical


def coverage_cells(bars: Bars, method: str, **options: Any) -> list[str]:
    shares = [coverage(bars, method, window, **options) for window in WINDOWS]
    return [f"{100 * model:.1f} / {100 * empirical:.1f}" for model, empirical in shares]


def print_coverage() -> None:
    size = REPEATS * (max(WINDOWS) + 1)
    plain, gapped = draw("coverage", size), draw("gaps", size, overnight_share=GAP_SHARE)
    shocks = np.random.default_rng(seed_of("sigma")).normal(size=size)
    changing = np.exp(JITTER * shocks - JITTER**2)
    for title, bars, methods, options in (
        ("Continuous prices", plain, rv.METHODS, {}),
        ("Gaps added", gapped, rv.METHODS, {"gaps": "add"}),
        ("Gaps pooled", gapped, LIKELIHOODS, {"gaps": "pool", "overnight_share": GAP_SHARE}),
        ("Changing volatility", draw("changing", size, changing), TAKE_TRADES, {}),
    ):
        rows = [[f"`{name}`", *coverage_cells(bars, name, **options)] for name in methods]
        print_table(title, ["estimator", *WINDOWS], rows)

    rows = []
    for label, methods, market in (
        ("10 trades", TAKE_TRADES, {"trades": 10}),
        ("tick 0.65, threshold", TAKE_TICK, {"tick": 0.65}),
        ("tick 0.65, rounded", TAKE_TICK, {"tick": 0.65, "tick_model": "rounded"}),
    ):
        bars = draw(label, size, **market)
        for name in methods:
            first = label if name == methods[0] else ""
            rows.append([first, f"`{name}`", *coverage_cells(bars, name, **market)])
    print_table("With corrections", ["market", "estimator", *WINDOWS], rows)


def main() -> None:
    parts = {"bias": (BIAS_PAGE, print_bias), "coverage": (COVERAGE_PAGE, print_coverage)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=list(parts), help="both if left out")
    chosen = parser.parse_args().part
    # Thin bars without their correction are among the cases.
    warnings.simplefilter("ignore", rv.ModelWarning)
    for name in [chosen] if chosen else parts:
        opening, print_tables = parts[name]
        with results_page(name, opening):
            print_tables()


if __name__ == "__main__":
    main()
