"""The fast method over events: each way to choose the count, and given starts."""

from __future__ import annotations

import math

import numpy as np

from ..compiler.jit import Kernel, inlined, subroutine
from ..core.given import Start, enter_start, nearest_axis
from ..core.kinematics import cost_of, set_direction
from ..core.momenta import Batch
from ..core.record import SOFT, Output, measure, measure_labels, open_event, write
from ..core.task import FIXED, SCAN, Task
from ..search.columns import copy_labels, fill_columns
from ..search.fixed_count import (
    NO_HINT,
    ONE_FEWER,
    Workspace,
    minimise,
    polish,
    search_from,
)
from ..search.groups import farthest_first, forget_groups
from ..search.hartigan import label_by_axes
from .ward import merge_groups


@inlined
def _load(
    work: Workspace, batch: Batch, index: int, task: Task, output: Output
) -> bool:
    """Prepare an event. False if the kernel must stop."""
    if not open_event(output, work.event, batch, index, task):
        return False
    fill_columns(work.columns, work.event)
    forget_groups(work.search.groups)
    return True


@inlined
def _measure(work: Workspace, output: Output, n_jets: int, task: Task) -> float:
    """Return the Ω of ``labels`` as it would be written, on which all rules decide."""
    return measure_labels(output, work.event, work.labels, n_jets, task)


@inlined
def _lowest(work: Workspace, output: Output, n_jets: int, task: Task) -> float:
    minimise(work, n_jets, task.effort, task)
    return _measure(work, output, n_jets, task)


@inlined
def _save(work: Workspace) -> bool:
    """Keep the labels while another count is tried; return whether they converged."""
    copy_labels(work.event, work.labels, work.saved)
    return bool(work.found.converged)


@inlined
def _restore(
    work: Workspace, output: Output, n_jets: int, converged: bool, task: Task
) -> float:
    copy_labels(work.event, work.saved, work.labels)
    work.found.converged = converged
    return _measure(work, output, n_jets, task)


@subroutine
def _merge(work: Workspace, n_jets: int, task: Task) -> int:
    """Fill the hints from groups that suit this count; return their number."""
    groups, n_sites = work.search.groups, work.event.totals.n_sites
    farthest_first(
        groups, work.columns, n_sites, n_jets, groups.tuning.ward_detail, task
    )
    merge_groups(work, task.cylindrical)
    return int(groups.count)


@inlined
def _scan(work: Workspace, output: Output, index: int, task: Task) -> None:
    previous, converged = np.inf, True
    work.found.to_beat = work.found.to_go_on = np.inf
    for count in range(1, task.n_jets + 1):
        n_jets, omega = min(count, work.event.totals.n_sites), previous
        if n_jets == count or count == 1:
            hint = ONE_FEWER if n_jets > 2 else NO_HINT  # one axis says little of two
            search_from(work, hint, n_jets, task.effort, task)
            omega = _measure(work, output, n_jets, task)
        if omega > previous:  # a miss; the last jets and one more must do better
            copy_labels(work.event, work.saved, work.columns.label)
            polish(work, n_jets, task)
            omega = _measure(work, output, n_jets, task)
        if omega > previous:  # the new jet gains less than rounding
            omega = _restore(work, output, n_jets, converged, task)
        previous, converged = omega, _save(work)
        write(output, work.event, index, n_jets, task, (converged, True))
        for j in range(n_jets):
            set_direction(work.hints[0], j, output.tallies[j + 1])
        if task.cancelled[0]:
            return


@inlined
def _rough_omega(work: Workspace, n_jets: int, task: Task) -> float:
    """Return the Ω at the axes from Ward's mergers."""
    axes, n_sites = work.hints[n_jets], work.event.totals.n_sites
    cost = label_by_axes(work.columns, n_sites, axes, n_jets, task.r_squared)
    return cost / cost_of(task.r_squared)


@inlined
def _guess_count(work: Workspace, most: int, task: Task) -> tuple[int, int]:
    """Return the likely count, and the highest that has axes among the hints."""
    groups, tuning = work.search.groups, work.search.tuning
    suited = int(tuning.first_count)
    while True:
        n_hinted, n_jets, omega = min(_merge(work, suited, task), most), 0, 1.0
        while n_jets < n_hinted and omega >= task.threshold:
            n_jets, fewer = n_jets + 1, omega
            omega = _rough_omega(work, n_jets, task)
            if omega - tuning.ward_excess * (fewer - omega) < task.threshold:
                break
        if suited >= most or (n_jets < n_hinted and 2 * n_jets <= groups.count):
            return n_jets, n_hinted
        suited = min(max(n_jets, suited + 2), most)


@inlined
def _meet_cut(work: Workspace, output: Output, task: Task) -> tuple[int, bool]:
    """Measure the fewest jets with Ω under the cut; return the count, and success.

    Ward's mergers give a first count. One jet fewer is searched if it might do.
    """
    found, tuning, cut = work.found, work.search.tuning, task.threshold
    most, soft_cost = (
        min(task.n_jets, work.event.totals.n_sites),
        cost_of(task.r_squared),
    )
    n_jets, n_hinted = _guess_count(work, most, task) if most > 0 else (0, 0)
    met, missed, converged, found.to_go_on = -1, False, True, np.inf
    while True:
        is_last = met < 0 and n_jets == most
        found.to_beat = np.inf if is_last or n_jets > n_hinted else cut * soft_cost
        search_from(
            work, n_jets if n_jets <= n_hinted else NO_HINT, n_jets, task.effort, task
        )
        omega = np.inf
        if is_last or found.cost < 1.001 * cut * soft_cost:
            omega = _measure(work, output, n_jets, task)
        if omega < cut:
            if missed or n_jets == 0:
                return n_jets, True
            slack = (cut - omega) * math.sqrt(max(task.effort, 1.0))
            rough = _rough_omega(work, n_jets - 1, task)
            if (rough - omega) * (1 - tuning.ward_doubt) > slack:
                return n_jets, True
            found.to_go_on = (omega + slack / (1 - tuning.descent_doubt)) * soft_cost
            met, converged, n_jets = n_jets, _save(work), n_jets - 1
        elif met >= 0:
            _restore(work, output, met, converged, task)
            return met, True
        elif is_last or task.cancelled[0]:
            return n_jets, False
        else:
            missed, n_jets = True, n_jets + 1


@Kernel
def find(batch: Batch, task: Task, work: Workspace, output: Output) -> None:
    """Write the records of each event."""
    for index in range(len(batch.offsets) - 1):
        if not _load(work, batch, index, task, output):
            return
        if task.rule == SCAN:
            _scan(work, output, index, task)
            continue
        if task.rule == FIXED:
            n_jets, satisfied = min(task.n_jets, work.event.totals.n_sites), True
            _lowest(work, output, n_jets, task)
        else:
            n_jets, satisfied = _meet_cut(work, output, task)
        if task.cancelled[0]:  # perhaps with nothing measured
            return
        flags = work.found.converged, satisfied
        write(output, work.event, index, n_jets, task, flags)


@inlined
def _round_entries(work: Workspace, output: Output, n_jets: int, task: Task) -> None:
    """Label the sites from the entries, numbering the jets without gaps.

    A shared particle goes to the nearest axis, where it costs no more than it did.
    """
    event, labels = work.event, work.columns.label
    measure(output, event, n_jets, task)
    for position in range(output.used.entries):
        entry = output.entries[position]
        particle, jet = event.particles[entry.particle], int(entry.jet)
        if particle.site >= 0:
            labels[particle.site] = (
                jet if entry.z >= 1 else nearest_axis(output, particle, n_jets, task)
            )
    numbers, n_filled = work.numbers, 0
    for j in range(n_jets + 1):
        numbers[j] = SOFT
    for s in range(event.totals.n_sites):
        j = int(labels[s])
        if j != SOFT and numbers[j] == SOFT:
            n_filled += 1
            numbers[j] = n_filled
        labels[s] = numbers[j]


@Kernel
def descend_from(
    batch: Batch, start: Start, task: Task, work: Workspace, output: Output
) -> None:
    """Write the record of each event, by single moves from its given start."""
    for index in range(len(batch.offsets) - 1):
        if not _load(work, batch, index, task, output):
            return
        n_jets = enter_start(output, work.event, batch, start, index, task)
        _round_entries(work, output, n_jets, task)
        n_jets, work.found.cost = min(n_jets, work.event.totals.n_sites), np.inf
        polish(work, n_jets, task)
        _measure(work, output, n_jets, task)
        write(output, work.event, index, n_jets, task, (work.found.converged, True))
