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
    FAR,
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

# Cones of radius R cannot touch if their axes are over 2R apart: (2R)², in units of R².
_APART = 4


@subroutine
def place_candidates(search: Search, cylindrical: bool) -> None:
    """Find the candidates, the groups in their reach, and what each gains alone."""
    groups = search.groups
    state = search.state
    n_links = 0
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
            n_links += bits(gap < groups.reach[g]) != 0  # or the next overwrites it
            soft = group_cost(groups.reach[g], groups.scatter[g])
            gain += groups.weight[g] * maximum(soft - cost, 0)
        state.links_end[block] = n_links
        store(state.tries, block, 0)
        store(state.tried_gain, block, 0)
        store(state.lone_gain, block, where(load(groups.weight, block) > 0, gain, 0))


@inlined
def _sure_gain(search: Search, n_jets: int, r_squared: float) -> float:
    """Return the least gain among this many cones that do not touch; 0 if none fit."""
    state = search.state
    n_blocks = count_blocks(search.groups.count)
    top = 0.0
    for block in range(n_blocks):
        store(state.free_gain, block, load(state.lone_gain, block))
    for _ in range(n_jets):
        best = spread(0)
        blocks = spread(0)
        for block in range(n_blocks):
            gain = load(state.free_gain, block)
            blocks = where(gain > best, block, blocks)
            best = maximum(gain, best)
        top = largest(best)
        if not top > 0:
            return 0.0
        axis = direction_at(state, index_of(top, best, blocks))
        for block in range(n_blocks):
            is_apart = (
                distance(load_directions(state, block), axis) > _APART * r_squared
            )
            store(
                state.free_gain, block, where(is_apart, load(state.free_gain, block), 0)
            )
    return float(top)


@inlined
def _measure_to_strong(search: Search, bar: float) -> None:
    """Find each candidate's distance to the nearest one that gains ``bar`` or more."""
    state = search.state
    n_blocks = count_blocks(search.groups.count)
    for block in range(n_blocks):
        store(state.to_strong, block, FAR)
    for c in range(search.groups.count):
        if state.lone_gain[c] >= bar:
            for block in range(n_blocks):
                gap = distance(load_directions(state, block), direction_at(state, c))
                nearest = minimum(gap, load(state.to_strong, block))
                store(state.to_strong, block, nearest)


@inlined
def set_aside_remote(search: Search, n_jets: int, r_squared: float) -> bool:
    """Remove the groups that are far from any candidate strong enough to be a jet.

    Return whether there were any; the candidates must then be placed again.
    """
    groups = search.groups
    tuning = search.tuning
    bar = tuning.strong_gain * _sure_gain(search, n_jets, r_squared)
    if bar == 0:
        return False
    covered = spread(0)
    for block in range(count_blocks(groups.count)):
        covered += load(groups.weight, block)
    bar *= total(covered)  # the groups' gains say less if much lies between them
    _measure_to_strong(search, bar)

    n_before = groups.count
    n_kept = 0
    for g in range(n_before):  # with no branch: the next overwrites one that is remote
        groups.weight[n_kept] = groups.weight[g]
        groups.reach[n_kept] = groups.reach[g]
        groups.scatter[n_kept] = groups.scatter[g]
        set_direction(groups, n_kept, direction_at(groups, g))
        n_kept += search.state.to_strong[g] < tuning.strong_range * r_squared
    groups.count = n_kept
    return bool(n_kept < n_before)
