"""``n_jets=1`` over events: the first jet of the sequence, a global optimum."""

from __future__ import annotations

from typing import NamedTuple

from ..compiler.jit import Kernel, inlined
from ..core.event import Event, allocate_event
from ..core.momenta import Batch
from ..core.record import Output, measure_labels, open_event, write
from ..core.task import Task
from ..search.exhaustive import MAX_SITES, SubsetTables, enumerate_partitions
from .sequence import Sequence, allocate_sequence, begin, next_jet

# The heaviest site alone gains its whole weight, so the best jet gains over this part.
_SURE_GAIN = 0.9


class SingleJetWorkspace(NamedTuple):
    """Buffers for a single jet."""

    event: Event
    sequence: Sequence
    tables: SubsetTables


def allocate_workspace(max_particles: int) -> SingleJetWorkspace:
    """Make buffers for any event up to this size."""
    event = allocate_event(max_particles)
    sequence = allocate_sequence(max_particles)
    return SingleJetWorkspace(event, sequence, SubsetTables.empty(1)[0])


@inlined
def _label_sites(work: SingleJetWorkspace, task: Task) -> bool:
    """Find the jet; return whether its polish converged."""
    event = work.event
    sequence = work.sequence
    n_sites = work.event.totals.n_sites
    if n_sites <= MAX_SITES:
        enumerate_partitions(event, work.tables, sequence.labels, 1, task)
        return True
    heaviest = 0.0
    for s in range(n_sites):
        heaviest = max(heaviest, event.sites[s].weight)
    begin(sequence, event, _SURE_GAIN * heaviest, 0.0, task)
    next_jet(sequence, event, task)
    return bool(sequence.state.converged)


@Kernel
def find(batch: Batch, task: Task, work: SingleJetWorkspace, output: Output) -> None:
    """Write the record of each event."""
    for index in range(len(batch.offsets) - 1):
        if not open_event(output, work.event, batch, index, task):
            return
        converged = _label_sites(work, task)
        measure_labels(output, work.event, work.sequence.labels, 1, task)
        write(output, work.event, index, 1, task, (converged, True))
