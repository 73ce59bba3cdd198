"""Solve the whole event as one patch, and leave its labels in ``sequence.labels``."""

from __future__ import annotations

import numpy as np

from ..compiler.jit import Buffer, inlined, subroutine
from ..core.record import SOFT
from ..core.task import Task
from ..search import fixed_count
from .counts import Terms, adopt, lower_total
from .local_search import PricedWorkspace, load_patch
from .patches import MOST_PATCH_JETS


@subroutine
def load_whole(work: PricedWorkspace, patch: fixed_count.SearchWorkspace) -> None:
    """Make all the sites the event of a search."""
    for s in range(work.event.totals.n_sites):
        work.layout.sites[s] = s
    load_patch(work, patch, work.event.totals.n_sites)


@inlined
def label_whole(work: PricedWorkspace, labels: Buffer) -> None:
    """Take a jet number for each site as the result."""
    for s in range(work.event.totals.n_sites):
        work.sequence.labels[s] = labels[s]


@subroutine
def minimise_whole(
    work: PricedWorkspace, counts: tuple[int, int], price: float, task: Task
) -> int:
    """Search each count from the first of ``counts`` to the last; return the best."""
    whole = work.whole
    load_whole(work, whole)
    lowest = np.inf
    best = 0
    for n_jets in range(counts[0], counts[1] + 1):
        if price * n_jets >= lowest:  # not even Ω = 0 would pay
            break
        fixed_count.minimise(whole, n_jets, task.effort, task)
        omega = whole.found.cost * work.layout.state.weight / task.r_squared
        total = omega + price * n_jets
        if total < lowest:
            lowest = total
            best = n_jets
            label_whole(work, whole.labels)
    return best


@inlined
def climb_whole(work: PricedWorkspace, price: float, task: Task) -> int:
    """Start from no jets, and add them while they pay. Return their count."""
    patch = work.patch
    n_sites = work.event.totals.n_sites
    load_whole(work, patch)
    for s in range(n_sites):
        patch.columns.label[s] = SOFT
    terms = Terms(price / work.layout.state.weight, 0, min(MOST_PATCH_JETS, n_sites))
    adopt(patch, 0, terms.price, task)
    lower_total(patch, terms, False, task.effort, task)
    label_whole(work, patch.saved)
    return int(patch.priced.n_jets)
