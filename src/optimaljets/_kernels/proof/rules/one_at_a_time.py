"""The proof for jets one at a time: of each step, and of the decision to stop.

For one jet, equal reaches of R² make the profit the gain itself, so no search for
reaches is needed.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...compiler.jit import Buffer, Kernel, inlined, subroutine
from ...core.event import Event, allocate_event, load_event
from ...core.momenta import Batch
from ...core.record import (
    DONE,
    SOFT,
    Cone,
    Cursor,
    Output,
    measure_labels,
    write,
)
from ...core.task import Task
from ...sequence.one_at_a_time import keep_hard_jets, least_weight
from ..boxes import Axis, axis_of, cover_all_axes, lagrangian_distance
from ..cones import aim_in_zone, gather, sum_members
from ..peaks import (
    SearchSpace,
    allocate_space,
    edge_allowance,
    highest_profit,
    list_points,
    set_reach,
)
from ..points import (
    WORD,
    ZERO,
    allow_work,
    count_words,
    load_points,
    no_sums,
    plus,
    undirected_weight,
)
from .records import next_record, read_labels, set_gap

_MAX_CLIMB = 100
_BETTER = 1e-11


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
    fuzziness: float
    left: float  # the weight that remains


def allocate_workspace(max_particles: int) -> StepProofWorkspace:
    """Make buffers for any event up to this size."""
    return StepProofWorkspace(
        event=allocate_event(max_particles),
        space=allocate_space(max_particles),
        labels=np.empty(max_particles, np.int32),
        kept=np.empty(max_particles, np.int32),
        trial=np.zeros(count_words(max_particles), np.int64),
    )


@inlined
def _set_all_reaches(space: SearchSpace, reach: float) -> None:
    for a in range(space.state.n_points):
        set_reach(space, a, reach)


@subroutine
def _tally(work: StepProofWorkspace, step: int, cylindrical: bool) -> Step:
    """Measure the points with this label."""
    points, n_points = work.space.points, work.space.state.n_points
    sums, fuzziness, left = no_sums(), 0.0, 0.0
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
    space, profit = work.space, -np.inf
    points, n_points = space.points, space.state.n_points
    for moves in range(_MAX_CLIMB):
        if not gather(space, axis, work.trial) and moves > 0:
            break
        sums = sum_members(points, n_points, work.trial)
        axis, cost, _ = aim_in_zone(space, sums, 0, task.cylindrical)
        profit = sums.credit - cost - 4 * space.state.rounding * sums.weight
    if not profit > bar * (1 + _BETTER):
        return False
    for a in range(n_points):
        is_member = (work.trial[a // WORD] >> (a % WORD)) & 1
        work.labels[points[a].site] = step if is_member else SOFT
    return True


@inlined
def _label_found(work: StepProofWorkspace, found: Cone, step: int) -> bool:
    """Label what is left of a cone of the search. False if most of it has gone."""
    weight = 0.0
    for a in range(work.space.state.n_points):
        point = work.space.points[a]
        is_member = work.kept[point.site] == found.place + 1
        work.labels[point.site] = step if is_member else SOFT
        weight += point.weight * is_member
    return bool(weight > 0.5 * found.weight)


@subroutine
def _highest(space: SearchSpace, level: float, slack: float, task: Task) -> float:
    """Bound the profit of any cone."""
    ceiling, space.state.n_peaks = 0.0, 0
    for index in range(space.state.n_boxes):
        ceiling = max(ceiling, highest_profit(space, index, level, slack, task))
    return ceiling + edge_allowance(space)


@inlined
def _is_finished(space: SearchSpace, least: float, task: Task) -> bool:
    """Whether no cone that gains anything can have this weight.

    Such a cone costs at most R² per unit weight. With reaches of 2R², its profit is
    therefore at least R² times its weight.
    """
    _set_all_reaches(space, 2 * task.r_squared)
    bar = least * task.r_squared
    return _highest(space, 0.99 * bar, 0.0, task) < bar


@inlined
def _is_one_site(space: SearchSpace) -> bool:
    for a in range(1, space.state.n_points):
        if space.points[a].site != space.points[0].site:
            return False
    return True


@inlined
def _prove_step(
    work: StepProofWorkspace, step: int, is_stale: bool, task: Task
) -> tuple[float, bool]:
    """Make the labelled cone the best; return its gap, and whether it had to change.

    The gap is a fraction of the step's gain, or of its Ω if that is smaller.
    """
    space, state, cylindrical = work.space, work.space.state, task.cylindrical
    # A reach past every distance would add only rounding.
    span = min(state.highest - state.lowest, 100.0)
    reach = min(task.r_squared, 4 + 4 * math.cosh(span) if cylindrical else 5.0)
    _set_all_reaches(space, reach)
    at_rest = undirected_weight(work.event) * max(task.r_squared - 2, 0.0)
    changed, state.n_peaks = False, 0
    cone = _tally(work, step, cylindrical)
    if is_stale and cone.weight > 0:
        _climb(work, cone.axis, step, reach * cone.weight - cone.fuzziness, task)
    while True:
        cone = _tally(work, step, cylindrical)
        profit = reach * cone.weight - cone.fuzziness
        cost = cone.fuzziness + task.r_squared * cone.left
        if cone.left == 0 and at_rest == 0 and (cost <= ZERO or _is_one_site(space)):
            return 0.0, changed
        scale = min(task.r_squared * cone.weight - cone.fuzziness, cost + at_rest)
        slack = max(0.99 * task.tolerance * scale, 32 * state.rounding * cone.weight)
        level = profit
        if cone.weight == 0:  # any point alone sets a level
            for a in range(state.n_points):
                level = max(level, 0.99 * reach * space.points[a].weight)
        excess = _highest(space, level, slack, task) - profit
        improved = False
        for p in range(state.n_peaks):
            if _climb(work, axis_of(space.peaks[p]), step, profit, task):
                improved, cone = True, _tally(work, step, cylindrical)
                profit = max(reach * cone.weight - cone.fuzziness, profit)
        changed |= improved
        if not improved or state.spent >= state.budget or task.cancelled[0]:
            excess += state.rounding * reach * cone.weight
            excess += (task.r_squared - reach) * cone.left + at_rest
            if improved or not excess < scale:
                return 1.0, changed
            return max(excess / scale, 0.0), changed


@inlined
def _remove(work: StepProofWorkspace) -> float:
    """Drop the labelled points, and return their weight."""
    points, state = work.space.points, work.space.state
    n_left, weight = 0, 0.0
    for a in range(state.n_points):
        if work.labels[points[a].site] == SOFT:
            points[n_left] = points[a]
            n_left += 1
        else:
            weight += points[a].weight
    state.n_points = n_left
    return weight


@inlined
def _prove_sequence(
    work: StepProofWorkspace, found: Output, at: Cursor, task: Task
) -> tuple[int, float]:
    """Label the steps; return their number, and their largest gap."""
    space, state = work.space, work.space.state
    # Above R = √2, a later jet would gain by taking in the particles at rest.
    would_join = task.r_squared > 2 and not task.cylindrical
    at_rest = undirected_weight(work.event) if would_join else 0.0
    least = least_weight(work.event, task) - at_rest
    cone, end = at.cones, at.cones + found.records[at.records].cones
    step, gap, changed, last_weight = 0, 0.0, False, 0.0
    while state.n_points > 0 and not task.cancelled[0]:
        allow_work(state, 1, task.effort)
        list_points(space)
        if last_weight < 0.7 * least and _is_finished(space, least, task):
            break
        step += 1
        for a in range(state.n_points):
            work.labels[space.points[a].site] = SOFT
        while cone < end and not _label_found(work, found.cones[cone], step):
            cone += 1
        step_gap, is_new = _prove_step(work, step, changed, task)
        changed |= is_new and cone < end
        cone += not is_new
        gap, last_weight = max(gap, step_gap), _remove(work)
        if last_weight == 0:  # the budget ran out before any cone was found
            return step - 1, 1.0
    if at_rest > 0 and least <= 0:  # they would make one more jet by themselves
        gap = 1.0
    return step, gap


@Kernel
def certify(
    batch: Batch,
    _counts: Buffer,
    task: Task,
    work: StepProofWorkspace,
    found: Output,
    at: Cursor,
    output: Output,
) -> None:
    """Write each record of ``found``, or a better one, with its gap."""
    event, space = work.event, work.space
    for index in range(len(batch.offsets) - 1):
        load_event(event, batch, index, task)
        load_points(space.points, space.state, event, task.cylindrical)
        read_labels(found, at, event, work.kept)
        for s in range(event.totals.n_sites):
            work.labels[s] = SOFT
        if space.state.n_points > 0:
            cover_all_axes(space.boxes, space.state, task.cylindrical)
        n_steps, gap = _prove_sequence(work, found, at, task)
        if task.cancelled[0]:
            return
        record = found.records[at.records]
        measure_labels(output, event, work.labels, n_steps, task)
        satisfied = keep_hard_jets(output, event, n_steps, task)
        write(output, event, index, n_steps, task, (record.converged, satisfied))
        if output.used.status != DONE:
            return
        set_gap(output, gap, task.tolerance)
        next_record(found, at)
