"""Result records that coffea can accumulate."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import awkward as ak
import numpy as np

from .._locations import identity, sealed
from .._storage.folders import concatenate
from .._storage.migrations import upgrade
from ._chunk import Chunk

_IDENTITY = ("run", "luminosityBlock", "event")


def identify(found: Any, events: Any, present: Any, weights: Any, chunk: Chunk) -> Any:
    """Add each event's identity and weight to the records of those present."""
    rows = np.flatnonzero(ak.to_numpy(present))
    added = {n: ak.to_numpy(events[n])[rows] for n in _IDENTITY if n in events.fields}
    added |= {
        "entry": chunk.start + rows,
        "file": ak.Array([identity(chunk.source)])[np.zeros_like(rows)],
        "weight": ak.to_numpy(weights)[rows],
    }
    for name, values in added.items():
        found = ak.with_field(found, values, name)
    return ak.Array(ak.to_packed(found, highlevel=False))


def touch_identity(events: Any) -> None:
    """Tell coffea's tracer what :func:`identify` will read."""
    for name in set(_IDENTITY) & set(events.fields):
        # Its stand-ins are typetracers, or virtual arrays if those fail.
        ak.typetracer.touch_data(ak.materialize(events[name]))


def _safe(key: tuple[Any, ...]) -> tuple[Any, ...]:
    """Hide the credentials of a URL, since outputs are saved and shared."""
    return tuple(sealed(part) if isinstance(part, str) else part for part in key)


class KeptJets:
    """The result records of a dataset's chunks.

    coffea merges outputs with ``+``, which on bare arrays would add the jets of
    unrelated events as four-vectors. On these it joins the events, each once.
    """

    # A key is a Chunk as a plain tuple. Format version 1 lacks the file_id.
    def __init__(self, chunks: Mapping[tuple[Any, ...], Any]) -> None:
        self._chunks = {_safe(key): part for key, part in chunks.items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._chunks = {_safe(k): upgrade(part) for k, part in state["_chunks"].items()}

    def __add__(self, other: KeptJets) -> KeptJets:
        return KeptJets(self._chunks | other._chunks)

    def __repr__(self) -> str:
        return f"<KeptJets of {sum(map(len, self._parts()))} events>"

    @property
    def value(self) -> Any:
        """All records as one array, ordered by file and entry.

        A field that only some have, such as ``weight``, is None in the others.
        """
        return concatenate(self._parts())

    def _parts(self) -> list[Any]:
        """Return each chunk's records, less the events that an earlier one has."""
        ids = {key[0]: key[4] for key in self._chunks if len(key) == len(Chunk._fields)}
        open_chunks: dict[tuple[str, str], list[tuple[int, Any]]] = defaultdict(list)
        ordered = []
        for key in sorted(self._chunks, key=lambda key: (key[2], -len(key), key)):
            chunk = Chunk._make((*key, ids.get(key[0], key[0]))[: len(Chunk._fields)])
            records = self._chunks[key]
            earlier = [
                pair for pair in open_chunks[chunk.input] if pair[0] > chunk.start
            ]
            for _, other in earlier:
                records = records[
                    ~np.isin(records.entry.to_numpy(), other.entry.to_numpy())
                ]
            open_chunks[chunk.input] = [*earlier, (chunk.stop, records)]
            ordered.append(((chunk.source, chunk.input, chunk.start), records))
        parts = [records for _, records in sorted(ordered, key=lambda pair: pair[0])]
        # An emptied repeat that lacks a field must not make that field optional.
        return [records for records in parts if len(records)] or parts[:1]
