"""The lowest *total*, Ω + price × count, for one event, from a solution in hand.

That solution is *saved*: ``work.saved`` has its labels, and ``work.priced`` its count
and total. A *step* is a change in its count, of -1, 0 or 1.
"""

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

_TIE = 1e-13  # totals this close differ only by rounding
# The hint for a step is ``work.hints[_SAME_COUNT + step]``.
_SAME_COUNT = 1
_ONE_MORE = _SAME_COUNT + 1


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
    best = work.priced
    total = work.found.cost / task.r_squared + price * n_jets
    if not total < best.total - _TIE:
        return False
    best.total = total
    best.n_jets = n_jets
    best.converged = work.found.converged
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


@inlined
def _estimate_fewer(work: SearchWorkspace, n_jets: int, task: Task) -> float:
    """Drop one of the best minimum's ``n_jets`` axes, descend, and return Ω."""
    search = work.search
    n_sites = work.event.totals.n_sites
    if n_jets > 1:
        farthest_first(search.groups, work.columns, n_sites, n_jets + 1, 1.0, task)
        spread_groups(search.groups)
        drop(search, best_minimum(search), n_jets)
        lloyd(search, n_jets - 1, PLAIN, task)
    axes = best_minimum(search)
    cost = label_by_axes(work.columns, n_sites, axes, n_jets - 1, task.r_squared)
    return cost / task.r_squared


@subroutine
def _estimate_next(work: SearchWorkspace, step: int, price: float, task: Task) -> float:
    """Return a quick total for a step of 1 or -1, and leave its axes as that hint."""
    search = work.search
    n_jets = work.priced.n_jets
    empty_pool(search)
    search.state.draws = 0
    _load_saved(work, best_minimum(search), task)
    if step > 0:
        omega = estimate(work, n_jets + 1, task)
    else:
        omega = _estimate_fewer(work, n_jets, task)
    _copy_axes(best_minimum(search), work.hints[_SAME_COUNT + step], n_jets + step)
    return float(omega + price * (n_jets + step))


@inlined
def adopt(work: SearchWorkspace, n_jets: int, price: float, task: Task) -> None:
    """Polish ``columns.label``, and save it as the solution in hand."""
    work.priced.total = np.inf
    work.found.cost = np.inf
    polish(work, n_jets, task)
    _keep_if_lower(work, n_jets, price, task)


@inlined
def _add_clear_jets(work: SearchWorkspace, terms: Terms, task: Task) -> float:
    """Add jets while estimates show a clear gain. Return the estimate for one more."""
    price = terms.price
    n_jets = work.priced.n_jets
    total = work.priced.total
    next_total = np.inf
    if n_jets < terms.most:
        next_total = _estimate_next(work, 1, price, task)
    while next_total < total - work.search.tuning.clear_gain * price:
        n_jets += 1
        total = next_total
        _copy_axes(work.hints[_ONE_MORE], work.hints[_SAME_COUNT], n_jets)
        next_total = np.inf
        if n_jets < terms.most and not task.cancelled[0]:
            next_total = estimate(work, n_jets + 1, task) + price * (n_jets + 1)
            _copy_axes(best_minimum(work.search), work.hints[_ONE_MORE], n_jets + 1)
    if n_jets == work.priced.n_jets:
        return next_total

    n_sites = work.event.totals.n_sites
    work.found.cost = np.inf
    label_by_axes(
        work.columns, n_sites, work.hints[_SAME_COUNT], n_jets, task.r_squared
    )
    polish(work, n_jets, task)
    return next_total if _keep_if_lower(work, n_jets, price, task) else np.inf


@inlined
def _allows(terms: Terms, n_jets: int) -> bool:
    return terms.fewest <= n_jets <= terms.most


@inlined
def _search_step(
    work: SearchWorkspace, step: int, price: float, effort: float, task: Task
) -> bool:
    """Search from a step's hint. Return whether that gave a new saved solution."""
    n_jets = work.priced.n_jets + step
    work.found.to_beat = (work.priced.total - price * n_jets) * task.r_squared
    search_from(work, _SAME_COUNT + step, n_jets, effort, task)
    return _keep_if_lower(work, n_jets, price, task)


@subroutine
def lower_total(
    work: SearchWorkspace, terms: Terms, is_exact: bool, effort: float, task: Task
) -> None:
    """Improve the saved solution. It ``is_exact`` if it is the best for its count.

    Jets with a clear gain are added, and that count is solved. Then jets are added, or
    else dropped, for as long as an estimate comes close and a search confirms it.
    """
    saved = work.priced
    price = terms.price
    # The most by which a search is expected to undercut an estimate.
    doubt = work.search.tuning.gain_doubt * effort * price
    n_given = saved.n_jets
    one_more = _add_clear_jets(work, terms, task)
    n_clear = saved.n_jets

    has_improved = False
    is_solved = is_exact and n_clear == n_given
    if not is_solved and _allows(terms, n_clear) and not task.cancelled[0]:
        _load_saved(work, work.hints[_SAME_COUNT], task)
        has_improved = _search_step(work, 0, price, effort, task)

    while _allows(terms, saved.n_jets + 1):
        if has_improved:  # the last estimate started from other jets
            one_more = _estimate_next(work, 1, price, task)
        if one_more > saved.total + doubt or task.cancelled[0]:
            break
        has_improved = _search_step(work, 1, price, effort, task)
        if not has_improved:
            break
    if saved.n_jets > n_clear:
        return

    while _allows(terms, saved.n_jets - 1):
        one_fewer = _estimate_next(work, -1, price, task)
        if one_fewer > saved.total + doubt or task.cancelled[0]:
            break
        if not _search_step(work, -1, price, effort, task):
            break
