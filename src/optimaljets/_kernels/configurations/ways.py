"""Every way to make jets out of pieces. It is listed once, and serves all events.

Most pieces stay jets as they are, so a *way* names only its *changes*. A change is a
set of pieces: several merge into one jet, and a single one becomes soft.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..compiler.jit import Buffer

#: The change that has no pieces. It fills up the rows of ways that have few changes.
NO_CHANGE = 0

_Change = tuple[int, ...]


class Ways(NamedTuple):
    """The ways for events with any *surplus* of pieces over jets.

    Pieces count from 1. The changes are ordered by their last piece, so an event with
    few pieces needs only the first changes.
    """

    members: Buffer  # a row for each change: its pieces
    sizes: Buffer  # by change: how many pieces it has
    changes: Buffer  # a row for each way: its changes
    first_way: Buffer  # by surplus: its first row; the next entry ends its rows
    n_changes: Buffer  # by surplus: how many of the changes its ways draw on


def count_ways(n_jets: int, surplus: int) -> int:
    """Return the Stirling number S(n_jets + surplus + 1, n_jets + 1).

    The soft part counts as one more jet, which holds one imaginary piece.
    """
    counts = [1] * (surplus + 1)  # by surplus, for no jets
    for jets in range(1, n_jets + 1):
        for spare in range(1, surplus + 1):
            counts[spare] += (jets + 1) * counts[spare - 1]
    return counts[surplus]


def _each_way(pieces: _Change, surplus: int) -> Iterator[tuple[_Change, ...]]:
    """Yield the changes of each way to have ``surplus`` fewer jets than pieces."""
    if surplus == 0:
        yield ()
        return
    for place, first in enumerate(pieces):  # the pieces before it stay as they are
        later = pieces[place + 1 :]
        for n_partners in range(surplus + 1):
            remaining = surplus - max(n_partners, 1)
            if len(later) - n_partners < remaining:
                break
            for partners in itertools.combinations(later, n_partners):
                free = tuple(piece for piece in later if piece not in partners)
                for others in _each_way(free, remaining):
                    yield ((first, *partners), *others)


def _padded(rows: list[_Change]) -> Buffer:
    width = max(1, *map(len, rows))
    return np.array([row + (0,) * (width - len(row)) for row in rows], np.uint32)


@functools.lru_cache(maxsize=4)
def list_ways(n_jets: int, extra_jets: int) -> Ways:
    """List the ways to make ``n_jets`` jets of up to ``extra_jets`` more pieces."""
    by_surplus = [
        list(_each_way(tuple(range(1, n_jets + surplus + 1)), surplus))
        for surplus in range(extra_jets + 1)
    ]
    ways = list(itertools.chain(*by_surplus))
    distinct = set(itertools.chain(*ways))
    changes = [(), *sorted(distinct, key=lambda change: change[::-1])]
    number_of = {change: number for number, change in enumerate(changes)}
    last_pieces = [max(change, default=0) for change in changes]
    n_pieces = n_jets + np.arange(extra_jets + 1)
    n_changes = np.searchsorted(last_pieces, n_pieces, "right")
    n_changes[0] = 1  # with no surplus, nothing changes
    return Ways(
        members=_padded(changes),
        sizes=np.array([len(change) for change in changes], np.int64),
        changes=_padded([tuple(map(number_of.__getitem__, way)) for way in ways]),
        first_way=np.cumsum([0, *map(len, by_surplus)], dtype=np.int64),
        n_changes=n_changes.astype(np.int64),
    )
