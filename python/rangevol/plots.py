"""Pictures of one symbol's volatility. Each function returns a matplotlib `Figure`.

They need the `plot` extra, take the options of `estimate`, and leave pyplot alone: save a figure
with its `savefig`, or show it with `pyplot.figure(figure)` and `pyplot.show()`.
"""

import math as _math
import typing as _t
import warnings as _warnings
from collections.abc import Iterable as _Iterable

import numpy as _np

from rangevol import (
    _columns,
    _cone,
    _errors,
    _estimate,
    _extras,
    _fit,
    _options,
    _overnight,
    _run,
    _simulate,
    _tables,
)

__all__ = ["cone", "estimates", "stability"]

_Any = _t.Any
_COLOURS = ("#0b5cad", "#e08a1e", "#2a9d6f", "#c2404f", "#7d5bb5", "#8a6a4f", "#d070b0", "#555555")
_VARIABILITY_WINDOWS = 20
_MOST_BAND_POINTS = 4000
_LONG_CLOSURE = 30  # In bars.
_SIMULATED_BARS = 200_000


def estimates(
    bars: _Any,
    method: str | _Iterable[str] = "ml_robust",
    window: int = 20,
    *,
    level: float = 0.95,
    errors: str = "model",
    title: str | None = None,
    **options: _Any,
) -> _Any:
    """Rolling estimates under the price. The first method has its interval as a band."""
    figure = _figure(10, 5.6, title)
    table, times, series = _rolling(bars, method, window, options)
    with _warnings.catch_warnings():
        _warnings.simplefilter("ignore", _errors.DataWarning)  # The first pass has given it.
        fit = _fit.fit(table.columns, next(iter(series)), window, **_on_arrays(table, options))
    lower, upper = fit.interval(level, errors=errors)

    above, below = figure.subplots(2, sharex=True, height_ratios=(2, 3))
    _draw_price(above, times, table.columns, options.get("log", True))
    width = 1.2 if len(times) < 2000 else 0.7
    for place, (name, sigma) in enumerate(series.items()):
        style = {"color": _colour(place), "linewidth": width if place == 0 else 0.7 * width}
        below.plot(*_broken(times, sigma), label=name, zorder=3 if place == 0 else 2, **style)
    below.fill_between(
        *_envelope(times, lower, upper),
        color=_colour(0),
        alpha=0.22,
        linewidth=0,
        label=f"{100 * level:g}% interval of {fit.method}",
    )
    below.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, frameon=False, borderpad=0)
    _label_volatility(below, options, f"window of {window} bars")
    _label_times(below, times)
    return figure


def cone(
    bars: _Any,
    method: str = "ml_robust",
    windows: _Iterable[int] = _cone.WINDOWS,
    *,
    title: str | None = None,
    **options: _Any,
) -> _Any:
    """The table of `rangevol.cone`: the latest estimates against their history, by window."""
    figure = _figure(8, 5, title)
    labels, columns = _cone.cone_columns(bars, method, windows, options)
    _require(labels == ["window"], any(columns["count"]))
    lengths, colour = columns["window"], _colour(0)

    axes = figure.subplots()
    axes.plot(lengths, columns["latest"], "o-", color=_colour(1), label="latest", zorder=3)
    axes.plot(lengths, columns["median"], ".-", color=colour, label="median")
    for low, high, alpha, label in (
        ("p25", "p75", 0.3, "25% to 75%"),
        ("p10", "p90", 0.15, "10% to 90%"),
    ):
        band = {"color": colour, "alpha": alpha, "linewidth": 0, "label": label}
        axes.fill_between(lengths, columns[low], columns[high], **band)
    axes.plot(lengths, columns["min"], ".:", color=colour, linewidth=1, label="least and most")
    axes.plot(lengths, columns["max"], ".:", color=colour, linewidth=1)
    axes.set_xscale("log")
    axes.set_xticks(lengths, map(str, lengths))
    axes.minorticks_off()
    axes.set_xlabel("bars in a window")
    axes.legend(frameon=False)
    _label_volatility(axes, options, method)
    return figure


def stability(
    bars: _Any,
    method: str | _Iterable[str] = ("ml_hl", "rogers_satchell", "parkinson", "close_to_close"),
    window: int = 10,
    *,
    gaps: str | None = "absorb",
    title: str | None = None,
    **options: _Any,
) -> _Any:
    """Figure 3 of Magdon-Ismail and Atiya (2003), with a row for each method.

    The columns are the estimates; their standard deviation over 20 successive windows; and the
    histogram of their logarithm, with the normal curve of the same mean and variance, and the curve
    that the method gives on simulated bars whose constant volatility has the same mean estimate.
    """
    options["gaps"] = gaps
    table, times, series = _rolling(bars, method, window, options)
    figure = _figure(12, 1.1 + 2 * len(series), title)
    grid = figure.subplots(len(series), 3, sharex="col", sharey="col", squeeze=False)
    for (left, middle, right), (name, sigma) in zip(grid, series.items(), strict=True):
        for axes, values, statistic, label in (
            (left, sigma, _np.std, "standard deviation"),
            (middle, _variability(sigma), _np.mean, "mean"),
        ):
            axes.plot(*_broken(times, values), color=_colour(0), linewidth=0.6)
            if len(known := values[~_np.isnan(values)]):
                note = f"{label} {statistic(known):#.3g}"
                axes.text(0.98, 0.95, note, ha="right", va="top", transform=axes.transAxes)
            _label_times(axes, times)
        left.set_ylabel(name)
        _draw_histogram(right, sigma, _under_constant_volatility(table, name, window, options))
    for axes in grid[0, :2]:
        axes.set_ylim(bottom=0)
    grid[0, 0].set_title(f"{_unit(options)}, window of {window} bars", fontsize="medium")
    grid[0, 1].set_title(f"variability over {_VARIABILITY_WINDOWS} windows", fontsize="medium")
    grid[0, 2].set_title("density of the estimate's logarithm", fontsize="medium")
    if grid[0, 2].lines:
        grid[0, 2].legend(frameon=False, fontsize="small", loc="upper right")
    return figure


def _rolling(
    bars: _Any, method: str | _Iterable[str], window: int, options: dict[str, _Any]
) -> tuple[_tables.Table, _Any, dict[str, _Any]]:
    """The table, its times or else its row numbers, and each method's estimates."""
    methods = [method] if isinstance(method, str) else list(dict.fromkeys(method))
    if not methods or window is None:
        raise ValueError("a picture needs at least one method, and a window")
    plans = [_options.make_plan(name, window, options, False) for name in methods]
    table, results = _run.run(bars, plans, options)
    is_single = len(table.shape) == 1 and table.n_groups <= 1
    _require(is_single, not _np.isnan(results).all())
    times = _np.arange(table.shape[0])
    if table.times is not None:
        pandas = _extras.require("pandas", "plot")
        index = pandas.Index(_np.asarray(table.times))
        if isinstance(index, pandas.PeriodIndex):
            index = index.to_timestamp()
        if index.dtype.kind not in "iuf":
            index = pandas.DatetimeIndex(index).tz_localize(None)
        times = index.to_numpy()
    return table, times, dict(zip(methods, results, strict=True))


def _require(is_single: bool, has_estimates: bool) -> None:
    if not is_single:
        raise ValueError("a picture shows one symbol: select its rows or its columns first")
    if not has_estimates:
        raise _errors.DataError(
            "no window has enough usable bars to draw: shorten it, or set min_periods="
        )


def _on_arrays(table: _tables.Table, options: dict[str, _Any]) -> dict[str, _Any]:
    extras = {name: table.columns[name] for name in _columns.EXTRAS if name in table.columns}
    return options | extras | {"by": None}


def _variability(sigma: _Any) -> _Any:
    pandas = _extras.require("pandas", "plot")
    return pandas.Series(sigma).rolling(_VARIABILITY_WINDOWS).std().to_numpy()


def _under_constant_volatility(
    table: _tables.Table, method: str, window: int, options: dict[str, _Any]
) -> _Any:
    """Estimates from independent simulated windows, with gaps as large as those of the bars."""
    gaps = options["gaps"] or _options.REGISTRY[method].gaps[0]
    share = 0.0
    if gaps != "ignore" and table.columns.keys() >= {"open", "close"}:
        with _warnings.catch_warnings():
            _warnings.simplefilter("ignore", _errors.DataWarning)
            share = _overnight.overnight_share(table.columns, log=options.get("log", True))
    share = 0.0 if _math.isnan(share) else min(share, 0.99)
    rows = window + (gaps != "ignore")
    count = max(_SIMULATED_BARS // rows, 100)
    path = _simulate.simulate(rows * count, sigma=1, overnight_share=share, log=False, seed=0)
    windows = {name: prices.reshape(count, rows).T for name, prices in path.items()}
    kept = options.keys() & {"gaps", "overnight_share", "simplified", "alpha", "threads"}
    same = {name: options[name] for name in kept}
    drift = None if options.get("drift") is None else 0.0
    return _estimate.estimate(windows, method, drift=drift, log=False, **same)


def _draw_histogram(axes: _Any, sigma: _Any, simulated: _Any) -> None:
    axes.set_yticks([])
    logs = _np.log(sigma[sigma > 0])
    if len(logs) < 2 or logs.std() < 1e-9:
        return
    bins = min(60, max(5, round(_math.sqrt(len(logs)))))
    axes.hist(logs, bins, density=True, color=_colour(0), alpha=0.45)
    scores = _np.linspace(-4, 4, 200)
    normal = _np.exp(-(scores**2) / 2) / (logs.std() * _math.sqrt(2 * _math.pi))
    axes.plot(logs.mean() + scores * logs.std(), normal, color="0.15", linewidth=1, label="normal")
    constant = _np.log(simulated[simulated > 0] * _np.nanmean(sigma) / _np.nanmean(simulated))
    density, edges = _np.histogram(constant, min(40, len(constant) // 50 + 5), density=True)
    middles = (edges[1:] + edges[:-1]) / 2
    axes.plot(middles, density, color=_colour(1), linewidth=1.2, label="constant volatility")


def _draw_price(axes: _Any, times: _Any, columns: dict[str, _Any], is_log: bool) -> None:
    name = "close" if "close" in columns else "high"
    price = columns[name].astype(float)
    price[~_np.isfinite(price) | (is_log & (price <= 0))] = _np.nan
    axes.plot(*_broken(times, price), color="0.2", linewidth=0.8)
    axes.set_ylabel(name)
    if is_log and _np.nanmax(price) > 10 * _np.nanmin(price):
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:,g}")
        axes.yaxis.set_minor_formatter("")
    axes.grid(alpha=0.25)


def _envelope(times: _Any, lower: _Any, upper: _Any) -> tuple[_Any, _Any, _Any]:
    """A polygon of millions of corners is too much to draw, so neighbouring rows are merged."""
    (_, lower), (times, upper) = _broken(times, lower), _broken(times, upper)
    is_start = _np.diff(_np.isnan(upper), prepend=False)
    is_start[:: _math.ceil(len(times) / _MOST_BAND_POINTS)] = True
    starts = _np.flatnonzero(is_start)
    return times[starts], _np.minimum.reduceat(lower, starts), _np.maximum.reduceat(upper, starts)


def _broken(times: _Any, values: _Any) -> tuple[_Any, _Any]:
    """With a NaN wherever the market was long closed, so that no line is drawn across."""
    steps = _np.diff(times)
    if not len(steps):
        return times, values
    at = _np.flatnonzero(steps > _LONG_CLOSURE * _np.median(steps)) + 1
    return _np.insert(times, at, times[at - 1]), _np.insert(values, at, _np.nan)


def _figure(width: float, height: float, title: str | None) -> _Any:
    module = _extras.require("matplotlib.figure", "plot")
    figure = module.Figure((width, height), dpi=120, layout="constrained")
    if title:
        # A symbol such as $SPX$ is not a formula.
        figure.suptitle(title, parse_math=False, usetex=False)
    return figure


def _colour(place: int) -> str:
    return _COLOURS[place % len(_COLOURS)]


def _unit(options: dict[str, _Any]) -> str:
    is_annual = options.get("periods_per_year", 1) != 1
    return "annualised volatility" if is_annual else "volatility per bar"


def _label_volatility(axes: _Any, options: dict[str, _Any], detail: str) -> None:
    axes.set_ylim(bottom=0)
    axes.grid(alpha=0.25)
    if options.get("log", True):
        ticker = _extras.require("matplotlib.ticker", "plot")
        axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    else:
        detail += ", in price units"
    axes.set_ylabel(f"{_unit(options)}\n{detail}")


def _label_times(axes: _Any, times: _Any) -> None:
    axes.margins(x=0.01)
    if times.dtype.kind == "M":
        dates = _extras.require("matplotlib.dates", "plot")
        locator = dates.AutoDateLocator(minticks=3, maxticks=8)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
