"""The decorators that mark compiled code."""

from __future__ import annotations

import contextlib
import gc
import logging
import os
import threading
from collections.abc import Iterator
from typing import Any, TypeAlias, TypeVar

import numba

from . import documented
from .fingerprint import fingerprint, setting
from .policy import CALLEES, Callee, Function

#: An element of a structured array. Compiled code reads its fields as attributes.
Struct: TypeAlias = Any
#: A NumPy array, as compiled code sees it.
Buffer: TypeAlias = Any
#: An integer of a stated NumPy type. Unsigned, it spares the test for a negative index.
Index: TypeAlias = Any

_Function = TypeVar("_Function", bound=Function)

_log = logging.getLogger("optimaljets")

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


class Kernel:
    """A function that Python calls: it releases the GIL and is cached on disk.

    Each kernel has one signature, which the first call fixes: arrays are contiguous
    and keep their types. Later calls skip numba's look-up, which holds the GIL.

    Kernels are compiled even under ``NUMBA_DISABLE_JIT=1``, because their SIMD
    operations have no Python form. The setting still holds for all other code.

    If numba's private parts have changed, its documented interface takes over. The
    first call is then slower, and the logger ``optimaljets`` says why at level INFO.
    """

    def __init__(self, function: Function) -> None:
        self.function = function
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
        # numba names the cache's files after this.
        function.__qualname__ = f"{function.__name__}_{fingerprint(signature)}"
        try:
            from .shortcuts import load_or_compile

            self._compiled = load_or_compile(function, signature)
            self._entry_point = self._compiled.entry_point
        except Exception:  # noqa: BLE001 (a changed numba can raise anything)
            message = "%s falls back on numba's documented interface"
            _log.info(message, function.__name__, exc_info=True)
        else:
            return
        self._compiled = documented.load_or_compile(function, signature)
        try:
            self._entry_point = self._compiled.overloads[signature].entry_point
        except (AttributeError, KeyError):
            self._entry_point = self._compiled
