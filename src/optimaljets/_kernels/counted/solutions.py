"""Steps that the rules share: load an event, and measure or keep its lowest minimum."""

from __future__ import annotations

from ..compiler.jit import inlined
from ..core.momenta import Batch
from ..core.record import Output, measure_labels, open_event
from ..core.task import Task
from ..search.columns import copy_labels, fill_columns
from ..search.fixed_count import (
    SearchWorkspace,
)
from ..search.groups import forget_groups


@inlined
def load_for_search(
    work: SearchWorkspace, batch: Batch, index: int, task: Task, output: Output
) -> bool:
    """Prepare an event. False if the kernel must stop."""
    if not open_event(output, work.event, batch, index, task):
        return False
    fill_columns(work.columns, work.event)
    forget_groups(work.search.groups)
    return True


@inlined
def measure_lowest(
    work: SearchWorkspace, output: Output, n_jets: int, task: Task
) -> float:
    """Return the Ω of ``labels`` as it would be written, on which all rules decide."""
    return measure_labels(output, work.event, work.labels, n_jets, task)


@inlined
def save_lowest(work: SearchWorkspace) -> bool:
    """Keep the labels while another count is tried; return whether they converged."""
    copy_labels(work.event, work.labels, work.saved)
    return bool(work.found.converged)


@inlined
def restore_saved(
    work: SearchWorkspace, output: Output, n_jets: int, converged: bool, task: Task
) -> float:
    """Make the saved labels the lowest again, and measure them."""
    copy_labels(work.event, work.saved, work.labels)
    work.found.converged = converged
    return measure_lowest(work, output, n_jets, task)
