"""The proof over events, for each rule that minimises over all jets at once."""

from __future__ import annotations

import numpy as np

from ...compiler.jit import Buffer, Kernel, inlined, subroutine
from ...core.event import load_event
from ...core.kinematics import cost_of
from ...core.momenta import Batch
from ...core.record import DONE, SOFT, Cursor, Output, measure_labels, write
from ...core.task import MIN_GAIN, OMEGA_CUT, SCAN, Task
from ...search.columns import copy_labels, fill_columns
from ...search.hartigan import sum_jets
from ..bound import lower_bound
from ..incumbent import ProofWorkspace, try_labels, weigh_jets
from ..points import load_points, undirected_weight
from .records import copy_record, next_record, read_labels, relative_gap, set_gap


@inlined
def _measure(work: ProofWorkspace, output: Output, task: Task) -> float:
    """Return the best jets' Ω as it would be written, on which all rules decide."""
    return measure_labels(output, work.event, work.labels, work.best.n_jets, task)


@subroutine
def _bound(work: ProofWorkspace, goal: float, count: int, task: Task) -> float:
    """Bound R²Ω, with the jets' price, for all particles and up to ``count`` jets."""
    # In a jet, a particle at rest would cost 2, which a large R makes the cheaper.
    undirected = undirected_weight(work.event) * cost_of(min(task.r_squared, 2.0))
    if count == 0 or work.space.state.n_points == 0:
        return float(work.best.total) + undirected
    is_one_jet = count == work.best.n_jets == work.event.totals.n_sites == 1
    if is_one_jet and task.rule != MIN_GAIN:
        return float(work.best.total) + undirected  # twins are best left together
    return lower_bound(work, goal - undirected, count, task) + undirected


@inlined
def _drop_a_jet(work: ProofWorkspace, task: Task) -> None:
    """Make the best jets those that remain without the one worth least."""
    best, labels = work.best, work.columns.label
    sum_jets(work.event, work.labels, work.jets, best.n_jets, task)
    dropped = weigh_jets(work, task)
    for s in range(work.event.totals.n_sites):
        j = work.labels[s]
        labels[s] = SOFT if j == dropped else j - (j > dropped)
    best.total, best.most = np.inf, best.n_jets - 1
    try_labels(work, best.most, task)


@inlined
def _meet_cut(
    work: ProofWorkspace, output: Output, omega: float, task: Task
) -> tuple[float, float, bool]:
    """Leave the fewest jets that meet the cut.

    Return their bound, the gap under the cut of that for one jet fewer, and success.
    """
    best = work.best
    cut, met = task.threshold * cost_of(task.r_squared), omega < task.threshold
    while True:
        bound = _bound(work, np.inf, best.n_jets if met else task.n_jets, task)
        if best.is_new:
            met = _measure(work, output, task) < task.threshold
        if not met or best.n_jets == 0:
            return bound, 0.0, met
        kept = best.total, best.n_jets, best.is_new, best.converged
        copy_labels(work.event, work.labels, work.saved)
        _drop_a_jet(work, task)
        fewer = _bound(work, cut, best.n_jets, task)
        if _measure(work, output, task) >= task.threshold:
            best.total, best.n_jets, best.is_new, best.converged = kept
            copy_labels(work.event, work.saved, work.labels)
            return bound, relative_gap(cut, fewer), True


@inlined
def _pay_for_jets(
    work: ProofWorkspace, satisfied: bool, task: Task
) -> tuple[float, bool]:
    """Bound the total; over any count, unless the ceiling is known to hold it up."""
    best = work.best
    if satisfied:
        kept = best.total, best.n_jets, best.is_new, best.converged
        copy_labels(work.event, work.labels, work.saved)
        affordable = min(best.total / work.mix.state.price, work.space.state.n_points)
        best.most = task.n_jets + 1
        bound = _bound(work, np.inf, int(affordable * (1 + 1e-9)), task)
        if best.n_jets <= task.n_jets:
            return bound, True
        best.total, best.n_jets, best.is_new, best.converged = kept
        copy_labels(work.event, work.saved, work.labels)
    best.most = task.n_jets
    return _bound(work, np.inf, task.n_jets, task), False


@inlined
def _certify(
    work: ProofWorkspace,
    found: Output,
    at: Cursor,
    output: Output,
    place: tuple[int, int],
    task: Task,
) -> None:
    """Write one record with its gap. ``place`` is its event, and its count of jets."""
    index, count = place
    record, best, event = found.records[at.records], work.best, work.event
    price, satisfied, cut_gap = 0.0, record.satisfied, 0.0
    if task.rule == MIN_GAIN:  # Ω cannot fall by more than 1
        price = max(min(task.threshold / event.totals.scale, 2.0), 1e-200)
    price = work.mix.state.price = price * cost_of(task.r_squared)
    best.n_jets = read_labels(found, at, event, work.labels)
    best.total = (record.omega - undirected_weight(event)) * cost_of(task.r_squared)
    best.total += price * best.n_jets
    best.is_new, best.converged, best.most = False, record.converged, count
    previous = np.inf
    if task.rule == SCAN and count > 1:
        previous = output.records[output.used.records - 1].omega
    if record.omega > previous:  # in a scan, try the last record's jets and one more
        copy_labels(event, work.saved, work.columns.label)
        try_labels(work, min(count, event.totals.n_sites), task)

    if task.rule == OMEGA_CUT:
        best.most = best.n_jets
        bound, cut_gap, satisfied = _meet_cut(work, output, record.omega, task)
    elif task.rule == MIN_GAIN:
        bound, satisfied = _pay_for_jets(work, satisfied, task)
    else:
        bound = _bound(work, np.inf, count, task)

    omega = _measure(work, output, task) if best.is_new else record.omega
    if omega > previous:  # the new jet gains less than rounding
        copy_labels(event, work.saved, work.labels)
        best.is_new, best.n_jets = True, min(count, event.totals.n_sites)
        omega = _measure(work, output, task)
    if best.is_new:
        write(output, event, index, best.n_jets, task, (best.converged, satisfied))
    else:
        copy_record(found, at, output, index)
    if output.used.status == DONE:
        output.records[output.used.records - 1].satisfied = satisfied
        gap = relative_gap(omega * cost_of(task.r_squared) + price * best.n_jets, bound)
        set_gap(output, max(gap, cut_gap), task.tolerance)
        copy_labels(work.event, work.labels, work.saved)


@Kernel
def certify(
    batch: Batch,
    counts: Buffer,
    task: Task,
    work: ProofWorkspace,
    found: Output,
    at: Cursor,
    output: Output,
) -> None:
    """Write each record of ``found``, or a better one, with its gap.

    ``counts`` has each event's number of jets, or its ceiling.
    """
    for index in range(len(batch.offsets) - 1):
        load_event(work.event, batch, index, task)
        fill_columns(work.columns, work.event)
        load_points(work.space.points, work.space.state, work.event, task.cylindrical)
        for number in range(1, found.records_per_event[index] + 1):
            if output.used.status != DONE or task.cancelled[0]:
                return
            count = number if task.rule == SCAN else counts[index]
            _certify(work, found, at, output, (index, count), task)
            next_record(found, at)
