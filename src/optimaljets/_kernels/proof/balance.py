"""Find the mixture's openings and the reaches: one step of the bundle method.

A point that the mixture covers more than once loses reach, and one that it covers less
than once gains, up to R².
"""

from __future__ import annotations

import numpy as np

from ..compiler.jit import Index, inlined, subroutine
from ..core.kinematics import cost_of
from ..core.task import Task
from .mixture import HELD, Mixture
from .points import WORD, count_words, first_point, without_first
from .space import SearchSpace, set_reach

_TURNS = 8  # the most in one balance
_TRADES = 4  # the most for each cone in one turn
# A reach counts as held at R² once it has this much of a cover to spare.
_SPARE = 0.05


@subroutine
def _set_mobility(mix: Mixture, space: SearchSpace, a: int, mobility: float) -> None:
    """Change how much point ``a`` counts in the overlaps."""
    point = space.points[a]
    change = point.weight * (mobility - point.mobility)
    point.mobility = mobility
    holders = mix.holders
    n_holders = 0
    for k in range(mix.state.n_cones):
        holders[n_holders] = k  # kept only if it is counted, which spares a branch
        n_holders += (mix.members[k, a // WORD] >> (a % WORD)) & 1
    for first in range(n_holders):
        for second in range(n_holders):
            mix.overlap[holders[first], holders[second]] += change
    space.state.spent += mix.state.n_cones + n_holders * n_holders // 2


@inlined
def _sum_covers(mix: Mixture, space: SearchSpace) -> None:
    """Give each point the sum of the openings that hold it."""
    n_points = space.state.n_points
    for a in range(n_points):
        space.points[a].cover = 0.0
    for k in range(mix.state.n_cones):
        opening = mix.cones[k].opening
        if opening > 0:
            for word in range(count_words(n_points)):
                bits = mix.members[k, word]
                while bits:
                    point = first_point(space.points, word, bits)
                    point.cover += opening
                    bits = without_first(bits)


@inlined
def _step_from_anchors(
    mix: Mixture, space: SearchSpace, soft_cost: float, may_hold: bool
) -> None:
    """Move each reach from its anchor, by as much as its cover falls short of 1."""
    state = mix.state
    held_from = soft_cost + _SPARE * state.step
    credit = residual = 0.0
    for a in range(space.state.n_points):
        point = space.points[a]
        lack = 1 - point.cover
        wanted = point.anchor + state.step * lack
        set_reach(space, a, min(wanted, soft_cost))
        if wanted < soft_cost and point.mobility < 1:
            _set_mobility(mix, space, a, 1.0)
        elif may_hold and wanted > held_from and point.mobility == 1:
            _set_mobility(mix, space, a, HELD)
        room = soft_cost - point.reach if lack > 0 else np.inf
        residual += point.weight * abs(lack) * min(abs(point.reach), room)
        credit += point.weight * point.reach
    state.credit = credit
    state.residual = residual


@inlined
def _sum_profits(mix: Mixture, space: SearchSpace) -> int:
    """Give each cone its profit at the reaches. Return the visits to points."""
    n_words = count_words(space.state.n_points)
    visits = 0
    for k in range(mix.state.n_cones):
        credit = 0.0
        for word in range(n_words):
            bits = mix.members[k, word]
            while bits:
                point = first_point(space.points, word, bits)
                credit += point.weight * point.reach
                visits += 1
                bits = without_first(bits)
        mix.cones[k].profit = credit - mix.cones[k].cost
    return visits


@subroutine
def _set_reaches(
    mix: Mixture, space: SearchSpace, soft_cost: float, may_hold: bool
) -> None:
    """Derive the reaches from the openings, and the profits from the reaches.

    No reach passes ``soft_cost``. Only if ``may_hold`` does one lose mobility there.
    """
    _sum_covers(mix, space)
    _step_from_anchors(mix, space, soft_cost, may_hold)
    visits = _sum_profits(mix, space)
    space.state.spent += 2 * (visits + space.state.n_points)  # covers, and profits


@inlined
def _trade(mix: Mixture, zone: int, precision: float) -> bool:
    """Shift opening to a zone's most profitable cone, from where that helps most.

    False if every cone in use is within ``precision`` of that profit.
    """
    cones = mix.cones
    overlap = mix.overlap
    n_cones = np.uint64(mix.state.n_cones)
    best: Index = np.uint64(0)  # unsigned, to spare each index a test for wrapping
    highest = -np.inf
    for k in range(n_cones):
        if cones[k].profit > highest and cones[k].zone == zone:
            best = k
            highest = cones[k].profit

    giver = best
    most_benefit = amount = 0.0
    for k in range(n_cones):
        cone = cones[k]
        if cone.opening > 0 and cone.zone == zone and highest - cone.profit > precision:
            # The benefit is a parabola in the opening that is moved.
            apart = overlap[best, best] + overlap[k, k] - 2 * overlap[best, k]
            slope = highest - cone.profit
            curvature = mix.state.step * max(apart, 0)
            moved = min(slope / curvature, cone.opening)
            benefit = moved * (slope - 0.5 * moved * curvature)
            if benefit > most_benefit:
                giver = k
                amount = moved
                most_benefit = benefit
    if giver == best:
        return False

    cones[best].opening += amount
    cones[giver].opening -= amount
    shift = amount * mix.state.step  # of the reach of a point in just one of the two
    for k in range(n_cones):
        cones[k].profit -= shift * (overlap[best, k] - overlap[giver, k])
    return True


@subroutine
def balance(mix: Mixture, space: SearchSpace, precision: float, task: Task) -> None:
    """Trade openings in pairs (SMO) until the cones in use are equally profitable.

    Trades see the limit of R² only through the mobilities, so they take turns with
    applying it. Within one call mobilities only rise, which prevents a cycle.
    """
    state = mix.state
    soft_cost = cost_of(task.r_squared)
    _set_reaches(mix, space, soft_cost, True)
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
        _set_reaches(mix, space, soft_cost, False)
    for k in range(state.n_cones):
        cone = mix.cones[k]
        cone.idle = 0 if cone.opening > 0 else cone.idle + 1
