"""The two steps of Lloyd's algorithm, on the groups, for eight trials side by side."""

from __future__ import annotations

import numpy as np

from ..compiler.jit import inlined
from ..compiler.simd import (
    LANES,
    Lanes,
    bits,
    halves,
    load,
    load_pair,
    minimum,
    pair,
    spread,
    store,
    where,
)
from ..compiler.structs import Struct, fields
from ..core.kinematics import (
    LEAST_LENGTH,
    Direction,
    closest_axes,
    distance,
    load_direction_pair,
    load_directions,
    square,
    store_directions,
    where_direction,
)
from ..core.task import MAX_JETS
from .groups import GROUP_SLOTS, Groups

AXIS_SLOTS = MAX_JETS + 2 * LANES


class Factors(Struct):
    """What multiplies a group's u, v, x and y in its distance to each trial axis."""

    layout = fields("u v x y", np.float32, AXIS_SLOTS * LANES)


class Minimum(Struct):
    """The axes of one local minimum, in columns."""

    layout = fields("u v x y", np.float32, AXIS_SLOTS)


class Trials(Struct):
    """Eight sets of axes, one in each lane."""

    layout = fields("factors", Factors.dtype)
    # A block per axis: its direction, a factor on its first distances, its `square`.
    layout += fields("u v x y stretch square", np.float32, AXIS_SLOTS * LANES)
    # A block per group: the distance to the axes seeded so far, and its axis's number.
    layout += fields("gap axis", np.float32, GROUP_SLOTS * LANES)
    layout += fields("pull", np.float32, GROUP_SLOTS * LANES)  # likewise, for β = 1
    layout += fields("number", np.float32, AXIS_SLOTS)  # 0, 1, 2, ...: saves converting


NO_AXIS = -1
# How a distance is computed. Multiplied out, it takes half the time, but is off by up
# to 3e-7. So that is for events in which one more jet would gain far more.
_STRETCHED, _EXACT, _EXPANDED_SPHERE, _EXPANDED_CYLINDER = range(4)


@inlined
def _expand_axes(trials: Trials, n_jets: int, cylindrical: bool) -> None:
    """Multiply out the distance: what depends on the axis alone, and the factors."""
    for j in range(0, n_jets, 2):
        axis = load_direction_pair(trials, j)
        along = axis.v if cylindrical else axis.v - axis.u
        store_directions(
            trials.factors, j, Direction(along, axis.u, -2 * axis.x, -2 * axis.y)
        )
        store(trials.square, j, square(axis))


@inlined
def _measure(trials: Trials, here: Direction, j: int, form: int) -> Lanes:
    if form == _STRETCHED:
        return distance(here, load_directions(trials, j)) * load(trials.stretch, j)
    if form == _EXACT:
        return distance(here, load_directions(trials, j))
    factor = load_directions(trials.factors, j)
    gap = load(trials.square, j) + here.u * factor.u + here.x * factor.x
    gap = gap + here.y * factor.y
    return gap + here.v * factor.v if form == _EXPANDED_CYLINDER else gap


@inlined
def _limit(groups: Groups, g: int, form: int) -> Lanes:
    """Return the distance at which two groups stay soft, in the terms of a form."""
    reach = load_pair(groups.spread.reach, g)
    if form >= _EXPANDED_SPHERE:  # which leaves out the group's own square
        return reach - load_pair(groups.spread.square, g)
    return reach


@inlined
def charge(
    _trials: Trials, groups: Groups, g: int, gap: Lanes, _is_expanded: bool
) -> Lanes:
    """Return the cost of two groups at these distances, less a constant."""
    return load_pair(groups.spread.weight, g) * gap


@inlined
def reweigh(_trials: Trials, _groups: Groups, _cost: Lanes) -> None:
    """Prepare the :func:`pulls`. Here they are the weights."""


@inlined
def pulls(_trials: Trials, groups: Groups, g: int) -> Lanes:
    """Return how much two groups count in the mean of their jets."""
    return load_pair(groups.spread.weight, g)


@inlined
def _assign(
    trials: Trials, groups: Groups, n_jets: int, form: int
) -> tuple[Lanes, int]:
    cost = moves = pair(0, 0)
    for g in range(0, groups.count, 4):  # two pairs share each load of an axis
        here, gap = load_direction_pair(groups.spread, g), _limit(groups, g, form)
        there = load_direction_pair(groups.spread, g + 2)
        other_gap = _limit(groups, g + 2, form)
        nearest = other_nearest = pair(NO_AXIS, NO_AXIS)
        for j in range(n_jets):
            to_axis = _measure(trials, here, j, form)
            nearest = where(to_axis < gap, trials.number[j], nearest)
            gap = minimum(to_axis, gap)
            to_axis = _measure(trials, there, j, form)
            other_nearest = where(to_axis < other_gap, trials.number[j], other_nearest)
            other_gap = minimum(to_axis, other_gap)
        jump = nearest - load_pair(trials.axis, g)
        other_jump = other_nearest - load_pair(trials.axis, g + 2)
        moves += jump * jump + other_jump * other_jump
        store(trials.axis, g, nearest)
        store(trials.axis, g + 2, other_nearest)
        cost += charge(trials, groups, g, gap, form >= _EXPANDED_SPHERE)
        cost += charge(trials, groups, g + 2, other_gap, form >= _EXPANDED_SPHERE)
    even, odd = halves(cost)
    moved = bits(moves > 0)
    return even + odd, (moved | moved >> LANES) & (2**LANES - 1)


@inlined
def assign(
    trials: Trials, groups: Groups, n_jets: int, stretched: bool, cylindrical: bool
) -> tuple[Lanes, int]:
    """Give each group to its nearest axis, or leave it soft.

    Return the trials' costs, and a bit for each trial in which a group moved.
    """
    # A constant for the form gives each its own loop.
    if stretched:
        return _assign(trials, groups, n_jets, _STRETCHED)
    if groups.priority[min(n_jets, groups.count)] < groups.tuning.least_expanded:
        return _assign(trials, groups, n_jets, _EXACT)
    _expand_axes(trials, n_jets, cylindrical)
    if cylindrical:
        return _assign(trials, groups, n_jets, _EXPANDED_CYLINDER)
    return _assign(trials, groups, n_jets, _EXPANDED_SPHERE)


@inlined
def _plus(total: Direction, weight: Lanes, point: Direction) -> Direction:
    u, v = total.u + weight * point.u, total.v + weight * point.v
    return Direction(u, v, total.x + weight * point.x, total.y + weight * point.y)


@inlined
def _sum_members(trials: Trials, groups: Groups, j: int) -> Direction:
    """Sum an axis's groups. One axis at a time, so that AVX2 has registers enough."""
    zero, number = pair(0, 0), spread(trials.number[j])
    total = Direction(zero, zero, zero, zero)
    for g in range(0, groups.count, 2):
        weight = where(load_pair(trials.axis, g) == number, pulls(trials, groups, g), 0)
        total = _plus(total, weight, load_direction_pair(groups.spread, g))
    (u, u2), (v, v2) = halves(total.u), halves(total.v)
    (x, x2), (y, y2) = halves(total.x), halves(total.y)
    return Direction(u + u2, v + v2, x + x2, y + y2)


@inlined
def _recentre(trials: Trials, groups: Groups, n_jets: int, cylindrical: bool) -> None:
    for j in range(n_jets):
        new, length = closest_axes(_sum_members(trials, groups, j), cylindrical)
        old, defined = load_directions(trials, j), length > LEAST_LENGTH
        store_directions(trials, j, where_direction(defined, new, old))


@inlined
def recentre(trials: Trials, groups: Groups, n_jets: int, cylindrical: bool) -> None:
    """Move each axis to the centre of its groups."""
    if cylindrical:
        _recentre(trials, groups, n_jets, True)
    else:  # as a constant, this drops the sum of v
        _recentre(trials, groups, n_jets, False)
