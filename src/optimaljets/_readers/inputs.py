"""From the names that a user gives to the files that they stand for."""

from __future__ import annotations

import dataclasses
import os
import re
from collections.abc import Sequence
from pathlib import Path

from .. import datasets
from .._locations import STDIN, Location, as_place, is_dir, visible_files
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
    return name != STDIN and not is_sample(name) and is_dir(as_place(name))


def expand(name: Name, notes: list[str]) -> Sequence[Location | str]:
    """Return the files or the sample that a name stands for; note what is left out."""
    if name == STDIN:
        return [Location(STDIN)]
    if is_sample(name):
        return [str(name)]
    place = as_place(name)
    if isinstance(place, Path) and (not place.exists() or name == ""):
        samples = ", ".join(datasets.NAMES)
        raise FileNotFoundError(
            f"{name}: no such file, nor a bundled sample ({samples})"
        )
    if not is_folder(name):
        return [Location.of(place)]
    files = visible_files(place)
    chosen = [f for f in files if _EVENT_FILE.fullmatch(f.name) and not is_result(f)]
    if not chosen:
        raise ValueError(
            f"{place}: the folder has no .root, .parquet, .hepmc or .lhe events"
        )
    taken = set(chosen)
    if others := [file.name for file in files if file not in taken]:
        shown = ", ".join(others[:3]) + ", ..." * (len(others) > 3)
        notes.append(f"Left out of {place}, as no event files: {shown}")
    return [Location.of(file) for file in chosen]


def tell_apart(places: Sequence[Location | str]) -> list[Location | str]:
    """Give a number to URLs that differ, but would be stored under one name."""
    namesakes: dict[str, list[Location | str]] = {}
    distinct = []
    for place in places:
        same = namesakes.setdefault(str(place), [])
        if place not in same:
            same.append(place)
        distinct.append(
            dataclasses.replace(place, namesakes=same.index(place))
            if isinstance(place, Location) and place.is_remote
            else place
        )
    return distinct
