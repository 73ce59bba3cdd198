"""The rule ``min_gain`` over events: which search it takes, and under a ceiling."""

from __future__ import annotations

import numpy as np

from ..compiler.jit import Buffer, Kernel, inlined, subroutine
from ..core.momenta import Batch
from ..core.record import SOFT, Output, measure_labels, open_event, write
from ..core.task import MAX_JETS, Task
from ..search import fixed_count
from ..search.exhaustive import MAX_SITES
from .counts import Terms, adopt, lower_total
from .local_search import (
    PricedWorkspace,
    close_gaps,
    load_patch,
    raise_price,
    take_first_jets,
    visit_patches,
)
from .patches import MOST_PATCH_JETS, net_gain, outgrows_patches
from .relaxed.search import NO_RESULT, Incumbent, can_relax, relax_and_round

_LEAST_PRICE = 1e-16  # the rounding of Ω; a price of zero could never be raised
# From this R, cylindrical or spherical, nearly all jets are neighbours, and patches
# would save nothing.
_WIDE, _WIDE_ANGLE = 0.7, 0.67
# Of the event's weight. So few jets pay this that a climb is quicker than relaxing.
_HIGH_PRICE = 0.05
_UNTRIED = NO_RESULT - 1  # in place of the relaxation's count


@subroutine
def _load_whole(work: PricedWorkspace, patch: fixed_count.SearchWorkspace) -> None:
    for s in range(work.event.totals.n_sites):
        work.layout.sites[s] = s
    load_patch(work, patch, work.event.totals.n_sites)


@inlined
def _label_whole(work: PricedWorkspace, labels: Buffer) -> None:
    """Take a jet number for each site as the result."""
    for s in range(work.event.totals.n_sites):
        work.sequence.labels[s] = labels[s]


@subroutine
def _minimise_whole(
    work: PricedWorkspace, counts: tuple[int, int], price: float, task: Task
) -> int:
    """Solve the event as one patch, for each of these counts; return the best."""
    patch = work.whole
    _load_whole(work, patch)
    lowest, best = np.inf, 0
    for n_jets in range(counts[0], counts[1] + 1):
        if price * n_jets >= lowest:  # not even Ω = 0 would pay
            break
        fixed_count.minimise(patch, n_jets, task.effort, task)
        omega = patch.found.cost * work.layout.state.weight / task.r_squared
        if omega + price * n_jets < lowest:
            lowest, best = omega + price * n_jets, n_jets
            _label_whole(work, patch.labels)
    return best


@inlined
def _climb_whole(work: PricedWorkspace, price: float, task: Task) -> int:
    """Solve the event as one patch, from no jets upwards; return the count."""
    patch, n_sites = work.patch, work.event.totals.n_sites
    _load_whole(work, patch)
    for s in range(n_sites):
        patch.columns.label[s] = SOFT
    terms = Terms(price / work.layout.state.weight, 0, min(MOST_PATCH_JETS, n_sites))
    adopt(patch, 0, terms.price, task)
    lower_total(patch, terms, False, task.effort, task)
    _label_whole(work, patch.saved)
    return int(patch.priced.n_jets)


@inlined
def _is_beaten_by_whole(work: PricedWorkspace, price: float, task: Task) -> bool:
    """Search the whole event for the ceiling's count, and take that if it nets more."""
    layout, whole, ceiling = work.layout, work.whole, task.n_jets
    if ceiling > min(MAX_JETS, work.event.totals.n_sites):
        return False
    _load_whole(work, whole)
    fixed_count.minimise(whole, ceiling, task.effort, task)
    gain = layout.state.weight * (1 - whole.found.cost / task.r_squared)
    lead = gain - price * ceiling - net_gain(layout, price, -np.inf)
    if lead > 0:
        _label_whole(work, whole.labels)
    return bool(lead > 0)


@inlined
def _take_relaxed(work: PricedWorkspace) -> tuple[int, bool, bool]:
    _label_whole(work, work.relaxed.best.labels)
    return work.relaxed.best.state.n_jets, work.relaxed.best.state.converged, True


@inlined
def _search_tiles(
    work: PricedWorkspace, asked: float, n_relaxed: int, task: Task
) -> tuple[int, bool, bool]:
    """Solve the event patch by patch; as one, if it is crowded, or the ceiling low."""
    ceiling, price = task.n_jets, take_first_jets(work, asked, task)
    layout, state = work.layout, work.layout.state
    may_relax = n_relaxed == _UNTRIED and price == asked and can_relax(asked, task)
    if may_relax and outgrows_patches(layout, work.sequence, task):
        incumbent = Incumbent(state.n_jets, net_gain(layout, asked, 0.0))
        n_relaxed = relax_and_round(work.relaxed, work.event, asked, incumbent, task)
        if 0 <= n_relaxed <= ceiling:
            return _take_relaxed(work)
    satisfied, n_rises = price == asked and n_relaxed <= ceiling, 0
    while (satisfied or ceiling > MOST_PATCH_JETS) and not task.cancelled[0]:
        converged = visit_patches(work, float(price), 0 if satisfied else ceiling, task)
        if state.n_jets <= ceiling:
            if not satisfied and _is_beaten_by_whole(work, asked, task):
                return ceiling, work.whole.found.converged, False
            close_gaps(work)
            return state.n_jets, converged, satisfied
        # Too many jets pay, so raise the price until just enough do.
        price = raise_price(work, price, n_rises, ceiling)
        satisfied, n_rises = False, n_rises + 1
    ceiling = 0 if task.cancelled[0] else ceiling
    n_jets = _minimise_whole(work, (ceiling, ceiling), asked, task)
    return n_jets, work.whole.found.converged, False


@inlined
def _choose_jets(work: PricedWorkspace, task: Task) -> tuple[int, bool, bool]:
    """Label the sites; return the count, and the flags (converged, satisfied)."""
    totals, ceiling = work.event.totals, task.n_jets
    asked = min(task.threshold / totals.scale, 2.0)  # Ω cannot fall by more than 1
    asked = max(asked, _LEAST_PRICE)
    if totals.n_sites <= MAX_SITES:
        n_jets = _minimise_whole(work, (0, totals.n_sites), asked, task)
        if n_jets <= ceiling:
            return n_jets, True, True
        return _minimise_whole(work, (0, ceiling), asked, task), True, False

    n_relaxed = _UNTRIED
    is_wide = task.r_squared >= (_WIDE if task.cylindrical else _WIDE_ANGLE) ** 2
    if is_wide and asked < _HIGH_PRICE and can_relax(asked, task):
        n_relaxed = relax_and_round(
            work.relaxed, work.event, asked, Incumbent(0, 0.0), task
        )
        if 0 <= n_relaxed <= ceiling:
            return _take_relaxed(work)
    elif is_wide:
        n_jets = _climb_whole(work, asked, task)
        if n_jets <= min(ceiling, MOST_PATCH_JETS - 1):
            return n_jets, work.patch.priced.converged, True
    return _search_tiles(work, asked, n_relaxed, task)


@Kernel
def find(batch: Batch, task: Task, work: PricedWorkspace, output: Output) -> None:
    """Write the record of each event."""
    for index in range(len(batch.offsets) - 1):
        if not open_event(output, work.event, batch, index, task):
            return
        n_jets, converged, satisfied = _choose_jets(work, task)
        measure_labels(output, work.event, work.sequence.labels, n_jets, task)
        write(output, work.event, index, n_jets, task, (converged, satisfied))
