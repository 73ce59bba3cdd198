"""Load and compile quickly, with parts of numba below its documented interface.

Any error here or in :mod:`.pipeline`, on import too, leads to :mod:`.documented`.
"""

from __future__ import annotations

import contextlib
import pickle
from typing import Any

from numba.core.caching import FunctionCache, NullCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from .policy import Function


class _Unrefreshed:
    """numba's target context, less 0.7 s of imports that only compiling needs."""

    def __getattr__(self, name: str) -> Any:
        return getattr(cpu_target.target_context, name)

    def refresh(self) -> None:
        pass


def load_or_compile(function: Function, signature: tuple[Any, ...]) -> Any:
    """Return numba's record of a compiled kernel."""
    try:
        cache = FunctionCache(function)
    except RuntimeError:  # there is no writable folder
        cache = NullCache()
    with global_compiler_lock:
        try:
            compiled = cache.load_overload(signature, _Unrefreshed())
        except (OSError, EOFError, pickle.UnpicklingError):  # a file is damaged
            compiled = None
            with contextlib.suppress(OSError):
                cache.flush()
        if compiled is None:
            from .pipeline import compile_kernel  # loading works even if this fails

            compiled = compile_kernel(function, signature)
            with contextlib.suppress(OSError):  # the disk is full
                cache.save_overload(signature, compiled)
    return compiled
