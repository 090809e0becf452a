"""Warnings and errors: one line each, with the library's arguments spelled as flags."""

import re
import sys

from rangevol._calls.options import DEFAULTS
from rangevol._cli.flags import READER_OPTIONS, flag

# What bad input can raise. `DataError` is a `ValueError`.
MISTAKES = (ValueError, OSError, MemoryError)

_READER = f"(?:{'|'.join(READER_OPTIONS)})"
_ARGUMENT = f"(?:{'|'.join(DEFAULTS)}|window|optimizer|level)"


class UsageError(ValueError):
    """The command is wrong, whatever the files hold."""


def with_flags(message: str) -> str:
    message = message.replace("log=False", "--no-log").replace("set the adjust", "add the adjust")
    message = message.replace("the dayfirst option", "--dayfirst or --no-dayfirst")
    for pattern, rewrite in (
        (rf"the ({_READER}) or ({_READER}) option", lambda m: f"{flag(m[1])} or {flag(m[2])}"),
        (rf"the ({_READER}) option", lambda m: flag(m[1])),
        ("^the keys of (columns)", lambda m: f"the keys of {flag(m[1])}"),
        (rf"""(?<= )({_ARGUMENT})=["']([\w-]+)["']""", lambda m: f"{flag(m[1])} {m[2]}"),
        (rf"(?<!\S)({_ARGUMENT})=(?![^\s;,])", lambda m: flag(m[1])),
        (r"""^(correction)='(\w+)'""", lambda m: f"{flag(m[1])} {m[2]}"),
        (rf"^({_ARGUMENT}|{_READER})(?= (must|is used|for|\())", lambda m: flag(m[1])),
    ):
        message = re.sub(pattern, rewrite, message)
    return message


def describe_error(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "there is not enough memory"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return with_flags(str(error))


def printable(text: str) -> str:
    """Text from a file must not break a line or steer the terminal."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def say(kind: str, message: str) -> None:
    print(f"rangevol: {kind}: {printable(message)}", file=sys.stderr)
