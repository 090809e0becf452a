"""The library's options that the command passes on, and how each is spelled as a flag."""

import inspect

from rangevol import read_bars
from rangevol._calls.options import DEFAULTS

ESTIMATOR_OPTIONS = (*(name for name in DEFAULTS if name not in ("by", "strict")), "optimizer")
READER_OPTIONS = tuple(
    name for name in inspect.signature(read_bars).parameters if name not in ("path", "strict")
)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
