"""Raise the bound for one node of the branching, by rounds of the bundle method.

Throughout, ``count`` is the most jets that the bound must cover, and ``goal`` is a
total past which a higher bound is of no use.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiler.jit import inlined, subroutine
from ..core.task import Task
from .balance import balance
from .climbs import (
    climb_from_cones,
    climb_from_mergers,
    climb_from_peaks,
    climb_from_samples,
)
from .incumbent import ProofWorkspace, is_outdated, round_mixture
from .mixture import estimate, mixture_cost, move_anchors
from .peaks import edge_allowance, highest_profit

# A bound aims just inside the tolerance, as its gap is taken from Ω measured anew.
_TOLERANCE_USED = 0.999
# A proof gives up a few times the relative rounding of terms as large as 4 × weight,
# and of the total. So no bound is asked to come closer than this many roundings.
_LEAST_ROUNDINGS = 16

_MAX_ROUNDS = 200
# While the promise falls short, better jets are sought once in this many rounds.
_ROUNDING_PERIOD = 4
# Profits are balanced to this fraction of the progress that is still hoped for.
_PRECISION = 0.015
# A node is branched once the reaches can make up under this fraction of its shortfall.
_STUCK = 0.1

# Fractions of the promised gain: a round that keeps the first is good, and one that
# does not keep the second is bad, and its reaches are dropped.
_GOOD_ROUND = 0.5
_BAD_ROUND = 0.1
# The step grows after a good round and shrinks after a bad one, by these factors.
_GROWTH = 1.2
_SHRINKAGE = 0.8
# Its limits, as multiples of the first step.
_LONGEST = 4.0
_SHORTEST = 0.3

# In a full mixture each new cone displaces one that may be needed again, and the
# reaches go round in circles. So it takes only cones far higher, and shorter steps.
_PRECISION_IF_FULL = 0.06
_SHORTEST_IF_FULL = 0.02
# Its cost stays rough. So it is branched once its promise has fallen short in more than
# this many rounds running, and a gap within this factor of the promised one is proved.
_PATIENCE = 4
_FAIR_GAP = 1.35

# A proof is tried once the climbs leave this fraction of the promised surplus.
_SURPLUS_LEFT = 0.5
# A node's last proof may give away at least this fraction of the tolerance, for speed.
_LAST_SLACK = 0.1
# The cells get this fraction of the slack. The rest is for the rounding allowances.
_SLACK_USED = 0.9


class Round(NamedTuple):
    """One round's aim, and the bounds that the mixture's cones alone would give."""

    total: float  # of the best jets, or the goal if that is lower
    target: float  # the bound that would settle the matter
    promised: float  # the bound at the new reaches, before the climbs
    limit: float  # at any reaches, roughly
    value: float  # at the new reaches, after the climbs
    anchored: float  # at the best reaches so far


@inlined
def target_of(work: ProofWorkspace, goal: float, task: Task) -> float:
    """Return the bound that settles the matter, or the best that rounding allows."""
    total = min(work.best.total, goal)
    rounding = _LEAST_ROUNDINGS * work.space.state.rounding * (1 + total)
    return float(total - max(_TOLERANCE_USED * task.tolerance * total, rounding))


@inlined
def _is_full(work: ProofWorkspace) -> bool:
    return bool(work.mix.state.n_cones == work.mix.state.room)


@inlined
def _find_ceilings(work: ProofWorkspace, slack: float, task: Task) -> None:
    """Bound the profit in each zone that has jets, and note the peaks on the way."""
    space = work.space
    zones = work.mix.zones
    for k in range(work.mix.state.n_zones):
        zones[k].ceiling = 0.0
    space.state.n_peaks = 0
    for index in range(space.state.n_boxes):
        k = space.boxes[index].zone
        if k >= 0 and zones[k].count > 0:
            level = zones[k].level + work.mix.state.price
            ceiling = highest_profit(space, index, level, slack, task)
            zones[k].ceiling = max(zones[k].ceiling, ceiling)


@subroutine
def _prove(work: ProofWorkspace, slack: float, count: int, task: Task) -> float:
    """Return a true bound from the reaches, and note the peaks that spoil it.

    Each jet's ceiling may pass the highest known profit by ``slack``.
    """
    space = work.space
    mix = work.mix
    _find_ceilings(work, slack, task)
    bound = size = 0.0
    for a in range(space.state.n_points):
        point = space.points[a]
        bound += point.weight * point.reach
        size += point.weight * abs(point.reach)
    for k in range(mix.state.n_zones):
        zone = mix.zones[k]
        net = zone.ceiling - mix.state.price
        if zone.is_optional:  # a jet that need not exist never makes a loss
            net = max(net, 0.0)
        bound -= zone.count * net
    allowance = space.state.rounding * size + count * edge_allowance(space)
    return bound - allowance if bound < np.inf else -np.inf


@inlined
def _play_round(
    work: ProofWorkspace, goal: float, count: int, rounds: int, hope: float, task: Task
) -> Round:
    """Balance the openings, and look for higher cones.

    ``rounds`` counts from 1, and ``hope`` is the progress that still seems possible.
    """
    total = min(work.best.total, goal)
    target = target_of(work, goal, task)
    scope = max(total - target, hope) / count
    margin = scope * (_PRECISION_IF_FULL if _is_full(work) else _PRECISION)
    balance(work.mix, work.space, margin, task)
    promised = estimate(work.mix).value
    limit = mixture_cost(work.mix)
    climb_from_cones(work, margin, task)
    if _is_full(work):
        climb_from_samples(work, rounds, margin, task)
    if rounds == 1 and not work.best.has_branched:
        climb_from_mergers(work, margin, task)
    value, anchored = estimate(work.mix)
    return Round(total, target, promised, limit, value, anchored)


@inlined
def _is_last_round(work: ProofWorkspace, rounds: int, task: Task) -> bool:
    is_spent = work.space.state.spent >= work.space.state.budget
    return bool(is_spent or rounds == _MAX_ROUNDS or task.cancelled[0])


@inlined
def _fair_bound(now: Round, n_short: int) -> float:
    """Return the bound that will do, after so many short rounds of a full mixture."""
    if n_short > _PATIENCE:
        return now.total - _FAIR_GAP * (now.total - now.promised)
    return np.inf


@inlined
def _least_progress(now: Round) -> float:
    """Return the gain that is worth a round; negative if the target is within reach."""
    return _STUCK * (now.target - now.limit)


@inlined
def _is_stuck(now: Round, fair: float) -> bool:
    """Whether branching would do more than further rounds."""
    least = _least_progress(now)
    return now.value > fair or (least > 0 and now.promised - now.anchored < least)


@inlined
def _has_room_for_proof(now: Round) -> bool:
    """Whether the bound is likely to reach the target, even if a peak was missed."""
    promised_surplus = max(now.promised - now.target, 0.0)
    return now.value - now.target > _SURPLUS_LEFT * promised_surplus


@inlined
def _slack_per_jet(now: Round, fair: float, is_ending: bool, count: int) -> float:
    """Return how much a proof can give away, and still reach the bound that will do."""
    least = _LAST_SLACK * (now.total - now.target) if is_ending else 0.0
    slack = max(now.value - min(now.target, fair), least)
    return _SLACK_USED * slack / count


@inlined
def _take_step(work: ProofWorkspace, now: Round) -> float:
    """Keep the reaches if they gave a fair part of the promise. Return the new hope."""
    state = work.mix.state
    value, anchored = estimate(work.mix)
    gain = value - anchored
    promised_gain = now.promised - anchored
    if gain > _GOOD_ROUND * promised_gain:
        state.step = min(state.step * _GROWTH, _LONGEST * state.first_step)
    if gain > _BAD_ROUND * promised_gain:
        move_anchors(work.mix, work.space)
    else:
        shortest = _SHORTEST_IF_FULL if _is_full(work) else _SHORTEST
        state.step = max(state.step * _SHRINKAGE, shortest * state.first_step)
    return min(promised_gain, abs(now.target - anchored))


@subroutine
def tighten(work: ProofWorkspace, goal: float, count: int, task: Task) -> float:
    """Return a bound for the current boxes: the target, if the reaches can give it.

    Climbs find most of the cones that spoil a bound, so a proof is tried only once
    they leave room for it, or to settle what this node is worth.
    """
    work.mix.state.step = work.mix.state.first_step
    proved = -np.inf
    hope = 0.0
    n_short = 0  # rounds running in which a full mixture promised too little
    for rounds in range(1, _MAX_ROUNDS + 1):
        now = _play_round(work, goal, count, rounds, hope, task)
        is_short = now.promised < now.target
        n_short = n_short + 1 if is_short and _is_full(work) else 0
        fair = _fair_bound(now, n_short)
        is_stuck = _is_stuck(now, fair)
        is_last = _is_last_round(work, rounds, task)

        # The bound may fall short because there are better jets.
        if is_last or is_stuck or (is_short and rounds % _ROUNDING_PERIOD == 0):
            if round_mixture(work, count, task):
                is_stuck = False
            if is_outdated(work) and not is_last:
                break

        if is_last or is_stuck or _has_room_for_proof(now):
            slack = _slack_per_jet(now, fair, is_last or is_stuck, count)
            proved = max(proved, _prove(work, slack, count, task))
            if is_last or proved >= now.target or (is_stuck and proved > fair):
                break
            climb_from_peaks(work, task)
            if is_stuck and now.value - estimate(work.mix).value < _least_progress(now):
                break  # the proof found little that the mixture did not know

        hope = _take_step(work, now)
    return proved
