"""The proof that one cone is the best, among the particles that are left.

For one jet, equal reaches of R² make the profit the gain itself, so no search for
reaches is needed.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...compiler.jit import Buffer, inlined, subroutine
from ...core.event import Event
from ...core.record import SOFT
from ...core.task import Task
from ..boxes import Axis, axis_of, lagrangian_distance
from ..cones import aim_in_zone, gather, sum_members
from ..peaks import edge_allowance, highest_profit
from ..points import AT_REST, ZERO, membership, no_sums, plus, undirected_weight
from ..space import SearchSpace, set_reach

#: A search aims at this fraction of a profit or a tolerance. That leaves room for the
#: rounding allowances, which are added to its result.
JUST_UNDER = 0.99

_MAX_CLIMB = 100  # steps
_BETTER = 1e-11  # a rival's profit must be higher by this fraction
# A cone's cost is a difference of terms that add up to about this many times its
# weight, so its rounding is in proportion to that.
_COST_TERMS = 4
# A cell's bound carries a few such allowances, so no search could meet a slack of
# under this many roundings of the cone's weight.
_LEAST_ROUNDINGS = 32
_PAST_SPHERE = 5.0  # no two directions on the sphere have a distance over 4
_WIDEST_SPAN = 100.0  # over any real range of η; it keeps a cosh finite


class StepProofWorkspace(NamedTuple):
    """Buffers for proofs of jets one at a time."""

    event: Event
    space: SearchSpace  # its points are those that no step has taken
    labels: Buffer  # by site: its step
    kept: Buffer  # by site: its place among the search's jets, from 1
    trial: Buffer  # a set of points


class Step(NamedTuple):
    """The labelled points of one step. Costs are in R²Ω."""

    axis: Axis
    weight: float
    fuzziness: float  # Σ weight × distance to the axis
    left: float  # the weight that remains


@inlined
def set_all_reaches(space: SearchSpace, reach: float) -> None:
    """Give every point the same reach."""
    for a in range(space.state.n_points):
        set_reach(space, a, reach)


@subroutine
def _tally(work: StepProofWorkspace, step: int, cylindrical: bool) -> Step:
    """Measure the points with this label."""
    points = work.space.points
    n_points = work.space.state.n_points
    sums = no_sums()
    fuzziness = left = 0.0
    for a in range(n_points):
        if work.labels[points[a].site] == step:
            sums = plus(sums, points[a], points[a].weight)
        else:
            left += points[a].weight
    axis, _, _ = aim_in_zone(work.space, sums, 0, cylindrical)
    for a in range(n_points):
        if work.labels[points[a].site] == step:
            fuzziness += points[a].weight * lagrangian_distance(points[a], axis)
    return Step(axis, sums.weight, max(fuzziness, 0.0), left)


@subroutine
def _climb(
    work: StepProofWorkspace, axis: Axis, step: int, bar: float, task: Task
) -> bool:
    """Go uphill from an axis (Lloyd), and label the cone if its profit passes a bar."""
    space = work.space
    points = space.points
    n_points = space.state.n_points
    profit = -np.inf
    for moves in range(_MAX_CLIMB):
        if not gather(space, axis, work.trial) and moves > 0:
            break
        sums = sum_members(points, n_points, work.trial)
        axis, cost, _ = aim_in_zone(space, sums, 0, task.cylindrical)
        profit = sums.credit - cost - _COST_TERMS * space.state.rounding * sums.weight
    if not profit > bar * (1 + _BETTER):
        return False
    for a in range(n_points):
        work.labels[points[a].site] = step if membership(work.trial, a) else SOFT
    return True


@subroutine
def highest_anywhere(
    space: SearchSpace, level: float, slack: float, task: Task
) -> float:
    """Bound the profit of any cone, as :func:`highest_profit` does for one box."""
    space.state.n_peaks = 0
    ceiling = 0.0
    for index in range(space.state.n_boxes):
        ceiling = max(ceiling, highest_profit(space, index, level, slack, task))
    return ceiling + edge_allowance(space)


@inlined
def _is_one_site(space: SearchSpace) -> bool:
    for a in range(1, space.state.n_points):
        if space.points[a].site != space.points[0].site:
            return False
    return True


@inlined
def _common_reach(space: SearchSpace, task: Task) -> float:
    """Return R², unless that is far past every distance and would add only rounding."""
    if not task.cylindrical:
        return min(task.r_squared, _PAST_SPHERE)
    span = min(space.state.highest - space.state.lowest, _WIDEST_SPAN)
    greatest_distance = 2 + 2 * math.cosh(span)
    return min(task.r_squared, 2 * greatest_distance)


@inlined
def _profit_of(cone: Step, reach: float) -> float:
    return reach * cone.weight - cone.fuzziness


@inlined
def _known_level(space: SearchSpace, cone: Step, reach: float) -> float:
    """Return the cone's profit; or if it is empty, nearly that of a point alone."""
    level = _profit_of(cone, reach)
    if cone.weight == 0:
        for a in range(space.state.n_points):
            level = max(level, JUST_UNDER * reach * space.points[a].weight)
    return level


@inlined
def prove_step(
    work: StepProofWorkspace, step: int, is_stale: bool, task: Task
) -> tuple[float, bool]:
    """Make the cone labelled ``step`` the best; return its gap, and whether it changed.

    The gap is a fraction of the step's gain, or of its Ω if that is smaller. The cone
    ``is_stale`` if an earlier step changed, so that it may not be a local minimum.
    """
    space = work.space
    state = space.state
    reach = _common_reach(space, task)
    set_all_reaches(space, reach)
    # What the particles at rest, which stay soft, could gain in any jet.
    at_rest = undirected_weight(work.event) * max(task.r_squared - AT_REST, 0.0)
    state.n_peaks = 0
    cone = _tally(work, step, task.cylindrical)
    if is_stale and cone.weight > 0:
        _climb(work, cone.axis, step, _profit_of(cone, reach), task)

    changed = False
    while True:
        cone = _tally(work, step, task.cylindrical)
        cost = cone.fuzziness + task.r_squared * cone.left
        if cone.left == 0 and at_rest == 0 and (cost <= ZERO or _is_one_site(space)):
            return 0.0, changed
        scale = min(_profit_of(cone, task.r_squared), cost + at_rest)
        least_slack = _LEAST_ROUNDINGS * state.rounding * cone.weight
        slack = max(JUST_UNDER * task.tolerance * scale, least_slack)
        level = _known_level(space, cone, reach)
        profit = _profit_of(cone, reach)
        excess = highest_anywhere(space, level, slack, task) - profit

        improved = False
        for p in range(state.n_peaks):
            if _climb(work, axis_of(space.peaks[p]), step, profit, task):
                improved = True
                cone = _tally(work, step, task.cylindrical)
                profit = max(_profit_of(cone, reach), profit)
        if not improved:
            excess += state.rounding * reach * cone.weight
            # A rival gains the rest of R² on at most the weight that this cone leaves.
            excess += (task.r_squared - reach) * cone.left + at_rest
            gap = max(excess / scale, 0.0) if excess < scale else 1.0
            return gap, changed
        changed = True
        if state.spent >= state.budget or task.cancelled[0]:
            return 1.0, changed
