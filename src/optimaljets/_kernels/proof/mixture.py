"""Choose the reaches, by a proximal bundle method.

Its dual is a *mixture* of the cones seen so far: each has a share, and the shares of
a group of jets add up to their number. A point that the mixture covers more than once
loses reach, and one that it covers less than once gains, up to R².
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..compiler.jit import Buffer, Struct, inlined, subroutine
from ..compiler.simd import first_bit
from ..core.kinematics import fields
from ..core.task import Task
from .boxes import AXIS_FIELDS, Axis, store_axis
from .cones import aim_in_group, gather, sum_members
from .peaks import Landscape, set_reach
from .points import SUMS_FIELDS, WORD, Sums, count_words, store_sums

MAX_DEPTH = 40
#: Each branching can add a group. A group's first cone is the empty one.
MAX_GROUPS = MAX_DEPTH + 1
#: The box of an empty cone.
NOWHERE = -1
# The most turns in one balance, and trades for each cone in one turn.
_TURNS, _TRADES = 8, 4
#: The mobility of a reach that is held at R², with this much of a cover to spare.
HELD, _SPARE = 0.02, 0.05

# cost includes the price of a jet. profit is at the reaches, anchored at the anchors.
_CONE = np.dtype(
    SUMS_FIELDS
    + AXIS_FIELDS
    + fields("cost profit anchored share score phi")
    + fields("group box idle", np.int64)
)
# level: the highest profit among its cones. ceiling: a proved limit on any profit.
# is_optional: it may have fewer jets than its count.
_GROUP = np.dtype(
    fields("count level anchored ceiling") + fields("is_optional", np.bool_), align=True
)
# step: the change of a reach for a unit of cover. credit, anchored: Σ weight × reach.
# first_step: about the mean reach.
# residual: roughly, what it would cost to bring every cover to 1.
_STATE = np.dtype(
    fields("n_cones n_groups room", np.int64)
    + fields("price first_step step credit anchored residual")
)


class Mixture(NamedTuple):
    """The cones, and the groups of jets that they stand for."""

    state: Struct
    cones: Buffer
    groups: Buffer
    members: Buffer  # cones × words
    overlap: Buffer  # cones × cones: Σ weight × mobility over the points in both
    holders: Buffer  # the cones that hold one point
    starts: Buffer  # the cones that a round has climbed from
    in_use: Buffer  # one group's cones that have a share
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
        state=np.zeros(1, _STATE)[0],
        cones=np.empty(room, _CONE),
        groups=np.empty(MAX_GROUPS, _GROUP),
        members=np.empty((room, words), np.int64),
        overlap=np.empty((room, room)),
        holders=np.empty(room, np.uint32),
        starts=np.empty(room, np.int64),
        in_use=np.empty(room, np.int64),
        heights=np.empty(room),
        trial=np.zeros(words, np.int64),
    )


@inlined
def clear_trial(mix: Mixture, land: Landscape) -> None:
    """Make ``trial`` the empty set."""
    for word in range(count_words(land.state.n_points)):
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
        if cone.idle > longest and cone.share == 0 and cone.box != NOWHERE:
            slot, longest = k, cone.idle
    return slot


@subroutine
def add_cone(
    mix: Mixture, land: Landscape, sums: Sums, axis: Axis, cost: float, box: int
) -> int:
    """Keep the set ``trial``, with no share. Return its slot, or -1 if none is free."""
    slot, points = _free_slot(mix), land.points
    if slot < 0:
        return slot
    cone, n_words = mix.cones[slot], count_words(land.state.n_points)
    store_sums(cone, sums)
    store_axis(cone, axis)
    cone.cost, cone.profit, cone.anchored = cost, sums.credit - cost, -cost
    cone.share, cone.idle, cone.box = 0.0, 0, box
    cone.group = 0 if box == NOWHERE else land.boxes[box].group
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
    land.state.spent += visits + n_words * mix.state.n_cones
    return slot


@subroutine
def climb(
    mix: Mixture, land: Landscape, axis: Axis, box: int, margin: float, task: Task
) -> None:
    """Go uphill from an axis (Lloyd), and keep the cone if it is new and high.

    ``trial`` holds the set to which the axis belongs, or any other.
    """
    points, n_points = land.points, land.state.n_points
    if task.cancelled[0] or not gather(land, axis, mix.trial):
        return
    group, profit = mix.groups[land.boxes[box].group], -np.inf
    while True:
        sums = sum_members(points, n_points, mix.trial)
        axis, cost, box = aim_in_group(land, sums, box, task.cylindrical)
        cost += mix.state.price
        gain, profit = sums.credit - cost - profit, sums.credit - cost
        if gain < max(margin, 0.1 * abs(profit - group.level)) or task.cancelled[0]:
            break
        if not gather(land, axis, mix.trial):
            break
    if not profit > group.level + margin:
        return
    for k in range(mix.state.n_cones):
        cone = mix.cones[k]
        is_same = cone.sum_x == sums.sum_x and cone.sum_y == sums.sum_y
        is_same &= cone.sum_u == sums.sum_u and cone.weight == sums.weight
        if is_same and cone.cost <= cost and cone.box == box:
            return
    add_cone(mix, land, sums, axis, cost, box)


@subroutine
def estimate(mix: Mixture) -> tuple[float, float]:
    """Return the bound if no other cones existed: at the reaches, and the anchors."""
    state, groups = mix.state, mix.groups
    for g in range(state.n_groups):
        groups[g].level = groups[g].anchored = -np.inf
    for k in range(state.n_cones):
        cone = mix.cones[k]
        group = groups[cone.group]
        group.level = max(group.level, cone.profit)
        group.anchored = max(group.anchored, cone.anchored)
    here, anchored = state.credit, state.anchored
    for g in range(state.n_groups):
        here -= groups[g].count * groups[g].level
        anchored -= groups[g].count * groups[g].anchored
    return here, anchored


@inlined
def mixture_cost(mix: Mixture) -> float:
    """Return about what the mixture costs. No reaches can prove more than that."""
    cost = mix.state.credit + 2 * mix.state.residual
    for k in range(mix.state.n_cones):
        cost -= mix.cones[k].share * mix.cones[k].profit
    return float(cost)


@inlined
def move_anchors(mix: Mixture, land: Landscape) -> None:
    """Accept the reaches as the best so far."""
    for a in range(land.state.n_points):
        land.points[a].anchor = land.points[a].reach
    for k in range(mix.state.n_cones):
        mix.cones[k].anchored = mix.cones[k].profit
    mix.state.anchored = mix.state.credit


@subroutine
def _set_mobility(mix: Mixture, land: Landscape, a: int, mobility: float) -> None:
    """Change how much a point counts in the overlaps."""
    point, holders, n_holders = land.points[a], mix.holders, 0
    change, point.mobility = point.weight * (mobility - point.mobility), mobility
    for k in range(mix.state.n_cones):
        holders[n_holders] = k
        n_holders += (mix.members[k, a // WORD] >> (a % WORD)) & 1
    for first in range(n_holders):
        for second in range(n_holders):
            mix.overlap[holders[first], holders[second]] += change
    land.state.spent += mix.state.n_cones + n_holders * n_holders // 2


@subroutine
def set_reaches(mix: Mixture, land: Landscape, r_squared: float, afresh: bool) -> None:
    """Derive the reaches from the shares, and the profits from the reaches."""
    points, n_points, state = land.points, land.state.n_points, mix.state
    n_words, visits = count_words(n_points), 0
    for a in range(n_points):
        points[a].cover = 0.0
    for k in range(state.n_cones):
        share = mix.cones[k].share
        for word in range(n_words if share > 0 else 0):
            bits = mix.members[k, word]
            while bits:
                points[np.uint64(word * WORD + first_bit(bits))].cover += share
                bits &= bits - 1
    credit, residual, held_from = 0.0, 0.0, r_squared + _SPARE * state.step
    for a in range(n_points):
        point = points[a]
        lack = 1 - point.cover
        wanted = point.anchor + state.step * lack
        set_reach(land, a, min(wanted, r_squared))
        if wanted < r_squared and point.mobility < 1:
            _set_mobility(mix, land, a, 1.0)
        elif afresh and wanted > held_from and point.mobility == 1:
            _set_mobility(mix, land, a, HELD)
        room = r_squared - point.reach if lack > 0 else np.inf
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
    land.state.spent += 2 * (visits + n_points)


@inlined
def _trade(mix: Mixture, group: int, precision: float) -> bool:
    """Move share to a group's most profitable cone, from where that helps most."""
    cones, overlap, n_cones = mix.cones, mix.overlap, np.uint64(mix.state.n_cones)
    best: Any = np.uint64(0)  # unsigned, to spare each index a test for wrapping
    highest = -np.inf
    for k in range(n_cones):
        if cones[k].profit > highest and cones[k].group == group:
            best, highest = k, cones[k].profit
    giver, benefit, amount = best, 0.0, 0.0
    for k in range(n_cones):
        cone = cones[k]
        if cone.share > 0 and cone.group == group and highest - cone.profit > precision:
            unshared = overlap[best, best] + overlap[k, k] - 2 * overlap[best, k]
            slope, curvature = highest - cone.profit, mix.state.step * max(unshared, 0)
            moved = min(slope / curvature, cone.share)
            if moved * (slope - 0.5 * moved * curvature) > benefit:
                giver, amount = k, moved
                benefit = moved * (slope - 0.5 * moved * curvature)
    if giver == best:
        return False
    cones[best].share += amount
    cones[giver].share -= amount
    amount *= mix.state.step
    for k in range(n_cones):
        cones[k].profit -= amount * (overlap[best, k] - overlap[giver, k])
    return True


@subroutine
def balance(mix: Mixture, land: Landscape, precision: float, task: Task) -> None:
    """Trade shares in pairs (SMO) until the cones in use are equally profitable.

    Trades see the limit of R² only through the mobilities, so they take turns with
    applying it. Within one call mobilities only rise, which prevents a cycle.
    """
    state = mix.state
    set_reaches(mix, land, task.r_squared, True)
    for _ in range(_TURNS):
        n_trades = 0
        for _ in range(_TRADES * state.n_cones):
            before = n_trades
            for group in range(state.n_groups):
                n_trades += _trade(mix, group, precision)
            if n_trades == before or task.cancelled[0]:
                break
        land.state.spent += 2 * (n_trades + state.n_groups) * state.n_cones
        if n_trades == 0:
            break
        set_reaches(mix, land, task.r_squared, False)
    for k in range(state.n_cones):
        cone = mix.cones[k]
        cone.idle = 0 if cone.share > 0 else cone.idle + 1
