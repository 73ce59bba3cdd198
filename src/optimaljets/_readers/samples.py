"""A bundled sample, as an input like any file."""

from __future__ import annotations

import awkward as ak
import numpy as np

from .. import datasets
from .._arrays.fields import MOMENTUM
from .options import Need
from .record import OF_THE_VECTOR, Record
from .request import Request
from .selection import Selector
from .source import Chunk, Source
from .species import FLAVOURS


def _ghosts(name: str, request: Request) -> ak.Array | None:
    if not request.ghosts:
        return None
    if (name, request.ghosts) != ("pp_ttbar_b", ("b",)):
        request.refuse("ghosts", reason="only pp_ttbar_b has ghosts, and they are b")
    return ak.with_field(datasets.load(name, "b_hadrons"), FLAVOURS["b"], "flavour")


def open_particles(name: str, request: Request) -> Source:
    """Read the sample of this name."""
    reason = "a bundled sample has only visible momenta"
    unmet = request.needing(*(need for need in Need if need != Need.MOMENTA))
    request.refuse(*unmet, "weight", reason=reason)
    if not set(request.fields) <= set(OF_THE_VECTOR):
        request.refuse("fields", reason=reason)
    ghosts = _ghosts(name, request)
    sample = datasets.load(name)
    source = Source("particles", len(sample), iter(()))
    source.warnings += request.idle(
        "collection", "keep_neutrinos", "ignore", "status", reason=reason
    )
    momenta = [ak.to_numpy(ak.flatten(sample[field])) for field in MOMENTUM]
    record = Record.of(ak.to_numpy(ak.num(sample)), np.array(momenta))
    whole = Chunk(Selector(request, name, source.account).particles(record), {}, ghosts)
    size = request.chunk_size or len(sample)
    source.chunks = (
        whole.part(slice(n, n + size)) for n in range(0, len(sample), size)
    )
    return source
