"""The proof over events, for each rule that minimises over all jets at once."""

from __future__ import annotations

from typing import NamedTuple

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
from ..points import AT_REST, load_points, undirected_weight
from .records import copy_record, next_record, read_labels, relative_gap, set_gap

# Ω cannot fall by more than 1, so any higher price of a jet forbids all jets alike.
_HIGHEST_PRICE = 2.0
# A price stays positive, since the total is divided by it.
_LOWEST_PRICE = 1e-200
# The count of jets that a total can pay for is raised by this factor before it is
# rounded down, so that an error in the last digits cannot leave a count uncovered.
_COUNT_MARGIN = 1 + 1e-9


class Kept(NamedTuple):
    """The fields of an incumbent that is set aside. Its labels are in ``saved``."""

    total: float
    n_jets: int
    is_new: bool
    converged: bool


@inlined
def _set_aside(work: ProofWorkspace) -> Kept:
    """Keep the best jets, while another count is tried."""
    best = work.best
    copy_labels(work.event, work.labels, work.saved)
    return Kept(best.total, best.n_jets, best.is_new, best.converged)


@inlined
def _restore(work: ProofWorkspace, kept: Kept) -> None:
    """Go back to the jets that were set aside."""
    best = work.best
    copy_labels(work.event, work.saved, work.labels)
    best.total = kept.total
    best.n_jets = kept.n_jets
    best.is_new = kept.is_new
    best.converged = kept.converged


@inlined
def _measure(work: ProofWorkspace, output: Output, task: Task) -> float:
    """Return the best jets' Ω as it would be written, on which all rules decide."""
    return measure_labels(output, work.event, work.labels, work.best.n_jets, task)


@subroutine
def _bound(work: ProofWorkspace, goal: float, count: int, task: Task) -> float:
    """Bound R²Ω, with the jets' price, for all particles and up to ``count`` jets.

    The bound need not pass ``goal``.
    """
    # With a large R, a particle at rest would cost less in a jet than it does as soft.
    undirected = undirected_weight(work.event) * cost_of(min(task.r_squared, AT_REST))
    if count == 0 or work.space.state.n_points == 0:
        return float(work.best.total) + undirected
    is_one_jet = count == work.best.n_jets == work.event.totals.n_sites == 1
    if is_one_jet and task.rule != MIN_GAIN:
        return float(work.best.total) + undirected  # twins are best left together
    return lower_bound(work, goal - undirected, count, task) + undirected


@inlined
def _drop_a_jet(work: ProofWorkspace, task: Task) -> None:
    """Make the best jets those that remain without the one worth least."""
    best = work.best
    sum_jets(work.event, work.labels, work.jets, best.n_jets, task)
    dropped = weigh_jets(work, task)
    for s in range(work.event.totals.n_sites):
        j = work.labels[s]
        work.columns.label[s] = SOFT if j == dropped else j - (j > dropped)
    best.total = np.inf  # so that any rival is kept
    best.most = best.n_jets - 1
    try_labels(work, best.most, task)


@inlined
def _meet_cut(
    work: ProofWorkspace, output: Output, omega: float, task: Task
) -> tuple[float, float, bool]:
    """Leave the fewest jets that meet the cut. ``omega`` is that of the search.

    Return their bound, the gap under the cut of that for one jet fewer, and success.
    """
    best = work.best
    cut = task.threshold * cost_of(task.r_squared)
    met = omega < task.threshold
    while True:
        bound = _bound(work, np.inf, best.n_jets if met else task.n_jets, task)
        if best.is_new:
            met = _measure(work, output, task) < task.threshold
        if not met or best.n_jets == 0:
            return bound, 0.0, met
        kept = _set_aside(work)
        _drop_a_jet(work, task)
        fewer = _bound(work, cut, best.n_jets, task)
        if _measure(work, output, task) >= task.threshold:
            _restore(work, kept)
            return bound, relative_gap(cut, fewer), True


@inlined
def _pay_for_jets(
    work: ProofWorkspace, satisfied: bool, task: Task
) -> tuple[float, bool]:
    """Bound the total; over any count, unless the ceiling is known to hold it up.

    ``satisfied`` says that the search was not held up. Return the same for the proof.
    """
    best = work.best
    if satisfied:
        kept = _set_aside(work)
        affordable = min(best.total / work.mix.state.price, work.space.state.n_points)
        best.most = task.n_jets + 1
        bound = _bound(work, np.inf, int(affordable * _COUNT_MARGIN), task)
        if best.n_jets <= task.n_jets:
            return bound, True
        _restore(work, kept)
    best.most = task.n_jets
    return _bound(work, np.inf, task.n_jets, task), False


@inlined
def _price_of_jet(work: ProofWorkspace, task: Task) -> float:
    """Return what each jet adds to the total, in R²Ω."""
    if task.rule != MIN_GAIN:
        return 0.0
    price = task.threshold / work.event.totals.scale
    price = max(min(price, _HIGHEST_PRICE), _LOWEST_PRICE)
    return float(price * cost_of(task.r_squared))


@inlined
def _start_from_search(
    work: ProofWorkspace, found: Output, at: Cursor, count: int, task: Task
) -> None:
    """Make the search's jets the best, against rivals of up to ``count`` jets."""
    record = found.records[at.records]
    best = work.best
    best.n_jets = read_labels(found, at, work.event, work.labels)
    directed_omega = record.omega - undirected_weight(work.event)
    best.total = directed_omega * cost_of(task.r_squared)
    best.total += work.mix.state.price * best.n_jets
    best.is_new = False
    best.converged = record.converged
    best.most = count


@inlined
def _certify(
    work: ProofWorkspace,
    found: Output,
    at: Cursor,
    output: Output,
    index: int,
    count: int,
    task: Task,
) -> None:
    """Write one record of event ``index``, for up to ``count`` jets, with its gap."""
    record = found.records[at.records]
    best = work.best
    event = work.event
    price = _price_of_jet(work, task)
    work.mix.state.price = price
    _start_from_search(work, found, at, count, task)

    previous = np.inf  # in a scan, the Ω of one jet fewer, whose labels are in `saved`
    if task.rule == SCAN and count > 1:
        previous = output.records[output.used.records - 1].omega
    if record.omega > previous:  # try those jets and one more
        copy_labels(event, work.saved, work.columns.label)
        try_labels(work, min(count, event.totals.n_sites), task)

    satisfied = record.satisfied
    cut_gap = 0.0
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
        best.is_new = True
        best.n_jets = min(count, event.totals.n_sites)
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
            _certify(work, found, at, output, index, count, task)
            next_record(found, at)
