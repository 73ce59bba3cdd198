"""Sets of points, as bits, and the climb from an axis to a locally best one."""

from __future__ import annotations

import math

import numpy as np

from ..compiler.jit import Buffer, inlined, subroutine
from ..compiler.simd import first_bit
from ..compiler.structs import Array
from ..core.kinematics import direction_at, distance
from .boxes import Axis, cheapest_axis, natural_multiplier
from .peaks import SearchSpace
from .points import WORD, ProofPoint, Sums, count_words, no_sums, plus


@subroutine
def sum_members(points: Array[ProofPoint], n_points: int, members: Buffer) -> Sums:
    """Return the sums of a set, which has a bit in ``members`` for each point."""
    sums = no_sums()
    for word in range(count_words(n_points)):
        bits = members[word]
        while bits:
            point = points[np.uint64(word * WORD + first_bit(bits))]
            sums, bits = plus(sums, point, point.weight), bits & (bits - 1)
    return sums


@subroutine
def gather(space: SearchSpace, axis: Axis, members: Buffer) -> bool:
    """Set the bits of the points that reach an axis. False if none changed."""
    changed, n_points = False, space.state.n_points
    for word in range(count_words(n_points)):
        bits, block = 0, space.blocks[word]
        for place in range(WORD):
            gap = distance(direction_at(block, place), axis)
            gap += axis.multiplier * (block.eta[place] - axis.eta)
            bits |= int(np.int64(block.reach[place] > gap)) << place
        changed |= bits != members[word]
        members[word] = bits
    space.state.spent += n_points // 4
    return changed


@inlined
def is_free(sums: Sums, axis: Axis, cylindrical: bool) -> bool:
    """Whether an axis is the set's own, and so was not held back by a box."""
    along_beam = 0.0 if cylindrical else sums.sum_u
    length = math.sqrt(sums.sum_x**2 + sums.sum_y**2 + along_beam**2)
    along = axis.x * sums.sum_x + axis.y * sums.sum_y + axis.u * along_beam
    if cylindrical and sums.weight > 0:
        along -= sums.weight * (math.log(axis.u) - sums.sum_eta / sums.weight) ** 2
    return along >= (1 - 1e-14) * length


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
                axis, cost, box = there, offer, other
    space.state.spent += 10 * space.state.n_boxes
    return axis, cost, box


@inlined
def aim_members(
    space: SearchSpace,
    _members: Buffer,
    sums: Sums,
    start: tuple[Axis, int],
    cylindrical: bool,
) -> tuple[Axis, float, int]:
    """Do the same for a set that comes with its bits, and an axis and box near it."""
    return aim_in_zone(space, sums, start[1], cylindrical)
