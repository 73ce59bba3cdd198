"""The proof's steps, with reaches in units of √distance.

max(0, reach - √distance) is convex in the distance, so over a cell it lies under its
chord. No point is ever surely in: each in reach keeps a chord, down to the last cell.
"""

from __future__ import annotations

import math

from ..compiler.jit import Buffer, inlined, subroutine
from ..core.kinematics import Directed, copy_point, distance
from ..proof.boxes import Axis, plain_axis
from ..proof.cells import Cell, adopt_list, distance_range, widths
from ..proof.cones import aim_in_zone
from ..proof.points import Sums, membership, no_sums, plus
from ..proof.space import SearchSpace
from .criterion import cost_of, distance_of
from .newton import descend, direction_of_point

# Nearer than this, a point's chord is so steep that its rounding outweighs its use.
# The point is then credited with its most, all over the cell, which is still a bound.
_LEAST_ANGLE = 3e-6
# A cell's own list is worth its room if it keeps under this fraction of the points.
_SHORTER = 7 / 8
# A profit is linear in the chord, so it has the chord's own error. This factor is a
# margin on that, for the roots and the quotients that `sift` takes.
_EDGE_MARGIN = 4
# Weiszfeld's steps towards a median that lies outside its zone.
_CONFINED_STEPS = 6
# A point on the axis pulls as if it were this far off, and not infinitely.
_LEAST_PULL_ANGLE = 1e-9
# A median that moves a smaller distance on projection was in the zone already.
_UNMOVED = 1e-24
_MEMBER_WORK = 10  # of a descent for each member, in units of one visit to a point


@inlined
def natural_multiplier(_sums: Sums, _cylindrical: bool) -> float:
    """Return zero: eq. 2.9 does not bind a median."""
    return 0.0


@inlined
def sift(space: SearchSpace, cell: Cell, cylindrical: bool) -> tuple[Sums, float]:
    """Narrow a cell's points to those in reach. Return their chords' sums.

    The chords' offset is part of the credit, so that which is returned is zero.
    """
    least, most = widths(cell, cylindrical)
    sums = no_sums()
    credit = 0.0
    count = 0
    for place in range(cell.start, cell.stop):
        a = space.doubtful[place]
        point = space.points[a]
        near, far = distance_range(point, cell, least, most)
        if near < distance_of(point.reach):
            inner, outer = math.sqrt(near), math.sqrt(far)
            part = 1.0  # of the way from inner to outer that is in reach
            if outer > point.reach:
                part = (point.reach - inner) / (outer - inner)
            amount = 0.0  # how fast the chord falls with the distance
            if outer > _LEAST_ANGLE:
                amount = point.weight * part / (outer + inner)
            sums = plus(sums, point, amount)
            credit += point.weight * (point.reach - inner) + amount * near
            space.doubtful[cell.free + count] = a
            count += 1
    if count < _SHORTER * (cell.stop - cell.start) or count == 0:
        adopt_list(cell, count)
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
    """Return how far rounding can move a point's profit, in a chord's errors."""
    return _EDGE_MARGIN * (1 + reach)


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
        pull = point.weight / max(angle, _LEAST_PULL_ANGLE)
        cost += point.weight * angle
        weight += pull
        u, v = u + pull * point.u, v + pull * point.v
        x, y = x + pull * point.x, y + pull * point.y
    return Sums(weight, u, v, x, y, 0.0, 0.0), cost


@inlined
def _list_members(space: SearchSpace, members: Buffer) -> int:
    """Copy the points of a set to ``space.members``, and return their number."""
    count = 0
    for a in range(space.state.n_points):
        if membership(members, a):
            copy_point(space.points[a], space.members[count])
            count += 1
    return count


@subroutine
def aim_members(
    space: SearchSpace,
    members: Buffer,
    _sums: Sums,
    start: Axis,
    start_box: int,
    cylindrical: bool,
) -> tuple[Axis, float, int]:
    """Descend to a set's median, or the edge of the zone. Return axis, cost and box."""
    count = _list_members(space, members)
    space.state.spent += space.state.n_points + _MEMBER_WORK * count
    axis, box = _project(space, start, start_box, cylindrical)
    if count == 0:
        return axis, 0.0, box
    median, cost = descend(space.members, count, direction_of_point(start), cylindrical)
    nearest, nearest_box = _project(space, median, box, cylindrical)
    if distance(nearest, median) < _UNMOVED:
        return plain_axis(median), cost, nearest_box

    # The median is outside the zone. Go on from the cheaper of the two projections.
    _, nearest_cost = _reweigh(space, count, nearest)
    _, start_cost = _reweigh(space, count, axis)
    if nearest_cost < start_cost:
        axis = nearest
        box = nearest_box
    for _step in range(_CONFINED_STEPS):
        sums, _ = _reweigh(space, count, axis)
        axis, _, box = aim_in_zone(space, sums, box, cylindrical)
    _, cost = _reweigh(space, count, axis)
    return axis, cost, box
