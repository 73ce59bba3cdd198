"""The state of the search on groups: its trials, and the pool of minima they reach."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from ..compiler.jit import Buffer, inlined, subroutine
from ..compiler.simd import (
    LANES,
    Lanes,
    aligned,
    bits,
    first_bit,
    lane,
    largest,
    load,
    maximum,
    minimum,
    spread,
    store,
    where,
)
from ..compiler.structs import Array, Struct, fields
from ..core.kinematics import direction_at, distance, load_directions, set_direction
from ..core.task import Task
from .columns import count_blocks, index_of
from .groups import GROUP_SLOTS, MAX_GROUPS, Groups
from .lloyd import (
    ASSIGNED,
    AXIS_SLOTS,
    PLAIN,
    RECOILED,
    Minimum,
    Trials,
    assign,
    recentre,
    reweigh,
)
from .tuning import Tuning

POOL_SIZE = 48  # only diffuse events fill it
_MAX_ITERATIONS = 40  # a descent takes about 4; this only ends cycles from rounding
# Random numbers come from a table, which a prime stride walks without repeating.
_NOISE_BLOCKS, _NOISE_STRIDE = 2048, 173

# What has been done with a minimum.
FRESH, RATED, POLISHED = range(3)
_UNUSED = 1e38  # the cost of an empty slot


class SearchState(Struct, align=True):
    """The candidates, the ratings of swaps, and the costs in the pool."""

    # The candidates; each one's gain alone; the same, unless it touches a chosen cone;
    # and its distance to the nearest strong one.
    layout = fields("u v x y lone_gain free_gain to_strong", np.float32, GROUP_SLOTS)
    # Of the minimum last rated: each group's nearest two axes, its costs at
    # them, and what an axis on it would gain; and each axis's loss.
    layout += fields("axis runner_up first second gain", np.float32, GROUP_SLOTS)
    layout += fields("loss", np.float32, AXIS_SLOTS * LANES)
    # And each axis's weight, the cost of dropping it, and a cheaper merger if any.
    layout += fields("weight drop merger partner", np.float32, AXIS_SLOTS)
    # How often each candidate has been tried, and its gain at the first of those times.
    layout += fields("tries tried_gain", np.float32, GROUP_SLOTS)
    layout += fields("links_end", np.int64, GROUP_SLOTS // LANES)  # by candidate block
    # Of each minimum in the pool. The key tells it from the others.
    layout += fields("cost stage key", np.float32, POOL_SIZE)
    # The pool's size, the slot of its lowest, and the place in the random numbers.
    layout += fields("n_minima best draws", np.int64)
    # unit: the largest of those gains; infinite before any rating.
    layout += fields("unit stray")  # stray: how far an average axis moves for one unit


class Clusters(Struct):
    """The groups while they merge, in columns."""

    # The mean direction; and what it would cost to make one soft.
    layout = fields("weight u v x y gain", np.float32, GROUP_SLOTS)
    # A bound on each one's cheapest merger; the cost of one cluster's with each.
    layout += fields("cost offer", np.float32, GROUP_SLOTS)


class Search(NamedTuple):
    """Buffers for the search. Costs are R²Ω, less a constant of the groups."""

    groups: Groups
    trials: Trials
    state: SearchState
    clusters: Clusters
    pool: Array[Minimum]  # the axes of the lowest minima met
    ratings: Buffer  # of each swap of an axis for a group
    # A *link* is a group in reach of a block of candidates, with its costs at them.
    link_groups: Buffer
    link_costs: Buffer
    noise: Buffer  # a table of uniform random numbers
    tuning: Tuning


@functools.lru_cache(maxsize=8)
def _noise(seed: int) -> Buffer:
    return np.random.default_rng(seed).random(_NOISE_BLOCKS * LANES, np.float32)


def allocate_search(
    max_particles: int, max_jets: int, seed: int, tuning: Tuning
) -> Search:
    """Make buffers for up to this many jets."""
    trials = aligned(1, Trials.dtype)[0]
    for name in ("u", "v", "x", "y"):  # axes go in pairs, so one more is read than set
        trials[name][: (max_jets + 1) * LANES] = 0
    trials["number"] = np.arange(AXIS_SLOTS, dtype=np.float32)
    groups = aligned(1, Groups.dtype)[0]
    groups["tuning"] = tuning
    n_groups = min(max_particles, MAX_GROUPS)
    n_links = n_groups * (n_groups // LANES + 1) + 1
    return Search(
        groups=groups,
        trials=trials,
        state=aligned(1, SearchState.dtype)[0],
        clusters=aligned(1, Clusters.dtype)[0],
        pool=Minimum.empty(POOL_SIZE),
        ratings=np.empty(max_jets * GROUP_SLOTS, np.float32),
        link_groups=np.empty(n_links, np.uint16),
        link_costs=aligned(n_links * LANES, np.float32),
        noise=_noise(seed),
        tuning=tuning,
    )


@inlined
def draw(search: Search, index: int) -> Lanes:
    """Return uniform random numbers, which change whenever ``draws`` is raised."""
    return load(
        search.noise, (search.state.draws * _NOISE_STRIDE + index) % _NOISE_BLOCKS
    )


@inlined
def best_minimum(search: Search) -> Minimum:
    """Return the lowest minimum in the pool."""
    return search.pool[int(search.state.best)]


@inlined
def empty_pool(search: Search) -> None:
    """Forget the minima. Their axes stay until others take their slots."""
    search.state.n_minima = search.state.best = 0
    for block in range(POOL_SIZE // LANES):
        store(search.state.cost, block, _UNUSED)
        store(search.state.key, block, _UNUSED)


@inlined
def cost_above_best(search: Search, margin: float) -> float:
    """Return the cost that lies so many units above the lowest minimum's."""
    return float(search.state.cost[search.state.best] + margin * search.state.unit)


@inlined
def next_minimum(search: Search, stage: int, margin: float) -> int:
    """Bring the lowest minimum that is not there yet to a stage, and return its slot.

    Return -1 if none is within ``margin`` units of the best.
    """
    state, lowest, blocks = search.state, spread(_UNUSED), spread(0)
    for block in range(count_blocks(state.n_minima)):
        cost = where(load(state.stage, block) < stage, load(state.cost, block), _UNUSED)
        blocks, lowest = where(cost < lowest, block, blocks), minimum(cost, lowest)
    least = -largest(0 - lowest)
    if not least <= min(cost_above_best(search, margin), _UNUSED / 2):
        return -1
    slot = index_of(least, lowest, blocks)
    state.stage[slot] = stage
    return int(slot)


@inlined
def _filled(block: int, n_jets: int) -> int:
    """Return a bit for each lane of a block that holds an axis."""
    return (1 << min(n_jets - block * LANES, LANES)) - 1


@inlined
def _is_alike(first: Minimum, second: Minimum, n_jets: int, near: float) -> bool:
    """Whether each axis of one minimum has an axis of the other this near."""
    for own in range(count_blocks(n_jets)):  # most axes have kept their places
        gap = distance(load_directions(second, own), load_directions(first, own))
        lost = ~bits(gap < near) & _filled(own, n_jets)
        while lost:
            axis, matches = direction_at(first, own * LANES + first_bit(lost)), 0
            for block in range(count_blocks(n_jets)):
                gap = distance(load_directions(second, block), axis)
                matches |= bits(gap < near) & _filled(block, n_jets)
            if matches == 0:
                return False
            lost &= lost - 1
    return True


@subroutine
def is_repeat(search: Search, slot: int, n_jets: int, margin: float) -> bool:
    """Whether a minimum with almost the same axes has reached this one's stage.

    Wide jets have many minima that differ only by a few groups at their edges.
    """
    state, near = search.state, margin * search.state.stray
    for block in range(count_blocks(state.n_minima)):
        peers = bits(load(state.stage, block) == state.stage[slot])
        while peers:
            other, peers = block * LANES + first_bit(peers), peers & (peers - 1)
            if (
                other != slot
                and other < state.n_minima
                and _is_alike(search.pool[slot], search.pool[other], n_jets, near)
            ):
                return True
    return False


@inlined
def _admit(search: Search, trial: int, cost: float, key: float, n_jets: int) -> None:
    """Put a trial in the pool, unless it is there already or worse than all there."""
    state, slot = search.state, search.state.n_minima
    known, highest = 0, spread(-_UNUSED)
    for block in range(POOL_SIZE // LANES):
        known |= bits(load(state.key, block) == key)
        highest = maximum(load(state.cost, block), highest)
    if known or cost > largest(highest):
        return
    if slot < POOL_SIZE:
        state.n_minima += 1
    else:
        slot = 0
        while state.cost[slot] < largest(highest):
            slot += 1
    if cost < state.cost[state.best]:
        state.best = slot
    state.cost[slot], state.stage[slot], state.key[slot] = cost, FRESH, key
    for j in range(n_jets):
        axis = direction_at(search.trials, j * LANES + trial)
        set_direction(search.pool[slot], j, axis)


@inlined
def unsettled(moved: int, drop: Lanes, _cost: Lanes, _tuning: Tuning) -> int:
    """Return a bit for each trial in which groups moved, and that helped."""
    return int(moved & bits(drop > 0))


@inlined
def identify(_search: Search, _n_jets: int, cost: Lanes) -> Lanes:
    """Return each trial's key. Descents to the same minimum end at the same cost."""
    return cost


@inlined
def has_brief_descents(search: Search, n_jets: int) -> bool:
    """Whether a descent is three steps, the second with recoil."""
    return bool(n_jets >= search.tuning.brief_from)


@subroutine
def lloyd(search: Search, n_jets: int, scaling: int, task: Task) -> None:
    """Run Lloyd's algorithm in all trials, and pool the good ends.

    ``scaling`` is that of the first assignment.
    """
    trials, groups, state = search.trials, search.groups, search.state
    bar = cost_above_best(search, search.tuning.keep_margin)
    cost = previous = spread(1e30)
    moving, is_brief = 0, has_brief_descents(search, n_jets)
    for iteration in range(_MAX_ITERATIONS):
        if scaling != ASSIGNED:
            cost, moving = assign(trials, groups, n_jets, scaling, task.cylindrical)
        if is_brief and iteration == 2:  # its ends go to the pool, settled or not
            moving = 0
            break
        if iteration > 0 and not is_brief:
            drop = previous - cost
            moving = unsettled(moving, drop, cost, search.tuning)
            if moving & bits(cost - drop / 2 < bar) == 0:  # the rest will not get there
                break
        reweigh(trials, groups, cost)
        recentre(trials, groups, n_jets, task.cylindrical)
        previous = cost if scaling == PLAIN else previous
        scaling = RECOILED if is_brief and iteration == 0 else PLAIN
    keys = identify(search, n_jets, cost)
    waiting = ~bits(cost > (bar if state.n_minima else np.inf)) & (2**LANES - 1)
    while waiting:
        trial = first_bit(waiting)
        value, settled = lane(cost, trial), not moving >> trial & 1
        twins = bits((keys == lane(keys, trial)) & (cost == value)) if settled else 0
        waiting &= ~(twins | 1 << trial)
        if (
            state.n_minima == 0
            or value < state.cost[state.best]
            or (settled and value <= bar)
        ):
            _admit(search, trial, value, lane(keys, trial), n_jets)
