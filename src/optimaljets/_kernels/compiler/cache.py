"""Machine code on disk, in numba's files and in the places where numba keeps them.

numba's own cache ignores a folder that it cannot write to. It also ties the files to
one processor, to the package's path and, in some versions, to its files' times. None
of that survives in a container image or on CVMFS.
"""

from __future__ import annotations

import contextlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from numba.core.caching import IndexDataCacheFile
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.misc.appdirs import AppDirs

from .checksums import add_checksum, is_intact
from .fingerprint import digest, portable_fingerprint, setting
from .processors import BASELINES, can_run
from .request import Request
from .sources import KERNELS


def places() -> list[Path]:
    """Return the folders for the cache, in order of preference."""
    chosen = setting("CACHE_DIR")
    home = AppDirs("numba", False).user_cache_dir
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


def _paths(folder: Path, name: str) -> list[Path]:
    """Return numba's index of this name, and its one file of data."""
    return [folder / f"{name}.nbi", folder / f"{name}.1.nbc"]


class Entry:
    """The files of one kernel, for any processor."""

    def __init__(self, request: Request) -> None:
        self._request = request
        function = request.function
        code = function.__code__
        title = f"{Path(code.co_filename).stem}.{function.__name__.strip('<>')}"
        place = function.__module__, code.co_firstlineno
        self._stem = f"{title}-{digest(*place, portable_fingerprint(request))}"
        _, name, features = cpu_target.target_context.codegen().magic_tuple()
        self._processor = name, features
        self._own = f"{self._stem}.{name}.{digest(name, features)[:8]}"

    def _file(self, folder: Path, name: str) -> Any:
        # The name covers the sources, so it serves as their stamp too.
        return IndexDataCacheFile(str(folder), name, self._stem)

    def _candidates(self) -> Iterator[tuple[Path, str]]:
        """Yield folders and names: this processor's code first, and then baselines'."""
        for folder in _folders():
            yield folder, self._own
        if self._request.fills_the_cache:
            return
        folders = list(_folders())
        for baseline in BASELINES:
            for folder in folders:
                with contextlib.suppress(OSError):
                    paths = sorted(folder.glob(f"{self._stem}.{baseline}.*.nbi"))
                    yield from ((folder, path.stem) for path in paths)

    def load(self) -> tuple[Any, Path | None]:
        """Return the compiled kernel and its folder, or two Nones."""
        if not self._request.may_use_cache():
            return None, None
        for folder, name in self._candidates():
            if not all(map(is_intact, _paths(folder, name))):
                continue
            try:
                processor, payload = self._file(folder, name).load("kernel")
            except Exception:  # noqa: BLE001, S112 (it went away, or cannot be read)
                continue
            if processor == self._processor or can_run(processor, self._processor):
                # The context is not refreshed: only compiling needs those imports.
                context = cpu_target.target_context
                return CompileResult._rebuild(context, *payload), folder
        return None, None

    def save(self, compiled: Any) -> Path | None:
        """Return the folder that took the compiled kernel, if any did."""
        if not self._request.may_use_cache() or compiled.library.has_dynamic_globals:
            return None
        folder = next(filter(_is_writable, places()), None)
        if folder is None:
            return None
        file = self._file(folder, self._own)
        try:
            file.flush()  # the index may be damaged
            file.save("kernel", (self._processor, compiled._reduce()))
            for path in _paths(folder, self._own):
                add_checksum(path)
        except OSError:  # the disk is full
            return None
        return folder
