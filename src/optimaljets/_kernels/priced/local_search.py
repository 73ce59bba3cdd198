"""Facility location by local search: jets are added, dropped and moved patch by patch.

Every jet of the optimum would gain the price on its own, so it overlaps a jet of the
one-at-a-time sequence that does. Those jets are the start, and nothing far from them
is looked at. Each patch is then solved as a small event, until none improves.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import Buffer, inlined, subroutine
from ..core.event import Event, allocate_event
from ..core.kinematics import copy_point, distance, lone_gain
from ..core.record import SOFT
from ..core.sorting import shell_sort
from ..core.task import MAX_JETS, Task, is_far_past_ceiling
from ..search import fixed_count
from ..search.columns import fill_columns
from ..search.groups import forget_groups
from ..search.hartigan import sum_jets
from ..sequence.sequence import Sequence, allocate_sequence, begin, next_jet
from .counts import Terms, adopt, lower_total
from .patches import (
    MOST_PATCH_JETS,
    NOTHING,
    POLISH,
    SEARCH,
    UNUSED,
    Layout,
    allocate_layout,
    copy_sites,
    free_jet,
    new_jet,
    outline_patch,
)
from .relaxed import search as relaxed

# The start also has cones that gain only this fraction of the price: moving a neighbour
# aside may make them pay.
_HOPEFUL = 0.8
# In R². An axis that has moved this far has its patch searched again: if it has
# neighbours that the last patch left out, and in any case.
_SHIFTED, _RELOCATED = 0.01, 1.0
_MAX_PASSES = 200  # it takes under ten
_GENTLE_RISES = 30  # if so many have not met the ceiling, the price is far too low


class PricedWorkspace(NamedTuple):
    """Buffers for ``min_gain``."""

    event: Event
    sequence: Sequence
    layout: Layout
    patch: fixed_count.SearchWorkspace
    whole: (
        fixed_count.SearchWorkspace
    )  # for a given count, with the constants of n_jets
    relaxed: relaxed.RelaxedWorkspace
    numbers: Buffer  # the jet numbers in the event of a patch's jets
    shifts: Buffer  # and how far each is from the nearest old axis
    before: Buffer  # a patch's labels as they were
    ranks: Buffer  # by jet number: the same without gaps
    by_gain: Buffer  # the jet numbers, strongest first
    weakness: Buffer  # by jet number: the key of that order


def allocate_workspace(max_particles: int, seed: int, *tables: str) -> PricedWorkspace:
    """Make buffers for any event up to this size."""
    n_numbers = max_particles + MOST_PATCH_JETS + 1
    return PricedWorkspace(
        event=allocate_event(max_particles),
        sequence=allocate_sequence(max_particles),
        layout=allocate_layout(max_particles),
        patch=fixed_count.allocate_workspace(
            max_particles, MOST_PATCH_JETS, seed, "priced"
        ),
        whole=fixed_count.allocate_workspace(max_particles, MAX_JETS, seed, *tables),
        relaxed=relaxed.allocate_workspace(max_particles, seed),
        numbers=np.zeros(MOST_PATCH_JETS + 1, np.int64),
        shifts=np.empty(MOST_PATCH_JETS + 1),
        before=np.empty(max_particles, np.float32),
        ranks=np.zeros(n_numbers, np.int32),
        by_gain=np.empty(n_numbers, np.int64),
        weakness=np.empty(n_numbers),
    )


@inlined
def take_first_jets(work: PricedWorkspace, price: float, task: Task) -> float:
    """Take jets one at a time. Return the price, raised if the ceiling calls for it."""
    sequence, state, jet = work.sequence, work.layout.state, work.sequence.state.jet
    state.n_jets = state.n_numbers = state.n_spare = 0
    begin(sequence, work.event, _HOPEFUL * price, 0.0, task)
    while next_jet(sequence, work.event, task):
        axis = work.layout.axes[new_jet(work.layout)]
        copy_point(jet, axis)
        axis.due = SEARCH
        axis.gain = lone_gain(jet, task.r_squared)
        if is_far_past_ceiling(state.n_jets, task) and axis.gain > price:
            return float(axis.gain)
    return price


@subroutine
def load_patch(
    work: PricedWorkspace, patch: fixed_count.SearchWorkspace, n_sites: int
) -> None:
    """Make the listed sites the event of a search."""
    copy_sites(work.layout, work.event, n_sites, patch.event)
    fill_columns(patch.columns, patch.event)
    forget_groups(patch.search.groups)


@inlined
def _measure_shifts(work: PricedWorkspace, n_jets: int, task: Task) -> None:
    layout = work.layout
    for j in range(1, n_jets + 1):
        shift = np.inf
        for place in range(layout.state.n_members):
            old = layout.axes[layout.members[place]]
            shift = min(shift, distance(old, work.patch.jets.exact[j]))
        work.shifts[j] = shift / task.r_squared


@inlined
def _put_back(work: PricedWorkspace, task: Task) -> None:
    """Replace the patch's jets in the event, and note what must be looked at again."""
    layout, patch, state = work.layout, work.patch, work.layout.state
    n_jets, due = patch.priced.n_jets, NOTHING
    sum_jets(patch.event, patch.saved, patch.jets, n_jets, task)
    _measure_shifts(work, n_jets, task)
    for place in range(state.n_members - 1, -1, -1):
        axis = layout.axes[layout.members[place]]
        due = max(due, axis.due)
        free_jet(layout, layout.members[place])
    far = _SHIFTED if state.n_fringe > 0 else _RELOCATED
    far = -1.0 if n_jets == MOST_PATCH_JETS else far
    for j in range(1, n_jets + 1):
        work.numbers[j] = new_jet(layout)
        axis, jet = layout.axes[work.numbers[j]], patch.jets.exact[j]
        copy_point(jet, axis)
        axis.gain = lone_gain(jet, task.r_squared) * state.weight
        axis.due = SEARCH if work.shifts[j] > far else max(due, POLISH)
        axis.searched = state.serial
    for place in range(patch.event.totals.n_sites):
        number = work.numbers[int(patch.saved[place])]
        work.sequence.labels[layout.sites[place]] = number
    for place in range(state.n_fringe):
        axis = layout.axes[layout.fringe[place]]
        axis.due = max(axis.due, POLISH)


@inlined
def _visit(
    work: PricedWorkspace, centre: int, price: float, fewest: int, task: Task
) -> bool:
    """Polish or search the patch around a jet; return whether it converged.

    The event keeps at least ``fewest`` jets.
    """
    layout, patch, state = work.layout, work.patch, work.layout.state
    n_sites = outline_patch(layout, work.sequence, centre, task)
    load_patch(work, patch, n_sites)
    tuning = patch.search.tuning
    effort = task.effort * (tuning.window_effort if state.n_fringe else 1)
    if state.n_fringe > 0 and state.n_jets > MOST_PATCH_JETS:
        patch.search.groups.detail = tuning.crowded_effort
        effort *= tuning.crowded_effort
    for place in range(n_sites):
        owner = work.sequence.labels[layout.sites[place]]
        work.before[place] = SOFT if owner == SOFT else layout.axes[owner].place
        patch.columns.label[place] = work.before[place]
    n_jets, axis = state.n_members, layout.axes[centre]
    is_due, is_exact = axis.due == SEARCH, n_jets == 1 and axis.searched == 0
    for place in range(n_jets if state.n_fringe == 0 else 0):  # have two patches met?
        is_due |= layout.axes[layout.members[place]].searched != axis.searched
    for place in range(n_jets):
        member = layout.axes[layout.members[place]]
        if member.is_enclosed or place == 0:
            member.due = NOTHING if is_due or member.due == POLISH else member.due
        member.searched = state.serial if is_due else member.searched

    adopt(patch, n_jets, price / state.weight, task)
    has_changed, before = False, patch.priced.total
    for place in range(n_sites):
        has_changed |= patch.saved[place] != work.before[place]
    if is_due:
        least = max(n_jets + fewest - state.n_jets, 0)
        most = min(MOST_PATCH_JETS, n_sites)
        lower_total(
            patch, Terms(price / state.weight, least, most), is_exact, effort, task
        )
    if has_changed or patch.priced.total < before:
        _put_back(work, task)
    return bool(patch.priced.converged)


@subroutine
def visit_patches(work: PricedWorkspace, price: float, fewest: int, task: Task) -> bool:
    """Visit patches until none is due; return whether all converged."""
    layout, converged = work.layout, True
    for j in range(1, layout.state.n_numbers + 1):
        layout.axes[j].due = UNUSED if layout.axes[j].due == UNUSED else SEARCH
    for _ in range(_MAX_PASSES):
        is_quiet = True
        for j in range(1, layout.state.n_numbers + 1):
            if layout.axes[j].due >= POLISH and not task.cancelled[0]:
                converged &= _visit(work, j, price, fewest, task)
                is_quiet = False
        if is_quiet:
            return converged
    return False


@inlined
def raise_price(
    work: PricedWorkspace, price: float, n_rises: int, ceiling: int
) -> float:
    """Return a higher price, at which fewer jets pay.

    It stops at the gain of the first jet past the ceiling. Any higher, and stronger
    jets might go instead, because their patches are visited first.
    """
    layout, order, keys, count = work.layout, work.by_gain, work.weakness, 0
    for j in range(1, layout.state.n_numbers + 1):
        order[count], keys[j] = j, -layout.axes[j].gain
        count += layout.axes[j].due != UNUSED
    shell_sort(order, keys, count, count)
    enough = -keys[order[ceiling]] * (1 + 1e-6)
    rise = (1.01 if n_rises < _GENTLE_RISES else 1.3) * math.sqrt(count / ceiling)
    return float(enough if price < enough < price * rise else price * rise)


@inlined
def close_gaps(work: PricedWorkspace) -> None:
    """Renumber the labels, so that no number is unused."""
    n_jets = 0
    for j in range(1, work.layout.state.n_numbers + 1):
        n_jets += work.layout.axes[j].due != UNUSED
        work.ranks[j] = n_jets
    for s in range(work.event.totals.n_sites):
        work.sequence.labels[s] = work.ranks[work.sequence.labels[s]]
