"""What each chunk reports of itself, so that a whole run can be checked."""

from __future__ import annotations

import itertools
import json
import warnings
from collections.abc import Mapping
from typing import Any

from .._locations import identity
from .._metadata import IMPLIED_OPTIONS
from ._chunk import Chunk

#: The ledger's key in a dataset's output, from the workers until ``postprocess``.
LEDGER = "_ledger"

#: How often each (chunk, settings, events found) came up. coffea can add these up.
Ledger = dict[tuple[tuple[Any, ...], str, int], int]


def entry(chunk: Chunk, settings: Mapping[str, Any], n_events: int) -> Ledger:
    """Return the ledger of one chunk."""
    return {(tuple(chunk), json.dumps(settings), n_events): 1}


def chunks_of(ledger: Ledger) -> list[Chunk]:
    """Return the chunks, each as often as it was processed."""
    return [Chunk(*key[0]) for key, times in ledger.items() for _ in range(times)]


def check_checkpoints(
    dataset: str, ledger: Ledger, settings: Mapping[str, Any], n_events: int
) -> None:
    """Refuse chunks made with other settings, which coffea's checkpoints ignore."""
    for text in {text for _, text, _ in ledger}:
        theirs = IMPLIED_OPTIONS | json.loads(text)
        changes = [
            f"{name}={theirs.get(name)!r}, not {value!r}"
            for name, value in settings.items()
            if theirs.get(name) != value
        ]
        if changes:
            raise ValueError(
                f"{dataset}: coffea reused checkpoints that were made with "
                f"{'; '.join(changes)}. Use a new checkpoint_dir"
            )
    if unlisted := n_events - sum(key[2] * times for key, times in ledger.items()):
        warnings.warn(
            f"{dataset}: {unlisted} events come from checkpoints of an earlier "
            "release. Their options cannot be checked, and sum_of_weights leaves them "
            "out. Use a new checkpoint_dir.",
            stacklevel=2,
        )


def check_repeats(dataset: str, chunks: list[Chunk], *, kept: bool) -> None:
    """Report events that were counted twice; refuse them if they are kept once."""
    filled = [chunk for chunk in chunks if chunk.stop > chunk.start]
    filled.sort(key=lambda chunk: (chunk.input, chunk.start))
    for one, two in itertools.pairwise(filled):
        if one.input == two.input and two.start < one.stop:
            first, second = identity(one.source), identity(two.source)
            also = "" if first == second else f", also as {second}"
            problem = (
                f"{dataset}: the file {first} is listed twice{also}, so its "
                "events were counted twice"
            )
            if kept:
                raise ValueError(f"{problem}, but can be kept only once. List it once")
            warnings.warn(f"{problem}.", stacklevel=2)
            return
