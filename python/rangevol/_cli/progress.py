"""A progress bar on standard error, if that is a terminal and the work is long."""

import sys
from typing import Any

from rangevol._cli.messages import printable

_PATIENCE = 1.0
_TICKS = 10**6  # To a file.


class Progress:
    def __init__(self, files: int) -> None:
        self._bar: Any = None
        self._step = 0
        if sys.stderr.isatty():
            try:
                from tqdm import tqdm
            except ImportError:  # The work can be done without it.
                return
            look = "{percentage:3.0f}%|{bar:20}| {elapsed} {desc}"
            self._bar = tqdm(
                total=files * _TICKS, delay=_PATIENCE, leave=False, miniters=0, bar_format=look
            )

    def start(self, file: int, label: str) -> None:
        if self._bar is not None:
            self._bar.set_description_str(printable(label), refresh=False)
            self._bar.update(file * _TICKS - self._bar.n)

    def expect(self, steps: int) -> None:
        self._step = _TICKS // steps

    def step(self) -> None:
        if self._bar is not None:
            self._bar.update(self._step)

    def wipe(self) -> None:
        """Before anything else is printed."""
        if self._bar is not None:
            self._bar.clear()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
