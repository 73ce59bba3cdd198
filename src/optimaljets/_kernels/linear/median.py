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
from ..core.kinematics import Direction, Jet, Point, distance, where_direction
from .newton import descend, direction_of_point

_STARTS = 2 * LANES
_LANE_NUMBERS = np.arange(_STARTS, dtype=np.float32)
# A further start must cost under this multiple of the lowest minimum.
_RIVAL_COST = 1.04
# It must also lie this many mean angles from each minimum that has been found.
_RIVAL_APART = 0.3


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


@subroutine
def aim_at_median(
    jet: Jet, points: Array[Point], count: int, cylindrical: bool
) -> None:
    """Give a jet the median of these points as its axis, and their sum as its Y.

    A jet of two prongs can have a minimum in each. So sixteen points are tried, spread
    evenly by weight, and a descent starts from each that could lead to a lower one.
    """
    weight = 0.0
    for a in range(count):
        weight += points[a].weight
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

    jet.u, jet.v, jet.x, jet.y = axis
    jet.eta = math.log(axis.u) if cylindrical else 0.0
    jet.tilt = 0.0  # eq. 2.9 does not bind a median
    jet.length = 0.0  # so that `fuzziness` returns the energy term
    jet.energy_term = lowest if count > 0 else 0.0
