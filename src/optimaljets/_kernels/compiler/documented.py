"""Compile and cache through numba's documented interface, which is slow to start."""

from __future__ import annotations

import contextlib
import functools
from pathlib import Path
from typing import Any

import numba
from numba.extending import register_jitable

from .checksums import add_checksum, is_intact
from .policy import CALLEES, ERROR_MODEL, Callee
from .request import Request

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


def _dispatcher(request: Request, *, cache: bool) -> Any:
    jit = numba.njit([request.signature], nogil=True, cache=cache, **_options())
    return jit(request.function)


def _cached_dispatcher(request: Request) -> tuple[Any, Path]:
    function = request.function
    folder = Path(numba.njit(cache=True)(function).stats.cache_path)
    # The qualified name ends in the fingerprint, and numba names its files after it.
    pattern = f"*.{function.__qualname__.replace('<', '').replace('>', '')}-*.nb[ic]"
    for path in list(folder.glob(pattern)):
        if not is_intact(path):
            path.unlink(missing_ok=True)
    if {path.suffix for path in folder.glob(pattern)} != {".nbi", ".nbc"}:
        request.announce()
    dispatcher = _dispatcher(request, cache=True)
    for path in list(folder.glob(pattern)):
        with contextlib.suppress(FileNotFoundError):  # another process is starting
            add_checksum(path)
    return dispatcher, folder


def load_or_compile(request: Request) -> tuple[Any, Path | None]:
    """Return numba's dispatcher for a kernel, and the folder that caches it."""
    for callee in CALLEES:
        _register(callee)
    if request.may_use_cache():
        # There may be no folder to write to, or no room in it.
        with contextlib.suppress(Exception):  # the kernel's own errors come again below
            return _cached_dispatcher(request)
    request.announce()
    return _dispatcher(request, cache=False), None
