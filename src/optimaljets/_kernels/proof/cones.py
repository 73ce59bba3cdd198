"""Sets of points, as bits, and the climb from an axis to a locally best one."""

from __future__ import annotations

import math

import numpy as np

from ..compiler.jit import Buffer, Struct, inlined, subroutine
from ..compiler.simd import first_bit
from ..core.kinematics import direction_at, distance
from .boxes import Axis, cheapest_axis, natural_lean
from .peaks import Landscape
from .points import WORD, Sums, count_words, no_sums, plus


@subroutine
def sum_members(points: Buffer, n_points: int, members: Buffer) -> Sums:
    """Return the sums of a set."""
    sums = no_sums()
    for word in range(count_words(n_points)):
        bits = members[word]
        while bits:
            point = points[np.uint64(word * WORD + first_bit(bits))]
            sums, bits = plus(sums, point, point.weight), bits & (bits - 1)
    return sums


@subroutine
def gather(land: Landscape, axis: Axis, members: Buffer) -> bool:
    """Make the set of the points that reach an axis. False if it was that already."""
    changed, n_points = False, land.state.n_points
    for word in range(count_words(n_points)):
        bits, block = 0, land.blocks[word]
        for place in range(WORD):
            gap = distance(direction_at(block, place), axis)
            gap += axis.lean * (block.eta[place] - axis.eta)
            bits |= int(np.int64(block.reach[place] > gap)) << place
        changed |= bits != members[word]
        members[word] = bits
    land.state.spent += n_points // 4
    return changed


@subroutine
def aim_within(sums: Sums, box: Struct, cylindrical: bool) -> tuple[Axis, float]:
    """Return a set's axis, held to a box, and its cost there."""
    lean = natural_lean(sums, cylindrical)
    axis, cost, _ = cheapest_axis(sums, box, lean, cylindrical)
    return axis, cost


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
def aim_in_group(
    land: Landscape, sums: Sums, box: int, cylindrical: bool
) -> tuple[Axis, float, int]:
    """Return a set's axis, cost and box, among the boxes of this one's group."""
    axis, cost = aim_within(sums, land.boxes[box], cylindrical)
    if is_free(sums, axis, cylindrical):
        return axis, cost, box
    lean = natural_lean(sums, cylindrical)
    for other in range(land.state.n_boxes):
        if land.boxes[other].group == land.boxes[box].group:
            there, offer, _ = cheapest_axis(sums, land.boxes[other], lean, cylindrical)
            if offer < cost:
                axis, cost, box = there, offer, other
    land.state.spent += 10 * land.state.n_boxes
    return axis, cost, box
