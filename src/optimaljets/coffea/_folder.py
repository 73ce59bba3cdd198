"""A dataset's folder of chunk files, in which each event stands once."""

from __future__ import annotations

import contextlib
import hashlib
import os
import re
import urllib.parse
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np

from .._extras import require
from .._locations import Place, Url, as_place, blaming
from .._storage import stored
from ._chunk import Chunk, real_path

_NAME = re.compile(r"([0-9a-f]{16})-(\d{12})-(\d{12})\.parquet")


def output_place(output_dir: str | os.PathLike[str]) -> Place:
    """Return a place that means the same to every worker."""
    place = as_place(output_dir)
    if isinstance(place, Path):
        return place.absolute()
    with blaming(place):  # an unknown protocol fails here, and not on the workers
        _ = place.kind_of_system
    return place


def folder_of(output_dir: Place, dataset: str) -> Place:
    """Return the dataset's own folder, whatever its name holds."""
    name = urllib.parse.quote(dataset, safe="+").replace("..", "%2E%2E")
    return output_dir / re.sub(r"^\.", "%2E", name)  # readers skip a hidden folder


def _digest(file: str, tree: str) -> str:
    return hashlib.sha256(f"{file}:{tree}".encode()).hexdigest()[:16]


def _path(folder: Place, chunk: Chunk, digest: str | None = None) -> Place:
    """Name the file by the chunk alone, so that a retry replaces it."""
    digest = digest or _digest(*chunk.input)
    return folder / f"{digest}-{chunk.start:012d}-{chunk.stop:012d}.parquet"


@contextlib.contextmanager
def _stop_the_run_on_error(path: Place) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # noqa: BLE001
        # With skipbadfiles, an OSError among the causes would pass for a bad input.
        reason = path.reason(error) if isinstance(path, Url) else str(error)
        reason = reason.removeprefix(f"{path} was not written: ")
        raise RuntimeError(f"output_dir: could not write {path}: {reason}") from None


def write_chunk(
    folder: Place, chunk: Chunk, records: Any, metadata: dict[str, Any]
) -> Place:
    """Store a chunk's records, in place of those from an earlier run."""
    path = _path(folder, chunk)
    with _stop_the_run_on_error(path):
        if isinstance(folder, Path):
            folder.mkdir(parents=True, exist_ok=True)
        stored.write_results(path, [records], metadata)
        # Format version 1 named the files by the input's path.
        if (old := _path(folder, chunk, _digest(chunk.source, chunk.tree))) != path:
            old.unlink(missing_ok=True)
    return path


def _files(folder: Place) -> list[Place]:
    if isinstance(folder, Path):
        return [*folder.glob("*.parquet")]
    with _stop_the_run_on_error(folder):
        return [*folder.children()] if folder.exists() else []


def remove_repeats(folder: Place, chunks: Collection[Chunk]) -> None:
    """Take a finished run's events out of the files that earlier runs left.

    Those had another chunk size, or are of format version 1. Other events stay.
    """
    written = {_path(folder, chunk): chunk for chunk in chunks}
    present = set(_files(folder))
    if missing := written.keys() - present:
        warnings.warn(
            f"{len(missing)} of this run's files cannot be found, such as "
            f"{min(map(str, missing))}. Either they were deleted after a checkpoint "
            "was saved, or this machine does not share output_dir with the workers, "
            "so that earlier runs' rows may remain there.",
            stacklevel=2,
        )
    inputs: dict[str, list[Chunk]] = defaultdict(list)
    for path in present & written.keys():
        inputs[_digest(*written[path].input)].append(written[path])
    places = [(real_path(same[0].source), same) for same in inputs.values()]
    for path in sorted(present - written.keys(), key=str):
        if name := _NAME.fullmatch(path.name):
            with _stop_the_run_on_error(path):
                same = inputs.get(name[1]) or _same_input(path, places)
                start, stop = int(name[2]), int(name[3])
                _remove(path, [c for c in same if c.start < stop and start < c.stop])


def _remove(path: Place, chunks: list[Chunk]) -> None:
    if not chunks:
        return
    records = stored.read_file(path)
    entries = ak.to_numpy(records.entry)
    repeated = np.any([(c.start <= entries) & (entries < c.stop) for c in chunks], 0)
    if repeated.all():
        path.unlink()
    elif repeated.any():
        rest = ak.to_packed(records[~repeated])
        stored.write_results(path, [rest], dict(records.attrs["optimaljets"]))


def _same_input(path: Place, inputs: list[tuple[str, list[Chunk]]]) -> list[Chunk]:
    """Return the chunks of the input that a file of format version 1 came from."""
    metadata = stored.read_attrs(path)["optimaljets"]
    if metadata["format_version"] != 1:
        return []
    source = metadata["source"]
    place = real_path(source)
    file_id, ending = _uuid_at(place), f"/{Path(place).name}"
    for other, chunks in inputs:
        certain = place == other or file_id == chunks[0].file_id
        # If the input has moved or is remote, only its name and events are left.
        if not certain and not (file_id is None and other.endswith(ending)):
            continue
        tree = chunks[0].input[1]
        digests = tuple(_digest(source, t) for t in (tree, f"/{tree}", f"{tree};1"))
        if path.name.startswith(digests) and (certain or _same_events(path, chunks)):
            return chunks
    return []


def _uuid_at(place: str) -> str | None:
    """Return the UUID of a local ROOT file, if there is one."""
    with contextlib.suppress(OSError, ValueError), Path(place).open("rb") as file:
        return str(require("uproot", "coffea").ReadOnlyFile(file).uuid)
    return None


def _same_events(path: Place, chunks: list[Chunk]) -> bool:
    """Whether the entries that the file shares with the chunks hold the same events."""
    columns = ["entry", "run", "luminosityBlock", "event", "n_particles"]

    def read(file: Place) -> dict[int, Any]:
        records = stored.read_file(file)
        rows = records[[name for name in columns if name in records.fields]].tolist()
        return {row["entry"]: row for row in rows}

    old = read(path)
    new: dict[int, Any] = {}
    first, last = min(old, default=0), max(old, default=0)
    for chunk in chunks:
        if chunk.start <= last and first < chunk.stop:
            new |= read(_path(path.parent, chunk))
    shared = old.keys() & new.keys()
    return bool(shared) and all(old[entry] == new[entry] for entry in shared)
