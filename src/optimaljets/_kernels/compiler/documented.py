"""Compile and cache through numba's documented interface, which is slow to start."""

from __future__ import annotations

import contextlib
import functools
from pathlib import Path
from typing import Any

import numba
from numba.extending import register_jitable

from .policy import CALLEES, ERROR_MODEL, Callee, Function

#: Options that numba does not document. They change the speed, and no result.
SPEED_OPTIONS = {
    "_nrt": False,  # no reference counts, and an allocation fails to compile
    "no_cfunc_wrapper": True,
}


@functools.cache
def _is_known(option: str, value: bool) -> bool:
    try:
        numba.njit([()], **{option: value})(lambda: None)
    except Exception:  # noqa: BLE001 (the type differs between versions)
        return False
    return True


def _options(**wanted: bool) -> dict[str, Any]:
    """Return the policy, less the undocumented options that this numba refuses."""
    known = [pair for pair in (SPEED_OPTIONS | wanted).items() if _is_known(*pair)]
    return dict(known, error_model=ERROR_MODEL)


@functools.cache
def _register(callee: Callee) -> None:
    options = _options(forceinline=callee.is_inlined, no_cpython_wrapper=True)
    register_jitable(**options)(callee.function)


def load_or_compile(
    function: Function, signature: tuple[Any, ...]
) -> tuple[Any, Path | None]:
    """Return numba's dispatcher for a kernel, and the folder that caches it."""
    for callee in CALLEES:
        _register(callee)
    jit = functools.partial(numba.njit, [signature], nogil=True, **_options())
    with contextlib.suppress(Exception):  # the kernel's own errors come again below
        dispatcher = jit(cache=True)(function)
        return dispatcher, Path(dispatcher.stats.cache_path)
    # There is no folder to write to, the disk is full, or a file is damaged.
    with contextlib.suppress(Exception):
        numba.njit(cache=True)(function).recompile()  # empties the cache
        dispatcher = jit(cache=True)(function)
        return dispatcher, Path(dispatcher.stats.cache_path)
    return jit()(function), None
