"""The search for the best axes, on groups and in float32."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .cloud import count_blocks
from .groups import GROUP_SLOTS, GROUPS
from .jit import Buffer, Struct, formula, step
from .kinematics import (
    closest_axes,
    direction_at,
    distance,
    fields,
    load_directions,
    set_direction,
    store_directions,
)
from .lanes import *
from .task import Task
from .trials import *

_POOL_SIZE = 32
_NOISE_BLOCKS = 2048

_MINIMUM = np.dtype(
    fields("u v x y", np.float32, AXIS_SLOTS)
    + fields("cost", np.float32)
    + fields("visits", np.int32)
)
_SURVEY = np.dtype(
    fields("first second axis gain", np.float32, GROUP_SLOTS)
    + fields("u v x y", np.float32, GROUP_SLOTS)
    + fields("loss", np.float32, AXIS_SLOTS * LANES)
    + fields("n_minima best draws rounds iters", np.int64)
    + fields("unit"),
    align=True,
)


class Search(NamedTuple):
    groups: Struct
    trials: Struct
    state: Struct
    pool: Buffer
    promise: Buffer
    noise: Buffer


def allocate_search(max_jets: int, seed: int) -> Search:
    noise = np.random.default_rng(seed).random(_NOISE_BLOCKS * LANES, np.float32)
    trials = np.zeros(1, TRIALS)[0]
    trials["number"] = np.arange(AXIS_SLOTS)
    return Search(
        groups=np.empty(1, GROUPS)[0],
        trials=trials,
        state=np.zeros(1, _SURVEY)[0],
        pool=np.empty(_POOL_SIZE, _MINIMUM),
        promise=np.empty((max_jets + 1) * GROUP_SLOTS, np.float32),
        noise=noise,
    )


@formula
def _draw(search: Search, index: int) -> Lanes:
    return load(search.noise, (search.state.draws * 173 + index) % _NOISE_BLOCKS)


@step
def descend(search: Search, n_jets: int, stretched: bool, task: Task) -> None:
    T = task.tune
    trials, groups, state, pool = search.trials, search.groups, search.state, search.pool
    previous = spread(1e30)
    best = pool[state.best].cost if state.n_minima else np.float32(1e30)
    bar = best + T[6] * state.unit if state.unit >= 0 else 1e30
    state.rounds += 1
    moving, cost = 0, previous
    for iteration in range(40):
        state.iters += 1
        cost, moving = assign(trials, groups, n_jets, stretched)
        if iteration > 0:
            drop = previous - cost
            moving &= bits(drop > 0)
            if moving & bits(cost - drop * T[7] < bar) == 0:
                break
        recentre(trials, groups, n_jets, task.cylindrical)
        previous = cost if not stretched else previous
        stretched = False
    for trial in range(LANES):
        value = lane(cost, trial)
        if state.n_minima and ((moving >> trial & 1 and value >= best) or value > bar):
            continue
        slot, fresh = 0, True
        for m in range(state.n_minima):
            fresh &= pool[m].cost != value
            slot = m if pool[m].cost > pool[slot].cost else slot
        if not fresh:
            continue
        if state.n_minima < T[38]:
            slot = state.n_minima
            state.n_minima += 1
        elif value > pool[slot].cost:
            continue
        pool[slot].cost, pool[slot].visits = value, 0
        for j in range(n_jets):
            set_direction(pool[slot], j, direction_at(trials, j * LANES + trial))
        if value < best:
            best, state.best = value, slot


@step
def scatter(search: Search, n_jets: int, task: Task) -> None:
    trials, groups, state = search.trials, search.groups, search.state
    for g in range(groups.count):
        store(trials.gap, g, groups.reach[g])
    for j in range(n_jets):
        state.draws += 1
        top, choice = spread(-1), spread(0)
        for g in range(groups.count):
            r = _draw(search, g)
            bid = groups.weight[g] * load(trials.gap, g) / (r + task.tune[8])
            choice = where(bid > top, g, choice)
            top = maximum(bid, top)
        for trial in range(LANES):
            g = np.int64(lane(choice, trial))
            set_direction(trials, j * LANES + trial, direction_at(state, g))
        axis = load_directions(trials, j)
        for g in range(groups.count):
            to_axis = distance(direction_at(groups, g), axis)
            store(trials.gap, g, minimum(to_axis, load(trials.gap, g)))


@step
def survey(search: Search, parent: Struct, n_jets: int, task: Task) -> None:
    T = task.tune
    groups, state = search.groups, search.state
    n_blocks = count_blocks(groups.count)
    for block in range(n_blocks):
        here = load_directions(groups, block)
        first = second = load(groups.reach, block)
        axis = spread(n_jets)
        for j in range(n_jets):
            gap = distance(here, direction_at(parent, j))
            axis = where(gap < first, j, axis)
            second = minimum(maximum(gap, first), second)
            first = minimum(gap, first)
        store(state.first, block, first)
        store(state.second, block, second)
        store(state.axis, block, axis)
    state.draws += 1
    top = spread(0)
    for block in range(n_blocks):
        candidate, gain = load_directions(state, block), spread(0)
        for j in range(n_jets + 1):
            store(state.loss, j, 0)
        for g in range(groups.count):
            gap, weight = distance(direction_at(groups, g), candidate), groups.weight[g]
            kept, j = minimum(gap, state.first[g]), np.int64(state.axis[g])
            gain += weight * (state.first[g] - kept)
            loss = weight * (minimum(gap, state.second[g]) - kept)
            store(state.loss, j, load(state.loss, j) + loss)
        gain = where(load(groups.weight, block) > 0, gain, 0)
        top = maximum(gain, top)
        store(state.gain, block, gain)
        for j in range(n_jets):
            store(search.promise, block * n_jets + j, load(state.loss, j))
    state.unit = largest(top)
    for block in range(n_blocks):
        gain = load(state.gain, block)
        for j in range(n_jets):
            slot = block * n_jets + j
            r = _draw(search, slot)
            promise = gain / (load(search.promise, slot) + T[9] * state.unit) * (1 + T[10] * (r - 0.5))
            store(search.promise, slot, where(gain > 0, promise, 0))


@step
def propose(search: Search, parent: Struct, n_jets: int, task: Task) -> float:
    trials, groups = search.trials, search.groups
    top, choice = spread(0), spread(0)
    for slot in range(count_blocks(groups.count) * n_jets):
        promise = load(search.promise, slot)
        choice = where(promise > top, slot, choice)
        top = maximum(promise, top)
    for j in range(n_jets):
        store_directions(trials, j, direction_at(parent, j))
        store(trials.stretch, j, 1)
    search.state.draws += 1
    pull = 1 - task.tune[30] - task.tune[31] * _draw(search, 0)
    for trial in range(LANES):
        if lane(top, trial) > 0:
            slot = np.int64(lane(choice, trial))
            block, j = slot // n_jets, slot % n_jets
            search.promise[slot * LANES + trial] = 0
            trials.stretch[j * LANES + trial] = lane(pull, trial)
            target = direction_at(search.state, block * LANES + trial)
            set_direction(trials, j * LANES + trial, target)
    return largest(top)


@formula
def explore(search: Search, n_jets: int, resume: bool, task: Task) -> None:
    T = task.tune
    groups, state, pool = search.groups, search.state, search.pool
    if resume:
        reload(search, n_jets, task)
    else:
        state.n_minima = 0
        state.unit = -1
    for block in range(count_blocks(groups.count)):
        axes, _ = closest_axes(load_directions(groups, block), task.cylindrical)
        store_directions(state, block, axes)
    for _ in range(np.int64(T[16] + T[17] * n_jets)):
        scatter(search, n_jets, task)
        descend(search, n_jets, np.bool_(False), task)
    budget = T[18] + T[19] * n_jets
    while budget > 0 and not task.cancelled[0]:
        record = pool[state.best].cost
        bar, chosen = record + T[20] * max(state.unit, 0), -1
        for m in range(state.n_minima):
            if pool[m].visits == 0 and pool[m].cost <= bar:
                bar, chosen = pool[m].cost, m
        if chosen < 0:
            break
        parent = pool[chosen]
        parent.visits = 1
        survey(search, parent, n_jets, task)
        patience = T[21] + T[22] * n_jets if chosen == state.best else T[23] + T[24] * n_jets
        patience += T[11] if resume else 0
        while patience > 0 and pool[state.best].cost == record and parent.visits:
            if propose(search, parent, n_jets, task) <= 0:
                break
            descend(search, n_jets, np.bool_(True), task)
            patience -= 1
            budget -= 1


@formula
def breathe(search: Search, n_jets: int, rounds: int, task: Task) -> None:
    T = task.tune
    trials, state, pool = search.trials, search.state, search.pool
    for _ in range(rounds):
        state.draws += 1
        for j in range(n_jets):
            store_directions(trials, j, direction_at(pool[state.best], j))
            r = 2 * _draw(search, j) - 1
            chosen = _draw(search, j + 300) * n_jets < T[33]
            half = 1 + where(chosen, r * T[32], 0)
            store(trials.stretch, j, half * half)
        descend(search, n_jets, np.bool_(True), task)


@formula
def reload(search: Search, n_jets: int, task: Task) -> None:
    trials, state, pool = search.trials, search.state, search.pool
    floor, chosen = np.float32(-1e30), 0
    limit = pool[state.best].cost + task.tune[37] * state.unit
    for trial in range(LANES):
        bar = limit
        for m in range(state.n_minima):
            if floor < pool[m].cost <= bar:
                bar, chosen = pool[m].cost, m
        floor = pool[chosen].cost
        for j in range(n_jets):
            set_direction(trials, j * LANES + trial, direction_at(pool[chosen], j))
    state.n_minima = 0
    descend(search, n_jets, np.bool_(False), task)
