"""What every reader of events is asked, and what it gives."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._limits import MAX_PARTICLES

#: About 30 MB of coordinates, and as much again of results.
PARTICLES_PER_CHUNK = 1_000_000
#: An event's own record takes about as much memory as this many particles.
RECORD_SIZE = 16

#: What identifies an event, and its weight, with the value for a file that lacks it.
IDENTITY = {"run": -1, "luminosityBlock": -1, "event": -1, "weight": 1.0}


class Chunk(NamedTuple):
    """Consecutive events."""

    particles: Any
    identity: Mapping[str, NDArray[Any]]
    ghosts: Any = None

    def part(self, events: slice) -> Chunk:
        """Return some of the events."""
        return Chunk(
            self.particles[events],
            {field: values[events] for field, values in self.identity.items()},
            None if self.ghosts is None else self.ghosts[events],
        )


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
    #: How many particles have been "read", and how many left out for each reason.
    account: Counter[str] = field(default_factory=Counter)


def when_full(sizes: NDArray[Any], most: int) -> list[int]:
    """Return the places at which to cut, so that each part has about this size."""
    part = (np.cumsum(sizes) - sizes) // most
    return [int(place) + 1 for place in np.flatnonzero(np.diff(part))]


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
