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
from ..search.groups import Groups
from ..search.pool import Clusters

_NEVER = 1e38  # the cost of merging with an empty slot: near the top of float32


@inlined
def _least(costs: Buffer, count: int) -> tuple[int, float]:
    """Return the index and the value of the least of the first ``count`` costs."""
    lowest = spread(np.inf)
    blocks = spread(0)
    for block in range(count_blocks(count)):
        cost = load(costs, block)
        blocks = where(cost < lowest, block, blocks)
        lowest = minimum(cost, lowest)
    least = -largest(0 - lowest)
    return index_of(least, lowest, blocks), least


@inlined
def _cheapest_exit(clusters: Clusters, i: int, count: int) -> tuple[int, float]:
    """Return the best partner and that cost. With itself, a cluster becomes soft."""
    here = direction_at(clusters, i)
    weight = clusters.weight[i]
    for block in range(count_blocks(count)):
        other = load(clusters.weight, block)
        gap = distance(load_directions(clusters, block), here)
        cost = where(other > 0, weight * other / (weight + other) * gap, _NEVER)
        store(clusters.offer, block, minimum(cost, _NEVER))
    clusters.offer[i] = clusters.gain[i]
    return _least(clusters.offer, count)


@inlined
def _start_clusters(clusters: Clusters, groups: Groups) -> None:
    """Make a cluster of each group, and price its cheapest exit."""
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
        _, cost = _cheapest_exit(clusters, i, count)
        clusters.cost[i] = cost


@inlined
def _next_exit(clusters: Clusters, count: int) -> tuple[int, int, float]:
    """Return the cluster that is cheapest to give up, its partner, and that cost.

    A merger makes no other one cheaper, so an old cost is a bound, and is renewed only
    when it is the least.
    """
    while True:
        i, bound = _least(clusters.cost, count)
        partner, cost = _cheapest_exit(clusters, i, count)
        clusters.cost[i] = cost
        if not cost > bound:
            return i, partner, cost


@inlined
def _absorb(clusters: Clusters, partner: int, i: int, cost: float) -> None:
    """Add cluster ``i`` to its partner, in a merger of this cost."""
    weight = clusters.weight[partner] + clusters.weight[i]
    part = clusters.weight[i] / weight
    merged = between(direction_at(clusters, partner), direction_at(clusters, i), part)
    set_direction(clusters, partner, merged)
    clusters.weight[partner] = weight
    clusters.gain[partner] += clusters.gain[i] - cost


@inlined
def _remove(clusters: Clusters, i: int, last: int) -> None:
    """Move the last cluster to slot ``i``, and leave its own slot empty."""
    set_direction(clusters, i, direction_at(clusters, last))
    clusters.weight[i] = clusters.weight[last]
    clusters.gain[i] = clusters.gain[last]
    clusters.cost[i] = clusters.cost[last]
    clusters.weight[last] = 0
    clusters.cost[last] = np.inf


@subroutine
def merge_groups(work: SearchWorkspace, cylindrical: bool) -> None:
    """Put axes for each count n, up to that of the groups, in ``hints[n]``."""
    clusters = work.search.clusters
    _start_clusters(clusters, work.search.groups)
    for count in range(work.search.groups.count, 0, -1):
        if count < len(work.hints):
            for block in range(count_blocks(count)):
                axes, _ = closest_axes(load_directions(clusters, block), cylindrical)
                store_directions(work.hints[count], block, axes)
        i, partner, cost = _next_exit(clusters, count)
        if partner != i:
            _absorb(clusters, partner, i, cost)
        _remove(clusters, i, count - 1)
