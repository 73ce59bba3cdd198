"""From the names that a user gives to the files that they stand for."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path

from .. import datasets
from .._locations import STDIN, Location, is_url, visible_files
from .._storage.stored import is_result

_EVENT_FILE = re.compile(
    r".*\.(root(\.\d+)?|parquet|parq|pq|(hepmc[23]?|lhef?)(\.(gz|bz2|xz|zstd?))?)",
    re.IGNORECASE,
)
Name = str | os.PathLike[str]


def is_sample(name: Name) -> bool:
    """Whether this names a bundled sample, and no file."""
    return name in datasets.NAMES and not Path(name).is_file()


def is_folder(name: Name) -> bool:
    """Whether this names a folder of inputs."""
    name = name.removeprefix("file://") if isinstance(name, str) else name
    is_path = not is_url(name) and not is_sample(name) and name != STDIN
    return is_path and Path(name).is_dir()


def expand(name: Name, notes: list[str]) -> Sequence[Location | str]:
    """Return the files or the sample that a name stands for; note what is left out."""
    if isinstance(name, str) and name.startswith("file:///"):
        name = name.removeprefix("file://")
    if isinstance(name, str) and (name == STDIN or is_url(name)):
        return [Location(name)]
    if is_sample(name):
        return [str(name)]
    if not Path(name).exists() or name == "":
        samples = ", ".join(datasets.NAMES)
        raise FileNotFoundError(
            f"{name}: no such file, nor a bundled sample ({samples})"
        )
    if not is_folder(name):
        return [Location(Path(name))]
    files = visible_files(Path(name))
    chosen = [f for f in files if _EVENT_FILE.fullmatch(f.name) and not is_result(f)]
    if not chosen:
        raise ValueError(
            f"{name}: the folder has no .root, .parquet, .hepmc or .lhe events"
        )
    if others := sorted(set(files) - set(chosen)):
        shown = ", ".join(file.name for file in others[:3]) + ", ..." * (
            len(others) > 3
        )
        notes.append(f"Left out of {name}, as no event files: {shown}")
    return [Location(file) for file in chosen]
