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

PATCH_JETS = 8  # the most that a patch starts with
MOST_PATCH_JETS = 16  # the most that it ends with
# In R². Jets this close may compete for sites, or make room for a jet between them.
_LINK = 2.25**2
# A new jet that takes a good part of an old one reaches no farther from the old axis.
_SOFT_RANGE = 2.0**2

# What a jet number is waiting for, in rising order of work.
UNUSED, NOTHING, POLISH, SEARCH = range(4)
# Values of ``place`` for a jet that is no member of the patch.
_IN_FRINGE = 0
_NOT_YET_ADMITTED = -1
_EVEN_IF_TAKEN = -1.0  # a weight that all points exceed, as taken ones have zero


class PlacedJet(Point, align=True):
    """A jet of the whole event, as its weight and axis."""

    layout = fields("gain")  # the rise in Ω if its sites became soft
    layout += fields("due", np.int32)  # what it waits for
    layout += fields("place", np.int32)  # its number in the last patch that saw it
    layout += fields("seen", np.int64)  # the serial number of that patch
    layout += fields("searched", np.int64)  # that of the last to search it, or 0
    layout += fields("is_enclosed", np.bool_)  # all its neighbours are in the patch


class LayoutState(Struct):
    """The counts of a layout and of its present patch."""

    layout = fields("serial", np.int64)  # of the patch; it rises with each new one
    layout += fields("n_members", np.int64)  # the patch's jets
    layout += fields("n_fringe", np.int64)  # their neighbours outside it
    layout += fields("n_jets", np.int64)  # of the event
    layout += fields("n_numbers", np.int64)  # the highest jet number so far
    layout += fields("n_spare", np.int64)  # the free numbers up to that
    layout += fields("weight")  # of the patch, as a fraction of the event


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
    axis = layout.axes[state.n_numbers]
    axis.seen = 0
    axis.searched = 0
    return int(state.n_numbers)


@inlined
def free_jet(layout: Layout, j: int) -> None:
    """Give back a jet number."""
    state = layout.state
    layout.axes[j].due = UNUSED
    layout.spare[state.n_spare] = j
    state.n_spare += 1
    state.n_jets -= 1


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
    """Make a jet a member of the patch or, if that is full, part of its fringe."""
    state = layout.state
    axis = layout.axes[j]
    axis.seen = state.serial
    if state.n_members < PATCH_JETS:
        layout.members[state.n_members] = j
        state.n_members += 1
        axis.place = state.n_members
    else:
        layout.fringe[state.n_fringe] = j
        state.n_fringe += 1
        axis.place = _IN_FRINGE


@inlined
def _list_site(layout: Layout, site: int, is_wanted: bool, n_sites: int) -> int:
    """Add a wanted site to the ``n_sites`` listed, but only once. Return their count.

    There is no branch, as the processor could not foretell it.
    """
    age = layout.state.serial - layout.listed[site]
    is_added = is_wanted & (age != 0)
    layout.sites[n_sites] = site
    layout.listed[site] += is_added * age
    return int(n_sites + is_added)


@inlined
def _link(layout: Layout, axis: PlacedJet, k: int, n_linked: int, task: Task) -> int:
    """Add jet k to the ``n_linked`` new neighbours of an axis, if it is one.

    Return their count.
    """
    other = layout.axes[k]
    gap = distance(axis, other)
    if gap < _LINK * task.r_squared:
        if other.seen != layout.state.serial:
            other.seen = layout.state.serial
            other.place = _NOT_YET_ADMITTED
            layout.linked[n_linked] = k
            layout.separation[k] = gap
            return n_linked + 1
        if other.place == _IN_FRINGE:
            axis.is_enclosed = False
    return n_linked


@inlined
def _look_around(
    layout: Layout, sequence: Sequence, j: int, n_sites: int, task: Task
) -> int:
    """List jet j's sites and the soft ones near it, and admit its neighbours.

    The patch has ``n_sites`` so far. Return how many it has then.
    """
    tiles = sequence.tiles
    near = sequence.boxes.near
    axis = layout.axes[j]
    axis.is_enclosed = True
    spans_around(tiles, locate(tiles.grid, axis, axis.eta, task.cylindrical), 2)
    n_linked = 0
    last_owner = j  # a jet's points come in runs, and one of each run is enough
    for place in range(list_points(tiles, _EVEN_IF_TAKEN, near)):
        point = tiles.points[near[place]]
        owner = sequence.labels[point.site]
        is_near = distance(point, axis) < _SOFT_RANGE * task.r_squared
        is_wanted = (owner == j) | ((owner == SOFT) & is_near)
        n_sites = _list_site(layout, point.site, is_wanted, n_sites)
        if (owner != SOFT) & (owner != j) & (owner != last_owner):
            last_owner = owner
            n_linked = _link(layout, axis, owner, n_linked, task)

    shell_sort(layout.linked, layout.separation, n_linked, n_linked)  # nearest first
    for place in range(n_linked):
        _admit(layout, layout.linked[place])
        axis.is_enclosed &= layout.axes[layout.linked[place]].place != _IN_FRINGE
    return n_sites


@subroutine
def outline_patch(layout: Layout, sequence: Sequence, centre: int, task: Task) -> int:
    """List the jets and sites of the patch around a jet; return how many sites."""
    state = layout.state
    state.serial += 1
    state.n_members = 0
    state.n_fringe = 0
    _admit(layout, centre)
    n_sites = 0
    place = 0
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
    patch.totals.n_sites = n_sites
    layout.state.weight = weight
