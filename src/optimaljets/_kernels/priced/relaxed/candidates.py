"""The candidates: new ones come as *proposals*, twins merge, and losers leave.

A proposal has no opening. It climbs to a peak of the profit, and stays only if that
pays, which is column generation with a local search for the column.
"""

from __future__ import annotations

import math

import numpy as np

from ...compiler.jit import inlined, subroutine
from ...compiler.simd import LANES, bits, first_bit, load_pair, minimum
from ...core.kinematics import (
    Direction,
    between,
    direction_at,
    distance,
    load_direction_pair,
    set_direction,
)
from ...core.task import Task
from ...search.columns import count_pairs, narrow
from .groups import Groups
from .relaxation import Candidates, Relaxation
from .tiled import HORIZON, PAIR, pairs_around, tile_of

_LEAST_LEADERS = 0.02  # of the groups; started even if none has priority
_GOLDEN = (math.sqrt(5) - 1) / 2  # steps of this spread evenly, however many are taken
_SHUFFLE = 97  # turns the phase into a second, unrelated fraction


@subroutine
def _append(
    work: Relaxation, axis: Direction, opening: float, widening: float, task: Task
) -> None:
    """Add a candidate, and list the groups that it may cover before the next review.

    In its first step, it sees their reaches multiplied by ``widening``.
    """
    groups = work.groups
    state = work.state
    c = state.count
    stop = state.n_listed
    first, last = pairs_around(groups, tile_of(groups, axis, task.cylindrical), 2)
    if stop + last - first >= state.most_listed or c == state.most:
        state.is_full = True
        return
    slack = np.float32(widening + work.tuning.slack)
    horizon = np.float32(HORIZON * task.r_squared)
    for place in range(first, last):
        block = groups.near[place]
        gap = distance(load_direction_pair(groups.columns, block), axis)
        farthest = minimum(slack * load_pair(work.reaches.reach, block), horizon)
        seen = bits(gap < farthest)
        work.listed[stop] = block << PAIR | seen
        stop += seen != 0
    set_direction(work.candidates, c, axis)
    work.candidates.opening[c] = opening
    work.candidates.widening[c] = widening
    work.stops[c] = stop
    state.n_listed = stop
    state.count = c + 1


@inlined
def _find_twin(work: Relaxation, axis: Direction, limit: float) -> int:
    """Return the first candidate within this distance; if none, their count or more."""
    for block in range(0, 2 * count_pairs(work.state.count), 2):
        others = load_direction_pair(work.candidates, block)
        close = bits(distance(others, axis) < limit)
        if close:
            return int(block * LANES + first_bit(close))
    return int(work.state.count)


@inlined
def _merge(candidates: Candidates, c: int, twin: int) -> None:
    """Add candidate c to its twin, whose axis moves to the mean of the two."""
    kept = direction_at(candidates, twin)
    added = direction_at(candidates, c)
    opening = candidates.opening[twin] + candidates.opening[c]
    part = candidates.opening[c] / opening
    set_direction(candidates, twin, between(kept, added, part))
    candidates.opening[twin] = min(opening, 1)


@inlined
def review(work: Relaxation, task: Task) -> None:
    """Drop the candidates that have no opening, merge twins, and renew the lists."""
    candidates = work.candidates
    state = work.state
    tuning = work.tuning
    n_old = state.count
    state.count = 0  # the survivors are appended again, in place
    state.n_listed = 0
    for c in range(n_old):
        opening = candidates.opening[c]
        if opening == 0:
            continue
        axis = direction_at(candidates, c)
        twin = _find_twin(work, axis, tuning.same_axis * candidates.reach[c])
        if twin < state.count:
            _merge(candidates, c, twin)
        else:
            _append(work, axis, float(opening), 1.0, task)
    state.n_jets = 0
    state.fractionality = 0
    for c in range(state.count):
        state.n_jets += candidates.opening[c]
        state.fractionality += candidates.opening[c] * (1 - candidates.opening[c])


@subroutine
def start_at_leaders(
    work: Relaxation, groups: Groups, least: float, opening: float, task: Task
) -> None:
    """Start a candidate at each group of high priority, so no hard jet is missed.

    ``least`` is that priority, in prices. Each candidate gets this ``opening``.
    """
    n_groups = groups.event.totals.n_sites
    for g in range(n_groups):
        if groups.priority[g] < least and g > _LEAST_LEADERS * n_groups:
            return
        _append(work, narrow(groups.event.sites[g]), opening, 1.0, task)


@inlined
def add_proposals(work: Relaxation, groups: Groups, count: int, task: Task) -> None:
    """Start proposals at some of the groups, most often at those of high priority."""
    state = work.state
    for _ in range(count):
        state.phase += _GOLDEN - int(state.phase + _GOLDEN)
        g = int(groups.event.totals.n_sites * state.phase**work.tuning.proposal_bias)
        luck = state.phase * _SHUFFLE - int(state.phase * _SHUFFLE)
        widening = 1 + luck**3 * work.tuning.widening
        _append(work, narrow(groups.event.sites[g]), 0.0, widening, task)
