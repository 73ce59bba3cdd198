"""Choose the reaches, by a proximal bundle method.

Its dual is a *mixture* of the cones seen so far: each has an *opening*, and those in a
zone add up to its number of jets. A point that the mixture covers more than once loses
reach, and one that it covers less than once gains, up to R².
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiler.jit import Buffer, Index, inlined, subroutine
from ..compiler.simd import first_bit
from ..compiler.structs import Array, Struct, fields
from ..core.kinematics import cost_of
from ..core.task import Task
from .boxes import Axis, StoredAxis, store_axis
from .cones import aim_members, gather, sum_members
from .peaks import SearchSpace, set_reach
from .points import WORD, StoredSums, Sums, count_words, store_sums

MAX_DEPTH = 40
#: Each branching can add a zone. A zone's first cone is the empty one.
MAX_ZONES = MAX_DEPTH + 1
#: The box of an empty cone.
NOWHERE = -1
# The most turns in one balance, and trades for each cone in one turn.
_TURNS, _TRADES = 8, 4
#: The mobility of a reach that is held at R², with this much of a cover to spare.
HELD, _SPARE = 0.02, 0.05


class MixedCone(StoredSums, StoredAxis):
    """A set of points with its axis: one cutting plane of the bundle."""

    # cost includes a jet's price. profit is at the reaches, anchored at the anchors.
    # opening: its part in the mixture. score, phi: scratch for rounding and branching.
    layout = fields("cost profit anchored opening score phi")
    layout += fields("zone box idle", np.int64)  # idle: rounds since it was in use


class Zone(Struct, align=True):
    """A region for axes, and the count of jets that are confined to it."""

    # level, anchored: its cones' highest profit, at the reaches and at the anchors.
    layout = fields("count level anchored ceiling")  # ceiling: proved, on any profit
    layout += fields("is_optional", np.bool_)  # it may have fewer jets than its count


class MixtureState(Struct):
    """The counters of the bundle method."""

    layout = fields("n_cones n_zones room", np.int64)  # room: the most cones kept
    # price: of a jet. step: the change of a reach for a unit of cover; at first, about
    # the mean reach. credit: Σ weight × reach. anchored: Σ weight × anchor.
    # residual: roughly, what it would cost to bring every cover to 1.
    layout += fields("price first_step step credit anchored residual")


class Mixture(NamedTuple):
    """The cones, and the zones that they lie in."""

    state: MixtureState
    cones: Array[MixedCone]
    zones: Array[Zone]
    members: Buffer  # cones × words
    overlap: Buffer  # cones × cones: Σ weight × mobility over the points in both
    holders: Buffer  # the cones that hold one point
    starts: Buffer  # the cones that a round has climbed from
    in_use: Buffer  # one zone's cones that have an opening
    heights: Buffer  # by cone: the key that orders those
    trial: Buffer  # the members of a cone that may be added


@inlined
def room_for(n_jets: int) -> int:
    """Return how many cones are kept in a proof for this many jets."""
    return 128 + 8 * n_jets


def allocate_mixture(max_particles: int, max_jets: int) -> Mixture:
    """Make buffers for any event up to this size."""
    room, words = room_for(max_jets), count_words(max_particles)
    return Mixture(
        state=MixtureState.zeros(1)[0],
        cones=MixedCone.empty(room),
        zones=Zone.empty(MAX_ZONES),
        members=np.empty((room, words), np.int64),
        overlap=np.empty((room, room)),
        holders=np.empty(room, np.uint32),
        starts=np.empty(room, np.int64),
        in_use=np.empty(room, np.int64),
        heights=np.empty(room),
        trial=np.zeros(words, np.int64),
    )


@inlined
def clear_trial(mix: Mixture, space: SearchSpace) -> None:
    """Make ``trial`` the empty set."""
    for word in range(count_words(space.state.n_points)):
        mix.trial[word] = 0


@inlined
def _free_slot(mix: Mixture) -> int:
    """Return a new slot, or that of the cone longest out of use; -1 if all are in."""
    state, slot, longest = mix.state, -1, 0
    if state.n_cones < state.room:
        state.n_cones += 1
        return int(state.n_cones - 1)
    for k in range(state.n_cones):
        cone = mix.cones[k]
        if cone.idle > longest and cone.opening == 0 and cone.box != NOWHERE:
            slot, longest = k, cone.idle
    return slot


@subroutine
def add_cone(
    mix: Mixture, space: SearchSpace, sums: Sums, axis: Axis, cost: float, box: int
) -> int:
    """Keep the set ``trial``, with no opening. Return its slot; -1 if none is free."""
    slot, points = _free_slot(mix), space.points
    if slot < 0:
        return slot
    cone, n_words = mix.cones[slot], count_words(space.state.n_points)
    store_sums(cone, sums)
    store_axis(cone, axis)
    cone.cost, cone.profit, cone.anchored = cost, sums.credit - cost, -cost
    cone.opening, cone.idle, cone.box = 0.0, 0, box
    cone.zone = 0 if box == NOWHERE else space.boxes[box].zone
    for word in range(n_words):
        bits = mix.members[slot, word] = mix.trial[word]
        while bits:
            point = points[np.uint64(word * WORD + first_bit(bits))]
            cone.anchored += point.weight * point.anchor
            bits &= bits - 1
    visits = 0
    for k in range(mix.state.n_cones):
        weight = 0.0
        for word in range(n_words):
            bits = mix.members[k, word] & mix.trial[word]
            while bits:
                point = points[np.uint64(word * WORD + first_bit(bits))]
                weight += point.weight * point.mobility
                bits, visits = bits & (bits - 1), visits + 1
        mix.overlap[slot, k] = mix.overlap[k, slot] = weight
    space.state.spent += visits + n_words * mix.state.n_cones
    return slot


@subroutine
def climb(
    mix: Mixture, space: SearchSpace, axis: Axis, box: int, margin: float, task: Task
) -> None:
    """Go uphill from an axis (Lloyd), and keep the cone if it is new and high.

    ``trial`` holds the set to which the axis belongs, or any other.
    """
    points, n_points = space.points, space.state.n_points
    if task.cancelled[0] or not gather(space, axis, mix.trial):
        return
    zone, profit = mix.zones[space.boxes[box].zone], -np.inf
    while True:
        sums = sum_members(points, n_points, mix.trial)
        axis, cost, box = aim_members(
            space, mix.trial, sums, (axis, box), task.cylindrical
        )
        cost += mix.state.price
        gain, profit = sums.credit - cost - profit, sums.credit - cost
        if gain < max(margin, 0.1 * abs(profit - zone.level)) or task.cancelled[0]:
            break
        if not gather(space, axis, mix.trial):
            break
    if not profit > zone.level + margin:
        return
    for k in range(mix.state.n_cones):
        cone = mix.cones[k]
        is_same = cone.sum_x == sums.sum_x and cone.sum_y == sums.sum_y
        is_same &= cone.sum_u == sums.sum_u and cone.weight == sums.weight
        if is_same and cone.cost <= cost and cone.box == box:
            return
    add_cone(mix, space, sums, axis, cost, box)


@subroutine
def estimate(mix: Mixture) -> tuple[float, float]:
    """Return the bound if no other cones existed: at the reaches, and the anchors."""
    state, zones = mix.state, mix.zones
    for k in range(state.n_zones):
        zones[k].level = zones[k].anchored = -np.inf
    for k in range(state.n_cones):
        cone = mix.cones[k]
        zone = zones[cone.zone]
        zone.level = max(zone.level, cone.profit)
        zone.anchored = max(zone.anchored, cone.anchored)
    here, anchored = state.credit, state.anchored
    for k in range(state.n_zones):
        here -= zones[k].count * zones[k].level
        anchored -= zones[k].count * zones[k].anchored
    return here, anchored


@inlined
def mixture_cost(mix: Mixture) -> float:
    """Return about what the mixture costs. No reaches can prove more than that."""
    cost = mix.state.credit + 2 * mix.state.residual
    for k in range(mix.state.n_cones):
        cost -= mix.cones[k].opening * mix.cones[k].profit
    return float(cost)


@inlined
def move_anchors(mix: Mixture, space: SearchSpace) -> None:
    """Accept the reaches as the best so far."""
    for a in range(space.state.n_points):
        space.points[a].anchor = space.points[a].reach
    for k in range(mix.state.n_cones):
        mix.cones[k].anchored = mix.cones[k].profit
    mix.state.anchored = mix.state.credit


@subroutine
def _set_mobility(mix: Mixture, space: SearchSpace, a: int, mobility: float) -> None:
    """Change how much a point counts in the overlaps."""
    point, holders, n_holders = space.points[a], mix.holders, 0
    change, point.mobility = point.weight * (mobility - point.mobility), mobility
    for k in range(mix.state.n_cones):
        holders[n_holders] = k
        n_holders += (mix.members[k, a // WORD] >> (a % WORD)) & 1
    for first in range(n_holders):
        for second in range(n_holders):
            mix.overlap[holders[first], holders[second]] += change
    space.state.spent += mix.state.n_cones + n_holders * n_holders // 2


@subroutine
def set_reaches(
    mix: Mixture, space: SearchSpace, soft_cost: float, afresh: bool
) -> None:
    """Derive the reaches from the openings, and the profits from the reaches."""
    points, n_points, state = space.points, space.state.n_points, mix.state
    n_words, visits = count_words(n_points), 0
    for a in range(n_points):
        points[a].cover = 0.0
    for k in range(state.n_cones):
        opening = mix.cones[k].opening
        for word in range(n_words if opening > 0 else 0):
            bits = mix.members[k, word]
            while bits:
                points[np.uint64(word * WORD + first_bit(bits))].cover += opening
                bits &= bits - 1
    credit, residual, held_from = 0.0, 0.0, soft_cost + _SPARE * state.step
    for a in range(n_points):
        point = points[a]
        lack = 1 - point.cover
        wanted = point.anchor + state.step * lack
        set_reach(space, a, min(wanted, soft_cost))
        if wanted < soft_cost and point.mobility < 1:
            _set_mobility(mix, space, a, 1.0)
        elif afresh and wanted > held_from and point.mobility == 1:
            _set_mobility(mix, space, a, HELD)
        room = soft_cost - point.reach if lack > 0 else np.inf
        residual += point.weight * abs(lack) * min(abs(point.reach), room)
        credit += point.weight * point.reach
    state.credit, state.residual = credit, residual
    for k in range(state.n_cones):
        credit = 0.0
        for word in range(n_words):
            bits = mix.members[k, word]
            while bits:
                point = points[np.uint64(word * WORD + first_bit(bits))]
                credit += point.weight * point.reach
                bits, visits = bits & (bits - 1), visits + 1
        mix.cones[k].profit = credit - mix.cones[k].cost
    space.state.spent += 2 * (visits + n_points)


@inlined
def _trade(mix: Mixture, zone: int, precision: float) -> bool:
    """Shift opening to a zone's most profitable cone, from where that helps most."""
    cones, overlap, n_cones = mix.cones, mix.overlap, np.uint64(mix.state.n_cones)
    best: Index = np.uint64(0)  # unsigned, to spare each index a test for wrapping
    highest = -np.inf
    for k in range(n_cones):
        if cones[k].profit > highest and cones[k].zone == zone:
            best, highest = k, cones[k].profit
    giver, benefit, amount = best, 0.0, 0.0
    for k in range(n_cones):
        cone = cones[k]
        if cone.opening > 0 and cone.zone == zone and highest - cone.profit > precision:
            apart = overlap[best, best] + overlap[k, k] - 2 * overlap[best, k]
            slope, curvature = highest - cone.profit, mix.state.step * max(apart, 0)
            moved = min(slope / curvature, cone.opening)
            if moved * (slope - 0.5 * moved * curvature) > benefit:
                giver, amount = k, moved
                benefit = moved * (slope - 0.5 * moved * curvature)
    if giver == best:
        return False
    cones[best].opening += amount
    cones[giver].opening -= amount
    amount *= mix.state.step
    for k in range(n_cones):
        cones[k].profit -= amount * (overlap[best, k] - overlap[giver, k])
    return True


@subroutine
def balance(mix: Mixture, space: SearchSpace, precision: float, task: Task) -> None:
    """Trade openings in pairs (SMO) until the cones in use are equally profitable.

    Trades see the limit of R² only through the mobilities, so they take turns with
    applying it. Within one call mobilities only rise, which prevents a cycle.
    """
    state = mix.state
    set_reaches(mix, space, cost_of(task.r_squared), True)
    for _ in range(_TURNS):
        n_trades = 0
        for _ in range(_TRADES * state.n_cones):
            before = n_trades
            for zone in range(state.n_zones):
                n_trades += _trade(mix, zone, precision)
            if n_trades == before or task.cancelled[0]:
                break
        space.state.spent += 2 * (n_trades + state.n_zones) * state.n_cones
        if n_trades == 0:
            break
        set_reaches(mix, space, cost_of(task.r_squared), False)
    for k in range(state.n_cones):
        cone = mix.cones[k]
        cone.idle = 0 if cone.opening > 0 else cone.idle + 1
