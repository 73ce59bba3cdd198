"""Machine code on disk, in numba's files and in the places where numba keeps them.

numba's own cache ignores a folder that it cannot write to. It also ties the files to
one processor, to the package's path and, in some versions, to its files' times. None
of that survives in a container image or on CVMFS.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from numba.core.caching import IndexDataCacheFile
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.misc.appdirs import AppDirs

from .fingerprint import KERNELS, digest, portable_fingerprint, setting
from .policy import Function
from .processors import BASELINES, can_run


def places() -> list[Path]:
    """Return the folders for the cache, in order of preference."""
    chosen, home = setting("CACHE_DIR"), AppDirs("numba", False).user_cache_dir
    usual = [KERNELS / "__pycache__", Path(home, "optimaljets")]
    return [Path(chosen, "optimaljets"), *usual] if chosen else usual


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _folders() -> Iterator[Path]:
    """Yield the first place that can be written, and all that cannot."""
    has_own = False
    for folder in places():
        if not has_own:
            yield folder
            has_own = _is_writable(folder)
        elif os.access(folder, os.F_OK) and not _is_writable(folder):
            yield folder


class Entry:
    """The files of one kernel, for any processor."""

    def __init__(self, function: Function, signature: tuple[Any, ...]) -> None:
        code = function.__code__
        source = Path(code.co_filename)
        self._stamp = None  # without a source, a change would go unnoticed
        with contextlib.suppress(OSError, StopIteration):
            held_in = next(path for path in (source, *source.parents) if path.exists())
            self._stamp = hashlib.sha256(held_in.read_bytes()).digest()  # or its zip
        place = function.__module__, code.co_firstlineno
        name = f"{source.stem}.{function.__name__.strip('<>')}"
        self._stem = f"{name}-{digest(*place, portable_fingerprint(signature))}"
        self._processor = cpu_target.target_context.codegen().magic_tuple()[1:]
        self._own = f"{self._stem}.{self._processor[0]}.{digest(*self._processor)[:8]}"

    def _file(self, folder: Path, name: str) -> Any:
        return IndexDataCacheFile(str(folder), name, self._stamp)

    def _candidates(self, *, borrow: bool) -> Iterator[tuple[Path, str]]:
        yield from ((folder, self._own) for folder in _folders())
        folders = list(_folders()) if borrow else []
        for baseline in BASELINES:
            for folder in folders:
                with contextlib.suppress(OSError):
                    paths = sorted(folder.glob(f"{self._stem}.{baseline}.*.nbi"))
                    yield from ((folder, path.stem) for path in paths)

    def load(self, *, borrow: bool) -> tuple[Any, Path | None]:
        """Return the compiled kernel and its folder, or two Nones.

        With ``borrow``, code for a baseline processor stands in for this one's.
        """
        for folder, name in self._candidates(borrow=borrow):
            file = self._file(folder, name)
            try:
                processor, payload = file.load("kernel")
            except Exception:  # noqa: BLE001, S112 (absent, or damaged in any way)
                continue
            if processor == self._processor or can_run(processor, self._processor):
                # The context is not refreshed: only compiling needs those imports.
                context = cpu_target.target_context
                return CompileResult._rebuild(context, *payload), folder
        return None, None

    def save(self, compiled: Any) -> Path | None:
        """Return the folder that took the compiled kernel, if any did."""
        if self._stamp is None or compiled.library.has_dynamic_globals:
            return None
        folder = next(filter(_is_writable, places()), None)
        if folder is None:
            return None
        file = self._file(folder, self._own)
        try:
            file.flush()  # the index may be damaged
            file.save("kernel", (self._processor, compiled._reduce()))
        except OSError:  # the disk is full
            return None
        return folder
