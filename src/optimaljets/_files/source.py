"""What every reader of events gives."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

#: About 30 MB of coordinates, and as much again of results.
PARTICLES_PER_CHUNK = 1_000_000
#: An event's own record takes about as much memory as this many particles.
RECORD_SIZE = 16


class Source(NamedTuple):
    """The particles of a file, in at least one chunk, which may be empty."""

    collection: str
    n_events: int
    chunks: Iterator[Any]


def sniff(path: Path) -> str:
    """Name a file's format from its first bytes; anything unknown may be HepMC."""
    with path.open("rb") as file:
        magic = file.read(4)
    return {b"root": "root", b"PAR1": "parquet"}.get(magic, "other")


def in_chunks(
    read: Callable[[int, int], Any], n_events: int, chunk_size: int | None
) -> Iterator[Any]:
    """Read consecutive ranges of events; by default, of bounded particle count."""
    start, size = 0, chunk_size or 16
    while True:
        stop = min(start + size, n_events)
        chunk = read(start, stop)
        yield chunk
        if stop == n_events:
            return
        if chunk_size is None:
            per_event = RECORD_SIZE + chunk.layout.content.length // (stop - start)
            size = max(1, min(8 * size, PARTICLES_PER_CHUNK // per_event))
        start = stop
