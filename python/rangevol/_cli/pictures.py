"""The picture that --plot draws."""

import warnings
from typing import Any

import rangevol as rv
from rangevol._cli.arguments import HORIZONS, WINDOW, Arguments, given
from rangevol._cli.history import History
from rangevol._cli.selection import LEADER, Selection


def draw(history: History, title: str, selection: Selection, args: Arguments) -> Any:
    options: dict[str, Any] = selection.options_for(history) | {"title": title}
    options.pop("optimizer", None)  # The two agree far more closely than a line is wide.
    window = selection.windows[0]
    if args.window is None and window is not None:
        window = _usual_window(history)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rv.DataWarning)  # The report has given them.
        if args.cone:
            method = selection.preferring(LEADER)[0]
            return rv.plots.cone(history.shown.bars, method, selection.windows, **options)
        start = given(args, ["start"])
        if args.forecast:
            horizon = args.forecast[args.forecast == list(HORIZONS)]
            options = selection.forecast_options(history) | start
            return rv.plots.forecast(history.for_forecast, horizon, title=title, **options)
        options |= start
        if args.stability:
            methods = selection.preferring(
                "ml_hl", "rogers_satchell", "parkinson", "close_to_close"
            )
            return rv.plots.stability(history.bars, methods, window, **options)
        # As in the report, a window may lack some of its bars.
        if isinstance(window, int):
            options.setdefault("min_periods", window if window <= WINDOW else window * 9 // 10)
        methods = selection.preferring(LEADER, "close_to_close")
        options |= given(args, ("level", "errors"))
        return rv.plots.estimates(history.bars, methods, window, **options)


def _usual_window(history: History) -> int:
    """Whole days of intraday bars, if there are enough: less would show only the time of day."""
    for rows in map(history.rows_in, (WINDOW, 1)):
        if WINDOW < rows <= (len(history) - history.first) / 4:
            return rows
    return WINDOW
