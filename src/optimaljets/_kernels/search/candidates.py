"""The *candidates*: each group's own best axis, which is where a new axis may go."""

from __future__ import annotations

from ..compiler.jit import inlined, subroutine
from ..compiler.simd import (
    bits,
    largest,
    load,
    maximum,
    minimum,
    spread,
    store,
    total,
    where,
)
from ..core.kinematics import (
    closest_axes,
    direction_at,
    distance,
    load_directions,
    set_direction,
    store_directions,
)
from .columns import count_blocks, index_of
from .groups import group_cost, spread_groups
from .pool import Search


@subroutine
def place_candidates(search: Search, cylindrical: bool) -> None:
    """Find the candidates, the groups in their reach, and what each gains alone."""
    groups, state, n_links = search.groups, search.state, 0
    spread_groups(groups)
    for block in range(count_blocks(groups.count)):
        axes, _ = closest_axes(load_directions(groups, block), cylindrical)
        store_directions(state, block, axes)
        gain = spread(0)
        for g in range(groups.count):
            gap = distance(direction_at(groups, g), axes)
            cost = group_cost(gap, groups.scatter[g])
            store(search.link_costs, n_links, cost)
            search.link_groups[n_links] = g
            n_links += bits(gap < groups.reach[g]) != 0
            soft = group_cost(groups.reach[g], groups.scatter[g])
            gain += groups.weight[g] * maximum(soft - cost, 0)
        state.links_end[block] = n_links
        store(state.tries, block, 0)
        store(state.tried_gain, block, 0)
        store(state.lone_gain, block, where(load(groups.weight, block) > 0, gain, 0))


@inlined
def _sure_gain(search: Search, n_jets: int, r_squared: float) -> float:
    """Return the least gain among this many cones that do not touch; 0 if none fit."""
    state, n_blocks, top = search.state, count_blocks(search.groups.count), 0.0
    for block in range(n_blocks):
        store(state.free_gain, block, load(state.lone_gain, block))
    for _ in range(n_jets):
        best = blocks = spread(0)
        for block in range(n_blocks):
            gain = load(state.free_gain, block)
            blocks, best = where(gain > best, block, blocks), maximum(gain, best)
        top = largest(best)
        if not top > 0:
            return 0.0
        axis = direction_at(state, index_of(top, best, blocks))
        for block in range(n_blocks):
            is_apart = distance(load_directions(state, block), axis) > 4 * r_squared
            store(
                state.free_gain, block, where(is_apart, load(state.free_gain, block), 0)
            )
    return float(top)


@inlined
def set_aside_remote(search: Search, n_jets: int, r_squared: float) -> bool:
    """Remove the groups that are far from any candidate strong enough to be a jet.

    Return whether there were any; the candidates must then be placed again.
    """
    groups, state, tuning = search.groups, search.state, search.tuning
    bar = tuning.strong_gain * _sure_gain(search, n_jets, r_squared)
    if bar == 0:
        return False
    n_blocks, n_kept, covered = count_blocks(groups.count), 0, spread(0)
    for block in range(n_blocks):
        store(state.to_strong, block, 1e37)
        covered += load(groups.weight, block)
    bar *= total(covered)  # the groups' gains say less if much lies between them
    for c in range(groups.count):
        for block in range(n_blocks if state.lone_gain[c] >= bar else 0):
            gap = distance(load_directions(state, block), direction_at(state, c))
            store(state.to_strong, block, minimum(gap, load(state.to_strong, block)))
    for g in range(groups.count):
        groups.weight[n_kept], groups.reach[n_kept] = groups.weight[g], groups.reach[g]
        groups.scatter[n_kept] = groups.scatter[g]
        set_direction(groups, n_kept, direction_at(groups, g))
        n_kept += state.to_strong[g] < tuning.strong_range * r_squared
    groups.count, before = n_kept, groups.count
    return bool(n_kept < before)
