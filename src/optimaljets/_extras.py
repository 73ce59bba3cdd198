"""Optional dependencies."""

from __future__ import annotations

import importlib
from typing import Any


def require(module: str, extra: str) -> Any:
    """Import a module, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        message = (
            f"this needs {module.partition('.')[0]}, which could not be imported "
            f"({error}); install the extra optimaljets[{extra}]"
        )
        raise ImportError(message, name=module) from error
