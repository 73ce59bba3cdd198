"""Raise the bound for one event and one count until it meets the best jets."""

from __future__ import annotations

import numpy as np

from ..compiler.jit import inlined, subroutine
from ..core.task import Task
from ..search.hartigan import sum_jets
from .branching import enter_node
from .incumbent import ProofWorkspace, add_best_jets, is_outdated, suggest_reaches
from .mixture import MAX_DEPTH, room_for
from .node import target_of, tighten
from .points import allow_work
from .space import list_points
from .windows import choose_window

# A gap of under this many tolerances closes in a few branchings.
_NEARLY = 3.0
# So it gets this many times the usual work.
_OVERTIME = 5.0


@inlined
def _may_go_on(work: ProofWorkspace, task: Task) -> bool:
    has_budget = work.space.state.spent < work.space.state.budget
    return bool(has_budget and not task.cancelled[0] and not is_outdated(work))


@inlined
def _grant_overtime(
    work: ProofWorkspace, root_bound: float, goal: float, task: Task
) -> None:
    """Raise the budget if the bound before any branching is nearly enough."""
    nearly = min(work.best.total, goal) * (1 - _NEARLY * task.tolerance)
    if root_bound > nearly:
        work.space.state.budget = _OVERTIME * work.space.state.usual_budget


@inlined
def _explore(work: ProofWorkspace, goal: float, count: int, task: Task) -> float:
    """Return the lowest bound over the cases, taken depth first."""
    path = work.path
    work.best.has_branched = False
    lowest = np.inf
    depth = 0
    while True:
        bound = path[depth - 1].bound if depth else 0.0  # a parent's holds here too
        if (
            bound < target_of(work, goal, task)
            and _may_go_on(work, task)
            and enter_node(work.mix, work.space, path, depth, count, task)
        ):
            if not work.best.has_branched:
                add_best_jets(work, task.cylindrical)
            bound = max(bound, tighten(work, goal, count, task))
            if (
                bound < target_of(work, goal, task)
                and depth < MAX_DEPTH
                and choose_window(work.mix, work.space, path[depth], task)
            ):
                if depth == 0:
                    _grant_overtime(work, bound, goal, task)
                path[depth].bound = bound
                path[depth].is_last = False
                work.best.has_branched = True
                depth += 1
                continue

        # This case is done. Go back to the last branching that has a case left.
        lowest = min(lowest, bound)
        while depth and path[depth - 1].is_last:
            depth -= 1
        if depth == 0:
            return lowest
        choice = path[depth - 1]
        choice.is_inside = not choice.is_inside
        choice.is_last = True


@subroutine
def lower_bound(work: ProofWorkspace, goal: float, count: int, task: Task) -> float:
    """Bound the total of any ``count`` jets or fewer, improving the best on the way.

    It stops within the tolerance of the best total, or of ``goal`` if that is lower.
    """
    allow_work(work.space.state, work.best.n_jets + 1, task.effort)
    list_points(work.space)
    bound = 0.0
    while bound < target_of(work, goal, task):
        sum_jets(work.event, work.labels, work.jets, work.best.n_jets, task)
        suggest_reaches(work, task)
        work.mix.state.n_cones = 0
        work.mix.state.room = room_for(work.best.n_jets)
        bound = max(bound, _explore(work, goal, count, task))
        if not is_outdated(work):
            break
    return bound
