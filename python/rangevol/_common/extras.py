"""Optional packages, imported on first use."""

import importlib
from typing import Any


def require(module: str, extra: str) -> Any:
    """Import `module`, or raise an ImportError that says how to install the extra holding it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs the package {module.partition('.')[0]}: "
            f'run `pip install ".[{extra}]"` in rangevol\'s source folder',
            name=module,
        ) from error
