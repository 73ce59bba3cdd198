"""Sets of points, as bits: the set that an axis gathers, and the axis of a set."""

from __future__ import annotations

import math

import numpy as np

from ..compiler.jit import Buffer, inlined, subroutine
from ..compiler.structs import Array
from ..core.kinematics import direction_at, distance
from .boxes import Axis, cheapest_axis, natural_multiplier
from .points import (
    WORD,
    ProofPoint,
    Sums,
    count_words,
    first_point,
    no_sums,
    plus,
    without_first,
)
from .space import SearchSpace

# In units of work: the points that a vectorised loop takes in one visit, and the
# visits that finding the cheapest axis of a box is worth.
_POINTS_PER_VISIT = 4
_BOX_WORK = 10
# An axis that is this well aligned with a set's momentum differs only by rounding.
_ALIGNED = 1 - 1e-14


@subroutine
def sum_members(points: Array[ProofPoint], n_points: int, members: Buffer) -> Sums:
    """Return the sums of a set, which has a bit in ``members`` for each point."""
    sums = no_sums()
    for word in range(count_words(n_points)):
        bits = members[word]
        while bits:
            point = first_point(points, word, bits)
            sums = plus(sums, point, point.weight)
            bits = without_first(bits)
    return sums


@subroutine
def gather(space: SearchSpace, axis: Axis, members: Buffer) -> bool:
    """Set the bits of the points that reach an axis. False if none changed."""
    n_points = space.state.n_points
    changed = False
    for word in range(count_words(n_points)):
        block = space.blocks[word]
        bits = 0
        for place in range(WORD):
            gap = distance(direction_at(block, place), axis)
            gap += axis.multiplier * (block.eta[place] - axis.eta)
            bits |= int(np.int64(block.reach[place] > gap)) << place
        changed |= bits != members[word]
        members[word] = bits
    space.state.spent += n_points // _POINTS_PER_VISIT
    return changed


@inlined
def is_free(sums: Sums, axis: Axis, cylindrical: bool) -> bool:
    """Whether an axis is the set's own, and so was not held back by a box."""
    along_beam = 0.0 if cylindrical else sums.sum_u
    length = math.sqrt(sums.sum_x**2 + sums.sum_y**2 + along_beam**2)
    along = axis.x * sums.sum_x + axis.y * sums.sum_y + axis.u * along_beam
    if cylindrical and sums.weight > 0:
        along -= sums.weight * (math.log(axis.u) - sums.sum_eta / sums.weight) ** 2
    return along >= _ALIGNED * length


@subroutine
def aim_in_zone(
    space: SearchSpace, sums: Sums, box: int, cylindrical: bool
) -> tuple[Axis, float, int]:
    """Return a set's axis, cost and box, among the boxes of this one's zone."""
    multiplier = natural_multiplier(sums, cylindrical)
    axis, cost, _ = cheapest_axis(sums, space.boxes[box], multiplier, cylindrical)
    if is_free(sums, axis, cylindrical):
        return axis, cost, box
    for other in range(space.state.n_boxes):
        if space.boxes[other].zone == space.boxes[box].zone:
            there, offer, _ = cheapest_axis(
                sums, space.boxes[other], multiplier, cylindrical
            )
            if offer < cost:
                axis = there
                cost = offer
                box = other
    space.state.spent += _BOX_WORK * space.state.n_boxes
    return axis, cost, box


@inlined
def aim_members(
    space: SearchSpace,
    _members: Buffer,
    sums: Sums,
    _start: Axis,
    box: int,
    cylindrical: bool,
) -> tuple[Axis, float, int]:
    """Do as :func:`aim_in_zone`. Only β = 1 needs the members, and an axis nearby."""
    return aim_in_zone(space, sums, box, cylindrical)
