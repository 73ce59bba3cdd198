"""The buffers in which a proof searches for the axis of highest profit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiler.jit import Buffer, inlined
from ..compiler.structs import Array, Struct, fields
from ..core.kinematics import Point, distance_of, set_direction
from .boxes import Box, StoredAxis
from .cells import Cell
from .points import WORD, ProofPoint, ProofState, WordColumns, count_words

# Where any of these runs out, a bound is weaker but still true.
MAX_BOXES = 1024
MAX_CELLS = 128
MAX_PEAKS = 64
_FULL_LISTS = 24  # room for this many lists of all points, down the stack of cells
_SPARE_PLACES = 4096  # and for this many entries more, which small events need


class Range(Struct):
    """Two lists in one, which a cell fills as it sorts its points."""

    layout = fields("best worst")  # a doubtful point's range of reach - distance
    layout += fields("sure", np.uint64)  # the index of a point that is surely in


class Peak(StoredAxis):
    """An axis whose profit passed the level."""

    layout = fields("box", np.int64)  # the box in which it lies


class SearchSpace(NamedTuple):
    """The points, the boxes that axes may use, and room to search them."""

    state: ProofState
    points: Array[ProofPoint]
    blocks: Array[WordColumns]  # the points again, word by word
    boxes: Array[Box]
    cells: Array[Cell]  # a stack
    doubtful: Buffer  # lists of points, one after another down that stack
    spans: Array[Range]  # of the cell in hand
    peaks: Array[Peak]  # axes whose profit passed the level
    members: Array[Point]  # of the set whose median is sought, for β = 1


def allocate_space(max_particles: int) -> SearchSpace:
    """Make buffers for any event up to this size."""
    return SearchSpace(
        state=ProofState.zeros(1)[0],
        points=ProofPoint.empty(max_particles),
        blocks=WordColumns.zeros(count_words(max_particles)),
        boxes=Box.empty(MAX_BOXES),
        cells=Cell.empty(MAX_CELLS),
        doubtful=np.empty(list_room(max_particles), np.uint32),
        spans=Range.empty(max_particles),
        peaks=Peak.empty(MAX_PEAKS),
        members=Point.empty(max_particles),
    )


@inlined
def list_room(n_points: int) -> int:
    """Return how much of ``doubtful`` an event of this size may use."""
    return _FULL_LISTS * n_points + _SPARE_PLACES


@inlined
def list_points(space: SearchSpace) -> None:
    """Prepare for searches of the current points."""
    n_points = space.state.n_points
    for a in range(n_points):
        point = space.points[a]
        block = space.blocks[a // WORD]
        set_direction(block, a % WORD, point)
        block.eta[a % WORD] = point.eta
        space.doubtful[a] = a
    for a in range(n_points, count_words(n_points) * WORD):  # the last word's padding
        space.blocks[a // WORD].reach[a % WORD] = -np.inf


@inlined
def set_reach(space: SearchSpace, a: int, reach: float) -> None:
    """Give a point its reach."""
    space.points[a].reach = reach
    space.blocks[a // WORD].reach[a % WORD] = distance_of(reach)
