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
from .boxes import Axis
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
from .peaks import SearchSpace, allocate_space, set_reach
from .points import WORD
from .windows import Branching

# A rival must be lower by this fraction, and by more than the rounding of a jet's sums.
_BETTER, _TIE = 1e-11, 1e-15
# The first level, as a fraction of the least that any jet is worth.
_FIRST_LEVEL = 0.75


class Incumbent(Struct, align=True):
    """The best jets in hand."""

    # R²Ω of the directed particles, with the jets' price; and the same for the jets
    # from which the reaches started.
    layout = fields("total suggested")
    layout += fields("n_jets most", np.int64)  # most: the jets that a rival may have
    # They are not the search's; their polish ended; the proof has left its root node.
    layout += fields("is_new converged has_branched", np.bool_)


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


@subroutine
def try_labels(work: ProofWorkspace, n_jets: int, task: Task) -> bool:
    """Polish ``columns.label``, and keep it if it beats the best."""
    best, n_sites = work.best, work.event.totals.n_sites
    cost, converged = hartigan(
        work.event, work.columns, work.jets, n_jets, np.inf, task
    )
    work.space.state.spent += 4 * n_sites * n_jets
    total = max(cost, 0.0) + work.mix.state.price * n_jets
    if not total < best.total * (1 - _BETTER) - _TIE:
        return False
    best.total, best.n_jets = total, n_jets
    best.is_new, best.converged = True, converged
    copy_labels(work.event, work.columns.label, work.labels)
    return True


@inlined
def _likeness(mix: Mixture, k: int, other: int) -> float:
    both = mix.overlap[k, other]
    either = mix.overlap[k, k] + mix.overlap[other, other] - both
    return float(both / max(either, 1e-300))


@subroutine
def round_mixture(work: ProofWorkspace, count: int, task: Task) -> bool:
    """Try the distinct cones with most opening as jets. True if they are better."""
    mix, event, axes = work.mix, work.event, work.jets.exact
    cones, n_cones, n_sites = mix.cones, mix.state.n_cones, event.totals.n_sites
    openings = 0.0
    for k in range(n_cones):
        cone = cones[k]
        cone.score = 0.0
        if cone.opening > 0 and cone.box != NOWHERE:
            openings += cone.opening
            for other in range(n_cones):
                cone.score += cones[other].opening * _likeness(mix, k, other) ** 2
    n_jets = int(openings + 0.5) if mix.state.price > 0 else count
    n_jets, n_axes = min(n_jets, work.best.most, n_sites), 0
    while n_axes < n_jets:
        pick = 0
        for k in range(n_cones):
            pick = k if cones[k].score > cones[pick].score else pick
        if cones[pick].score <= 0:
            break
        n_axes += 1
        axis, cone = axes[n_axes], cones[pick]
        axis.u, axis.v, axis.x, axis.y = cone.u, cone.v, cone.x, cone.y
        for k in range(n_cones):
            cones[k].score *= (1 - _likeness(mix, k, pick)) ** 2
        cone.score = 0.0
    for s in range(n_sites):
        label, gap = SOFT, task.r_squared
        for j in range(1, n_axes + 1):
            if distance(event.sites[s], axes[j]) < gap:
                label, gap = j, distance(event.sites[s], axes[j])
        work.columns.label[s] = label
    return try_labels(work, n_jets, task)


@subroutine
def weigh_jets(work: ProofWorkspace, task: Task) -> int:
    """Find what each summed jet is worth, and return the one that is worth least.

    A point's ``anchor`` becomes its cost now, and its ``cover`` the step to the next.
    """
    points, jets, n_jets = work.space.points, work.jets.exact, work.best.n_jets
    soft_cost = cost_of(task.r_squared)
    for j in range(n_jets + 1):
        work.worth[j] = 0.0
    for a in range(work.space.state.n_points):
        point = points[a]
        own, second = int(work.labels[point.site]), soft_cost
        point.anchor = soft_cost
        for j in range(1, n_jets + 1 if own != SOFT else 1):
            if j == own:
                point.anchor = min(cost_of(derivative(jets[j], point)), soft_cost)
            else:
                second = min(cost_of(derivative(jets[j], point)), second)
        point.cover = max(second - point.anchor, 0.0)
        work.worth[own] += point.weight * point.cover
    least = min(1, n_jets)
    for j in range(1, n_jets + 1):
        least = j if work.worth[j] < work.worth[least] else least
    return least


@subroutine
def suggest_reaches(work: ProofWorkspace, task: Task) -> None:
    """Anchor each reach between a point's two best costs, for equal profits."""
    space, state, best = work.space, work.mix.state, work.best
    level = work.worth[weigh_jets(work, task)]
    if state.price > 0:
        level = state.price
    elif best.n_jets == 1:  # R² itself is exact, unless it drowns the cost in rounding
        level = min(level, 100 * best.total)
    else:  # no further jet can gain more than the total
        level = min(_FIRST_LEVEL * level, best.total)
    soft_cost = cost_of(task.r_squared)
    credit = in_jets = weight = 0.0
    for a in range(space.state.n_points):
        point = space.points[a]
        own = int(work.labels[point.site])
        if own != SOFT:
            if work.worth[own] > 0:
                point.anchor += point.cover * min(level / work.worth[own], 1.0)
            point.anchor = min(point.anchor, soft_cost)
            in_jets += point.weight * point.anchor
            weight += point.weight
        set_reach(space, a, point.anchor)
        point.mobility = HELD if point.anchor >= soft_cost else 1.0
        credit += point.weight * point.anchor
    state.anchored = credit
    state.first_step = max(in_jets / weight if weight > 0 else 0.0, 0.1 * best.total)
    best.suggested = best.total


@subroutine
def add_best_jets(work: ProofWorkspace, cylindrical: bool) -> None:
    """Put the best jets into a new mixture, with a whole opening each."""
    space, mix = work.space, work.mix
    points, n_points = space.points, space.state.n_points
    for j in range(1, work.best.n_jets + 1):
        clear_trial(mix, space)
        for a in range(n_points):
            is_member = work.labels[points[a].site] == j
            mix.trial[a // WORD] |= np.int64(is_member) << (a % WORD)
        sums = sum_members(points, n_points, mix.trial)
        jet = work.jets.exact[j]
        start = Axis(jet.u, jet.v, jet.x, jet.y, 0.0, 0.0), 0
        axis, cost, box = aim_members(space, mix.trial, sums, start, cylindrical)
        slot = add_cone(mix, space, sums, axis, cost + mix.state.price, box)
        if mix.cones[0].opening >= 1:
            mix.cones[slot].opening = 1.0
            mix.cones[0].opening -= 1
