"""What this installation is made of."""

from typing import Any

from rangevol import _core, _simd

VERSION = "0.2.0"


def build_info() -> dict[str, Any]:
    """The version, the compiler, and under "simd" the instruction set in use.

    Set the variable RANGEVOL_SIMD to one of "simd_available", before the import, to force it.
    """
    return {
        "version": VERSION,
        "simd": _core.SIMD,
        "simd_available": _simd.available(),
        "lanes": _core.LANES,
        "compiler": _core.COMPILER,
    }
