"""Paths and URLs alike: from a name to its place, and from a folder to its files."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import TypeAlias
from urllib.parse import unquote

from .credentials import is_url
from .errors import blaming
from .url import Url

Place: TypeAlias = Path | Url

_LOCAL = re.compile(r"(?:file|local)://(?:localhost(?=/))?")
_DRIVE = re.compile(r"/[A-Za-z]:(?=[/\\])")
_DEEPEST = 32  # no server says where its links lead, and they may form a circle


def as_place(name: str | os.PathLike[str]) -> Place:
    """Return the URL or the path that a name stands for. ``file://`` gives a path."""
    if not is_url(name):
        return Path(name)
    if not (scheme := _LOCAL.match(str(name))):
        return Url(str(name))
    text = str(name)[scheme.end() :]
    if (drive := _DRIVE.match(text)) and not Path(drive[0]).exists():
        text = text[1:]
    # Path.as_uri writes a space as %20, but a name may also hold those three signs.
    literal, decoded = Path(text).expanduser(), Path(unquote(text)).expanduser()
    for one, other in zip(
        (literal, *literal.parents), (decoded, *decoded.parents), strict=False
    ):
        if one.exists() or other.exists():
            return literal if one != other and one.exists() else decoded
    return decoded


def _local_files(folder: Path) -> list[Path]:
    def fail(error: OSError) -> None:
        raise error

    files = []
    seen = set()
    for parent, folders, names in os.walk(folder, onerror=fail, followlinks=True):
        real = Path(parent).resolve()
        is_new = real not in seen  # a link may lead in a circle
        seen.add(real)
        folders[:] = sorted(n for n in folders if is_new and not n.startswith("."))
        files += [Path(parent, n) for n in names if is_new and not n.startswith(".")]
    return sorted(files)


def _remote_files(folder: Url, depth: int = 0) -> list[Url]:
    if depth > _DEEPEST:
        raise ValueError("its folders do not end; a link may lead in a circle")
    files = []
    for child, is_folder in sorted(folder.children().items()):
        names = child.below.removeprefix(folder.below).split("/")
        if not any(name.startswith(".") for name in names):
            files += _remote_files(child, depth + 1) if is_folder else [child]
    return files


def visible_files(folder: Place) -> list[Place]:
    """List the files in and below a folder, by name, leaving out hidden ones."""
    if isinstance(folder, Path):
        return [*_local_files(folder)]
    with blaming(folder):
        return [*_remote_files(folder)]


def is_dir(place: Place) -> bool:
    """Whether it is a folder. If a server cannot say, the error names the place."""
    if isinstance(place, Path):
        return place.is_dir()
    with blaming(place):
        return place.is_dir()


def subfolder_of(file: Place, folder: Place) -> str:
    """Return the folders between a folder and one of its files, joined by "/"."""
    if isinstance(file, Url) and isinstance(folder, Url):
        name = file.parent.path.removeprefix(folder.path.rstrip("/")).strip("/")
        return unquote(name) if file.is_http else name
    return "/".join(Path(str(file.parent)).relative_to(str(folder)).parts)
