"""The best jets in hand: the reaches that they suggest, and better jets."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiler.jit import Buffer, inlined, subroutine
from ..compiler.structs import Array, Struct, fields
from ..core.event import Event, allocate_event
from ..core.kinematics import cost_of, derivative, distance
from ..core.record import SOFT
from ..core.task import Task
from ..search.columns import Columns, allocate_columns, copy_labels
from ..search.hartigan import Jets, allocate_jets, hartigan
from ..search.tuning import tuning_record
from .boxes import plain_axis
from .cones import aim_members, sum_members
from .mixture import (
    HELD,
    MAX_DEPTH,
    NOWHERE,
    Mixture,
    add_cone,
    allocate_mixture,
    clear_trial,
)
from .points import WORD
from .space import SearchSpace, allocate_space, set_reach
from .windows import Branching

# A rival must be lower by this fraction, and by more than the rounding of a jet's sums.
_BETTER = 1e-11
_TIE = 1e-15
# Once the total falls under this fraction of that from which the reaches started, it
# is quicker to start again.
_OUTDATED = 0.9
# The first level, as a fraction of the least that any jet is worth.
_FIRST_LEVEL = 0.75
# A lone jet's level is at most this many totals, so that its rounding stays small.
_HIGHEST_LEVEL = 100
# The least first step, as a fraction of the total: the jets' own reaches may be zero.
_LEAST_STEP = 0.1
_POLISH_WORK = 4  # for each site and jet, in units of one visit to a point
_TINY = 1e-300  # a divisor in place of zero


class Incumbent(Struct, align=True):
    """The best jets in hand."""

    layout = fields("total")  # R²Ω of the directed particles, with the jets' price
    layout += fields("suggested")  # the total from which the reaches started
    layout += fields("n_jets", np.int64)  # how many they are
    layout += fields("most", np.int64)  # how many a rival may have
    layout += fields("is_new", np.bool_)  # they are not those of the search
    layout += fields("converged", np.bool_)  # their polish ended by itself
    layout += fields("has_branched", np.bool_)  # the proof has left its root node


class ProofWorkspace(NamedTuple):
    """Buffers for the proofs of every rule but ``min_pt``."""

    event: Event
    columns: Columns
    jets: Jets
    space: SearchSpace
    mix: Mixture
    path: Array[Branching]  # by depth: the branchings that lead to this node
    best: Incumbent
    labels: Buffer  # of the best jets, by site
    saved: Buffer  # labels kept while another count is tried
    worth: Buffer  # by jet: what its particles would lose without it


def allocate_workspace(max_particles: int, max_jets: int) -> ProofWorkspace:
    """Make buffers for any event up to this size."""
    columns = allocate_columns(max_particles)
    most = max_jets + 1  # min_gain looks one past
    return ProofWorkspace(
        event=allocate_event(max_particles),
        columns=columns,
        jets=allocate_jets(max_particles, most, tuning_record()),
        space=allocate_space(max_particles),
        mix=allocate_mixture(max_particles, most),
        path=Branching.empty(MAX_DEPTH),
        best=Incumbent.zeros(1)[0],
        labels=np.zeros_like(columns.label),
        saved=np.zeros_like(columns.label),
        worth=np.empty(most + 1),
    )


@inlined
def is_outdated(work: ProofWorkspace) -> bool:
    """Whether the reaches came from jets so poor that it is quicker to start again."""
    return bool(work.best.total < _OUTDATED * work.best.suggested)


@subroutine
def try_labels(work: ProofWorkspace, n_jets: int, task: Task) -> bool:
    """Polish ``columns.label``, and keep it if it beats the best."""
    best = work.best
    cost, converged = hartigan(
        work.event, work.columns, work.jets, n_jets, np.inf, task
    )
    work.space.state.spent += _POLISH_WORK * work.event.totals.n_sites * n_jets
    total = max(cost, 0.0) + work.mix.state.price * n_jets
    if not total < best.total * (1 - _BETTER) - _TIE:
        return False
    best.total = total
    best.n_jets = n_jets
    best.is_new = True
    best.converged = converged
    copy_labels(work.event, work.columns.label, work.labels)
    return True


@inlined
def _likeness(mix: Mixture, k: int, other: int) -> float:
    """Return the weight in both cones over that in either (Jaccard's index)."""
    both = mix.overlap[k, other]
    either = mix.overlap[k, k] + mix.overlap[other, other] - both
    return float(both / max(either, _TINY))


@inlined
def _score_cones(mix: Mixture) -> float:
    """Score each cone in use by the openings of its like. Return their own sum."""
    openings = 0.0
    for k in range(mix.state.n_cones):
        cone = mix.cones[k]
        cone.score = 0.0
        if cone.opening > 0 and cone.box != NOWHERE:
            openings += cone.opening
            for other in range(mix.state.n_cones):
                cone.score += mix.cones[other].opening * _likeness(mix, k, other) ** 2
    return openings


@inlined
def _pick_axes(work: ProofWorkspace, most: int) -> int:
    """Give the jets the axes of distinct cones that score high. Return how many."""
    cones = work.mix.cones
    n_cones = work.mix.state.n_cones
    n_axes = 0
    while n_axes < most:
        pick = 0
        for k in range(n_cones):
            if cones[k].score > cones[pick].score:
                pick = k
        cone = cones[pick]
        if cone.score <= 0:
            break
        n_axes += 1
        jet = work.jets.exact[n_axes]
        jet.u, jet.v, jet.x, jet.y = cone.u, cone.v, cone.x, cone.y
        for k in range(n_cones):
            cones[k].score *= (1 - _likeness(work.mix, k, pick)) ** 2
        cone.score = 0.0
    return n_axes


@inlined
def _label_nearest(work: ProofWorkspace, n_axes: int, task: Task) -> None:
    """Put each site's nearest axis within R in ``columns.label``."""
    for s in range(work.event.totals.n_sites):
        label = SOFT
        least_gap = task.r_squared
        for j in range(1, n_axes + 1):
            gap = distance(work.event.sites[s], work.jets.exact[j])
            if gap < least_gap:
                label = j
                least_gap = gap
        work.columns.label[s] = label


@subroutine
def round_mixture(work: ProofWorkspace, count: int, task: Task) -> bool:
    """Try the distinct cones with most opening as jets. True if they are better.

    There are ``count`` of them; or if jets have a price, as many as are open.
    """
    openings = _score_cones(work.mix)
    n_jets = int(openings + 0.5) if work.mix.state.price > 0 else count
    n_jets = min(n_jets, work.best.most, work.event.totals.n_sites)
    n_axes = _pick_axes(work, n_jets)
    _label_nearest(work, n_axes, task)
    return try_labels(work, n_jets, task)


@subroutine
def weigh_jets(work: ProofWorkspace, task: Task) -> int:
    """Find what each summed jet is worth, and return the one that is worth least.

    A point's ``anchor`` becomes its cost now, and its ``cover`` the step to the next.
    """
    jets = work.jets.exact
    n_jets = work.best.n_jets
    soft_cost = cost_of(task.r_squared)
    for j in range(n_jets + 1):
        work.worth[j] = 0.0
    for a in range(work.space.state.n_points):
        point = work.space.points[a]
        own = int(work.labels[point.site])
        point.anchor = soft_cost
        second = soft_cost  # its cost without its own jet
        if own != SOFT:
            for j in range(1, n_jets + 1):
                cost = cost_of(derivative(jets[j], point))
                if j == own:
                    point.anchor = min(cost, soft_cost)
                else:
                    second = min(cost, second)
        point.cover = max(second - point.anchor, 0.0)
        work.worth[own] += point.weight * point.cover
    least = min(1, n_jets)
    for j in range(1, n_jets + 1):
        if work.worth[j] < work.worth[least]:
            least = j
    return least


@inlined
def _first_level(work: ProofWorkspace, least_worth: float) -> float:
    """Return the profit that each of the best jets is to start with."""
    if work.mix.state.price > 0:
        return float(work.mix.state.price)
    if work.best.n_jets == 1:  # its whole worth gives reaches of R², which are exact
        return float(min(least_worth, _HIGHEST_LEVEL * work.best.total))
    # No further jet can gain more than the total.
    return float(min(_FIRST_LEVEL * least_worth, work.best.total))


@subroutine
def suggest_reaches(work: ProofWorkspace, task: Task) -> None:
    """Anchor each reach between a point's two best costs, for equal profits."""
    space = work.space
    weakest = weigh_jets(work, task)
    level = _first_level(work, work.worth[weakest])
    soft_cost = cost_of(task.r_squared)
    credit = credit_in_jets = weight_in_jets = 0.0
    for a in range(space.state.n_points):
        point = space.points[a]
        own = int(work.labels[point.site])
        if own != SOFT:
            if work.worth[own] > 0:
                point.anchor += point.cover * min(level / work.worth[own], 1.0)
            point.anchor = min(point.anchor, soft_cost)
            credit_in_jets += point.weight * point.anchor
            weight_in_jets += point.weight
        set_reach(space, a, point.anchor)
        point.mobility = HELD if point.anchor >= soft_cost else 1.0
        credit += point.weight * point.anchor
    mean_reach = credit_in_jets / weight_in_jets if weight_in_jets > 0 else 0.0
    work.mix.state.anchored = credit
    work.mix.state.first_step = max(mean_reach, _LEAST_STEP * work.best.total)
    work.best.suggested = work.best.total


@subroutine
def add_best_jets(work: ProofWorkspace, cylindrical: bool) -> None:
    """Put the best jets into a new mixture, with a whole opening each."""
    space = work.space
    mix = work.mix
    n_points = space.state.n_points
    empty_cone = mix.cones[0]
    for j in range(1, work.best.n_jets + 1):
        clear_trial(mix, space)
        for a in range(n_points):
            is_member = work.labels[space.points[a].site] == j
            mix.trial[a // WORD] |= np.int64(is_member) << (a % WORD)
        sums = sum_members(space.points, n_points, mix.trial)
        start = plain_axis(work.jets.exact[j])
        axis, cost, box = aim_members(space, mix.trial, sums, start, 0, cylindrical)
        slot = add_cone(mix, space, sums, axis, cost + mix.state.price, box)
        if empty_cone.opening >= 1:
            mix.cones[slot].opening = 1.0
            empty_cone.opening -= 1
