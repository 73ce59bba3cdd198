"""What every reader of events is asked, and what it gives."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import awkward as ak
import numpy as np
from numpy.typing import NDArray

from .._arrays.fields import MOMENTUM
from .._limits import MAX_PARTICLES

#: About 30 MB of coordinates, and as much again of results.
PARTICLES_PER_CHUNK = 1_000_000
#: An event's own record takes about as much memory as this many particles.
RECORD_SIZE = 16

#: What identifies an event, and its weight, with the value for a file that lacks it.
IDENTITY = {"run": -1, "luminosityBlock": -1, "event": -1, "weight": 1.0}

_FINAL_STATE = 1
_NEUTRINOS = (12, 14, 16)


@dataclass(frozen=True)
class Request:
    """What to read from each file."""

    collections: tuple[str, ...] = ()
    keep_neutrinos: bool = False
    fields: tuple[str, ...] = ()  # of each particle, beside its momentum
    ignore: tuple[str, ...] = ()
    ghosts: str | None = None
    chunk_size: int | None = None
    from_command: bool = False

    def spell(self, option: str) -> str:
        """Name an option as the user would write it."""
        return f"--{option.replace('_', '-')}" if self.from_command else f"{option}="

    def _given(self, options: Sequence[str]) -> Iterator[str]:
        for option in options:
            if getattr(self, "collections" if option == "collection" else option):
                is_weights = option == "fields" and self.from_command
                yield self.spell("particle_weights" if is_weights else option)

    def refuse(self, *options: str, reason: str) -> None:
        """Raise an error if any of these options, which cannot be met, was given."""
        for name in self._given(options):
            raise ValueError(f"{name} does not apply: {reason}")

    def idle(self, *options: str, reason: str) -> list[str]:
        """Return a warning for each of these options that was given."""
        return [f"{name} has no effect: {reason}" for name in self._given(options)]

    def selects(self, status: Any, pdg_id: Any) -> Any:
        """Mark the particles of a generator's record that are to be clustered."""
        keep = status == _FINAL_STATE
        for neutrino in () if self.keep_neutrinos or pdg_id is None else _NEUTRINOS:
            keep = keep & (abs(pdg_id) != neutrino)
        return keep


class Chunk(NamedTuple):
    """Consecutive events."""

    particles: Any
    identity: Mapping[str, NDArray[Any]]
    ghosts: Any = None


@dataclass
class Source:
    """The particles of a file, in at least one chunk, which may be empty."""

    collection: str
    n_events: int | None  # unknown for text, which is read only once
    chunks: Iterator[Chunk]
    identity: tuple[str, ...] = ()
    final_state: bool = False
    notes: list[str] = field(default_factory=list)
    #: Reading can add to these.
    warnings: list[str] = field(default_factory=list)


def too_many(first: int, n_events: int, count: int) -> ValueError:
    """Return the error for events that have more particles than they can all hold."""
    limit = f"above the limit of {MAX_PARTICLES:,}"
    if n_events == 1:
        return ValueError(f"event {first} has {count:,} particles, {limit}")
    return ValueError(
        f"events {first} to {first + n_events - 1} have {count:,} particles, "
        f"so one is {limit}"
    )


def check_sizes(counts: NDArray[Any], first: int) -> int:
    """Return the size of the largest of these events, unless it is too large."""
    if (longest := int(counts.max(initial=0))) > MAX_PARTICLES:
        raise too_many(first + int(counts.argmax()), 1, longest)
    return longest


def as_particles(
    momenta: NDArray[np.float64], counts: NDArray[np.int64], fields: Mapping[str, Any]
) -> Any:
    """Make events × ``Momentum4D`` from the rows px, py, pz and E."""
    columns = {**dict(zip(MOMENTUM, momenta, strict=True)), **fields}
    return ak.unflatten(ak.zip(columns, with_name="Momentum4D"), counts)


def in_chunks(
    read: Callable[[int, int], dict[str, Any]], n_events: int, chunk_size: int | None
) -> Iterator[dict[str, Any]]:
    """Read consecutive ranges of events; by default, of bounded particle count."""
    start, size = 0, chunk_size or 16
    while True:
        stop = min(start + size, n_events)
        columns = read(start, stop)
        yield columns
        if stop == n_events:
            return
        if chunk_size is None:
            most = max(ak.count(column, axis=None) for column in columns.values())
            per_event = RECORD_SIZE + int(most) // (stop - start)
            size = max(1, min(8 * size, PARTICLES_PER_CHUNK // per_event))
        start = stop
