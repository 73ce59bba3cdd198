"""The weighted geometric median: the axis with the least Σ weight × √distance.

That sum has a kink at each point, and its minimum is often on one. Newton's method
therefore takes the most pointed term exactly, and the others to second order (proximal
Newton). On a point, this is the test of Vardi and Zhang.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import inlined, subroutine
from ..compiler.simd import (
    LANES,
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
    Directed,
    Direction,
    Jet,
    Point,
    distance,
    where_direction,
)

_ON_POINT = 1e-26  # a distance that is zero, but for the rounding of directions
_PRECISION = 1e-8  # a step that promises less of the sum than this is the last
_MAX_STEPS = 200  # it takes about three
# The least curvature, as a fraction of that which Weiszfeld's iteration assumes.
_DAMPING = 0.02

_STARTS = 2 * LANES
_LANE_NUMBERS = np.arange(_STARTS, dtype=np.float32)
# A further start must cost under this multiple of the lowest minimum, and lie this
# many mean angles from each that has been found.
_RIVAL_COST, _RIVAL_APART = 1.04, 0.3


class Expansion(NamedTuple):
    """The sum near an axis, in two coordinates of the tangent plane.

    The *kink* is the points on the axis, or else the one with most weight / √distance.
    """

    cost: float
    kink: int  # its index
    weight: float  # its weight
    to_1: float  # the step that leads to it
    to_2: float
    pull_1: float  # minus the gradient of the other terms
    pull_2: float
    h_11: float  # their Hessian
    h_12: float
    h_22: float
    stiffness: float  # their curvature, as Weiszfeld's iteration takes it


@inlined
def direction_of_point(point: Directed) -> Direction:
    """Read a direction."""
    return Direction(point.u, point.v, point.x, point.y)


@inlined
def _tangents(axis: Direction, cylindrical: bool) -> tuple[Direction, Direction]:
    """Return the two linear forms that give an offset's coordinates."""
    u, v, x, y = axis
    if cylindrical:
        return Direction(0.5 * v, -0.5 * u, 0.0, 0.0), Direction(0.0, 0.0, -y, x)
    sign = math.copysign(1.0, u)
    a = -1 / (sign + u)
    first = Direction(-sign * x, 0.0, 1 + sign * x * x * a, sign * x * y * a)
    return first, Direction(-y, 0.0, x * y * a, sign + y * y * a)


@inlined
def _along(form: Direction, point: Point, axis: Direction) -> float:
    height = form.u * (point.u - axis.u) + form.v * (point.v - axis.v)
    return float(height + form.x * (point.x - axis.x) + form.y * (point.y - axis.y))


@inlined
def _expand(
    points: Array[Point], count: int, axis: Direction, cylindrical: bool
) -> Expansion:
    first, second = _tangents(axis, cylindrical)
    cost = pulls = rises = g_1 = g_2 = m_11 = m_12 = m_22 = on_axis = strongest = 0.0
    kink = 0
    for a in range(count):
        point = points[a]
        gap = distance(point, axis)
        if gap < _ON_POINT:
            on_axis += point.weight
            continue
        inverse = 1 / gap
        term = point.weight * math.sqrt(gap)
        pull = term * inverse
        a_1, a_2 = _along(first, point, axis), _along(second, point, axis)
        cost, pulls = cost + term, pulls + pull
        rises += pull * (point.u - axis.u) * (axis.v - point.v)
        g_1, g_2 = g_1 + pull * a_1, g_2 + pull * a_2
        b_1, b_2 = pull * inverse * a_1, pull * inverse * a_2
        m_11, m_12, m_22 = m_11 + b_1 * a_1, m_12 + b_1 * a_2, m_22 + b_2 * a_2
        kink, strongest = a if pull > strongest else kink, max(pull, strongest)
    rises = rises if cylindrical else 0.0
    h_11 = pulls + 0.5 * (rises if cylindrical else -cost) - m_11
    h_22, stiffness = pulls - 0.5 * (cost - rises) - m_22, pulls + 0.5 * rises
    a_1, a_2 = _along(first, points[kink], axis), _along(second, points[kink], axis)
    square = a_1 * a_1 + a_2 * a_2
    if on_axis > 0 or not 0 < square < 1:  # far off, a kink is no cone in this plane
        return Expansion(
            cost, -1, on_axis, 0.0, 0.0, g_1, g_2, h_11, -m_12, h_22, stiffness
        )
    bend = strongest / square
    return Expansion(
        cost,
        kink,
        strongest * math.sqrt(square),
        a_1,
        a_2,
        g_1 - strongest * a_1,
        g_2 - strongest * a_2,
        h_11 - bend * a_2 * a_2,
        bend * a_1 * a_2 - m_12,
        h_22 - bend * a_1 * a_1,
        max(stiffness - strongest, 1e-12 * stiffness),
    )


@inlined
def _leave_kink(near: Expansion, damping: float) -> tuple[float, float]:
    """Return the expansion's minimum, measured from the kink."""
    h_11, h_12, h_22, weight = near.h_11, near.h_12, near.h_22, near.weight
    least = 0.5 * (h_11 + h_22) - math.sqrt(0.25 * (h_11 - h_22) ** 2 + h_12 * h_12)
    shift = max(damping * near.stiffness - least, 0.0)
    h_11, h_22 = h_11 + shift, h_22 + shift
    b_1 = near.pull_1 - h_11 * near.to_1 - h_12 * near.to_2
    b_2 = near.pull_2 - h_12 * near.to_1 - h_22 * near.to_2
    square = b_1 * b_1 + b_2 * b_2
    if not square > weight * weight:
        return 0.0, 0.0
    # It lies at length × n, where (length × H + weight) n = b and n is a unit vector.
    bend = h_11 * b_1 * b_1 + 2 * h_12 * b_1 * b_2 + h_22 * b_2 * b_2
    shortest = (math.sqrt(square) - weight) * square / bend
    length = max(math.sqrt(near.to_1**2 + near.to_2**2), shortest)
    n_1 = n_2 = 0.0
    for _ in range(4):  # Newton's method on 1 / |n|, as for a trust region
        a_11, a_12, a_22 = length * h_11 + weight, length * h_12, length * h_22 + weight
        inverse = 1 / (a_11 * a_22 - a_12 * a_12)
        n_1, n_2 = (
            (a_22 * b_1 - a_12 * b_2) * inverse,
            (a_11 * b_2 - a_12 * b_1) * inverse,
        )
        square = n_1 * n_1 + n_2 * n_2
        if abs(square - 1) < 1e-12:
            break
        c_1, c_2 = a_22 * n_1 - a_12 * n_2, a_11 * n_2 - a_12 * n_1
        slope = c_1 * (h_11 * n_1 + h_12 * n_2) + c_2 * (h_12 * n_1 + h_22 * n_2)
        step = (math.sqrt(square) - 1) * square / (slope * inverse)
        length = max(length + step, shortest)
    length /= math.sqrt(square)
    return length * n_1, length * n_2


@inlined
def _moved(axis: Direction, t_1: float, t_2: float, cylindrical: bool) -> Direction:
    first, second = _tangents(axis, cylindrical)
    x, y = (
        axis.x + t_1 * first.x + t_2 * second.x,
        axis.y + t_1 * first.y + t_2 * second.y,
    )
    if cylindrical:
        u, scale = axis.u * (2 + t_1) / (2 - t_1), 1 / math.sqrt(x * x + y * y)
        return Direction(u, 1 / u, x * scale, y * scale)
    u = axis.u + t_1 * first.u + t_2 * second.u
    scale = 1 / math.sqrt(x * x + y * y + u * u)
    return Direction(u * scale, -u * scale, x * scale, y * scale)


@subroutine
def descend(
    points: Array[Point], count: int, start: Direction, cylindrical: bool
) -> tuple[Direction, float]:
    """Return the local minimum below a start, and its sum. There must be a point."""
    axis = trial = start
    near = Expansion(np.inf, -1, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    damping = _DAMPING
    for _ in range(_MAX_STEPS):
        there = _expand(points, count, trial, cylindrical)
        if there.cost < near.cost:
            axis, near, damping = trial, there, damping / 2
        else:
            damping = 8 * max(damping, _DAMPING)
        y_1, y_2 = _leave_kink(near, damping)
        if y_1 == 0 and y_2 == 0:
            if near.kink < 0:
                break
            trial = direction_of_point(points[near.kink])
            continue
        t_1, t_2 = near.to_1 + y_1, near.to_2 + y_2
        size = math.sqrt(t_1 * t_1 + t_2 * t_2)
        trial = _moved(axis, t_1 / max(size, 1.0), t_2 / max(size, 1.0), cylindrical)
        closer = math.sqrt(near.to_1**2 + near.to_2**2) - math.sqrt(y_1**2 + y_2**2)
        gain = near.pull_1 * t_1 + near.pull_2 * t_2 + near.weight * closer
        if not gain > _PRECISION * near.cost:
            is_newton = (
                gain > 0
                and size * near.stiffness * size < 1e3 * gain
                and damping < _DAMPING
            )
            return trial if is_newton else axis, near.cost - 0.5 * gain * is_newton
    return axis, near.cost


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
    numbers, none = load_pair(_LANE_NUMBERS, 0), pair(0, 0)
    starts, chosen, below = Direction(none, none, none, none), pair(-1, -1), 0.0
    for a in range(count):
        is_later = numbers > (
            a - 0.5 if count <= _STARTS else below * _STARTS / weight - 0.5
        )
        starts = where_direction(is_later, direction_of_point(points[a]), starts)
        chosen, below = where(is_later, a, chosen), below + points[a].weight
    costs = none
    for a in range(count):
        gap = maximum(distance(points[a], starts), 0)
        costs += (points[a].weight / weight) * root(gap)

    axis, lowest = Direction(1.0 * cylindrical, 1.0 * cylindrical, 1.0, 0.0), np.inf
    least = -largest(0 - costs)
    while count > 0 and least * weight < _RIVAL_COST * lowest:
        a = int(lane(chosen, first_bit(bits(costs == least))))
        found, cost = descend(points, count, direction_of_point(points[a]), cylindrical)
        if cost < lowest:
            axis, lowest = found, cost
        is_done = distance(found, starts) < (_RIVAL_APART * cost / weight) ** 2
        costs = where(is_done, np.inf, where(chosen == a, np.inf, costs))
        least = -largest(0 - costs)
    jet.u, jet.v, jet.x, jet.y = axis
    jet.eta = math.log(axis.u) if cylindrical else 0.0
    jet.length, jet.tilt, jet.energy_term = 0.0, 0.0, lowest if count > 0 else 0.0
