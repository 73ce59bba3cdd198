"""The lowest Ω for one event and one number of jets.

Other rules offer it *hints*, which are axes to start from.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import Buffer, inlined, subroutine
from ..compiler.simd import LANES, store
from ..compiler.structs import Array, Struct, fields
from ..core.event import Event, allocate_event
from ..core.kinematics import Direction, cost_of, set_direction
from ..core.record import SOFT
from ..core.task import Task
from .candidates import place_candidates, set_aside_remote
from .columns import Columns, allocate_columns, copy_labels, count_blocks
from .exhaustive import MAX_SITES, SubsetTables, enumerate_partitions
from .groups import coarsen, farthest_first, refine
from .hartigan import (
    Clump,
    Jets,
    allocate_jets,
    hartigan,
    label_by_axes,
    sum_jets,
    sweep,
)
from .lloyd import ASSIGNED, PLAIN, STRETCHED, Minimum
from .moves import assign_swapped, perturb, rate_swaps, seed_axes, swap
from .pool import (
    POLISHED,
    POOL_SIZE,
    RATED,
    Search,
    allocate_search,
    best_minimum,
    cost_above_best,
    empty_pool,
    has_brief_descents,
    is_repeat,
    lloyd,
    next_minimum,
)
from .tuning import tuning_record

# Passes after the first take turns at these, so that they do not share one blind spot.
_DETAILS = (1.0, 1.5, 2.0, 2.5, 3.0)
_TIE = 1e-14  # in R²Ω: the rounding of a jet's sums
# An axis with this x is out of every group's reach, yet its square fits float32.
_NOWHERE = 1e9


class Lowest(Struct, align=True):
    """The lowest minimum for the present count."""

    layout = fields("cost")  # its R²Ω
    layout += fields("to_beat")  # the highest R²Ω that is of use to the caller
    layout += fields("to_go_on")  # the search ends if its first descent costs more
    layout += fields("converged", np.bool_)  # its polish ended by itself
    layout += fields("in_hand", np.bool_)  # `columns.label` and `jets` still hold it


# In place of an index into the hints:
NO_HINT = -1
ONE_FEWER = -2  # the first hint, which lacks the last axis


class Priced(Struct, align=True):
    """The best solution over all counts, if jets have a price."""

    layout = fields("total")  # Ω + price × n_jets
    layout += fields("n_jets", np.int64)
    layout += fields("converged", np.bool_)  # its polish ended by itself


class SearchWorkspace(NamedTuple):
    """Buffers for the fast method."""

    event: Event
    columns: Columns
    search: Search
    jets: Jets
    tables: SubsetTables
    found: Lowest
    labels: Buffer  # of the lowest minimum found
    saved: Buffer  # labels kept while another count is tried
    priced: Priced  # their total, if jets have a price
    hints: Array[Minimum]  # axes that a rule offers as a start
    numbers: Buffer  # of a given start's jets, without gaps


def allocate_workspace(
    max_particles: int,
    max_jets: int,
    seed: int,
    *tables: str,
) -> SearchWorkspace:
    """Make buffers for any event up to this size, with these tables of constants."""
    columns = allocate_columns(max_particles)
    tuning = tuning_record(*tables)
    return SearchWorkspace(
        event=allocate_event(max_particles),
        columns=columns,
        search=allocate_search(max_particles, max_jets, seed, tuning),
        jets=allocate_jets(max_particles, max_jets, tuning),
        tables=SubsetTables.empty(1)[0],
        found=Lowest.of(0, 0, np.inf, False, False),
        labels=np.zeros_like(columns.label),
        saved=np.zeros_like(columns.label),
        priced=Priced.zeros(1)[0],
        hints=Minimum.empty(max(max_jets + 1, 3)),
        numbers=np.empty(max_jets + 1, np.int64),
    )


@subroutine
def polish(work: SearchWorkspace, n_jets: int, task: Task) -> None:
    """Polish ``columns.label``, and keep it if it is the lowest."""
    cost, converged = hartigan(
        work.event, work.columns, work.jets, n_jets, work.found.cost, task
    )
    work.found.in_hand = not cost - work.found.cost > -_TIE
    if work.found.in_hand:
        work.found.cost = cost
        work.found.converged = converged
        copy_labels(work.event, work.columns.label, work.labels)


@inlined
def _add_axis(search: Search, parent: Minimum, n_jets: int, task: Task) -> None:
    """Start the pool from a minimum with one axis fewer."""
    set_direction(parent, n_jets - 1, Direction(0.0, 0.0, _NOWHERE, 0.0))
    rate_swaps(search, parent, n_jets)
    swap(search, parent, n_jets, 0.0)
    empty_pool(search)
    lloyd(search, n_jets, STRETCHED, task)


@inlined
def _descend_first(work: SearchWorkspace, hint: int, n_jets: int, task: Task) -> float:
    """Start the pool. Return ``found.to_beat``, as a cost on the groups.

    ``hint`` is as for :func:`search_from`. The result is -inf if the descent from a
    hint costs more than ``found.to_go_on``.
    """
    search = work.search
    state = work.search.state
    empty_pool(search)
    state.unit = np.inf
    state.stray = 0.0
    if hint == ONE_FEWER:
        _add_axis(search, work.hints[0], n_jets, task)
        return np.inf
    if hint == NO_HINT:
        seed_axes(search, n_jets)
        lloyd(search, n_jets, PLAIN, task)
        return np.inf
    perturb(search, work.hints[hint], n_jets)
    for j in range(n_jets):
        search.trials.stretch[j * LANES] = 1  # the first trial is the hint itself
    lloyd(search, n_jets, STRETCHED, task)
    axes = best_minimum(search)
    n_sites = work.event.totals.n_sites
    cost = label_by_axes(work.columns, n_sites, axes, n_jets, task.r_squared)
    if cost > work.found.to_go_on:
        return -np.inf
    return float(work.found.to_beat + state.cost[state.best] - cost)


@inlined
def _swap_from(search: Search, slot: int, n_jets: int, task: Task) -> int:
    """Descend from the best swaps of one minimum; return the number of rounds."""
    state = search.state
    tuning = search.tuning
    parent = search.pool[slot]
    lowest = state.cost[state.best]
    rate_swaps(search, parent, n_jets)
    most_rounds = int(tuning.patience) if slot == state.best else 1
    n_rounds = 0
    while n_rounds < most_rounds and swap(search, parent, n_jets, tuning.least_rating):
        is_brief = has_brief_descents(search, n_jets)
        if is_brief:
            assign_swapped(search, n_jets)
        lloyd(search, n_jets, ASSIGNED if is_brief else STRETCHED, task)
        n_rounds += 1
        if state.cost[state.best] < lowest or state.stage[slot] != RATED:
            break  # there is a better parent, or this one has lost its slot
    return n_rounds


@inlined
def _perturb_best(search: Search, n_jets: int, strength: float, task: Task) -> None:
    """Descend from perturbations of the lowest minimum."""
    tuning = search.tuning
    n_rounds = tuning.perturbations + strength * tuning.perturbations_per_jet * n_jets
    for _ in range(int(n_rounds)):
        perturb(search, best_minimum(search), n_jets)
        lloyd(search, n_jets, STRETCHED, task)


@inlined
def _explore(
    search: Search, n_jets: int, strength: float, to_beat: float, task: Task
) -> None:
    """Fill the pool: swap from the lowest minima, and then perturb.

    ``strength`` is this pass's part of the effort, up to 1. ``to_beat`` is the highest
    cost on the groups that is of use to the caller.
    """
    state = search.state
    tuning = search.tuning
    budget = strength * tuning.swaps_per_jet * n_jets
    while budget > 0 and not task.cancelled[0]:
        slot = next_minimum(search, RATED, tuning.parent_margin)
        if slot < 0:
            break
        if slot != state.best:
            if state.cost[slot] > to_beat + tuning.parent_hope * state.unit:
                break
            if is_repeat(search, slot, n_jets, tuning.same_parent):
                continue
        budget -= _swap_from(search, slot, n_jets, task)
    _perturb_best(search, n_jets, strength, task)


@inlined
def _rescore(work: SearchWorkspace, n_jets: int, task: Task) -> None:
    """Cost the low minima on all sites: groups overrate a jet whose edge cuts them."""
    search = work.search
    state = work.search.state
    n_sites = work.event.totals.n_sites
    bar = cost_above_best(search, search.tuning.keep_margin)
    lowest = np.inf
    for m in range(state.n_minima):
        cost = np.inf
        if not state.cost[m] > bar:
            axes = search.pool[m]
            cost = label_by_axes(work.columns, n_sites, axes, n_jets, task.r_squared)
        if cost < lowest:
            lowest = cost
            state.best = m
        state.cost[m] = cost


@inlined
def _finish(work: SearchWorkspace, n_jets: int, strength: float, task: Task) -> None:
    """Polish the lowest minima on all sites: up to ``strength`` of a full pool."""
    search = work.search
    n_sites = work.event.totals.n_sites
    for _ in range(math.ceil(strength * POOL_SIZE)):
        slot = next_minimum(search, POLISHED, search.tuning.polish_margin)
        if slot < 0 or (task.cancelled[0] and work.found.cost < np.inf):
            break
        if is_repeat(search, slot, n_jets, search.tuning.same_polish):
            continue
        hope = search.tuning.polish_hope * search.state.unit
        if search.state.cost[slot] - hope > work.found.to_beat:
            break
        label_by_axes(work.columns, n_sites, search.pool[slot], n_jets, task.r_squared)
        polish(work, n_jets, task)


@inlined
def _move_clumps(work: SearchWorkspace, n_jets: int, task: Task) -> None:
    """Move the sites that would gain if neighbours moved too, and polish again.

    Two close particles at an edge hold each other back, so single moves miss this.
    Each round supposes clumps of half the size of the last.
    """
    tuning = work.search.tuning
    n_sites = work.event.totals.n_sites
    n_rounds = int(min(1 + n_sites / tuning.sites_per_round, tuning.clump_rounds))
    # From the first round to the last, the factor falls by 2^(n_rounds - 1). Starting
    # at the root of that centres the rounds on `clump_factor`.
    fall = (1 << n_rounds) // 2
    factor = tuning.clump_factor * math.sqrt(fall)
    for _ in range(n_rounds):
        if not work.found.in_hand:
            copy_labels(work.event, work.labels, work.columns.label)
            sum_jets(work.event, work.columns.label, work.jets, n_jets, task)
            work.found.in_hand = True
        clump = Clump(factor, tuning.clump)
        if sweep(work.event, work.columns, work.jets, n_jets, clump, task):
            polish(work, n_jets, task)
        factor /= 2


@inlined
def minimise(work: SearchWorkspace, n_jets: int, effort: float, task: Task) -> None:
    """Leave the lowest minimum in ``labels``. There must be as many sites as jets."""
    work.found.to_beat = work.found.to_go_on = np.inf
    search_from(work, NO_HINT, n_jets, effort, task)


@inlined
def _solve_exactly(work: SearchWorkspace, n_jets: int, task: Task) -> None:
    """Find the minimum with no jets, or of an event small enough to enumerate."""
    labels = work.columns.label
    for block in range(count_blocks(work.event.totals.n_sites)):
        store(labels, block, SOFT)
    if n_jets > 0:
        enumerate_partitions(work.event, work.tables, labels, n_jets, task)
    polish(work, n_jets, task)


@inlined
def _prepare_pass(work: SearchWorkspace, attempt: int, n_jets: int, task: Task) -> None:
    """Form the groups and candidates of a pass. ``attempt`` counts passes from 0."""
    search = work.search
    detail = _DETAILS[attempt % len(_DETAILS)]
    if attempt > 0:  # the first keeps the last count's groups, if they are fine enough
        coarsen(search.groups, n_jets, detail)
    refine(search.groups, work.columns, work.event.totals.n_sites, n_jets, detail, task)
    place_candidates(search, task.cylindrical)
    if attempt == 0 and set_aside_remote(search, n_jets, task.r_squared):
        place_candidates(search, task.cylindrical)


@subroutine
def search_from(
    work: SearchWorkspace, hint: int, n_jets: int, effort: float, task: Task
) -> None:
    """Minimise, with a hint among the starts. It may give up on ``found.to_beat``.

    ``hint`` is an index into ``hints``, or NO_HINT, or ONE_FEWER. Each unit of
    ``effort`` is one pass, and a fraction that remains is a weaker pass.
    """
    search = work.search
    found = work.found
    found.cost = np.inf
    search.state.draws = 0
    if n_jets <= 0 or work.event.totals.n_sites <= MAX_SITES:
        _solve_exactly(work, n_jets, task)
        return
    for attempt in range(math.ceil(effort)):
        strength = min(effort - attempt, 1.0)
        _prepare_pass(work, attempt, n_jets, task)
        to_beat = _descend_first(work, hint if attempt == 0 else NO_HINT, n_jets, task)
        if to_beat == -np.inf and found.to_go_on < np.inf:
            return
        _explore(search, n_jets, strength, to_beat, task)
        _rescore(work, n_jets, task)
        _finish(work, n_jets, strength, task)
        hope = search.tuning.clump_hope * search.state.unit
        if found.cost - hope < found.to_beat:
            _move_clumps(work, n_jets, task)
        if task.cancelled[0]:
            return


@subroutine
def estimate(work: SearchWorkspace, n_jets: int, task: Task) -> float:
    """Return a quick Ω, a little too high, by adding an axis to the pool's best.

    That must have one axis fewer. Each call leaves the pool ready for the next count.
    """
    search = work.search
    n_sites = work.event.totals.n_sites
    if n_jets == 1:
        search.state.best = 0
        search.state.draws = 0
    farthest_first(search.groups, work.columns, n_sites, n_jets, 1.0, task)
    place_candidates(search, task.cylindrical)
    _add_axis(search, best_minimum(search), n_jets, task)
    cost = label_by_axes(
        work.columns, n_sites, best_minimum(search), n_jets, task.r_squared
    )
    return cost / cost_of(task.r_squared)
