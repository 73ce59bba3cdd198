"""The particles as the proof sees them: each as passed, with a *reach* of its own.

Twins are not merged, so that the bound also covers a z that parts them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import inlined, subroutine
from ..compiler.structs import Array, Struct, fields
from ..core.event import UNDIRECTED, Event
from ..core.kinematics import Point, copy_point

# Visits allowed at effort=1, for each jet and point: hundreds of times the usual need.
_BUDGET = 3e4
_EPSILON = 2.0**-52
#: An R²Ω this small is zero, but for the rounding of directions.
ZERO = 1e-28


class ProofPoint(Point):
    """A particle with its reach."""

    # The height and φ as half angles, and sin θ if spherical: see boxes.half_angle.
    layout = fields("height_a height_b phi_a phi_b across")
    # anchor: the best reach so far, which is the bundle method's stability centre.
    # cover: Σ z over the mixture of cones.
    # mobility: how far the reach follows that cover; little, while it is held at R².
    layout += fields("reach anchor cover mobility")
    layout += fields("site particle", np.int32)  # its indices in the event


#: A set of points has a bit for each, in words of this size.
WORD = 64


class WordColumns(Struct):
    """A word's points again, in columns that the compiler can vectorise."""

    layout = fields("u v x y eta reach", np.float64, WORD)


class ProofState(Struct):
    """The counters that go with the points."""

    layout = fields("n_points n_boxes n_peaks", np.int64)  # in use
    # Work, in visits to a point: done, allowed, and allowed without overtime.
    layout += fields("spent budget usual_budget")
    layout += fields("lowest highest")  # the heights at which an axis can lie
    layout += fields("rounding")  # the relative error of a sum over the points, at most


class StoredSums(Struct):
    """:class:`Sums` in an array."""

    layout = fields("weight sum_u sum_v sum_x sum_y sum_eta credit")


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
    state.budget = _BUDGET * (state.n_points + 100) * n_jets * max(effort, 0.01)
    state.usual_budget = state.budget


@inlined
def count_words(n_points: int) -> int:
    """Return how many words hold a bit for each point."""
    return (n_points + WORD - 1) // WORD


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
    u, v, eta = a.sum_u + b.sum_u, a.sum_v + b.sum_v, a.sum_eta + b.sum_eta
    x, y = a.sum_x + b.sum_x, a.sum_y + b.sum_y
    return Sums(a.weight + b.weight, u, v, x, y, eta, a.credit + b.credit)


@inlined
def sums_of(row: StoredSums) -> Sums:
    """Read stored sums."""
    u, v, x, y = row.sum_u, row.sum_v, row.sum_x, row.sum_y
    return Sums(row.weight, u, v, x, y, row.sum_eta, row.credit)


@inlined
def store_sums(row: StoredSums, sums: Sums) -> None:
    """Write sums."""
    row.weight, row.sum_eta, row.credit = sums.weight, sums.sum_eta, sums.credit
    row.sum_u, row.sum_v = sums.sum_u, sums.sum_v
    row.sum_x, row.sum_y = sums.sum_x, sums.sum_y


@inlined
def _halve(sine: float, cosine: float) -> tuple[float, float]:
    """Return √2 (sin, cos) of half an angle, without cancellation."""
    larger = math.sqrt(1 + abs(cosine))
    if cosine >= 0:
        return sine / larger, larger
    return math.copysign(larger, sine), abs(sine) / larger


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
        point, particle = points[a], event.particles[event.order[a]]
        point.site, point.particle = particle.site, event.order[a]
        copy_point(particle, point)
        x, y = point.x, point.y
        if cylindrical:
            point.height_a, point.height_b = math.sqrt(point.u), math.sqrt(point.v)
            point.across = 1.0
            lowest, highest = min(lowest, point.eta), max(highest, point.eta)
        else:
            across = point.across = math.sqrt(x * x + y * y)
            point.height_a, point.height_b = _halve(point.u, across)
            x, y = (x / across, y / across) if across > 1e-100 else (1.0, 0.0)
        point.phi_a, point.phi_b = _halve(y, x)
    state.n_points, state.rounding = n_points, (n_points + 64) * _EPSILON
    # By eq. 2.9 an axis lies between the particles.
    state.lowest = lowest - 1e-9 if cylindrical else -math.pi / 2
    state.highest = highest + 1e-9 if cylindrical else math.pi / 2


@inlined
def undirected_weight(event: Event) -> float:
    """Return the weight of the particles that the search always leaves soft."""
    weight = 0.0
    for a in range(event.totals.n_particles):
        if event.particles[a].site == UNDIRECTED:
            weight += event.particles[a].weight
    return weight
