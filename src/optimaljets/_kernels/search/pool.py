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
from .groups import FEW_JETS, GROUP_SLOTS, MAX_GROUPS, Groups
from .lloyd import (
    ALL_TRIALS,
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
_NOISE_BLOCKS = 2048
_NOISE_STRIDE = 173

# What has been done with a minimum.
FRESH, RATED, POLISHED = range(3)
_UNUSED = 1e38  # the cost of an empty slot
_LARGEST_USED = _UNUSED / 2  # under that, however float32 rounds it
_NOT_COSTED = 1e30  # above any trial's cost, so that its first step counts as a gain


class SearchState(Struct, align=True):
    """The candidates, the ratings of swaps, and the costs in the pool."""

    # By candidate:
    layout = fields("u v x y", np.float32, GROUP_SLOTS)  # its direction
    layout += fields("lone_gain", np.float32, GROUP_SLOTS)  # its gain as the only axis
    # The same, or zero once it touches a chosen cone.
    layout += fields("free_gain", np.float32, GROUP_SLOTS)
    # Its distance to the nearest strong candidate.
    layout += fields("to_strong", np.float32, GROUP_SLOTS)

    # By group, in the minimum last rated. Axis number n_jets stands for soft.
    layout += fields("axis", np.float32, GROUP_SLOTS)  # its nearest axis
    layout += fields("runner_up", np.float32, GROUP_SLOTS)  # the next nearest
    layout += fields("first", np.float32, GROUP_SLOTS)  # its cost at the nearest
    layout += fields("second", np.float32, GROUP_SLOTS)  # its cost at the next
    layout += fields("gain", np.float32, GROUP_SLOTS)  # of adding its candidate

    # By axis of that minimum. First, its loss if each of eight candidates replaces it.
    layout += fields("loss", np.float32, AXIS_SLOTS * LANES)
    layout += fields("weight", np.float32, AXIS_SLOTS)  # of its jet
    layout += fields("drop", np.float32, AXIS_SLOTS)  # the cost of dropping it
    layout += fields("merger", np.float32, AXIS_SLOTS)  # of a cheaper merger, or inf
    layout += fields("partner", np.float32, AXIS_SLOTS)  # in that merger, or itself

    # By candidate:
    layout += fields("tries", np.float32, GROUP_SLOTS)  # how often it was swapped in
    layout += fields("tried_gain", np.float32, GROUP_SLOTS)  # its gain the first time
    # By block of candidates: where its links end.
    layout += fields("links_end", np.int64, GROUP_SLOTS // LANES)

    # By minimum in the pool:
    layout += fields("cost", np.float32, POOL_SIZE)  # or _UNUSED
    layout += fields("stage", np.float32, POOL_SIZE)  # FRESH, RATED or POLISHED
    layout += fields("key", np.float32, POOL_SIZE)  # tells it from the others

    layout += fields("n_minima", np.int64)  # in the pool
    layout += fields("best", np.int64)  # the slot of the lowest
    layout += fields("draws", np.int64)  # the place in the random numbers
    layout += fields("unit")  # from the largest `gain`; infinite before any rating
    layout += fields("stray")  # how far an average axis moves for one unit


class Clusters(Struct):
    """The groups while they merge, in columns."""

    layout = fields("weight", np.float32, GROUP_SLOTS)  # the sum over its groups
    layout += fields("u v x y", np.float32, GROUP_SLOTS)  # their mean direction
    layout += fields("gain", np.float32, GROUP_SLOTS)  # the cost of making it soft
    # A lower bound on the cost of its cheapest merger.
    layout += fields("cost", np.float32, GROUP_SLOTS)
    # The cost of its merger with the cluster last looked at.
    layout += fields("offer", np.float32, GROUP_SLOTS)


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
    search.state.n_minima = 0
    search.state.best = 0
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
    state = search.state
    lowest = spread(_UNUSED)
    blocks = spread(0)
    for block in range(count_blocks(state.n_minima)):
        cost = where(load(state.stage, block) < stage, load(state.cost, block), _UNUSED)
        blocks = where(cost < lowest, block, blocks)
        lowest = minimum(cost, lowest)
    least = -largest(0 - lowest)
    if not least <= min(cost_above_best(search, margin), _LARGEST_USED):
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
            axis = direction_at(first, own * LANES + first_bit(lost))
            matches = 0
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
    ``margin`` is in units: axes count as the same within so many times ``stray``.
    """
    state = search.state
    near = margin * search.state.stray
    for block in range(count_blocks(state.n_minima)):
        peers = bits(load(state.stage, block) == state.stage[slot])
        while peers:
            other = block * LANES + first_bit(peers)
            peers &= peers - 1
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
    state = search.state
    slot = search.state.n_minima
    known = 0
    highest = spread(-_UNUSED)
    for block in range(POOL_SIZE // LANES):
        known |= bits(load(state.key, block) == key)
        highest = maximum(load(state.cost, block), highest)
    if known or cost > largest(highest):
        return
    if slot < POOL_SIZE:
        state.n_minima += 1
    else:  # it replaces the highest
        slot = 0
        while state.cost[slot] < largest(highest):
            slot += 1
    if cost < state.cost[state.best]:
        state.best = slot
    state.cost[slot] = cost
    state.stage[slot] = FRESH
    state.key[slot] = key
    for j in range(n_jets):
        axis = direction_at(search.trials, j * LANES + trial)
        set_direction(search.pool[slot], j, axis)


@inlined
def unsettled(moved: int, drop: Lanes, _cost: Lanes, _tuning: Tuning) -> int:
    """Return a bit for each trial in which groups moved, and that helped.

    ``moved`` has a bit for each trial, and ``drop`` is the fall in its cost.
    """
    return int(moved & bits(drop > 0))


@inlined
def identify(_search: Search, _n_jets: int, cost: Lanes) -> Lanes:
    """Return each trial's key. Descents to the same minimum end at the same cost."""
    return cost


@inlined
def has_brief_descents(search: Search, n_jets: int) -> bool:
    """Whether a descent is three steps, the second with recoil.

    With many jets, a swap leaves most of them as they are, and so needs few steps.
    """
    return n_jets > FEW_JETS and bool(search.tuning.brief_descents)


@inlined
def _descend(
    search: Search, n_jets: int, scaling: int, bar: float, task: Task
) -> tuple[Lanes, int]:
    """Take Lloyd's steps while a trial that moves may yet get under ``bar``.

    Return the trials' costs, and a bit for each one that has not settled.
    """
    trials = search.trials
    groups = search.groups
    is_brief = has_brief_descents(search, n_jets)
    cost = spread(_NOT_COSTED)
    previous = cost
    moving = 0
    for iteration in range(_MAX_ITERATIONS):
        if scaling != ASSIGNED:
            cost, moving = assign(trials, groups, n_jets, scaling, task.cylindrical)
        if is_brief and iteration == 2:  # its ends go to the pool, settled or not
            moving = 0
            break
        if iteration > 0 and not is_brief:
            drop = previous - cost
            moving = unsettled(moving, drop, cost, search.tuning)
            # As a guess, the steps to come gain half as much as the last one.
            hopeful = bits(cost - drop / 2 < bar)
            if moving & hopeful == 0:
                break
        reweigh(trials, groups, cost)
        recentre(trials, groups, n_jets, task.cylindrical)
        if scaling == PLAIN:  # a scaled cost cannot be compared with the next
            previous = cost
        scaling = RECOILED if is_brief and iteration == 0 else PLAIN
    return cost, moving


@inlined
def _pool_ends(
    search: Search, n_jets: int, cost: Lanes, moving: int, bar: float
) -> None:
    """Admit the trials that have settled within ``bar``, and any that is the lowest.

    ``moving`` has a bit for each trial that has not settled.
    """
    state = search.state
    keys = identify(search, n_jets, cost)
    waiting = ~bits(cost > (bar if state.n_minima else np.inf)) & ALL_TRIALS
    while waiting:
        trial = first_bit(waiting)
        value = lane(cost, trial)
        key = lane(keys, trial)
        settled = not moving >> trial & 1
        twins = bits((keys == key) & (cost == value)) if settled else 0
        waiting &= ~(twins | 1 << trial)
        is_lowest = state.n_minima == 0 or value < state.cost[state.best]
        if is_lowest or (settled and value <= bar):
            _admit(search, trial, value, key, n_jets)


@subroutine
def lloyd(search: Search, n_jets: int, scaling: int, task: Task) -> None:
    """Run Lloyd's algorithm in all trials, and pool the good ends.

    ``scaling`` is that of the first assignment.
    """
    bar = cost_above_best(search, search.tuning.keep_margin)
    cost, moving = _descend(search, n_jets, scaling, bar, task)
    _pool_ends(search, n_jets, cost, moving, bar)
