"""Stands for the compiled core that suits this processor. Its interface is in _core.pyi."""

import sys

from rangevol import _simd

sys.modules[__name__] = _simd.load()
