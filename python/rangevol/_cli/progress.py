"""A progress bar on standard error, if that is a terminal and the work is long."""

import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rangevol._cli.messages import printable

_PATIENCE = 1.0
_REDRAW = 0.2
_WIDTH = 20


class Progress:
    """A thread draws it, so that its clock runs on through one long call."""

    def __init__(self, files: int) -> None:
        self._files = files
        self._file = self._steps_done = 0
        self._steps = 1
        self._label = ""
        self._start = time.monotonic()

    @contextmanager
    def showing(self, file: int, label: str) -> Iterator[None]:
        """Nothing else may print meanwhile. The bar is wiped at the end."""
        self._file, self._label = file, printable(label)
        if not sys.stderr.isatty():
            yield
            return
        finished = threading.Event()
        painter = threading.Thread(target=self._paint, args=(finished,), daemon=True)
        painter.start()
        try:
            yield
        finally:
            finished.set()
            painter.join()

    def expect(self, steps: int) -> None:
        self._steps, self._steps_done = steps, 0

    def step(self) -> None:
        self._steps_done += 1

    def _paint(self, finished: threading.Event) -> None:
        width = shutil.get_terminal_size().columns - 1
        is_drawn = False
        while True:
            seconds = time.monotonic() - self._start
            if seconds >= _PATIENCE:
                share = (self._file + self._steps_done / self._steps) / self._files
                bar = "#" * round(share * _WIDTH)
                line = f"[{bar:<{_WIDTH}}] {share:4.0%} {seconds:.0f} s  {self._label}"
                print(f"\r{line[:width]:<{width}}", end="", file=sys.stderr, flush=True)
                is_drawn = True
            if finished.wait(_REDRAW):
                break
        if is_drawn:
            print(f"\r{'':<{width}}\r", end="", file=sys.stderr, flush=True)
