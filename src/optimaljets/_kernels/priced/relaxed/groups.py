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

_ATTACH = 0.25  # of R²; what one small tile surely reaches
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
    """Hand a new leader the sites to which it is the nearest."""
    columns, here = sites.columns, direction_at(sites.columns, leader)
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
    columns, heap, totals = sites.columns, groups.heap, groups.event.totals
    while heap[0].bound > least:
        block = heap[0].tile
        priority = load_pair(columns.weight, block) * load_pair(columns.gap, block)
        top = largest(priority)
        if top < heap[0].bound:
            sift_down(heap, count_pairs(sites.event.totals.n_sites), float(top), block)
            continue
        leader, g = block * LANES + first_bit(bits(priority == top)), totals.n_sites
        _lead(sites, leader, g)
        copy_point(sites.event.sites[leader], groups.event.sites[g])
        groups.event.sites[g].weight, groups.priority[g] = 0, top / task.r_squared
        totals.n_sites += 1


@inlined
def _mean_gap(columns: Columns, n_sites: int) -> float:
    gaps = weights = pair(0, 0)
    for block in range(0, 2 * count_pairs(n_sites), 2):
        weights += load_pair(columns.weight, block)
        gaps += load_pair(columns.weight, block) * load_pair(columns.gap, block)
    return float(total(gaps) / total(weights))


@inlined
def form_groups(
    groups: Groups,
    sites: TiledPoints,
    limits: tuple[float, float],
    price: float,
    task: Task,
) -> None:
    """Choose leaders, and sum their sites.

    The limits are on each site's priority, and on their mean distance over R².
    """
    grain, mean_gap = limits[0] * price, limits[1]
    columns, n_sites = sites.columns, sites.event.totals.n_sites
    attach, groups.event.totals.n_sites = _ATTACH * task.r_squared, 0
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
