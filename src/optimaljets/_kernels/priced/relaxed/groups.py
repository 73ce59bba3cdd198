"""Gather all the sites into small groups, by a farthest-first traversal on tiles.

As in ``search.groups``, very soft particles come last, and do not change the groups. A
leader only takes sites within R/2, so each one costs a few blocks of work.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...compiler.jit import Buffer, Index, inlined
from ...compiler.simd import (
    LANES,
    bits,
    first_bit,
    largest,
    load_pair,
    minimum,
    pair,
    store,
    total,
    where,
)
from ...compiler.structs import Array
from ...core.event import Event, allocate_event
from ...core.kinematics import (
    copy_point,
    direction_at,
    distance,
    load_direction_pair,
    merge_point,
)
from ...core.task import Task
from ...search.columns import Columns, count_pairs
from ...tiling.heap import HeapItem, sift_down, sift_up
from .tiled import TiledPoints, pairs_around

# Of R². A leader takes sites up to here, which is within the half reach that it sees.
_ATTACH = 0.25
# Of the last grain. Lighter sites stay out of the sums, and so change no bit of them.
_NEGLIGIBLE = 0.02
_NO_GROUP = -1


class Groups(NamedTuple):
    """The groups, in the order of their leaders. Their weights are in prices."""

    event: Event  # a site for each, in its mean direction
    priority: Buffer  # the leader's weight × distance / R², when it was chosen
    heap: Array[HeapItem]  # pairs of blocks, by a bound on their sites' priority


def allocate_groups(max_particles: int) -> Groups:
    """Make buffers for any event up to this size."""
    heap = HeapItem.empty(count_pairs(max_particles) + 1)
    return Groups(allocate_event(max_particles), np.empty(max_particles), heap)


@inlined
def _lead(sites: TiledPoints, leader: int, group: int) -> None:
    """Put into ``group`` the sites whose nearest leader is now site ``leader``."""
    columns = sites.columns
    here = direction_at(sites.columns, leader)
    tile: Index = np.int64(sites.tiles.points[leader].tile)
    first, stop = pairs_around(sites, tile, 1)
    for place in range(first, stop):
        block = sites.near[place]
        gap = load_pair(columns.gap, block)
        to_leader = distance(load_direction_pair(columns, block), here)
        nearest = where(to_leader < gap, group, load_pair(columns.group, block))
        store(columns.group, block, nearest)
        store(columns.gap, block, minimum(to_leader, gap))


@inlined
def _choose_leaders(
    groups: Groups, sites: TiledPoints, least: float, task: Task
) -> None:
    """Go on until no site's weight × distance to a leader is over ``least``."""
    columns = sites.columns
    heap = groups.heap
    totals = groups.event.totals
    while heap[0].bound > least:
        block = heap[0].tile
        priority = load_pair(columns.weight, block) * load_pair(columns.gap, block)
        top = largest(priority)
        if top < heap[0].bound:  # newer leaders have taken some of these sites
            sift_down(heap, count_pairs(sites.event.totals.n_sites), float(top), block)
            continue
        leader = block * LANES + first_bit(bits(priority == top))
        g = totals.n_sites
        _lead(sites, leader, g)
        copy_point(sites.event.sites[leader], groups.event.sites[g])
        groups.event.sites[g].weight = 0  # its sites are summed once all are placed
        groups.priority[g] = top / task.r_squared
        totals.n_sites += 1


@inlined
def _mean_gap(columns: Columns, n_sites: int) -> float:
    """Return the weighted mean of the sites' distances to their leaders."""
    gaps = pair(0, 0)
    weights = pair(0, 0)
    for block in range(0, 2 * count_pairs(n_sites), 2):
        weights += load_pair(columns.weight, block)
        gaps += load_pair(columns.weight, block) * load_pair(columns.gap, block)
    return float(total(gaps) / total(weights))


@inlined
def form_groups(
    groups: Groups,
    sites: TiledPoints,
    most_priority: float,
    mean_gap: float,
    price: float,
    task: Task,
) -> None:
    """Choose leaders, and sum their sites.

    No site is left with over ``most_priority``, in prices. That limit is halved until
    the sites' mean distance to their leaders is at most ``mean_gap``, in units of R².
    """
    grain = most_priority * price
    columns = sites.columns
    n_sites = sites.event.totals.n_sites
    attach = _ATTACH * task.r_squared
    groups.event.totals.n_sites = 0
    for number in range(count_pairs(n_sites)):
        store(columns.gap, 2 * number, pair(attach, attach))
        store(columns.group, 2 * number, pair(_NO_GROUP, _NO_GROUP))
        sift_up(groups.heap, number, np.inf, 2 * number)
    while _mean_gap(columns, n_sites) > mean_gap * task.r_squared:
        _choose_leaders(groups, sites, grain * task.r_squared, task)
        grain /= 2
    for s in range(n_sites):
        if columns.group[s] != _NO_GROUP and columns.weight[s] > _NEGLIGIBLE * grain:
            merge_point(groups.event.sites[int(columns.group[s])], sites.event.sites[s])
    for g in range(groups.event.totals.n_sites):
        groups.event.sites[g].weight /= price
        groups.priority[g] /= price
