"""The descent to a local minimum of Σ weight × √distance.

That sum has a kink at each point, and its minimum is often on one. Newton's method
therefore takes the most pointed term exactly, and the others to second order (proximal
Newton). On a point, this is the test of Vardi and Zhang.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import inlined, subroutine
from ..compiler.structs import Array
from ..core.kinematics import Directed, Direction, Point, distance

#: A distance that is zero, but for the rounding of directions.
ON_POINT = 1e-26

_PRECISION = 1e-8  # a step that promises less of the sum than this is the last
_MAX_STEPS = 200  # it takes about three
# The least curvature, as a fraction of that which Weiszfeld's iteration assumes.
_DAMPING = 0.02
# That fraction falls after a step that lowers the sum, and rises after any other.
_RELIEF = 2
_PENALTY = 8
# Without its kink a stiffness keeps this fraction, which is more than its rounding.
_LEAST_STIFFNESS = 1e-12
# The last step is not checked. So it is taken only where the curvature along it is
# over Weiszfeld's divided by this: in a flatter valley it could go far astray.
_FLATTEST = 1e3
# The steps that find how far to go from a kink, and the error at which they end.
_LENGTH_STEPS = 4
_LENGTH_ERROR = 1e-12
# The kink's index where the axis is on it, or there is none nearby.
_NO_KINK = -1


class Expansion(NamedTuple):
    """The sum near an axis, in two coordinates of the tangent plane.

    The *kink* is the points on the axis, or else the one with most weight / √distance.
    """

    cost: float  # the sum itself
    kink: int  # the kink's index, or _NO_KINK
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
    # An orthonormal basis with no singular direction (Frisvad's, as mended by Duff).
    sign = math.copysign(1.0, u)
    a = -1 / (sign + u)
    first = Direction(-sign * x, 0.0, 1 + sign * x * x * a, sign * x * y * a)
    return first, Direction(-y, 0.0, x * y * a, sign + y * y * a)


@inlined
def _along(form: Direction, point: Point, axis: Direction) -> float:
    """Return one coordinate of a point's offset from an axis."""
    height = form.u * (point.u - axis.u) + form.v * (point.v - axis.v)
    return float(height + form.x * (point.x - axis.x) + form.y * (point.y - axis.y))


@inlined
def _expand(
    points: Array[Point], count: int, axis: Direction, cylindrical: bool
) -> Expansion:
    """Expand the sum over the first ``count`` points around an axis."""
    first, second = _tangents(axis, cylindrical)
    cost = 0.0
    on_axis = 0.0  # the weight there
    pulls = 0.0  # Σ pull, which is weight / √distance
    rises = 0.0  # Σ pull × the part of the distance that is due to η
    g_1 = g_2 = 0.0  # Σ pull × offset
    m_11 = m_12 = m_22 = 0.0  # Σ pull × offset × offset / distance
    strongest = 0.0  # the pull of the kink
    kink = 0
    for a in range(count):
        point = points[a]
        gap = distance(point, axis)
        if gap < ON_POINT:
            on_axis += point.weight
            continue
        inverse = 1 / gap
        term = point.weight * math.sqrt(gap)
        pull = term * inverse
        a_1, a_2 = _along(first, point, axis), _along(second, point, axis)
        cost += term
        pulls += pull
        rises += pull * (point.u - axis.u) * (axis.v - point.v)
        g_1, g_2 = g_1 + pull * a_1, g_2 + pull * a_2
        b_1, b_2 = pull * inverse * a_1, pull * inverse * a_2
        m_11 += b_1 * a_1
        m_12 += b_1 * a_2
        m_22 += b_2 * a_2
        kink = a if pull > strongest else kink
        strongest = max(pull, strongest)

    if cylindrical:
        h_11 = pulls + 0.5 * rises - m_11
        h_22 = pulls - 0.5 * (cost - rises) - m_22
        stiffness = pulls + 0.5 * rises
    else:
        h_11 = pulls - 0.5 * cost - m_11
        h_22 = pulls - 0.5 * cost - m_22
        stiffness = pulls
    a_1, a_2 = _along(first, points[kink], axis), _along(second, points[kink], axis)
    square = a_1 * a_1 + a_2 * a_2
    if on_axis > 0 or not 0 < square < 1:  # far off, a kink is no cone in this plane
        return Expansion(
            cost, _NO_KINK, on_axis, 0.0, 0.0, g_1, g_2, h_11, -m_12, h_22, stiffness
        )
    # Take the kink's own term out of the gradient and the Hessian.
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
        max(stiffness - strongest, _LEAST_STIFFNESS * stiffness),
    )


@inlined
def _leave_kink(near: Expansion, damping: float) -> tuple[float, float]:
    """Return the expansion's minimum, measured from the kink.

    No curvature counts as less than ``damping`` times the stiffness.
    """
    weight = near.weight
    h_11, h_12, h_22 = near.h_11, near.h_12, near.h_22
    least = 0.5 * (h_11 + h_22) - math.sqrt(0.25 * (h_11 - h_22) ** 2 + h_12 * h_12)
    shift = max(damping * near.stiffness - least, 0.0)  # of both eigenvalues
    h_11, h_22 = h_11 + shift, h_22 + shift
    # The pull of the other terms at the kink, which holds if its weight is as large.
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
    for _ in range(_LENGTH_STEPS):  # Newton's method on 1 / |n|, as for a trust region
        a_11, a_12, a_22 = length * h_11 + weight, length * h_12, length * h_22 + weight
        inverse = 1 / (a_11 * a_22 - a_12 * a_12)
        n_1 = (a_22 * b_1 - a_12 * b_2) * inverse
        n_2 = (a_11 * b_2 - a_12 * b_1) * inverse
        square = n_1 * n_1 + n_2 * n_2
        if abs(square - 1) < _LENGTH_ERROR:
            break
        c_1, c_2 = a_22 * n_1 - a_12 * n_2, a_11 * n_2 - a_12 * n_1
        slope = c_1 * (h_11 * n_1 + h_12 * n_2) + c_2 * (h_12 * n_1 + h_22 * n_2)
        step = (math.sqrt(square) - 1) * square / (slope * inverse)
        length = max(length + step, shortest)
    length /= math.sqrt(square)
    return length * n_1, length * n_2


@inlined
def _moved(axis: Direction, t_1: float, t_2: float, cylindrical: bool) -> Direction:
    """Return the axis after a step in its tangent plane, of length 1 at most."""
    first, second = _tangents(axis, cylindrical)
    x = axis.x + t_1 * first.x + t_2 * second.x
    y = axis.y + t_1 * first.y + t_2 * second.y
    if cylindrical:
        u = axis.u * (2 + t_1) / (2 - t_1)  # exp(t_1), to second order
        scale = 1 / math.sqrt(x * x + y * y)
        return Direction(u, 1 / u, x * scale, y * scale)
    u = axis.u + t_1 * first.u + t_2 * second.u
    scale = 1 / math.sqrt(x * x + y * y + u * u)
    return Direction(u * scale, -u * scale, x * scale, y * scale)


@inlined
def normalised(axis: Direction, cylindrical: bool) -> Direction:
    """Return a direction from float32 as one that is exact in float64."""
    exact = Direction(
        np.float64(axis.u), np.float64(axis.v), np.float64(axis.x), np.float64(axis.y)
    )
    return _moved(exact, 0.0, 0.0, cylindrical)


@subroutine
def descend(
    points: Array[Point], count: int, start: Direction, cylindrical: bool
) -> tuple[Direction, float]:
    """Return the local minimum below a start, and its sum. There must be a point."""
    axis = trial = start
    near = Expansion(np.inf, _NO_KINK, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    damping = _DAMPING
    for _ in range(_MAX_STEPS):
        there = _expand(points, count, trial, cylindrical)
        if there.cost < near.cost:
            axis = trial
            near = there
            damping /= _RELIEF
        else:
            damping = _PENALTY * max(damping, _DAMPING)

        y_1, y_2 = _leave_kink(near, damping)
        if y_1 == 0 and y_2 == 0:  # the minimum is on the kink
            if near.kink == _NO_KINK:
                break
            trial = direction_of_point(points[near.kink])
            continue
        t_1, t_2 = near.to_1 + y_1, near.to_2 + y_2
        size = math.sqrt(t_1 * t_1 + t_2 * t_2)
        trial = _moved(axis, t_1 / max(size, 1.0), t_2 / max(size, 1.0), cylindrical)

        closer = math.sqrt(near.to_1**2 + near.to_2**2) - math.sqrt(y_1**2 + y_2**2)
        gain = near.pull_1 * t_1 + near.pull_2 * t_2 + near.weight * closer
        if not gain > _PRECISION * near.cost:
            is_curved = size * near.stiffness * size < _FLATTEST * gain
            if gain > 0 and is_curved and damping < _DAMPING:
                # The curvature takes back half of what the slope promises.
                return trial, near.cost - 0.5 * gain
            break
    return axis, near.cost
