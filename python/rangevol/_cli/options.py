"""The library's options that the command passes on, and how each is spelled as a flag."""

from dataclasses import fields

from rangevol._files.options import Options
from rangevol._options import DEFAULTS

ESTIMATOR_OPTIONS = (*(name for name in DEFAULTS if name not in ("by", "strict")), "optimizer")
READER_OPTIONS = tuple(field.name for field in fields(Options))


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
