"""The lowest Ω + price × count for one event, from a solution in hand."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiler.jit import inlined, subroutine
from ..core.kinematics import direction_at, set_direction
from ..core.task import Task
from ..search.columns import copy_labels
from ..search.fixed_count import SearchWorkspace, estimate, polish, search_from
from ..search.groups import farthest_first, spread_groups
from ..search.hartigan import label_by_axes, sum_jets
from ..search.lloyd import PLAIN, Minimum
from ..search.moves import drop
from ..search.pool import best_minimum, empty_pool, lloyd

_TIE = 1e-13


class Terms(NamedTuple):
    """The price of a jet, in Ω, and the counts that are allowed."""

    price: float
    fewest: int
    most: int


@subroutine
def _keep_if_lower(
    work: SearchWorkspace, n_jets: int, price: float, task: Task
) -> bool:
    """Save the last minimum found, if its total is the lowest."""
    best, total = work.priced, work.found.cost / task.r_squared + price * n_jets
    if not total < best.total - _TIE:
        return False
    best.total, best.n_jets, best.converged = total, n_jets, work.found.converged
    copy_labels(work.event, work.labels, work.saved)
    return True


@subroutine
def _copy_axes(source: Minimum, target: Minimum, n_jets: int) -> None:
    for j in range(n_jets):
        set_direction(target, j, direction_at(source, j))


@inlined
def _load_saved(work: SearchWorkspace, axes: Minimum, task: Task) -> None:
    """Copy the axes of the saved solution."""
    sum_jets(work.event, work.saved, work.jets, work.priced.n_jets, task)
    for j in range(work.priced.n_jets):
        set_direction(axes, j, work.jets.rough[j + 1])


@subroutine
def _estimate_next(work: SearchWorkspace, step: int, price: float, task: Task) -> float:
    """Return a quick total for one jet more or fewer than the saved solution has."""
    search, n_jets, n_sites = work.search, work.priced.n_jets, work.event.totals.n_sites
    empty_pool(search)
    search.state.draws = 0
    _load_saved(work, best_minimum(search), task)
    if step > 0:
        omega = estimate(work, n_jets + 1, task)
    else:
        if n_jets > 1:
            farthest_first(search.groups, work.columns, n_sites, n_jets + 1, 1.0, task)
            spread_groups(search.groups)
            drop(search, best_minimum(search), n_jets)
            lloyd(search, n_jets - 1, PLAIN, task)
        axes = best_minimum(search)
        cost = label_by_axes(work.columns, n_sites, axes, n_jets - 1, task.r_squared)
        omega = cost / task.r_squared
    _copy_axes(best_minimum(search), work.hints[step + 1], n_jets + step)
    return float(omega + price * (n_jets + step))


@inlined
def adopt(work: SearchWorkspace, n_jets: int, price: float, task: Task) -> None:
    """Polish ``columns.label``, and save it as the solution in hand."""
    work.priced.total = work.found.cost = np.inf
    polish(work, n_jets, task)
    _keep_if_lower(work, n_jets, price, task)


@inlined
def _add_clear_jets(work: SearchWorkspace, terms: Terms, task: Task) -> float:
    """Add jets while estimates show a clear gain. Return the estimate for one more."""
    best, price, hints = work.priced, terms.price, work.hints
    n_jets, total, above = best.n_jets, best.total, np.inf
    if n_jets < terms.most:
        above = _estimate_next(work, 1, price, task)
    while above < total - work.search.tuning.clear_gain * price:
        n_jets, total, above = n_jets + 1, above, np.inf
        _copy_axes(hints[2], hints[1], n_jets)
        if n_jets < terms.most and not task.cancelled[0]:
            above = estimate(work, n_jets + 1, task) + price * (n_jets + 1)
            _copy_axes(best_minimum(work.search), hints[2], n_jets + 1)
    if n_jets == best.n_jets:
        return above
    n_sites, work.found.cost = work.event.totals.n_sites, np.inf
    label_by_axes(work.columns, n_sites, hints[1], n_jets, task.r_squared)
    polish(work, n_jets, task)
    return above if _keep_if_lower(work, n_jets, price, task) else np.inf


@subroutine
def lower_total(
    work: SearchWorkspace, terms: Terms, is_exact: bool, effort: float, task: Task
) -> None:
    """Improve the saved solution. It ``is_exact`` if it is the best for its count.

    Jets with a clear gain are added, and that count is solved. Then jets are added, or
    else dropped, for as long as an estimate comes close and a search confirms it.
    """
    best, price, given = work.priced, terms.price, work.priced.n_jets
    doubt = work.search.tuning.gain_doubt * effort * price
    above = _add_clear_jets(work, terms, task)
    is_exact &= best.n_jets == given
    start, is_stale = best.n_jets, False
    for step in (0, 1, -1):
        while terms.fewest <= best.n_jets + step <= terms.most:
            guess = np.inf if is_exact else -np.inf
            if step == 1 and not is_stale:
                guess = above
            elif step != 0:
                guess = _estimate_next(work, step, price, task)
            if guess > best.total + doubt or task.cancelled[0]:
                break
            if step == 0:
                _load_saved(work, work.hints[1], task)
            n_jets = best.n_jets + step
            work.found.to_beat = (best.total - price * n_jets) * task.r_squared
            search_from(work, step + 1, n_jets, effort, task)
            is_stale = _keep_if_lower(work, n_jets, price, task)
            if not is_stale or step == 0:
                break
        if best.n_jets != start:
            return
