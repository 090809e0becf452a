"""Every estimator on simulated bars, beside the truth. It needs NumPy alone."""

import math
from typing import Any

import numpy as np

import rangevol as rv
from rangevol._cli import output, pictures, report
from rangevol._cli.arguments import ESTIMATOR_OPTIONS, READER_OPTIONS, Arguments, given
from rangevol._cli.history import Columns, History
from rangevol._cli.latest import Record
from rangevol._cli.messages import UsageError, flag
from rangevol._cli.selection import select

_SIGMA = 0.2
_PERIODS = 252
_YEARS = 20
_OVERNIGHT_SHARE = 0.25


def run(args: Arguments) -> int:
    for_files = ("by", "symbol", "start", "end", "output", "forecast")
    refused = given(args, (*ESTIMATOR_OPTIONS, *READER_OPTIONS, *for_files))
    refused.pop("threads", None)
    if refused or args.cone:
        raise UsageError(f"--demo cannot use {flag(next(iter(refused), 'cone'))}")
    selection = select(args)
    window, *others = selection.windows
    rows = _YEARS * _PERIODS
    if others or not isinstance(window, int) or not 2 <= window < rows:
        raise UsageError(f"--demo takes one window, from 2 to {rows - 1}")
    output.check_targets(None, args.plot, ())

    sigma = _SIGMA / math.sqrt(_PERIODS)
    bars = rv.simulate(rows, sigma=sigma, overnight_share=_OVERNIGHT_SHARE, seed=1)
    history = History(None, np.arange(rows), bars, None, None, _PERIODS)
    records = [_compare(bars, method, window, args) for method in selection.methods]
    if args.plot is not None:
        title = f"Simulated bars with a volatility of {_SIGMA:.0%}"
        output.write_picture(pictures.draw(history, title, selection, args), args.plot)
    if args.json:
        print(output.strict_json({"truth": _SIGMA, "rows": rows, "estimates": records}))
    else:
        print(_text(records, window, args))
    return 0


def _compare(bars: Columns, method: str, window: int, args: Arguments) -> Record:
    options: Any = {"gaps": "add", "periods_per_year": _PERIODS, "threads": args.threads}
    whole = rv.fit(bars, method, **options)
    lower, upper = whole.interval(args.level or 0.95, errors=args.errors or "model")
    errors = rv.estimate(bars, method, window, **options) - _SIGMA
    record = {"method": method, "sigma": whole.sigma, "lower": lower, "upper": upper}
    return record | {"window": window, "rms_error": math.sqrt(np.nanmean(errors**2))}


def _text(records: list[Record], window: int, args: Arguments) -> str:
    interval_heading = report.interval_heading(args.level or 0.95)
    table = [["method", "truth", "estimate", interval_heading, f"error on {window} bars"]]
    for row in records:
        truth, sigma, error = map(report.volatility, (_SIGMA, row["sigma"], row["rms_error"]))
        table.append([row["method"], truth, sigma, report.bounds(row), error])
    return "\n".join(
        [
            f"{_YEARS * _PERIODS:,} simulated daily bars, with an annual volatility of "
            f"{_SIGMA:.0%}.",
            f"Opening gaps hold {_OVERNIGHT_SHARE:.0%} of the variance, and are added.",
            "",
            *report.aligned(table),
            "",
            "The estimate uses every bar. The last column is the root mean square error of",
            "a sliding window: the smaller it is, the more a method gets from each bar.",
            "For your own prices, run: rangevol FILE",
        ]
    )
