"""The lowest minimum for one count, kept while another count is tried."""

from __future__ import annotations

from ..compiler.jit import inlined
from ..core.record import Output, measure_labels
from ..core.task import Task
from ..search.columns import copy_labels
from ..search.fixed_count import (
    SearchWorkspace,
)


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
