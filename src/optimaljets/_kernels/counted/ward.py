"""Rough axes for every count at once, by merging the groups as Ω would (Ward)."""

from __future__ import annotations

import numpy as np

from ..compiler.jit import Buffer, inlined, subroutine
from ..compiler.simd import LANES, largest, load, minimum, spread, store, where
from ..core.kinematics import (
    between,
    closest_axes,
    direction_at,
    distance,
    load_directions,
    set_direction,
    store_directions,
)
from ..search.columns import count_blocks, index_of
from ..search.fixed_count import SearchWorkspace
from ..search.pool import Clusters

_NEVER = 1e38


@inlined
def _least(costs: Buffer, count: int) -> tuple[int, float]:
    lowest, blocks = spread(np.inf), spread(0)
    for block in range(count_blocks(count)):
        cost = load(costs, block)
        blocks, lowest = where(cost < lowest, block, blocks), minimum(cost, lowest)
    least = -largest(0 - lowest)
    return index_of(least, lowest, blocks), least


@inlined
def _cheapest_exit(clusters: Clusters, i: int, count: int) -> tuple[int, float]:
    """Return the best partner and that cost. With itself, a cluster becomes soft."""
    here, weight = direction_at(clusters, i), clusters.weight[i]
    for block in range(count_blocks(count)):
        other = load(clusters.weight, block)
        gap = distance(load_directions(clusters, block), here)
        cost = where(other > 0, weight * other / (weight + other) * gap, _NEVER)
        store(clusters.offer, block, minimum(cost, _NEVER))
    clusters.offer[i] = clusters.gain[i]
    return _least(clusters.offer, count)


@subroutine
def merge_groups(work: SearchWorkspace, cylindrical: bool) -> None:
    """Put axes for each count n, up to that of the groups, in ``hints[n]``.

    A merger makes no other one cheaper, so an old cost is a bound, and is renewed only
    when it is the least.
    """
    groups, clusters = work.search.groups, work.search.clusters
    count = groups.count
    for block in range(count_blocks(count)):
        store_directions(clusters, block, load_directions(groups, block))
        weight = load(groups.weight, block)
        store(clusters.weight, block, weight)
        store(clusters.gain, block, weight * load(groups.reach, block))
        store(clusters.cost, block, np.inf)
    for i in range(count, count_blocks(count) * LANES):
        clusters.weight[i] = 0
    for i in range(count):
        clusters.cost[i] = _cheapest_exit(clusters, i, count)[1]
    while count > 0:
        for block in range(count_blocks(count) if count < len(work.hints) else 0):
            axes, _ = closest_axes(load_directions(clusters, block), cylindrical)
            store_directions(work.hints[count], block, axes)
        while True:
            i, bound = _least(clusters.cost, count)
            partner, cost = _cheapest_exit(clusters, i, count)
            clusters.cost[i] = cost
            if not cost > bound:
                break
        if partner != i:
            weight = clusters.weight[partner] + clusters.weight[i]
            ends = direction_at(clusters, partner), direction_at(clusters, i)
            merged = between(ends[0], ends[1], clusters.weight[i] / weight)
            set_direction(clusters, partner, merged)
            clusters.weight[partner] = weight
            clusters.gain[partner] += clusters.gain[i] - cost
        count -= 1
        set_direction(clusters, i, direction_at(clusters, count))
        clusters.weight[i], clusters.gain[i] = (
            clusters.weight[count],
            clusters.gain[count],
        )
        clusters.cost[i] = clusters.cost[count]
        clusters.weight[count], clusters.cost[count] = 0, np.inf
