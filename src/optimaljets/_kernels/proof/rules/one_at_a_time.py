"""The proof for jets one at a time: of each step, and of the decision to stop."""

from __future__ import annotations

import numpy as np

from ...compiler.jit import Buffer, Kernel, inlined
from ...core.event import allocate_event, load_event
from ...core.momenta import Batch
from ...core.record import DONE, SOFT, Cone, Cursor, Output, measure_labels, write
from ...core.task import Task
from ...sequence.one_at_a_time import keep_hard_jets, least_weight
from ..boxes import cover_all_axes
from ..points import AT_REST, allow_work, count_words, load_points, undirected_weight
from ..space import SearchSpace, allocate_space, list_points
from .records import next_record, read_labels, set_gap
from .single_step import (
    JUST_UNDER,
    StepProofWorkspace,
    highest_anywhere,
    prove_step,
    set_all_reaches,
)

# A cone of the search is still a fair start if it keeps this fraction of its weight.
_STILL_THERE = 0.5
# The test for the end seldom passes while cones weigh over this fraction of the
# threshold, so it is spared until then. A step too many only costs time.
_NEAR_THE_END = 0.7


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
def _label_found(work: StepProofWorkspace, found: Cone, step: int) -> bool:
    """Label what is left of a cone of the search. False if most of it has gone."""
    weight = 0.0
    for a in range(work.space.state.n_points):
        point = work.space.points[a]
        is_member = work.kept[point.site] == found.place + 1
        work.labels[point.site] = step if is_member else SOFT
        weight += point.weight * is_member
    return bool(weight > _STILL_THERE * found.weight)


@inlined
def _is_finished(space: SearchSpace, least: float, task: Task) -> bool:
    """Whether no cone that gains anything can have the weight ``least``.

    Such a cone costs at most R² per unit weight. With reaches of 2R², its profit is
    therefore at least R² times its weight.
    """
    set_all_reaches(space, 2 * task.r_squared)
    bar = least * task.r_squared
    return highest_anywhere(space, JUST_UNDER * bar, 0.0, task) < bar


@inlined
def _remove(work: StepProofWorkspace) -> float:
    """Drop the labelled points, and return their weight."""
    points = work.space.points
    state = work.space.state
    n_left = 0
    weight = 0.0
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
    space = work.space
    state = space.state
    # Above R = √2, a later jet would gain by taking in the particles at rest.
    would_join = task.r_squared > AT_REST and not task.cylindrical
    at_rest = undirected_weight(work.event) if would_join else 0.0
    least = least_weight(work.event, task) - at_rest
    cone = at.cones  # the search's next cone
    end = at.cones + found.records[at.records].cones
    changed = False  # a cone of the search has been replaced
    step = 0
    gap = 0.0
    last_weight = 0.0
    while state.n_points > 0 and not task.cancelled[0]:
        allow_work(state, 1, task.effort)
        list_points(space)
        if last_weight < _NEAR_THE_END * least and _is_finished(space, least, task):
            break
        step += 1
        for a in range(state.n_points):
            work.labels[space.points[a].site] = SOFT
        while cone < end and not _label_found(work, found.cones[cone], step):
            cone += 1
        step_gap, is_new = prove_step(work, step, changed, task)
        if not is_new:
            cone += 1
        elif cone < end:
            changed = True
        gap = max(gap, step_gap)
        last_weight = _remove(work)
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
    event = work.event
    space = work.space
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
