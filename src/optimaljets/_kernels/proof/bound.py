"""Raise the bound for one event and one count until it meets the best jets."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiler.jit import inlined, subroutine
from ..core.task import Task
from ..search.hartigan import sum_jets
from .boxes import axis_of
from .branching import enter_node
from .climbs import (
    climb_afresh,
    climb_from_cones,
    climb_from_mergers,
    climb_from_samples,
)
from .incumbent import ProofWorkspace, add_best_jets, round_mixture, suggest_reaches
from .mixture import MAX_DEPTH, balance, estimate, mixture_cost, move_anchors, room_for
from .peaks import edge_allowance, highest_profit, list_points
from .points import allow_work
from .windows import choose_window

_MAX_ROUNDS = 200
# Profits are balanced to this fraction of the progress that is still hoped for.
_PRECISION = 0.015
# A node is branched once the reaches can make up under this fraction of its shortfall.
_STUCK = 0.1
# The step grows after a good round and shrinks after a bad one, within these limits.
_GROWTH, _SHRINKAGE, _LONGEST, _SHORTEST = 1.2, 0.8, 4.0, 0.3
# In a full mixture each new cone displaces one that may be needed again, and the
# reaches go round in circles. So it takes only cones far higher, and shorter steps.
_PRECISION_IF_FULL, _SHORTEST_IF_FULL = 0.06, 0.02
# Its cost stays rough. So it is branched once its promise has fallen short in more than
# this many rounds running, and a gap within this factor of the promised one is proved.
_PATIENCE, _FAIR_GAP = 4, 1.35
# A gap of under this many tolerances closes in a few branchings, and gets more work.
_NEARLY, _OVERTIME = 3.0, 5.0


class Round(NamedTuple):
    """What the bound would be, if there were no cones but those in the mixture."""

    promised: float  # at the new reaches, before the climbs
    limit: float  # at any reaches, roughly
    value: float  # at the new reaches, after the climbs
    anchored: float  # at the best reaches so far


@inlined
def _target(work: ProofWorkspace, goal: float, task: Task) -> float:
    """Return the bound that settles the matter, or the best that rounding allows."""
    total = min(work.best.total, goal)
    rounding = 16 * work.space.state.rounding * (1 + total)
    return float(total - max(0.999 * task.tolerance * total, rounding))


@inlined
def _is_outdated(work: ProofWorkspace) -> bool:
    """Whether the reaches came from jets so poor that it is quicker to start again."""
    return bool(work.best.total < 0.9 * work.best.suggested)


@inlined
def _is_full(work: ProofWorkspace) -> bool:
    return bool(work.mix.state.n_cones == work.mix.state.room)


@subroutine
def _prove(work: ProofWorkspace, slack: float, count: int, task: Task) -> float:
    """Return a true bound from the reaches, and note the peaks that spoil it."""
    space, mix = work.space, work.mix
    zones, price = mix.zones, mix.state.price
    for k in range(mix.state.n_zones):
        zones[k].ceiling = 0.0
    space.state.n_peaks = 0
    for index in range(space.state.n_boxes):
        k = space.boxes[index].zone
        if k >= 0 and zones[k].count > 0:
            ceiling = highest_profit(space, index, zones[k].level + price, slack, task)
            zones[k].ceiling = max(zones[k].ceiling, ceiling)
    bound = size = 0.0
    for a in range(space.state.n_points):
        point = space.points[a]
        bound += point.weight * point.reach
        size += point.weight * abs(point.reach)
    allowance = space.state.rounding * size + count * edge_allowance(space)
    for k in range(mix.state.n_zones):
        net = zones[k].ceiling - price  # a jet that need not exist never makes a loss
        bound -= zones[k].count * (max(net, 0.0) if zones[k].is_optional else net)
    return bound - allowance if bound < np.inf else -np.inf


@inlined
def _take_step(work: ProofWorkspace, promised: float) -> None:
    """Keep the reaches if they gave a fair part of the promised bound."""
    state = work.mix.state
    value, anchored = estimate(work.mix)
    if value - anchored > 0.5 * (promised - anchored):
        state.step = min(state.step * _GROWTH, _LONGEST * state.first_step)
    if value - anchored > 0.1 * (promised - anchored):
        move_anchors(work.mix, work.space)
    else:
        shortest = _SHORTEST_IF_FULL if _is_full(work) else _SHORTEST
        state.step = max(state.step * _SHRINKAGE, shortest * state.first_step)


@inlined
def _play_round(work: ProofWorkspace, rounds: int, scope: float, task: Task) -> Round:
    """Balance the openings, to a small part of ``scope``, and look for higher cones."""
    margin = scope * (_PRECISION_IF_FULL if _is_full(work) else _PRECISION)
    balance(work.mix, work.space, margin, task)
    promised, limit = estimate(work.mix)[0], mixture_cost(work.mix)
    climb_from_cones(work, margin, task)
    if _is_full(work):
        climb_from_samples(work, rounds, margin, task)
    if rounds == 1 and not work.best.has_branched:
        climb_from_mergers(work, margin, task)
    value, anchored = estimate(work.mix)
    return Round(promised, limit, value, anchored)


@subroutine
def _tighten(work: ProofWorkspace, goal: float, count: int, task: Task) -> float:
    """Return a bound for the current boxes: the target, if the reaches can give it.

    Climbs find most of the cones that spoil a bound, so a proof is tried only once
    they leave room for it, or to settle what this node is worth.
    """
    space, mix = work.space, work.mix
    proved, hope, n_short = -np.inf, 0.0, 0
    mix.state.step = mix.state.first_step
    for rounds in range(1, _MAX_ROUNDS + 1):
        total, target = min(work.best.total, goal), _target(work, goal, task)
        scope = max(total - target, hope) / count
        promised, limit, value, anchored = _play_round(work, rounds, scope, task)
        is_last = space.state.spent >= space.state.budget or rounds == _MAX_ROUNDS
        is_last |= task.cancelled[0]
        n_short = n_short + 1 if promised < target and _is_full(work) else 0
        fair = total - _FAIR_GAP * (total - promised) if n_short > _PATIENCE else np.inf
        idle = _STUCK * (target - limit)
        is_stuck = value > fair or (idle > 0 and promised - anchored < idle)
        if is_last or is_stuck or (promised < target and rounds % 4 == 0):
            is_stuck &= not round_mixture(work, count, task)
            if _is_outdated(work) and not is_last:
                break
        if is_last or is_stuck or value - target > 0.5 * max(promised - target, 0.0):
            slack = 0.1 * (total - target) if is_last or is_stuck else 0.0
            slack = max(value - min(target, fair), slack)
            proved = max(proved, _prove(work, 0.9 * slack / count, count, task))
            if is_last or proved >= target or (is_stuck and proved > fair):
                break
            for p in range(space.state.n_peaks):
                peak = space.peaks[p]
                climb_afresh(work, axis_of(peak), peak.box, 0.0, task)
            if is_stuck and value - estimate(mix)[0] < idle:
                break
        anchored = estimate(mix)[1]
        hope = min(promised - anchored, abs(target - anchored))
        _take_step(work, promised)
    return proved


@inlined
def _explore(work: ProofWorkspace, goal: float, count: int, task: Task) -> float:
    """Return the lowest bound over the cases, taken depth first."""
    space, mix, best, path = work.space, work.mix, work.best, work.path
    lowest, depth, best.has_branched = np.inf, 0, False
    while True:
        bound = path[depth - 1].bound if depth else 0.0
        if (
            bound < _target(work, goal, task)
            and space.state.spent < space.state.budget
            and not (task.cancelled[0] or _is_outdated(work))
            and enter_node(mix, space, path, depth, count, task)
        ):
            if not best.has_branched:
                add_best_jets(work, task.cylindrical)
            bound = max(bound, _tighten(work, goal, count, task))
            if (
                bound < _target(work, goal, task)
                and depth < MAX_DEPTH
                and choose_window(mix, space, path[depth], task)
            ):
                nearly = min(best.total, goal) * (1 - _NEARLY * task.tolerance)
                if depth == 0 and bound > nearly:
                    space.state.budget = _OVERTIME * space.state.usual_budget
                path[depth].bound, path[depth].is_last = bound, False
                depth, best.has_branched = depth + 1, True
                continue
        lowest = min(lowest, bound)
        while depth and path[depth - 1].is_last:
            depth -= 1
        if depth == 0:
            return lowest
        choice = path[depth - 1]
        choice.is_inside, choice.is_last = not choice.is_inside, True


@subroutine
def lower_bound(work: ProofWorkspace, goal: float, count: int, task: Task) -> float:
    """Bound the total of any ``count`` jets or fewer, improving the best on the way.

    It stops within the tolerance of the best total, or of ``goal`` if that is lower.
    """
    space, mix, best, bound = work.space, work.mix, work.best, 0.0
    allow_work(space.state, best.n_jets + 1, task.effort)
    list_points(space)
    while bound < _target(work, goal, task):
        sum_jets(work.event, work.labels, work.jets, best.n_jets, task)
        suggest_reaches(work, task)
        mix.state.n_cones, mix.state.room = 0, room_for(best.n_jets)
        bound = max(bound, _explore(work, goal, count, task))
        if not _is_outdated(work):
            break
    return bound
