"""Load and compile quickly, with parts of numba below its documented interface.

Any error here or in what this imports leads to :mod:`.documented`.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from numba.core.compiler_lock import global_compiler_lock

from .cache import Entry
from .request import Request


def load_or_compile(request: Request) -> tuple[Any, Path | None]:
    """Return numba's record of a compiled kernel, and the folder that caches it."""
    with global_compiler_lock:
        entry = Entry(request)
        compiled, folder = entry.load()
        if compiled is not None:
            return compiled, folder
        request.announce()
        from .pipeline import compile_kernel  # loading works even if this fails

        compiled = compile_kernel(request.function, request.signature)
        return compiled, entry.save(compiled)


def keep(request: Request, compiled: Any) -> Path | None:
    """Cache what the documented route compiled, so that it loads as quickly."""
    with global_compiler_lock:
        return Entry(request).save(compiled)
