"""The decorators that mark compiled code."""

from __future__ import annotations

import contextlib
import gc
import logging
import os
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numba

from . import documented, sources
from .fingerprint import fingerprint, setting
from .policy import CALLEES, Callee, Function
from .request import Request

#: A NumPy array, as compiled code sees it.
Buffer: TypeAlias = Any
#: An integer of a stated NumPy type. Unsigned, it spares the test for a negative index.
Index: TypeAlias = Any

_Function = TypeVar("_Function", bound=Function)

NO_CACHE = (
    "optimaljets cannot save its compiled code, so every process compiles it again. "
    "Set NUMBA_CACHE_DIR to a folder that can be written and has room."
)
_SLOW_ROUTE = (
    f"optimaljets does not know the inner parts of numba {numba.__version__}, so it "
    "compiles several times more slowly. A newer optimaljets or an older numba may "
    "mend that."
)

_log = logging.getLogger("optimaljets")
_said: set[str] = set()
_filled: list[Path | None] | None = None  # a list only within filling_the_cache

# A child forked while another thread compiles would inherit numba's held locks.
_compiling = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_compiling.acquire,
        after_in_parent=_compiling.release,
        after_in_child=_compiling.release,
    )


def subroutine(function: _Function) -> _Function:
    """Mark a function that compiled code calls. To Python it stays as it is."""
    CALLEES.append(Callee(function, is_inlined=False))
    return function


def inlined(function: _Function) -> _Function:
    """Mark a function that is compiled into each of its callers."""
    CALLEES.append(Callee(function, is_inlined=True))
    return function


@contextlib.contextmanager
def filling_the_cache() -> Iterator[list[Path | None]]:
    """Yield a list that gets each new kernel's folder, or None if it has none.

    Meanwhile no code for another processor stands in for this one's.
    """
    global _filled
    _filled = []
    try:
        yield _filled
    finally:
        _filled = None


def _warn_once(message: str) -> None:
    # Python's own filter forgets a warning whenever anyone changes the filters.
    if message not in _said:
        _said.add(message)
        warnings.warn(message, stacklevel=2)


@contextlib.contextmanager
def _jit_enabled() -> Iterator[None]:
    # numba rereads a changed environment when it compiles, which would undo this.
    with contextlib.suppress(Exception):
        numba.config.reload_config()
    disabled = setting("DISABLE_JIT")
    if disabled:
        numba.config.DISABLE_JIT = 0
    try:
        yield
    finally:
        if disabled:
            numba.config.DISABLE_JIT = disabled


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    # numba makes millions of objects, and scanning them takes a fifth of the time.
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _sources_of(function: Function) -> tuple[sources.Snapshot, ...]:
    if function.__module__.startswith("optimaljets._kernels."):
        return (sources.AT_IMPORT,)
    own_file = Path(function.__code__.co_filename)  # of a test or a study
    return sources.AT_IMPORT, sources.Snapshot(own_file)


class Kernel:
    """A function that Python calls: it releases the GIL and is cached on disk.

    Each kernel has one signature, which the first call fixes: arrays are contiguous
    and keep their types. Later calls skip numba's look-up, which holds the GIL.

    Kernels are compiled even under ``NUMBA_DISABLE_JIT=1``, because their SIMD
    operations have no Python form. The setting still holds for all other code.

    If numba's private parts have changed, its documented interface takes over. The
    first call is then slower and warns. The logger ``optimaljets`` says why at INFO.
    """

    def __init__(self, function: Function) -> None:
        self.function = function
        self._sources = _sources_of(function)
        self._compiled: Any = None  # owns the machine code
        self._entry_point: Any = None

    def __call__(self, *arguments: Any) -> Any:
        """Run the kernel."""
        self.prepare(*arguments)
        return self._entry_point(*arguments)

    @property
    def is_ready(self) -> bool:
        """Whether the kernel is compiled or loaded."""
        return self._entry_point is not None

    def prepare(self, *arguments: Any) -> None:
        """Compile for arguments like these, or load from the cache."""
        if self.is_ready:
            return
        with _compiling, _jit_enabled(), _collector_paused():
            if not self.is_ready:
                self._load_or_compile(tuple(map(numba.typeof, arguments)))

    def _load_or_compile(self, signature: tuple[Any, ...]) -> None:
        function = self.function
        request = Request(function, signature, self._sources, _filled is not None)
        # numba names the cache's files after this.
        function.__qualname__ = f"{function.__name__}_{fingerprint(request)}"
        try:
            folder = self._take_shortcuts(request)
        except Exception:  # noqa: BLE001 (a changed numba can raise anything)
            message = "%s falls back on numba's documented interface"
            _log.info(message, function.__name__, exc_info=True)
        is_slow = not self.is_ready
        if is_slow:
            folder = self._take_documented_route(request)
        # Last, so that the kernel is ready even where warnings are errors.
        if _filled is not None:
            _filled.append(folder)
        if folder is None and request.is_outdated():
            _log.info("%s is not cached, as its source has changed", function.__name__)
            return
        if folder is None and _filled is None:
            _warn_once(NO_CACHE)
        if is_slow:
            _warn_once(_SLOW_ROUTE)

    def _take_shortcuts(self, request: Request) -> Path | None:
        from .shortcuts import load_or_compile

        self._compiled, folder = load_or_compile(request)
        self._entry_point = self._compiled.entry_point
        return folder

    def _take_documented_route(self, request: Request) -> Path | None:
        self._compiled, folder = documented.load_or_compile(request)
        self._entry_point = self._compiled
        with contextlib.suppress(Exception):
            record = self._compiled.overloads[request.signature]
            self._entry_point = record.entry_point
            from .shortcuts import keep

            folder = keep(request, record) or folder
        return folder
