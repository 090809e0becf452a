"""Keeps docs/results/speed.md, one section at a time."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

import rangevol as rv

PAGE = Path(__file__).resolve().parents[1] / "docs" / "results" / "speed.md"
PEERS = ("numpy", "pandas", "polars", "bottleneck", "vector-ta", "screamer", "arch")


def processor() -> str:
    path = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", path.read_text()) if path.exists() else None
    return found[1].strip() if found else platform.processor() or platform.machine()


def heading() -> str:
    build, peers = rv.build_info(), ", ".join(f"{name} {version(name)}" for name in PEERS)
    return (
        "# Speed\n\n"
        "Written by `python benchmarks/ratios.py --write`; [benchmarks.md](../benchmarks.md) has "
        "the method. Times are nanoseconds a bar, unless the row counts calls or windows. A ratio "
        "is ours over the fastest rival, so less is better.\n\n"
        f"{processor()}, {os.cpu_count()} cores. rangevol {build['version']}, "
        f"{build['compiler']}, Python {platform.python_version()}, {peers}.\n"
    )


def write_section(title: str, text: str) -> None:
    """The other sections stay, unless another machine or version measured them."""
    old = PAGE.read_text(encoding="utf-8") if PAGE.exists() else ""
    top, *parts = old.split("\n## ")
    sections = dict(part.split("\n\n", 1) for part in parts) if top == heading() else {}
    sections[title] = text + "\n"
    page = heading() + "".join(f"\n## {name}\n\n{body}" for name, body in sections.items())
    PAGE.write_text(page, encoding="utf-8")
