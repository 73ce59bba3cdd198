"""Solve the linear relaxation, push its openings to 0 or 1, and keep the best jets."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...compiler.jit import inlined, subroutine
from ...core.event import Event, allocate_event
from ...core.task import Task, is_far_past_ceiling
from .candidates import add_proposals, review, start_at_leaders
from .finish import Best, allocate_best, finish
from .frame import copy_centred
from .groups import Groups, allocate_groups, form_groups
from .relaxation import Relaxation, allocate_relaxation, start
from .steps import neglected, step
from .tiled import TiledPoints, allocate_tiled, arrange

#: In place of a count: the relaxation has no result.
NO_RESULT = -1
# Outside these limits, small tiles would not reach, or float32 would not resolve.
_LEAST_R = 0.01
_MOST_R = 2.0
_LEAST_PRICE = 1e-6
_ROUNDING = 1e-12  # of a net gain
_HARD_RISE = 0.01  # the fraction by which a hard push grows at each review
_MOST_PUSH = 0.6  # in prices; openings that withstand this have not settled
_NOT_ROUNDED = -1.0  # in place of a push
# Among many jets of a particle or two, proposals overlook some pairs that should merge.
_LEAST_GROUPS_PER_JET = 4
_FEW_JETS = 32
# Among more jets than this, some corner is always unsettled, and patches would take
# ten times as long. So the limit on the neglected grows, and the last push is accepted.
_VAST = 256
# Attempts after the first take turns at these factors on the groups' size.
_GRAINS = (1.0, 0.5, 0.25, 0.125)


class RelaxedWorkspace(NamedTuple):
    """Buffers for the relaxation."""

    centred: Event  # the event, as seen from its hardest site
    sites: TiledPoints  # the same, in the order of the tiles
    groups: Groups
    relaxation: Relaxation
    best: Best


class Incumbent(NamedTuple):
    """The jets in hand: how many, and their gain less their price."""

    n_jets: int
    net: float


def allocate_workspace(max_particles: int, seed: int) -> RelaxedWorkspace:
    """Make buffers for any event up to this size."""
    return RelaxedWorkspace(
        centred=allocate_event(max_particles),
        sites=allocate_tiled(max_particles),
        groups=allocate_groups(max_particles),
        relaxation=allocate_relaxation(max_particles, seed),
        best=allocate_best(max_particles),
    )


@inlined
def can_relax(price: float, task: Task) -> bool:
    """Whether the relaxation works at this price and radius."""
    return price >= _LEAST_PRICE and _LEAST_R**2 <= task.r_squared <= _MOST_R**2


@inlined
def _is_too_many(work: RelaxedWorkspace, n_jets: float, task: Task) -> bool:
    """Whether these jets are far past the ceiling, or small enough for patches."""
    most = max(work.groups.event.totals.n_sites / _LEAST_GROUPS_PER_JET, _FEW_JETS)
    return bool(n_jets > most) or is_far_past_ceiling(n_jets, task)


@subroutine
def _advance(
    work: RelaxedWorkspace, blur: float, push: float, rate: float, task: Task
) -> bool:
    """Add proposals, take a few steps, and review. False if the search must end.

    ``rate`` is the number of proposals for each jet. ``blur`` and ``push`` are as in
    :func:`step`.
    """
    relaxation = work.relaxation
    tuning = work.relaxation.tuning
    count = int(rate * (relaxation.state.n_jets + tuning.spare_jets) + 0.5)
    add_proposals(relaxation, work.groups, count, task)
    for _ in range(int(tuning.steps_per_review)):
        step(relaxation, blur, push, task)
    review(relaxation, task)
    return not (relaxation.state.is_full or task.cancelled[0])


@inlined
def _relax(work: RelaxedWorkspace, task: Task) -> bool:
    """Let the openings move freely as the blur falls. False if the search must end."""
    tuning = work.relaxation.tuning
    n_reviews = int(tuning.free_reviews)
    for left in range(n_reviews - 1, -1, -1):
        blur = tuning.blur + (tuning.first_blur - tuning.blur) * left / n_reviews
        if not _advance(work, blur, 0.0, tuning.proposals, task):
            return False
    return not _is_too_many(work, work.relaxation.state.n_jets, task)


@inlined
def _has_settled(relaxation: Relaxation, task: Task) -> bool:
    """Whether the openings are all but whole, and no further jet is in sight."""
    state = relaxation.state
    tuning = relaxation.tuning
    is_whole = state.fractionality < tuning.fractionality
    if not (is_whole and state.rising < tuning.rising):
        return False
    size = state.n_jets / tuning.many_jets if state.n_jets > _VAST else 1.0
    return bool(neglected(relaxation, task) < tuning.neglected * size)


@inlined
def _round(work: RelaxedWorkspace, task: Task) -> float:
    """Push ever harder, until each opening is 0 or 1. Return that push.

    Once the openings settle, the strong leaders are proposed again. The rounding ends
    when they next settle at the same count. It returns ``_NOT_ROUNDED`` if it fails.
    """
    relaxation = work.relaxation
    state = relaxation.state
    tuning = relaxation.tuning
    rise = tuning.push / math.sqrt(min(state.n_jets + 1, tuning.many_jets))
    push = 0.0
    last_count = -1.0
    while push < _MOST_PUSH:
        push += rise if push < tuning.hard_push else _HARD_RISE * push
        if not _advance(work, tuning.blur, push, tuning.late_proposals, task):
            return _NOT_ROUNDED
        if _has_settled(relaxation, task):
            if abs(state.n_jets - last_count) < 0.5:  # the same whole number
                return push
            last_count = state.n_jets
            start_at_leaders(relaxation, work.groups, tuning.last_leaders, 0.0, task)
    return push if state.n_jets > _VAST else _NOT_ROUNDED


@inlined
def _repeat_roundings(work: RelaxedWorkspace, price: float, task: Task) -> bool:
    """Round until one result is sure, or is met again. False if the search must end."""
    tuning = work.relaxation.tuning
    best = work.best.state
    for done in range(math.ceil(tuning.roundings * min(task.effort, 1.0))):
        if not _relax(work, task):
            return False
        push = _round(work, task)
        if push == _NOT_ROUNDED:
            return False
        record = best.net
        net = finish(work.best, work.sites, work.relaxation, price, task)
        is_sure = push < tuning.sure_push or abs(net - record) < tuning.same_net * price
        # Among many jets each rounding errs somewhere, so more of them would not help.
        is_enough = done > 0 and best.n_jets > tuning.many_jets
        if (is_sure or is_enough) and best.n_jets != NO_RESULT:
            break
    return True


@subroutine
def relax_and_round(
    work: RelaxedWorkspace, event: Event, price: float, incumbent: Incumbent, task: Task
) -> int:
    """Leave jets in ``best`` that net more than the incumbent, and return their count.

    That is ``NO_RESULT`` if none were found, or another search suits the event better.
    """
    relaxation = work.relaxation
    groups = work.groups
    best = work.best.state
    tuning = relaxation.tuning
    best.net = incumbent.net - _ROUNDING  # so that the incumbent's own jets count too
    best.n_jets = NO_RESULT
    relaxation.state.phase = relaxation.state.first_phase
    copy_centred(event, work.centred, task.cylindrical)
    arrange(work.sites, work.centred, task)
    for attempt in range(math.ceil(task.effort)):
        size = _GRAINS[attempt % len(_GRAINS)]
        grain = size * tuning.grain
        mean_gap = size * tuning.mean_gap
        form_groups(groups, work.sites, grain, mean_gap, price, task)
        if _is_too_many(work, float(incumbent.n_jets), task):
            break
        arrange(relaxation.groups, groups.event, task)
        start(relaxation, task)
        start_at_leaders(
            relaxation, groups, tuning.first_leaders, tuning.first_opening, task
        )
        if not _repeat_roundings(work, price, task):
            break
    return int(best.n_jets)
