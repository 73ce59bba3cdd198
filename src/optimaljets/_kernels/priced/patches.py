"""A *patch*: a few neighbouring jets and the soft sites near them, as an event."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiler.jit import Buffer, inlined, subroutine
from ..compiler.structs import Array, Struct, fields
from ..core.event import Event
from ..core.kinematics import Point, copy_point, distance
from ..core.record import SOFT
from ..core.sorting import shell_sort
from ..core.task import Task
from ..sequence.sequence import Sequence
from ..tiling.tiles import list_points, locate, spans_around

#: A patch starts with at most this many jets, and ends with at most the second number.
PATCH_JETS, MOST_PATCH_JETS = 8, 16
# In R². Jets this close may compete for sites, or make room for a jet between them.
_LINK = 2.25**2
# A new jet that takes a good part of an old one reaches no farther from the old axis.
_SOFT_RANGE = 2.0**2

# What a jet number is waiting for.
UNUSED, NOTHING, POLISH, SEARCH = range(4)


class PlacedJet(Point, align=True):
    """A jet of the whole event, as its weight and axis."""

    layout = fields("gain")  # the rise in Ω if its sites became soft
    # What it waits for; its number in the patch that last saw it, or 0 if next to it.
    layout += fields("due place", np.int32)
    layout += fields("seen searched", np.int64)  # the last patches to do so, by serial
    layout += fields("is_enclosed", np.bool_)  # all its neighbours are in the patch


class LayoutState(Struct):
    """The counts of a layout, and the patch's weight as a fraction of the event."""

    # The patch's serial number, its jets, and its fringe.
    layout = fields("serial n_members n_fringe", np.int64)
    # The event's jets, the highest jet number so far, and the free ones below it.
    layout += fields("n_jets n_numbers n_spare", np.int64) + fields("weight")


class Layout(NamedTuple):
    """The jets of the whole event, and the present patch among them."""

    state: LayoutState
    axes: Array[PlacedJet]  # by jet number
    spare: Buffer  # numbers that dropped jets have left
    members: Buffer  # the patch's jets
    fringe: Buffer  # their neighbours, for which it has no room
    linked: Buffer  # one jet's neighbours
    separation: Buffer  # by jet number: the key that orders those
    sites: Buffer  # of the patch, as numbered in the event
    listed: Buffer  # by site: the serial number of the last patch that had it


def allocate_layout(max_particles: int) -> Layout:
    """Make buffers for any event up to this size."""
    size = max_particles + MOST_PATCH_JETS + 1
    spare, members, fringe, linked, sites = np.empty((5, size), np.int64)
    return Layout(
        state=LayoutState.zeros(1)[0],
        axes=PlacedJet.empty(size),
        spare=spare,
        members=members,
        fringe=fringe,
        linked=linked,
        separation=np.empty(size),
        sites=sites,
        listed=np.zeros(size, np.int64),
    )


@inlined
def new_jet(layout: Layout) -> int:
    """Return a free jet number."""
    state = layout.state
    state.n_jets += 1
    if state.n_spare > 0:
        state.n_spare -= 1
        return int(layout.spare[state.n_spare])
    state.n_numbers += 1
    layout.axes[state.n_numbers].seen = layout.axes[state.n_numbers].searched = 0
    return int(state.n_numbers)


@inlined
def free_jet(layout: Layout, j: int) -> None:
    """Give back a jet number."""
    state = layout.state
    layout.axes[j].due, layout.spare[state.n_spare] = UNUSED, j
    state.n_jets, state.n_spare = state.n_jets - 1, state.n_spare + 1


@inlined
def net_gain(layout: Layout, price: float, least: float) -> float:
    """Sum the jets' gains less their price, counting each as at least ``least``."""
    net = 0.0
    for j in range(1, layout.state.n_numbers + 1):
        if layout.axes[j].due != UNUSED:
            net += max(layout.axes[j].gain - price, least)
    return net


@inlined
def _admit(layout: Layout, j: int) -> None:
    state, axis = layout.state, layout.axes[j]
    axis.seen = state.serial
    if state.n_members < PATCH_JETS:
        layout.members[state.n_members] = j
        state.n_members += 1
        axis.place = state.n_members
    else:
        layout.fringe[state.n_fringe] = j
        state.n_fringe, axis.place = state.n_fringe + 1, 0


@inlined
def _look_around(
    layout: Layout, sequence: Sequence, j: int, n_sites: int, task: Task
) -> int:
    """List a jet's sites and the soft ones near it, and admit its neighbours."""
    tiles, near = sequence.tiles, sequence.boxes.near
    state, axis = layout.state, layout.axes[j]
    n_linked, last = 0, j
    home = locate(tiles.grid, axis, axis.eta, task.cylindrical)
    axis.is_enclosed = True
    spans_around(tiles, home, 2)
    for place in range(list_points(tiles, -1.0, near)):
        point = tiles.points[near[place]]
        owner = sequence.labels[point.site]
        is_near = distance(point, axis) < _SOFT_RANGE * task.r_squared
        is_new = layout.listed[point.site] != state.serial
        is_wanted = is_new & ((owner == j) | ((owner == SOFT) & is_near))
        layout.sites[n_sites] = point.site
        age = state.serial - layout.listed[point.site]
        layout.listed[point.site] += is_wanted * age
        n_sites += is_wanted
        if (owner != SOFT) & (owner != j) & (owner != last):
            other, last = layout.axes[owner], owner
            gap = distance(axis, other)
            if gap < _LINK * task.r_squared and other.seen != state.serial:
                other.seen, other.place = state.serial, -1
                layout.linked[n_linked], layout.separation[owner] = owner, gap
                n_linked += 1
            elif gap < _LINK * task.r_squared and other.place == 0:
                axis.is_enclosed = False
    shell_sort(layout.linked, layout.separation, n_linked, n_linked)
    for place in range(n_linked):
        _admit(layout, layout.linked[place])
        axis.is_enclosed &= layout.axes[layout.linked[place]].place > 0
    return n_sites


@subroutine
def outline_patch(layout: Layout, sequence: Sequence, centre: int, task: Task) -> int:
    """List the jets and sites of the patch around a jet; return how many sites."""
    state = layout.state
    state.serial += 1
    state.n_members = state.n_fringe = place = n_sites = 0
    _admit(layout, centre)
    while place < state.n_members:  # breadth first
        n_sites = _look_around(layout, sequence, layout.members[place], n_sites, task)
        place += 1
    return n_sites


@inlined
def outgrows_patches(layout: Layout, sequence: Sequence, task: Task) -> bool:
    """Whether a chain of the first jets is too long for one patch."""
    if layout.state.n_jets <= PATCH_JETS:
        return False
    before = layout.state.serial
    for j in range(1, layout.state.n_numbers + 1):
        if layout.axes[j].seen <= before:
            outline_patch(layout, sequence, j, task)
            if layout.state.n_fringe > 0:
                return True
    return False


@subroutine
def copy_sites(layout: Layout, event: Event, n_sites: int, patch: Event) -> None:
    """Make an event of the listed sites, with weights that sum to 1."""
    weight = 0.0
    for place in range(n_sites):
        copy_point(event.sites[layout.sites[place]], patch.sites[place])
        weight += patch.sites[place].weight
    for place in range(n_sites):
        patch.sites[place].weight *= 1 / weight
    patch.totals.n_sites, layout.state.weight = n_sites, weight
