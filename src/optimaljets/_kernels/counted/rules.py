"""The fast method over events: each way to choose the count, and given starts."""

from __future__ import annotations

import numpy as np

from ..compiler.jit import Kernel, inlined
from ..core.given import Start, enter_start, nearest_axis
from ..core.momenta import Batch
from ..core.record import SOFT, Output, measure, write
from ..core.task import FIXED, SCAN, Task
from ..search.fixed_count import (
    SearchWorkspace,
    minimise,
    polish,
)
from .omega_cut import meet_cut
from .scan import write_scan
from .solutions import load_for_search, measure_lowest


@Kernel
def find(batch: Batch, task: Task, work: SearchWorkspace, output: Output) -> None:
    """Write the records of each event."""
    for index in range(len(batch.offsets) - 1):
        if not load_for_search(work, batch, index, task, output):
            return
        if task.rule == SCAN:
            write_scan(work, output, index, task)
            continue
        if task.rule == FIXED:
            n_jets = min(task.n_jets, work.event.totals.n_sites)
            satisfied = True
            minimise(work, n_jets, task.effort, task)
            measure_lowest(work, output, n_jets, task)
        else:
            n_jets, satisfied = meet_cut(work, output, task)
        if task.cancelled[0]:  # perhaps with nothing measured
            return
        flags = work.found.converged, satisfied
        write(output, work.event, index, n_jets, task, flags)


@inlined
def _round_entries(
    work: SearchWorkspace, output: Output, n_jets: int, task: Task
) -> None:
    """Label the sites from the entries, numbering the jets without gaps.

    A shared particle goes to the nearest axis, where it costs no more than it did.
    """
    event = work.event
    labels = work.columns.label
    measure(output, event, n_jets, task)
    for position in range(output.used.entries):
        entry = output.entries[position]
        particle = event.particles[entry.particle]
        jet = int(entry.jet)
        if particle.site >= 0:
            labels[particle.site] = (
                jet if entry.z >= 1 else nearest_axis(output, particle, n_jets, task)
            )
    numbers = work.numbers
    n_filled = 0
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
    batch: Batch, start: Start, task: Task, work: SearchWorkspace, output: Output
) -> None:
    """Write the record of each event, by single moves from its given start."""
    for index in range(len(batch.offsets) - 1):
        if not load_for_search(work, batch, index, task, output):
            return
        n_jets = enter_start(output, work.event, batch, start, index, task)
        _round_entries(work, output, n_jets, task)
        n_jets = min(n_jets, work.event.totals.n_sites)
        work.found.cost = np.inf
        polish(work, n_jets, task)
        measure_lowest(work, output, n_jets, task)
        write(output, work.event, index, n_jets, task, (work.found.converged, True))
