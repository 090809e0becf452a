"""The picture that --plot draws."""

import warnings
from typing import Any

import rangevol as rv
from rangevol._cli.arguments import HORIZONS, WINDOW, Arguments, given
from rangevol._cli.history import History
from rangevol._cli.selection import LEADER, Selection

_HORIZON = 5


def draw(history: History, title: str, selection: Selection, args: Arguments) -> Any:
    options: dict[str, Any] = selection.options_for(history) | {"title": title}
    options.pop("optimizer", None)  # The two agree far more closely than a line is wide.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The report has given the warnings and notes.
        if args.cone:
            method = selection.preferring(LEADER)[0]
            return rv.plots.cone(history.shown.bars, method, selection.windows, **options)
        start = given(args, ["start"])
        if args.forecast:
            is_usual = args.forecast == list(HORIZONS)
            horizon = (_whole_days(history, [1]) or _HORIZON) if is_usual else args.forecast[0]
            options = selection.forecast_options(history) | start
            return rv.plots.forecast(history.for_forecast, horizon, title=title, **options)

        options |= start
        (window,) = selection.windows
        if args.stability:
            methods = selection.preferring(
                "ml_hl", "rogers_satchell", "parkinson", "close_to_close"
            )
            return rv.plots.stability(history.bars, methods, window, **options)
        if window and not args.window and (rows := _whole_days(history, [WINDOW, 1])):
            window = rows
            options["every"] = "day" if rows > history.rows_in(1) else "hour"
            options.setdefault("min_periods", rows * 9 // 10)  # Few days have no bad bar.
        methods = selection.preferring(LEADER, "close_to_close")
        options |= given(args, ("level", "errors"))
        return rv.plots.estimates(history.bars, methods, window, **options)


def _whole_days(history: History, choices: list[int]) -> int | None:
    """A length for intraday bars, where less than a day would show only the time of day."""
    longest = (len(history) - history.first) / 4
    return next((rows for rows in map(history.rows_in, choices) if WINDOW < rows <= longest), None)
