"""The names that the public modules offer for completion, and load on first use."""

from __future__ import annotations

import importlib
import importlib.util
from collections.abc import Mapping
from types import ModuleType
from typing import Any

# The subpackages that need an extra, each with the library that it is built on.
_LIBRARIES = {"coffea": "coffea", "plot": "matplotlib"}


def load_subpackage(name: str) -> ModuleType:
    """Import ``optimaljets.coffea`` or ``optimaljets.plot``."""
    if name not in _LIBRARIES:
        raise AttributeError(f"module 'optimaljets' has no attribute {name!r}")
    return importlib.import_module(f"optimaljets.{name}")


def usable_subpackages() -> list[str]:
    """Name those whose library is installed, since ``help`` loads all that is named."""
    return [
        name
        for name, library in _LIBRARIES.items()
        if importlib.util.find_spec(library) is not None
    ]


def own_names(namespace: Mapping[str, Any]) -> set[str]:
    """Return a module's ``__all__``, and Python's own names such as ``__doc__``."""
    special = (name for name in namespace if name.startswith("__"))
    return {*namespace["__all__"], *special}
