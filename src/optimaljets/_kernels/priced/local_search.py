"""``min_gain`` for jets that stand apart: a local search, patch by patch.

The search starts from the one-at-a-time jets that gain at least about the price. Every
jet of the optimum would gain the price on its own, so it overlaps one of them, and the
rest of the event is never looked at.

It then takes up to eight neighbouring jets at a time, with the soft sites near them.
This *patch* is solved as a small event by the search for a given number of jets: with
the same count, and with one jet more or fewer. Each of those searches starts from the
jets in hand, and drops the minima that cannot beat them. That repeats until no patch
improves. The time therefore grows with the number of jets, and not with its square.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiler.jit import Buffer, inlined, subroutine
from ..core.event import Event, allocate_event
from ..core.kinematics import copy_point, distance, lone_gain
from ..core.record import SOFT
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
    PlacedJet,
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
# In R². An axis that has moved this far has its patch searched again.
_RELOCATED = 1.0
# This far is enough if the last patch left out some neighbours.
_SHIFTED = 0.01
_MAX_PASSES = 200  # it takes under ten


class PricedWorkspace(NamedTuple):
    """Buffers for ``min_gain``."""

    event: Event
    sequence: Sequence
    layout: Layout
    patch: fixed_count.SearchWorkspace  # with the constants of min_gain
    whole: fixed_count.SearchWorkspace  # for a given count, with those of n_jets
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
    sequence = work.sequence
    state = work.layout.state
    jet = work.sequence.state.jet
    state.n_jets = 0
    state.n_numbers = 0
    state.n_spare = 0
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
    """Set ``shifts`` for the patch's new jets, in units of R²."""
    layout = work.layout
    for j in range(1, n_jets + 1):
        shift = np.inf
        for place in range(layout.state.n_members):
            old = layout.axes[layout.members[place]]
            shift = min(shift, distance(old, work.patch.jets.exact[j]))
        work.shifts[j] = shift / task.r_squared


@inlined
def _free_members(layout: Layout) -> int:
    """Remove the patch's old jets. Return the most work that any was waiting for."""
    due = NOTHING
    for place in range(layout.state.n_members - 1, -1, -1):
        due = max(due, layout.axes[layout.members[place]].due)
        free_jet(layout, layout.members[place])
    return due


@inlined
def _put_back(work: PricedWorkspace, task: Task) -> None:
    """Replace the patch's jets in the event, and note what must be looked at again."""
    layout = work.layout
    state = layout.state
    patch = work.patch
    n_jets = patch.priced.n_jets
    sum_jets(patch.event, patch.saved, patch.jets, n_jets, task)
    _measure_shifts(work, n_jets, task)
    due = max(_free_members(layout), POLISH)
    far = _SHIFTED if state.n_fringe > 0 else _RELOCATED
    is_full = n_jets == MOST_PATCH_JETS  # so still more jets may pay
    for j in range(1, n_jets + 1):
        work.numbers[j] = new_jet(layout)
        axis = layout.axes[work.numbers[j]]
        jet = patch.jets.exact[j]
        copy_point(jet, axis)
        axis.gain = lone_gain(jet, task.r_squared) * state.weight
        axis.due = SEARCH if is_full or work.shifts[j] > far else due
        axis.searched = state.serial
    for place in range(patch.event.totals.n_sites):
        number = work.numbers[int(patch.saved[place])]
        work.sequence.labels[layout.sites[place]] = number
    for place in range(state.n_fringe):
        axis = layout.axes[layout.fringe[place]]
        axis.due = max(axis.due, POLISH)


@inlined
def _choose_effort(work: PricedWorkspace, task: Task) -> float:
    """Return the patch's effort, and set the detail of its groups to match.

    A patch with a fringe has its own effort, since other patches will overlap it.
    """
    state = work.layout.state
    search = work.patch.search
    if state.n_fringe == 0:
        return task.effort
    effort = task.effort * search.tuning.window_effort
    if state.n_jets > MOST_PATCH_JETS:
        search.groups.detail = search.tuning.crowded_effort
        effort *= search.tuning.crowded_effort
    return float(effort)


@inlined
def _label_patch(work: PricedWorkspace, n_sites: int) -> None:
    """Label the patch's sites by their jets in the event; ``before`` keeps a copy."""
    layout = work.layout
    for place in range(n_sites):
        owner = work.sequence.labels[layout.sites[place]]
        work.before[place] = SOFT if owner == SOFT else layout.axes[owner].place
        work.patch.columns.label[place] = work.before[place]


@inlined
def _needs_search(layout: Layout, centre: PlacedJet) -> bool:
    """Whether a search is due, or the patch unites jets that were searched apart."""
    is_due = centre.due == SEARCH
    if layout.state.n_fringe == 0:
        for place in range(layout.state.n_members):
            is_due |= layout.axes[layout.members[place]].searched != centre.searched
    return bool(is_due)


@inlined
def _mark_visited(layout: Layout, is_search: bool) -> None:
    """Clear what this visit does for the centre and the enclosed jets.

    The other members have neighbours outside, and wait for patches of their own.
    """
    for place in range(layout.state.n_members):
        member = layout.axes[layout.members[place]]
        is_served = member.is_enclosed or place == 0
        if is_served and (is_search or member.due == POLISH):
            member.due = NOTHING
        if is_search:
            member.searched = layout.state.serial


@inlined
def _visit(
    work: PricedWorkspace, centre: int, price: float, fewest: int, task: Task
) -> bool:
    """Polish or search the patch around jet ``centre``; return whether it converged.

    The event keeps at least ``fewest`` jets.
    """
    layout = work.layout
    state = layout.state
    patch = work.patch
    n_sites = outline_patch(layout, work.sequence, centre, task)
    n_jets = state.n_members
    load_patch(work, patch, n_sites)
    effort = _choose_effort(work, task)
    _label_patch(work, n_sites)
    is_search = _needs_search(layout, layout.axes[centre])
    # A lone jet that comes straight from the sequence is the best single jet there.
    is_exact = n_jets == 1 and layout.axes[centre].searched == 0
    _mark_visited(layout, is_search)

    patch_price = price / state.weight  # as the patch's weights sum to 1
    adopt(patch, n_jets, patch_price, task)
    polished_total = patch.priced.total
    has_changed = False
    for place in range(n_sites):
        has_changed |= patch.saved[place] != work.before[place]
    if is_search:
        n_elsewhere = state.n_jets - n_jets
        least = max(fewest - n_elsewhere, 0)
        most = min(MOST_PATCH_JETS, n_sites)
        lower_total(patch, Terms(patch_price, least, most), is_exact, effort, task)
    if has_changed or patch.priced.total < polished_total:
        _put_back(work, task)
    return bool(patch.priced.converged)


@subroutine
def visit_patches(work: PricedWorkspace, price: float, fewest: int, task: Task) -> bool:
    """Visit patches until none is due; return whether all converged.

    The event keeps at least ``fewest`` jets, even if they do not pay.
    """
    layout = work.layout
    converged = True
    for j in range(1, layout.state.n_numbers + 1):
        if layout.axes[j].due != UNUSED:
            layout.axes[j].due = SEARCH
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
def close_gaps(work: PricedWorkspace) -> None:
    """Renumber the labels, so that no number is unused."""
    n_jets = 0
    for j in range(1, work.layout.state.n_numbers + 1):
        n_jets += work.layout.axes[j].due != UNUSED
        work.ranks[j] = n_jets
    for s in range(work.event.totals.n_sites):
        work.sequence.labels[s] = work.ranks[work.sequence.labels[s]]
