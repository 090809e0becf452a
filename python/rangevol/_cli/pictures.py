"""The picture that --plot draws."""

import warnings
from typing import Any

from rangevol import plots
from rangevol._cli.arguments import Arguments, given
from rangevol._cli.history import History
from rangevol._cli.selection import Selection
from rangevol._errors import DataWarning


def draw(history: History, title: str, selection: Selection, args: Arguments) -> Any:
    bars: dict[str, Any] = dict(history.columns)
    if history.times is not None:
        bars["time"] = history.times
    options: dict[str, Any] = selection.options_for(history) | {"title": title}
    options.pop("optimizer", None)  # The two agree far more closely than a line is wide.
    windows: list[Any] = selection.windows
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # The report has given them.
        if args.cone:
            return plots.cone(bars, selection.preferring("ml_robust")[0], windows, **options)
        if args.stability:
            methods = selection.preferring(
                "ml_hl", "rogers_satchell", "parkinson", "close_to_close"
            )
            return plots.stability(bars, methods, windows[0], **options)
        methods = selection.preferring("ml_robust", "close_to_close")
        options |= given(args, ("level", "errors"))
        return plots.estimates(bars, methods, windows[0], **options)
