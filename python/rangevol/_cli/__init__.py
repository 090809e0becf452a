"""The `rangevol` command. It uses only the library's public interface.

A file goes one way (analysis): arguments, bars by symbol (history), the methods that suit them
(selection), numbers (latest, series) with the library's warnings about them (remarks), and last
text, JSON or a file (records, report, pictures, output).
"""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from rangevol._cli import analysis, arguments, demo
from rangevol._cli.messages import MISTAKES, UsageError, describe, say

__all__ = ["main"]

# What a shell reports for a program that these signals end.
_INTERRUPTED = 130
_BROKEN_PIPE = 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            # One library's notice to another is nothing that the command's user can act on.
            warnings.simplefilter("ignore", DeprecationWarning)
            warnings.showwarning = lambda message, *_, **__: say("warning", str(message))
            status = _run(sys.argv[1:] if argv is None else argv)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except (*MISTAKES, ImportError) as error:
        say("error", describe(error))
        return 2 if isinstance(error, UsageError) else 1
    return status


def _run(argv: Sequence[str]) -> int:
    try:
        args = arguments.parse(argv)
    except SystemExit:  # After --help or --version.
        return 0
    return demo.run(args) if args.demo else analysis.run(args)
