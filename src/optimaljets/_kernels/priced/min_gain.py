"""The rule ``min_gain`` over events, and the choice of a search for each.

An event with up to eight directions is solved exactly. Any other is relaxed if over
eight jets form a chain of neighbours, and from R = 0.7 (0.67 if spherical), where
nearly all jets are neighbours. The rest are solved patch by patch.

Patches also take over for R under 0.01 or over 2, for a price under 10⁻⁶ of the event,
for many jets of only a few particles each, and if up to 256 openings do not settle.
Wide jets are solved as one patch if they cannot be relaxed, or if the price is over 5%
of the event, so that few of them pay.

Each search leaves its labels in ``sequence.labels``. It returns the number of jets,
whether it converged, and whether the rule is satisfied, which it is not at the ceiling.
"""

from __future__ import annotations

from ..compiler.jit import Kernel, inlined
from ..core.momenta import Batch
from ..core.record import Output, measure_labels, open_event, write
from ..core.task import Task
from ..search.exhaustive import MAX_SITES
from .ceiling import raise_price, take_whole_if_better
from .local_search import PricedWorkspace, close_gaps, take_first_jets, visit_patches
from .patches import MOST_PATCH_JETS, net_gain, outgrows_patches
from .relaxed.search import NO_RESULT, Incumbent, can_relax, relax_and_round
from .whole import climb_whole, label_whole, minimise_whole

_LEAST_PRICE = 1e-16  # the rounding of Ω; a price of zero could never be raised
_MOST_PRICE = 2.0  # Ω cannot fall by more than 1, so no jet pays this
# From this R, nearly all jets are neighbours, and patches would save nothing.
_WIDE_CYLINDRICAL = 0.7
_WIDE_SPHERICAL = 0.67
# Of the event's weight. So few jets pay this that a climb is quicker than relaxing.
_HIGH_PRICE = 0.05
_UNTRIED = NO_RESULT - 1  # in place of the relaxation's count


@inlined
def _solve_exactly(
    work: PricedWorkspace, price: float, task: Task
) -> tuple[int, bool, bool]:
    """Try every count, for an event so small that each has an exact solution."""
    n_jets = minimise_whole(work, (0, work.event.totals.n_sites), price, task)
    if n_jets <= task.n_jets:
        return n_jets, True, True
    return minimise_whole(work, (0, task.n_jets), price, task), True, False


@inlined
def _take_relaxed(work: PricedWorkspace) -> tuple[int, bool, bool]:
    best = work.relaxed.best
    label_whole(work, best.labels)
    return best.state.n_jets, best.state.converged, True


@inlined
def _search_patches(
    work: PricedWorkspace, asked: float, price: float, satisfied: bool, task: Task
) -> tuple[int, bool, bool]:
    """Improve the first jets patch by patch, and keep to the ceiling.

    ``asked`` is the caller's price, and ``price`` the one to start from. ``satisfied``
    is false if the ceiling is already known to bind.
    """
    ceiling = task.n_jets
    state = work.layout.state
    n_rises = 0
    while (satisfied or ceiling > MOST_PATCH_JETS) and not task.cancelled[0]:
        fewest = 0 if satisfied else ceiling
        converged = visit_patches(work, float(price), fewest, task)
        if state.n_jets <= ceiling:
            if not satisfied and take_whole_if_better(work, asked, task):
                return ceiling, work.whole.found.converged, False
            close_gaps(work)
            return state.n_jets, converged, satisfied
        # Too many jets pay, so raise the price until just enough do.
        satisfied = False
        price = raise_price(work, price, n_rises, ceiling)
        n_rises += 1
    count = 0 if task.cancelled[0] else ceiling
    n_jets = minimise_whole(work, (count, count), asked, task)
    return n_jets, work.whole.found.converged, False


@inlined
def _search_from_first_jets(
    work: PricedWorkspace, asked: float, n_relaxed: int, task: Task
) -> tuple[int, bool, bool]:
    """Take jets one at a time. Relax the event if they are crowded, or else patch it.

    ``asked`` is the caller's price. ``n_relaxed`` is what the relaxation has returned
    for this event, or ``_UNTRIED``.
    """
    layout = work.layout
    ceiling = task.n_jets
    price = take_first_jets(work, asked, task)
    may_relax = n_relaxed == _UNTRIED and price == asked and can_relax(asked, task)
    if may_relax and outgrows_patches(layout, work.sequence, task):
        incumbent = Incumbent(layout.state.n_jets, net_gain(layout, asked, 0.0))
        n_relaxed = relax_and_round(work.relaxed, work.event, asked, incumbent, task)
        if 0 <= n_relaxed <= ceiling:
            return _take_relaxed(work)
    satisfied = price == asked and n_relaxed <= ceiling
    return _search_patches(work, asked, price, satisfied, task)


@inlined
def _choose_jets(work: PricedWorkspace, task: Task) -> tuple[int, bool, bool]:
    """Solve the event by the search that suits it."""
    totals = work.event.totals
    ceiling = task.n_jets
    asked = max(min(task.threshold / totals.scale, _MOST_PRICE), _LEAST_PRICE)
    if totals.n_sites <= MAX_SITES:
        return _solve_exactly(work, asked, task)

    n_relaxed = _UNTRIED
    wide = _WIDE_CYLINDRICAL if task.cylindrical else _WIDE_SPHERICAL
    is_wide = task.r_squared >= wide**2
    if is_wide and asked < _HIGH_PRICE and can_relax(asked, task):
        no_jets = Incumbent(0, 0.0)
        n_relaxed = relax_and_round(work.relaxed, work.event, asked, no_jets, task)
        if 0 <= n_relaxed <= ceiling:
            return _take_relaxed(work)
    elif is_wide:
        n_jets = climb_whole(work, asked, task)
        if n_jets <= ceiling and n_jets < MOST_PATCH_JETS:  # a full patch may want more
            return n_jets, work.patch.priced.converged, True
    return _search_from_first_jets(work, asked, n_relaxed, task)


@Kernel
def find(batch: Batch, task: Task, work: PricedWorkspace, output: Output) -> None:
    """Write the record of each event."""
    for index in range(len(batch.offsets) - 1):
        if not open_event(output, work.event, batch, index, task):
            return
        n_jets, converged, satisfied = _choose_jets(work, task)
        measure_labels(output, work.event, work.sequence.labels, n_jets, task)
        write(output, work.event, index, n_jets, task, (converged, satisfied))
