"""The weighted geometric median: the axis with the least Σ weight × √distance.

That sum can have several local minima, so this chooses where the descents start.
"""

from __future__ import annotations

import math

import numpy as np

from ..compiler.jit import inlined, subroutine
from ..compiler.simd import (
    LANES,
    Lanes,
    bits,
    first_bit,
    lane,
    largest,
    load_pair,
    maximum,
    pair,
    root,
    where,
)
from ..compiler.structs import Array
from ..core.kinematics import (
    LEAST_LENGTH,
    Direction,
    Jet,
    Point,
    closest_axes,
    distance,
    where_direction,
)
from .newton import descend, direction_of_point, normalised

_STARTS = 2 * LANES
_LANE_NUMBERS = np.arange(_STARTS, dtype=np.float32)
# A further start must cost under this multiple of the lowest minimum.
_RIVAL_COST = 1.04
# It must also lie this many mean angles from each minimum that has been found.
_RIVAL_APART = 0.3

# A jet whose mean angle is over this is *wide*, and also gets starts all around.
_WIDE = 0.35
_WEISZFELD_STEPS = 4  # bring those starts into their valleys
_LEAST_GAP = 1e-12  # so that a point on an axis pulls hard, and not infinitely
_SAME_START = 0.1**2  # closer starts lead to the same minimum
_CLEARLY_LOWER = 1 - 1e-7  # than the same minimum, at the precision of a descent
# Fibonacci's lattice on the sphere. Its values of φ are evenly spread too.
_HEIGHTS = 1 - (2 * np.arange(_STARTS) + 1) / _STARTS
_TURNS = np.exp(1j * np.pi * (3 - np.sqrt(5)) * np.arange(_STARTS))
_AROUND_X = (np.sqrt(1 - _HEIGHTS**2) * _TURNS.real).astype(np.float32)
_AROUND_Y = (np.sqrt(1 - _HEIGHTS**2) * _TURNS.imag).astype(np.float32)
_AROUND_Z = _HEIGHTS.astype(np.float32)


@inlined
def _least(values: Lanes) -> float:
    return -largest(0 - values)  # type: ignore[no-any-return]


@inlined
def _spread_by_weight(
    points: Array[Point], count: int, weight: float
) -> tuple[Direction, Lanes]:
    """Return a point for each lane, and its index. ``weight`` is that of them all.

    If there are lanes enough, every point has one.
    """
    numbers = load_pair(_LANE_NUMBERS, 0)
    zeros = pair(0, 0)
    starts = Direction(zeros, zeros, zeros, zeros)
    chosen = pair(-1, -1)
    below = 0.0  # the weight of the earlier points
    for a in range(count):
        first_lane = a - 0.5 if count <= _STARTS else below * _STARTS / weight - 0.5
        is_later = numbers > first_lane
        starts = where_direction(is_later, direction_of_point(points[a]), starts)
        chosen = where(is_later, a, chosen)
        below += points[a].weight
    return starts, chosen


@inlined
def _mean_angles(
    points: Array[Point], count: int, weight: float, axes: Direction
) -> Lanes:
    """Return the sum at each lane's axis, divided by the points' ``weight``."""
    costs = pair(0, 0)
    for a in range(count):
        gap = maximum(distance(points[a], axes), 0)
        costs += (points[a].weight / weight) * root(gap)
    return costs


@inlined
def _all_around(axis: Direction, cylindrical: bool) -> Direction:
    """Return directions that cover the sphere, or every φ at the η of an axis.

    At a given φ the sum is convex in η, so one η is enough.
    """
    x = load_pair(_AROUND_X, 0)
    y = load_pair(_AROUND_Y, 0)
    if cylindrical:
        around = Direction(pair(axis.u, axis.u), pair(axis.v, axis.v), x, y)
    else:
        height = load_pair(_AROUND_Z, 0)
        around = Direction(height, 0 - height, x, y)
    return closest_axes(around, cylindrical)[0]


@inlined
def _weiszfeld_step(
    points: Array[Point], count: int, weight: float, axes: Direction, cylindrical: bool
) -> Direction:
    """Move each lane's axis downhill."""
    u = v = x = y = pair(0, 0)
    for a in range(count):
        point = points[a]
        gap = maximum(distance(point, axes), _LEAST_GAP)
        pull = (point.weight / weight) / root(gap)
        u, v = u + pull * point.u, v + pull * point.v
        x, y = x + pull * point.x, y + pull * point.y
    moved, length = closest_axes(Direction(u, v, x, y), cylindrical)
    return where_direction(length > LEAST_LENGTH, moved, axes)


@inlined
def _in_lane(axes: Direction, place: int, cylindrical: bool) -> Direction:
    """Return one lane's axis in float64."""
    u, v = lane(axes.u, place), lane(axes.v, place)
    rough = Direction(u, v, lane(axes.x, place), lane(axes.y, place))
    return normalised(rough, cylindrical)


@subroutine
def _lowest_between_points(
    points: Array[Point], count: int, weight: float, axis: Direction, cylindrical: bool
) -> tuple[Direction, float]:
    """Return the lowest minimum below starts all around, and its sum."""
    starts = _all_around(axis, cylindrical)
    for _ in range(_WEISZFELD_STEPS):
        starts = _weiszfeld_step(points, count, weight, starts, cylindrical)
    costs = _mean_angles(points, count, weight, starts)
    lowest = np.inf
    least = _least(costs)
    while least * weight < _RIVAL_COST * lowest:
        place = first_bit(bits(costs == least))
        start = _in_lane(starts, place, cylindrical)
        found, cost = descend(points, count, start, cylindrical)
        if cost < lowest:
            axis = found
            lowest = cost
        is_done = distance(start, starts) < _SAME_START
        costs = where(is_done, np.inf, where(costs == least, np.inf, costs))
        least = _least(costs)
    return axis, lowest


@inlined
def _lowest_from_points(
    points: Array[Point], count: int, weight: float, cylindrical: bool
) -> tuple[Direction, float]:
    """Return the lowest minimum below starts on the points, and its sum."""
    starts, chosen = _spread_by_weight(points, count, weight)
    costs = _mean_angles(points, count, weight, starts)
    axis = Direction(1.0 * cylindrical, 1.0 * cylindrical, 1.0, 0.0)  # along x
    lowest = np.inf
    least = _least(costs)
    while count > 0 and least * weight < _RIVAL_COST * lowest:
        a = int(lane(chosen, first_bit(bits(costs == least))))
        found, cost = descend(points, count, direction_of_point(points[a]), cylindrical)
        if cost < lowest:
            axis = found
            lowest = cost
        is_done = distance(found, starts) < (_RIVAL_APART * cost / weight) ** 2
        costs = where(is_done, np.inf, where(chosen == a, np.inf, costs))
        least = _least(costs)
    return axis, lowest


@subroutine
def aim_at_median(
    jet: Jet, points: Array[Point], count: int, cylindrical: bool
) -> None:
    """Give a jet the median of these points as its axis, and their sum as its Y.

    A jet of two prongs can have a minimum in each. So sixteen points are tried, spread
    evenly by weight, and a descent starts from each that could lead to a lower one. In
    a wide jet, every point can be a minimum while the lowest lies between them.
    """
    weight = 0.0
    for a in range(count):
        weight += points[a].weight
    axis, lowest = _lowest_from_points(points, count, weight, cylindrical)
    if count > 2 and lowest > _WIDE * weight:
        found, cost = _lowest_between_points(points, count, weight, axis, cylindrical)
        if cost < _CLEARLY_LOWER * lowest:
            axis = found
            lowest = cost

    jet.u, jet.v, jet.x, jet.y = axis
    jet.eta = math.log(axis.u) if cylindrical else 0.0
    jet.tilt = 0.0  # eq. 2.9 does not bind a median
    jet.length = 0.0  # so that `fuzziness` returns the energy term
    jet.energy_term = lowest if count > 0 else 0.0
