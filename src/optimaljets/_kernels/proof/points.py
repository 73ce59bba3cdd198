"""The particles as the proof sees them: each as passed, with a *reach* of its own.

Twins are not merged, so that the bound also covers a z that parts them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import Buffer, inlined, subroutine
from ..compiler.simd import first_bit
from ..compiler.structs import Array, Struct, fields
from ..core.event import UNDIRECTED, Event
from ..core.kinematics import Point, copy_point

# Visits allowed at effort=1, for each jet and point: hundreds of times the usual need.
_BUDGET = 3e4
# The work on cells and cones, which even a tiny event needs, counts as so many points.
_OVERHEAD_POINTS = 100
_LEAST_EFFORT = 0.01
# A sum of n terms errs by under n × epsilon of their sizes. The further roundings
# cover the arithmetic within a term and after the sum, which does not grow with n.
_EPSILON = 2.0**-52
_FURTHER_ROUNDINGS = 64
# The range of η is widened by far more than the rounding of a mean η. This also leaves
# the boxes some height where all particles have the same η.
_ETA_MARGIN = 1e-9
# A point with a smaller sin θ is on a pole, where any φ gives the same distances.
_ON_POLE = 1e-100
#: An R²Ω this small is zero, but for the rounding of directions.
ZERO = 1e-28
#: The distance from any spherical axis to a particle at rest.
AT_REST = 2.0


class ProofPoint(Point):
    """A particle with its reach."""

    layout = fields("height_a height_b")  # its height, as in boxes.half_angle
    layout += fields("phi_a phi_b")  # its φ, in the same form
    layout += fields("across")  # sin θ if spherical, and otherwise 1
    layout += fields("reach")  # its dual variable, which is at most R²
    layout += fields("anchor")  # the best reach so far: the bundle's stability centre
    layout += fields("cover")  # Σ z over the mixture of cones
    layout += fields("mobility")  # how far the reach follows the cover; little at R²
    layout += fields("site", np.int32)  # its index among the event's sites
    layout += fields("particle", np.int32)  # and among the event's particles


#: A set of points has a bit for each, in words of this size.
WORD = 64


class WordColumns(Struct):
    """A word's points again, in columns that the compiler can vectorise."""

    layout = fields("u v x y eta", np.float64, WORD)  # their directions
    layout += fields("reach", np.float64, WORD)  # their reaches, as distances


class ProofState(Struct):
    """The counters that go with the points."""

    layout = fields("n_points", np.int64)  # the points in use
    layout += fields("n_boxes", np.int64)  # the boxes made, with those since cut up
    layout += fields("n_peaks", np.int64)  # the peaks noted in the last search
    layout += fields("spent")  # the work done, in visits to a point
    layout += fields("budget")  # the work allowed
    layout += fields("usual_budget")  # the work allowed without overtime
    layout += fields("lowest highest")  # the heights between which an axis can lie
    layout += fields("rounding")  # the relative error of a sum over the points, at most


class StoredSums(Struct):
    """:class:`Sums` in an array."""

    layout = fields("weight")  # Σ weight
    layout += fields("sum_u sum_v sum_x sum_y sum_eta")  # Σ weight × each coordinate
    layout += fields("credit")  # Σ weight × reach


class Sums(NamedTuple):
    """Weighted sums over a set of points. ``credit`` is that of the reach."""

    weight: float
    sum_u: float
    sum_v: float
    sum_x: float
    sum_y: float
    sum_eta: float
    credit: float


@inlined
def allow_work(state: ProofState, n_jets: int, effort: float) -> None:
    """Start a budget. It counts operations, so that no result depends on a clock."""
    state.spent = 0.0
    size = state.n_points + _OVERHEAD_POINTS
    state.budget = _BUDGET * size * n_jets * max(effort, _LEAST_EFFORT)
    state.usual_budget = state.budget


@inlined
def count_words(n_points: int) -> int:
    """Return how many words hold a bit for each point."""
    return (n_points + WORD - 1) // WORD


@inlined
def first_point(points: Array[ProofPoint], word: int, bits: int) -> ProofPoint:
    """Return the point of the lowest bit that is set, in this word of a set."""
    return points[np.uint64(word * WORD + first_bit(bits))]  # type: ignore[no-any-return]


@inlined
def without_first(bits: int) -> int:
    """Clear the lowest bit that is set."""
    return bits & (bits - 1)


@inlined
def membership(members: Buffer, a: int) -> int:
    """Return 1 if a set holds point ``a``, and otherwise 0."""
    return int((members[a // WORD] >> (a % WORD)) & 1)


@inlined
def no_sums() -> Sums:
    """Return the sums of the empty set."""
    return Sums(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@inlined
def plus(sums: Sums, point: ProofPoint, amount: float) -> Sums:
    """Add this much weight of a point."""
    return Sums(
        sums.weight + amount,
        sums.sum_u + amount * point.u,
        sums.sum_v + amount * point.v,
        sums.sum_x + amount * point.x,
        sums.sum_y + amount * point.y,
        sums.sum_eta + amount * point.eta,
        sums.credit + amount * point.reach,
    )


@inlined
def union(a: StoredSums, b: StoredSums) -> Sums:
    """Add two stored sums."""
    return Sums(
        a.weight + b.weight,
        a.sum_u + b.sum_u,
        a.sum_v + b.sum_v,
        a.sum_x + b.sum_x,
        a.sum_y + b.sum_y,
        a.sum_eta + b.sum_eta,
        a.credit + b.credit,
    )


@inlined
def sums_of(row: StoredSums) -> Sums:
    """Read stored sums."""
    return Sums(
        row.weight, row.sum_u, row.sum_v, row.sum_x, row.sum_y, row.sum_eta, row.credit
    )


@inlined
def store_sums(row: StoredSums, sums: Sums) -> None:
    """Write sums."""
    row.weight = sums.weight
    row.sum_u, row.sum_v = sums.sum_u, sums.sum_v
    row.sum_x, row.sum_y = sums.sum_x, sums.sum_y
    row.sum_eta = sums.sum_eta
    row.credit = sums.credit


@inlined
def _halve(sine: float, cosine: float) -> tuple[float, float]:
    """Return √2 (sin, cos) of half an angle, without cancellation."""
    larger = math.sqrt(1 + abs(cosine))
    if cosine >= 0:
        return sine / larger, larger
    return math.copysign(larger, sine), abs(sine) / larger


@inlined
def _set_half_angles(point: ProofPoint, cylindrical: bool) -> None:
    """Derive the form of a point's direction in which cells measure distances."""
    x, y = point.x, point.y
    if cylindrical:
        point.across = 1.0
        point.height_a, point.height_b = math.sqrt(point.u), math.sqrt(point.v)
    else:
        across = math.sqrt(x * x + y * y)
        point.across = across
        point.height_a, point.height_b = _halve(point.u, across)
        x, y = (x / across, y / across) if across > _ON_POLE else (1.0, 0.0)
    point.phi_a, point.phi_b = _halve(y, x)


@subroutine
def load_points(
    points: Array[ProofPoint], state: ProofState, event: Event, cylindrical: bool
) -> None:
    """Copy the particles that have a direction, in the order of their sites."""
    n_points = 0
    for a in range(event.totals.n_particles):
        n_points += event.particles[a].site >= 0
    lowest, highest = np.inf, -np.inf
    for a in range(n_points):
        point = points[a]
        particle = event.particles[event.order[a]]
        point.site = particle.site
        point.particle = event.order[a]
        copy_point(particle, point)
        _set_half_angles(point, cylindrical)
        lowest, highest = min(lowest, point.eta), max(highest, point.eta)
    state.n_points = n_points
    state.rounding = (n_points + _FURTHER_ROUNDINGS) * _EPSILON
    if cylindrical:  # by eq. 2.9 an axis lies between the particles
        state.lowest, state.highest = lowest - _ETA_MARGIN, highest + _ETA_MARGIN
    else:
        state.lowest, state.highest = -math.pi / 2, math.pi / 2


@inlined
def undirected_weight(event: Event) -> float:
    """Return the weight of the particles that the search always leaves soft."""
    weight = 0.0
    for a in range(event.totals.n_particles):
        if event.particles[a].site == UNDIRECTED:
            weight += event.particles[a].weight
    return weight
