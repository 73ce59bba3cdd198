"""The two steps of Lloyd's algorithm, on the groups, for eight trials side by side."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiler.fingerprint import compiles_for_avx512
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
from .groups import GROUP_SLOTS, GROUPS_AT_ONCE, Groups

AXIS_SLOTS = MAX_JETS + 2 * LANES  # with room to load a pair of blocks at the end
#: A bit for each trial.
ALL_TRIALS = 2**LANES - 1


class ByAxis(Struct):
    """A block for each trial axis, and each part of a direction."""

    layout = fields("u v x y", np.float32, AXIS_SLOTS * LANES)


class Minimum(Struct):
    """The axes of one local minimum, in columns."""

    layout = fields("u v x y", np.float32, AXIS_SLOTS)


class Swapped(Struct):
    """The axis that a swap moved in each trial."""

    layout = fields("u v x y", np.float32, LANES)  # where it went
    layout += fields("number", np.float32, LANES)  # which axis it is
    layout += fields("stretch", np.float32, LANES)  # as in Trials


class Trials(Struct):
    """Eight sets of axes, one in each lane."""

    # What multiplies a group's u, v, x and y in its distance to each axis.
    layout = fields("factors", ByAxis.dtype)
    layout += fields("sums", ByAxis.dtype)  # of weight × direction, over each jet
    layout += fields("swapped", Swapped.dtype)

    # These have a block for each axis. First, its direction.
    layout += fields("u v x y", np.float32, AXIS_SLOTS * LANES)
    # A factor on its distances in the first assignment.
    layout += fields("stretch", np.float32, AXIS_SLOTS * LANES)
    # The part of a distance that depends on the axis alone.
    layout += fields("square", np.float32, AXIS_SLOTS * LANES)
    # How readily it recoils: 1 / the length of its jet's sum.
    layout += fields("give", np.float32, AXIS_SLOTS * LANES)

    # These have a block for each group. First, its distance to the axes seeded so far.
    layout += fields("gap", np.float32, GROUP_SLOTS * LANES)
    # The number of its axis, or NO_AXIS.
    layout += fields("axis", np.float32, GROUP_SLOTS * LANES)
    # For β = 1: how much it counts in the mean of its jet.
    layout += fields("pull", np.float32, GROUP_SLOTS * LANES)

    layout += fields("number", np.float32, AXIS_SLOTS)  # 0, 1, 2, ...: saves converting


NO_AXIS = -1  # of a soft group
# How a distance is computed. Multiplied out, it takes half the time, but is off by up
# to 3e-7. So that is for events in which one more jet would gain far more.
_EXACT, _EXPANDED_SPHERE, _EXPANDED_CYLINDER = range(3)
# What multiplies it: nothing; the axis's stretch; or the effect of the axis's recoil,
# as in Hartigan's method. A hard group drags its own axis along, and so plain
# distances would never move it.
PLAIN, STRETCHED, RECOILED = range(3)
ASSIGNED = 3  # in place of those: the groups have their axes already
_AXES_AT_ONCE = 2 if compiles_for_avx512() else 1  # others have too few registers
_OWN_RECOIL = 0.97  # under 1, so that a jet's only group stays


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


class _Visitor(NamedTuple):
    """Two groups as in ``spread``, with the number of their present axis."""

    u: Lanes
    v: Lanes
    x: Lanes
    y: Lanes
    square: Lanes
    weight: Lanes
    axis: Lanes


@inlined
def _visitor(trials: Trials, groups: Groups, g: int) -> _Visitor:
    """Load groups ``g`` and ``g + 1``."""
    at = load_direction_pair(groups.spread, g)
    weight = load_pair(groups.spread.weight, g)
    axis = load_pair(trials.axis, g)
    own_square = load_pair(groups.spread.square, g)
    return _Visitor(at.u, at.v, at.x, at.y, own_square, weight, axis)


@inlined
def _distance(trials: Trials, here: _Visitor, j: int, form: int) -> Lanes:
    """Return the distance to an axis. Multiplied out, it lacks ``here.square``."""
    if form == _EXACT:
        return distance(here, load_directions(trials, j))
    factor = load_directions(trials.factors, j)
    gap = load(trials.square, j) + here.u * factor.u + here.x * factor.x
    gap = gap + here.y * factor.y
    return gap + here.v * factor.v if form == _EXPANDED_CYLINDER else gap


@inlined
def _measure(trials: Trials, here: _Visitor, j: int, form: int, scaling: int) -> Lanes:
    """Return the distance to axis ``j``, in this form and with this scaling."""
    gap = _distance(trials, here, j, form)
    if scaling == PLAIN:
        return gap
    if scaling == STRETCHED:
        return gap * load(trials.stretch, j)
    if form != _EXACT:
        gap = gap + here.square
    is_own = here.axis == trials.number[j]
    change = where(is_own, -_OWN_RECOIL * here.weight, here.weight)
    return gap / (1 + change * load(trials.give, j))


@inlined
def _limit(groups: Groups, g: int, lacks_square: bool) -> Lanes:
    """Return the measure at which two groups stay soft.

    ``lacks_square`` says that the measures leave out the groups' own ``square``.
    """
    reach = load_pair(groups.spread.reach, g)
    return reach - load_pair(groups.spread.square, g) if lacks_square else reach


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
    trials: Trials, groups: Groups, n_jets: int, form: int, scaling: int
) -> tuple[Lanes, int]:
    """Do the work of :func:`assign`, for one form of the distance and one scaling."""
    cost = pair(0, 0)
    moves = pair(0, 0)  # positive in the lanes in which a group changes its axis
    lacks_square = form != _EXACT and scaling == PLAIN
    for g in range(0, groups.count, GROUPS_AT_ONCE):  # they share each load of an axis
        here = _visitor(trials, groups, g)
        gap = _limit(groups, g, lacks_square)
        there = _visitor(trials, groups, g + 2)
        other_gap = _limit(groups, g + 2, lacks_square)
        nearest = other_nearest = pair(NO_AXIS, NO_AXIS)
        for j in range(n_jets):
            to_axis = _measure(trials, here, j, form, scaling)
            nearest = where(to_axis < gap, trials.number[j], nearest)
            gap = minimum(to_axis, gap)
            to_axis = _measure(trials, there, j, form, scaling)
            other_nearest = where(to_axis < other_gap, trials.number[j], other_nearest)
            other_gap = minimum(to_axis, other_gap)
        jump = nearest - here.axis
        other_jump = other_nearest - there.axis
        moves += jump * jump + other_jump * other_jump
        store(trials.axis, g, nearest)
        store(trials.axis, g + 2, other_nearest)
        cost += charge(trials, groups, g, gap, lacks_square)
        cost += charge(trials, groups, g + 2, other_gap, lacks_square)
    even, odd = halves(cost)
    moved = bits(moves > 0)
    return even + odd, (moved | moved >> LANES) & ALL_TRIALS


@inlined
def _assign_in_form(
    trials: Trials, groups: Groups, n_jets: int, form: int, scaling: int
) -> tuple[Lanes, int]:
    # A constant for the form and the scaling gives each its own loop.
    if scaling == RECOILED:
        return _assign(trials, groups, n_jets, form, RECOILED)
    return _assign(trials, groups, n_jets, form, PLAIN)


@inlined
def assign(
    trials: Trials, groups: Groups, n_jets: int, scaling: int, cylindrical: bool
) -> tuple[Lanes, int]:
    """Give each group to its nearest axis, or leave it soft.

    Return the trials' costs, and a bit for each trial in which a group moved.
    """
    if scaling == STRETCHED:
        return _assign(trials, groups, n_jets, _EXACT, STRETCHED)
    if groups.priority[min(n_jets, groups.count)] < groups.tuning.least_expanded:
        return _assign_in_form(trials, groups, n_jets, _EXACT, scaling)
    _expand_axes(trials, n_jets, cylindrical)
    if cylindrical:
        return _assign_in_form(trials, groups, n_jets, _EXPANDED_CYLINDER, scaling)
    return _assign_in_form(trials, groups, n_jets, _EXPANDED_SPHERE, scaling)


@inlined
def _plus(total: Direction, weight: Lanes, point: Direction) -> Direction:
    """Return total + weight × point."""
    u, v = total.u + weight * point.u, total.v + weight * point.v
    return Direction(u, v, total.x + weight * point.x, total.y + weight * point.y)


@inlined
def _fold(first: Lanes, second: Lanes) -> Lanes:
    """Add the halves of each of two pairs, and pair the sums."""
    a, b = halves(first)
    c, d = halves(second)
    return pair(a, c) + pair(b, d)


@inlined
def _sum_members(trials: Trials, groups: Groups, j: int, cylindrical: bool) -> None:
    """Sum the groups of this axis, and those of the next or else nothing."""
    zero = pair(0, 0)
    total = other = Direction(zero, zero, zero, zero)
    for g in range(0, groups.count, 2):
        axis = load_pair(trials.axis, g)
        weight = pulls(trials, groups, g)
        here = load_direction_pair(groups.spread, g)
        total = _plus(total, where(axis == trials.number[j], weight, 0), here)
        if _AXES_AT_ONCE == 2:
            other = _plus(other, where(axis == trials.number[j + 1], weight, 0), here)
    u = _fold(total.u, other.u)
    v = _fold(total.v, other.v) if cylindrical else zero
    x, y = _fold(total.x, other.x), _fold(total.y, other.y)
    store_directions(trials.sums, j, Direction(u, v, x, y))


@inlined
def _recentre(trials: Trials, groups: Groups, n_jets: int, cylindrical: bool) -> None:
    for j in range(0, n_jets, _AXES_AT_ONCE):
        _sum_members(trials, groups, j, cylindrical)
    for j in range(0, n_jets, 2):  # apart, so that no sum waits for a division
        new, length = closest_axes(load_direction_pair(trials.sums, j), cylindrical)
        old = load_direction_pair(trials, j)
        defined = length > LEAST_LENGTH
        store_directions(trials, j, where_direction(defined, new, old))
        store(trials.give, j, where(defined, 1 / length, 0))


@inlined
def recentre(trials: Trials, groups: Groups, n_jets: int, cylindrical: bool) -> None:
    """Move each axis to the centre of its groups."""
    if cylindrical:
        _recentre(trials, groups, n_jets, True)
    else:  # as a constant, this drops the sum of v
        _recentre(trials, groups, n_jets, False)
