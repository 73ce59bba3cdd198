"""Boxes of axes, in φ and *height*: η, or the latitude π/2 - θ.

An axis has ν, the Lagrange *multiplier* of eq. 2.9. It adds ν (η_a - η) to each
distance, which sums to zero over any jet, whatever ν is.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import inlined, subroutine
from ..compiler.structs import Array, Struct, fields
from ..core.kinematics import Directed, Point, distance
from .points import ProofState, Sums

# No box is wider than this in φ, nor in latitude.
_QUARTER = math.pi / 2
# In η, the first boxes are about as tall, unless that takes more strips than this.
_MAX_STRIPS = 16
# Past |η| = 40 a particle counts as on the beam, so no point or axis gets this far.
_MAX_ETA = 41.0
# The square of a shorter vector could underflow, so it is not normalised.
_LEAST_LENGTH = 1e-140


class Edges(Struct):
    """A rectangle of axes."""

    layout = fields("low high")  # its edges in height
    layout += fields("left right")  # its edges in φ
    layout += fields("low_a low_b high_a high_b")  # each in height, as a `half_angle`
    layout += fields("left_a left_b right_a right_b")  # and each in φ


class StoredAxis(Struct):
    """An :class:`Axis` in an array."""

    layout = fields("u v x y eta")  # its direction; eta matters only with a multiplier
    layout += fields("multiplier")  # ν


class Box(Edges):
    """A piece of a zone."""

    layout = fields("zone", np.int64)  # negative once the box has been cut up


class Axis(NamedTuple):
    """A direction with its multiplier."""

    u: float
    v: float
    x: float
    y: float
    eta: float
    multiplier: float


@inlined
def axis_of(row: StoredAxis) -> Axis:
    """Read a stored axis."""
    return Axis(row.u, row.v, row.x, row.y, row.eta, row.multiplier)


@inlined
def store_axis(row: StoredAxis, axis: Axis) -> None:
    """Write an axis."""
    row.u, row.v, row.x, row.y = axis.u, axis.v, axis.x, axis.y
    row.eta = axis.eta
    row.multiplier = axis.multiplier


@inlined
def plain_axis(direction: Directed) -> Axis:
    """Return the axis in this direction that has no multiplier."""
    return Axis(direction.u, direction.v, direction.x, direction.y, 0.0, 0.0)


@inlined
def lagrangian_distance(point: Point, axis: Axis) -> float:
    """Return the distance, with the term of the multiplier."""
    return float(distance(point, axis) + axis.multiplier * (point.eta - axis.eta))


@inlined
def half_angle(angle: float, hyperbolic: bool) -> tuple[float, float]:
    """Return (a, b) such that a b' - b a' is 2 sin, or 2 sinh, of half a difference.

    The distance is the square of that in height, plus the square of that in φ times,
    if spherical, both sin θ: the haversine formula.
    """
    if hyperbolic:
        return math.exp(angle / 2), math.exp(-angle / 2)
    return math.sqrt(2) * math.sin(angle / 2), math.sqrt(2) * math.cos(angle / 2)


@inlined
def cosine(a: float, b: float) -> float:
    """Return the cosine of an angle that is given as a :func:`half_angle`."""
    return 0.5 * (b - a) * (b + a)


@subroutine
def add_box(
    boxes: Array[Box],
    state: ProofState,
    edges: tuple[float, float, float, float],
    zone: int,
    cylindrical: bool,
) -> None:
    """Append a box, unless it is empty. There must be room.

    ``edges`` are low, high, left and right.
    """
    low, high, left, right = edges
    if low < high and left < right:
        box = boxes[state.n_boxes]
        box.low, box.high, box.left, box.right = edges
        box.zone = zone
        box.low_a, box.low_b = half_angle(low, cylindrical)
        box.high_a, box.high_b = half_angle(high, cylindrical)
        box.left_a, box.left_b = half_angle(left, False)
        box.right_a, box.right_b = half_angle(right, False)
        state.n_boxes += 1


@subroutine
def cover_all_axes(boxes: Array[Box], state: ProofState, cylindrical: bool) -> None:
    """Start again, with boxes of zone 0 that hold every possible axis."""
    state.n_boxes = 0
    span = state.highest - state.lowest
    strips = min(int(span / _QUARTER) + 1, _MAX_STRIPS) if cylindrical else 2
    for strip in range(strips):
        low = state.lowest + span * strip / strips
        high = state.lowest + span * (strip + 1) / strips
        for quarter in range(-2, 2):
            edges = (low, high, quarter * _QUARTER, (quarter + 1) * _QUARTER)
            add_box(boxes, state, edges, 0, cylindrical)


@inlined
def _furthest_on_arc(
    x: float, y: float, first: tuple[float, float], last: tuple[float, float]
) -> tuple[float, float]:
    """Return the unit vector of an arc that goes furthest along (x, y).

    The arc runs from ``first`` to ``last``, each of which is a :func:`half_angle`.
    """
    x0, y0 = cosine(first[0], first[1]), first[0] * first[1]
    x1, y1 = cosine(last[0], last[1]), last[0] * last[1]
    along_first, along_last = x0 * x + y0 * y, x1 * x + y1 * y
    is_between = x0 * y >= y0 * x and x * y1 >= y * x1
    if is_between and along_first + along_last > _LEAST_LENGTH:
        per_length = 1 / math.sqrt(x * x + y * y)
        return x * per_length, y * per_length
    return (x0, y0) if along_first > along_last else (x1, y1)


@inlined
def natural_multiplier(sums: Sums, cylindrical: bool) -> float:
    """Return the multiplier at which a set's cheapest axis is that of eq. 2.9."""
    if not cylindrical or sums.weight <= 0:
        return 0.0
    u = math.exp(sums.sum_eta / sums.weight)
    return (sums.sum_v * u - sums.sum_u / u) / sums.weight


@inlined
def _cheapest_u(sums: Sums, box: Edges, multiplier: float) -> float:
    """Return exp(η) of a set's cheapest axis in a cylindrical box."""
    lowest, highest = box.low_a * box.low_a, box.high_a * box.high_a
    if not sums.weight > 0:
        return float(lowest)
    # The cost is convex in η, and least at the root of a quadratic in exp(η).
    forward, backward = sums.sum_u / sums.weight, sums.sum_v / sums.weight
    root = math.sqrt(multiplier * multiplier + 4 * forward * backward) + abs(multiplier)
    best = root / (2 * backward) if multiplier > 0 else 2 * forward / root
    return float(min(max(best, lowest), highest))


@subroutine
def cheapest_axis(
    sums: Sums, box: Edges, multiplier: float, cylindrical: bool
) -> tuple[Axis, float, float]:
    """Minimise Σ weight × Lagrangian distance over a box, exactly.

    Return the axis, that cost, and the size of the terms that cancelled in it.
    """
    x, y = _furthest_on_arc(
        sums.sum_x, sums.sum_y, (box.left_a, box.left_b), (box.right_a, box.right_b)
    )
    length = x * sums.sum_x + y * sums.sum_y
    if not cylindrical:
        across, u = _furthest_on_arc(
            length, sums.sum_u, (box.low_a, box.low_b), (box.high_a, box.high_b)
        )
        cost = 2 * (sums.weight - across * length - u * sums.sum_u)
        size = 4 * sums.weight  # 2 × weight, and a projection that is no larger
        return Axis(u, -u, across * x, across * y, 0.0, 0.0), cost, size
    u = _cheapest_u(sums, box, multiplier)
    v = 1 / u
    eta = math.log(u) if multiplier != 0 else 0.0
    pull = multiplier * sums.weight
    energy_term = sums.sum_v * u + sums.sum_u * v
    cost = energy_term - 2 * length + multiplier * sums.sum_eta - pull * eta
    # 2 × length is at most energy_term, and each term in ν at most |pull| × _MAX_ETA.
    size = 2 * energy_term + 2 * _MAX_ETA * abs(pull)
    return Axis(u, v, x, y, eta, multiplier), cost, size
