"""What the kernels' files held when they were imported.

An upgrade or a ``git pull`` can change them under a running process. That process keeps
the modules that it has, but any that it imports or reloads later are new. No name then
describes its code, so it must leave the cache alone.
"""

from __future__ import annotations

import hashlib
import os
from pathlib import Path
from typing import NamedTuple

KERNELS = Path(__file__).parents[1]


class _Version(NamedTuple):
    """One file, as it was at some moment."""

    contents: str  # a hash
    modified: int  # which also shows a change that was undone


def _version(path: Path) -> _Version:
    with path.open("rb") as file:
        contents = hashlib.sha256(file.read()).hexdigest()
        return _Version(contents, os.fstat(file.fileno()).st_mtime_ns)


def _files(place: Path) -> list[Path]:
    if place.is_dir():
        # An editor's lock or backup, such as ".#pool.py", is no module.
        return sorted(path for path in place.rglob("*.py") if path.stem.isidentifier())
    return [path for path in (place, *place.parents) if path.is_file()]  # or its zip


def _versions(place: Path) -> list[_Version]:
    try:
        return [_version(path) for path in _files(place)]
    except OSError:  # it is being replaced
        return []


class Snapshot:
    """The Python source in a file or a folder, as it was when this was made."""

    def __init__(self, place: Path) -> None:
        self._place = place
        self._versions = _versions(place)

    @property
    def hashes(self) -> list[str]:
        """A hash of each file. There are none if the source could not be read."""
        return [version.contents for version in self._versions]

    def has_changed(self) -> bool:
        """Whether any file has been written, added or removed since."""
        return _versions(self._place) != self._versions


AT_IMPORT = Snapshot(KERNELS)
