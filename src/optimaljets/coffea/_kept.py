"""Result records that coffea can accumulate."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import awkward as ak


class KeptJets:
    """The result records of a dataset's chunks.

    coffea merges outputs with ``+``, which on bare arrays would add the jets of
    unrelated events as four-vectors. On these it joins the chunks, each once.
    """

    def __init__(self, chunks: Mapping[tuple[str, str, int, int], Any]) -> None:
        self._chunks = dict(chunks)

    def __add__(self, other: KeptJets) -> KeptJets:
        return KeptJets(self._chunks | other._chunks)

    def __repr__(self) -> str:
        return f"<KeptJets of {sum(map(len, self._chunks.values()))} events>"

    @property
    def value(self) -> Any:
        """All records as one array, ordered by file and entry."""
        return ak.concatenate([self._chunks[key] for key in sorted(self._chunks)])
