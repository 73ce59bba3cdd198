"""What HepMC and Les Houches files share: from whole events to chunks."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import awkward as ak
import numpy as np
from numpy.typing import NDArray

from ..audit import Audit
from ..ghosts import FlavourGhosts
from ..options import Need
from ..record import OF_A_RECORD, OF_THE_VECTOR, Record
from ..request import Request
from ..selection import Selector
from ..source import IDENTITY, PARTICLES_PER_CHUNK, RECORD_SIZE, Chunk, Source

#: Consecutive events, and their fields of identity.
Events = tuple[Record, Mapping[str, NDArray[Any]]]


def _join(chunks: list[Chunk]) -> Chunk:
    if len(chunks) == 1:
        return chunks[0]
    particles, identities, ghosts = zip(*chunks, strict=True)
    return Chunk(
        ak.concatenate(particles),
        {f: np.concatenate([i[f] for i in identities]) for f in identities[0]},
        None if ghosts[0] is None else ak.concatenate(ghosts),
    )


def _regroup(chunks: Iterable[Chunk], size: int | None) -> Iterator[Chunk]:
    """Give chunks of this many events; by default, of enough particles."""
    held: list[Chunk] = []
    n_events = n_particles = 0
    for chunk in chunks:
        held.append(chunk)
        n_events += len(chunk.particles)
        n_particles += chunk.particles.layout.content.length
        if size is None and n_particles + RECORD_SIZE * n_events >= PARTICLES_PER_CHUNK:
            yield _join(held)
            held, n_events, n_particles = [], 0, 0
        elif size is not None and n_events >= size:
            whole, stop = _join(held), n_events - n_events % size
            yield from (whole.part(slice(n, n + size)) for n in range(0, stop, size))
            n_events -= stop
            held = [whole.part(slice(stop, None))] if n_events else []
    if held:
        yield _join(held)


def source_of(
    events: Iterator[Events],
    identity: tuple[str, ...],
    request: Request,
    warnings: list[str],
) -> Source:
    """Select the final state of each event. The reader may add to the warnings."""
    reason = "the file has one list of particles"
    warnings += request.idle("collection", "ignore", reason=reason)
    request.refuse(*request.needing(Need.SUBSETS), reason=reason)
    if not request.flavours:
        request.refuse("ghosts", reason=f"{reason}; give b, c or tau")
    offered = () if request.from_command else (*OF_A_RECORD, *OF_THE_VECTOR)
    if not set(request.fields) <= set(offered):
        request.refuse(
            "fields", reason="the particles have only pdgId, status and charge"
        )
    source = Source("final state", None, iter(()), identity, True, [], warnings)
    final = request.status or (1,)
    selector = Selector(request, "the file", source.account, final, is_truth=True)
    selector.audit = Audit(request, "the file", final)
    selector.energy_field = ""
    finder = FlavourGhosts(request.flavours, "the file")

    def chunks() -> Iterator[Chunk]:
        none = np.zeros(0, np.int64)
        empty = Record.of(none, np.zeros((4, 0)), none, none)
        first = next(events, (empty, {f: np.full(0, IDENTITY[f]) for f in identity}))
        for record, labels in itertools.chain([first], events):
            ghosts = finder.find(record) if request.flavours else None
            yield Chunk(selector.particles(record), labels, ghosts)
        warnings.extend([*selector.warnings(), *finder.warnings()])

    source.chunks = _regroup(chunks(), request.chunk_size)
    return source
