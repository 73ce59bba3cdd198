"""The proof's steps, with reaches in units of √distance.

max(0, reach - √distance) is convex in the distance, so over a cell it lies under its
chord. No point is ever surely in: each in reach keeps a chord, down to the last cell.
"""

from __future__ import annotations

import math

import numpy as np

from ..compiler.jit import Buffer, inlined, subroutine
from ..core.kinematics import Directed, copy_point, distance
from ..proof.boxes import Axis
from ..proof.cells import Cell, distance_range, widths
from ..proof.cones import aim_in_zone
from ..proof.peaks import SearchSpace
from ..proof.points import WORD, Sums, no_sums, plus
from .criterion import cost_of
from .median import descend, direction_of_point

# Nearer than this, a point's chord is so steep that its rounding outweighs its use.
_LEAST_ANGLE = 3e-6
_CONFINED_STEPS = 6


@inlined
def natural_multiplier(_sums: Sums, _cylindrical: bool) -> float:
    """Return zero: eq. 2.9 does not bind a median."""
    return 0.0


@inlined
def sift(space: SearchSpace, cell: Cell, cylindrical: bool) -> tuple[Sums, float]:
    """Narrow a cell's points to those in reach. Return their chords' sums."""
    least, most = widths(cell, cylindrical)
    sums, credit, count = no_sums(), 0.0, 0
    for place in range(cell.start, cell.stop):
        a = space.doubtful[place]
        point = space.points[a]
        near, far = distance_range(point, cell, least, most)
        if near < point.reach * abs(point.reach):
            inner, outer = math.sqrt(near), math.sqrt(far)
            part = (
                (point.reach - inner) / (outer - inner) if outer > point.reach else 1.0
            )
            amount = (
                point.weight * part / (outer + inner) if outer > _LEAST_ANGLE else 0.0
            )
            sums = plus(sums, point, amount)
            credit += point.weight * (point.reach - inner) + amount * near
            space.doubtful[cell.free + count], count = a, count + 1
    if 8 * count < 7 * (cell.stop - cell.start) or count == 0:  # worth a list's room
        cell.start = cell.free
        cell.stop = cell.free = cell.free + count
    u, v, x, y = sums.sum_u, sums.sum_v, sums.sum_x, sums.sum_y
    return Sums(sums.weight, u, v, x, y, 0.0, credit), 0.0


@inlined
def climb_in_cell(
    space: SearchSpace, cell: Cell, axis: Axis, bar: float, _cylindrical: bool
) -> tuple[bool, Axis, float]:
    """Return whether an axis's profit passes a bar, the axis, and that profit."""
    profit = 0.0
    for place in range(cell.start, cell.stop):
        point = space.points[space.doubtful[place]]
        profit += point.weight * max(point.reach - cost_of(distance(point, axis)), 0.0)
    return profit > bar, axis, profit


@inlined
def edge_error(reach: float) -> float:
    """Return how far rounding can move a point's profit, in units of 2⁻⁴⁸."""
    return 4 * (1 + reach)


@inlined
def _project(
    space: SearchSpace, axis: Directed, box: int, cylindrical: bool
) -> tuple[Axis, int]:
    """Return the nearest axis in a box's zone, and its box."""
    eta = math.log(axis.u) if cylindrical else 0.0
    sums = Sums(1.0, axis.u, axis.v, axis.x, axis.y, eta, 0.0)
    nearest, _, box = aim_in_zone(space, sums, box, cylindrical)
    return nearest, box


@inlined
def _reweigh(space: SearchSpace, count: int, axis: Axis) -> tuple[Sums, float]:
    """Return the members' sums for Weiszfeld's step from an axis, and their cost."""
    weight = u = v = x = y = cost = 0.0
    for place in range(count):
        point = space.members[place]
        angle = cost_of(distance(point, axis))
        pull = point.weight / max(angle, 1e-9)
        weight, cost = weight + pull, cost + point.weight * angle
        u, v = u + pull * point.u, v + pull * point.v
        x, y = x + pull * point.x, y + pull * point.y
    return Sums(weight, u, v, x, y, 0.0, 0.0), cost


@subroutine
def aim_members(
    space: SearchSpace,
    members: Buffer,
    _sums: Sums,
    start: tuple[Axis, int],
    cylindrical: bool,
) -> tuple[Axis, float, int]:
    """Descend from an axis and its box to a set's median, or the edge of the zone."""
    count = 0
    for a in range(space.state.n_points):
        if members[a // WORD] >> (a % WORD) & 1:
            copy_point(space.points[a], space.members[count])
            count += 1
    space.state.spent += space.state.n_points + 10 * count
    axis, box = _project(space, start[0], start[1], cylindrical)
    if count == 0:
        return axis, 0.0, box
    median, cost = descend(
        space.members, count, direction_of_point(start[0]), cylindrical
    )
    nearest, there = _project(space, median, box, cylindrical)
    if distance(nearest, median) < 1e-24:
        return Axis(median.u, median.v, median.x, median.y, 0.0, 0.0), cost, there
    if _reweigh(space, count, nearest)[1] < _reweigh(space, count, axis)[1]:
        axis, box = nearest, there
    cost = np.inf
    for step in range(_CONFINED_STEPS + 1):
        sums, cost = _reweigh(space, count, axis)
        if step < _CONFINED_STEPS:
            axis, _, box = aim_in_zone(space, sums, box, cylindrical)
    return axis, cost, box
