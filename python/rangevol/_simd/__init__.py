"""Chooses among the copies of the compiled core, one for each instruction set."""

import importlib
import os
from types import ModuleType


def available() -> tuple[str, ...]:
    """The instruction sets that were built and that this processor has, fastest first."""
    cpu = importlib.import_module(f"{__name__}._cpu")
    runs = {"avx512": cpu.AVX512, "avx2": cpu.AVX2, "baseline": True}
    return tuple(
        name
        for name, is_supported in runs.items()
        if is_supported and any(os.path.isdir(os.path.join(folder, name)) for folder in __path__)
    )


def load() -> ModuleType:
    choices = available()
    chosen = os.environ.get("RANGEVOL_SIMD", "").strip().lower() or choices[0]
    if chosen not in choices:
        raise ImportError(
            f"RANGEVOL_SIMD={chosen} cannot be used here; choose from {', '.join(choices)}"
        )
    return importlib.import_module(f"{__name__}.{chosen}._core")
