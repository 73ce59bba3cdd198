"""Ways to set up the eight trials for a descent."""

from __future__ import annotations

import numpy as np

from ..compiler.jit import Index, inlined, subroutine
from ..compiler.simd import (
    LANES,
    Lanes,
    lane,
    largest,
    load,
    load_pair,
    maximum,
    minimum,
    pair,
    spread,
    store,
    where,
)
from ..core.kinematics import (
    between,
    direction_at,
    distance,
    distance_of,
    load_direction_pair,
    load_directions,
    set_direction,
    store_directions,
)
from .columns import count_blocks
from .groups import FEW_JETS, group_cost
from .lloyd import AXIS_SLOTS, NO_AXIS, Minimum
from .pool import Search, draw

_LEAST_WEIGHT = 1e-30  # of all jets together; spares a division by zero if all is soft


@subroutine
def seed_axes(search: Search, n_jets: int) -> None:
    """Put each axis in turn on a group drawn by its present cost, as in k-means++."""
    trials = search.trials
    groups = search.groups
    state = search.state
    for g in range(groups.count):
        store(trials.gap, g, groups.reach[g])
    for j in range(n_jets):
        state.draws += 1
        top = spread(-1)  # so that a bid of zero can win
        choice = spread(0)
        for g in range(groups.count):
            cost = groups.weight[g] * group_cost(load(trials.gap, g), groups.scatter[g])
            bid = cost / (draw(search, g) + search.tuning.start_noise)
            choice = where(bid > top, g, choice)
            top = maximum(bid, top)
        for trial in range(LANES):
            g = int(lane(choice, trial))
            set_direction(trials, j * LANES + trial, direction_at(state, g))
        axis = load_directions(trials, j)
        for g in range(groups.count):
            to_axis = distance(direction_at(groups, g), axis)
            store(trials.gap, g, minimum(to_axis, load(trials.gap, g)))


@inlined
def _find_nearest_two(search: Search, parent: Minimum, n_jets: int) -> None:
    """Note each group's two nearest axes in a minimum, and its costs at them."""
    groups = search.groups
    state = search.state
    numbers = search.trials.number
    for block in range(0, count_blocks(groups.count), 2):
        here = load_direction_pair(groups, block)
        axis = runner_up = pair(n_jets, n_jets)  # which is soft
        first = second = load_pair(groups.reach, block)
        for j in range(n_jets):
            gap = distance(here, direction_at(parent, j))
            number = numbers[j]
            runner_up = where(gap < first, axis, where(gap < second, number, runner_up))
            axis = where(gap < first, number, axis)
            second = minimum(maximum(gap, first), second)
            first = minimum(gap, first)
        scatter = load_pair(groups.scatter, block)
        store(state.first, block, group_cost(first, scatter))
        store(state.second, block, group_cost(second, scatter))
        store(state.axis, block, axis)
        store(state.runner_up, block, runner_up)


@inlined
def merger_cost(weight: Lanes, other: float, gap: Lanes) -> Lanes:
    """Return the cost of merging jets of these weights, this far apart (Ward)."""
    return weight * other / (weight + other) * gap


@inlined
def _price_mergers(search: Search, parent: Minimum, n_jets: int) -> None:
    """Find the jets that are cheaper to merge with a neighbour than to drop."""
    groups = search.groups
    state = search.state
    for j in range(n_jets + 1):
        state.weight[j] = state.drop[j] = 0
    for g in range(groups.count):
        own = np.uint32(state.axis[g])
        state.weight[own] += groups.weight[g]
        state.drop[own] += groups.weight[g] * (state.second[g] - state.first[g])
    for block in range(count_blocks(n_jets)):
        here = load_directions(parent, block)
        weight = load(state.weight, block)
        least = load(state.drop, block)
        partner = load(search.trials.number, block)
        number = partner
        for i in range(n_jets):
            gap = distance(here, direction_at(parent, i))
            cost = merger_cost(weight, state.weight[i], gap)
            is_cheaper = (cost > 0) & (cost < least)
            least = where(is_cheaper, cost, least)
            partner = where(is_cheaper, i, partner)
        store(state.merger, block, where(partner == number, np.inf, least))
        store(state.partner, block, partner)


@inlined
def _merge(search: Search, parent: Minimum, j: int, trial: int) -> None:
    """In one trial, let the partner of jet ``j`` take it in, if it has one."""
    i = int(search.state.partner[j])
    weight = search.state.weight
    if i != j:
        part = weight[j] / (weight[i] + weight[j])
        merged = between(direction_at(parent, i), direction_at(parent, j), part)
        set_direction(search.trials, i * LANES + trial, merged)


@inlined
def _price_swaps(search: Search, block: int, n_jets: int) -> None:
    """Find the gain of adding each of eight candidates, and then each axis's loss."""
    groups = search.groups
    state = search.state
    gain = spread(0)
    for j in range(n_jets + 1):
        store(state.loss, j, state.drop[j])
    first_link = state.links_end[block - 1] if block > 0 else 0
    for link in range(first_link, state.links_end[block]):
        g = search.link_groups[link]
        cost = load(search.link_costs, link)
        first = state.first[g]
        second = state.second[g]
        own = np.uint32(state.axis[g])
        gain += groups.weight[g] * maximum(first - cost, 0)
        rescued = second - minimum(maximum(cost, first), second)
        store(state.loss, own, load(state.loss, own) - groups.weight[g] * rescued)
    store(state.gain, block, where(load(groups.weight, block) > 0, gain, 0))
    for j in range(n_jets):
        loss = minimum(maximum(load(state.loss, j), 0), state.merger[j])
        store(search.ratings, block * n_jets + j, loss)


@inlined
def _discount_tried(search: Search, block: int) -> Lanes:
    """Return eight candidates' gains, less for those tried to no avail before."""
    state = search.state
    tuning = search.tuning
    gain = load(state.gain, block)
    before = load(state.tried_gain, block)
    has_changed = maximum(gain - before, before - gain) > tuning.same_gain * gain
    tries = where(has_changed, 0, load(state.tries, block))
    store(state.tries, block, tries)
    store(state.tried_gain, block, where(tries > 0, before, gain))
    return gain / (1 + tuning.tabu * tries)


@subroutine
def rate_swaps(search: Search, parent: Minimum, n_jets: int) -> None:
    """Rate every swap of one of a minimum's axes for a candidate, as in k-medoids."""
    state = search.state
    n_blocks = count_blocks(search.groups.count)
    _find_nearest_two(search, parent, n_jets)
    _price_mergers(search, parent, n_jets)
    top = spread(0)
    for block in range(n_blocks):
        _price_swaps(search, block, n_jets)
        top = maximum(load(state.gain, block), top)
    in_jets = _LEAST_WEIGHT
    for j in range(n_jets):
        in_jets += state.weight[j]
    growth = 1 + search.tuning.unit_growth * max(n_jets - FEW_JETS, 0)
    state.unit = growth * largest(top)
    state.stray = distance_of(state.unit * n_jets / in_jets)
    state.draws += 1
    for block in range(n_blocks):
        gain = _discount_tried(search, block)
        for slot in range(block * n_jets, (block + 1) * n_jets):
            loss = load(search.ratings, slot) + search.tuning.loss_floor * state.unit
            luck = 1 + search.tuning.swap_noise * (draw(search, slot) - 0.5)
            store(search.ratings, slot, where(gain > 0, gain / loss * luck, 0))


@inlined
def _swap_in_trial(
    search: Search, parent: Minimum, n_jets: int, trial: int, slot: int, stretch: float
) -> None:
    """Move one axis of a trial to a candidate, and give it this stretch.

    ``slot`` is the swap's block in ``ratings``: the candidate's block × n_jets + axis.
    """
    trials = search.trials
    block: Index = np.int64(np.uint32(slot) // np.uint32(n_jets))  # unsigned is quicker
    j = slot - block * n_jets
    candidate = block * LANES + trial
    search.ratings[slot * LANES + trial] = 0
    search.state.tries[candidate] += 1
    trials.stretch[j * LANES + trial] = stretch
    _merge(search, parent, j, trial)
    target = direction_at(search.state, candidate)
    set_direction(trials, j * LANES + trial, target)
    set_direction(trials.swapped, trial, target)
    trials.swapped.number[trial] = j


@subroutine
def swap(search: Search, parent: Minimum, n_jets: int, least: float) -> bool:
    """Make each lane's most promising untried swap. False if none passes ``least``."""
    trials = search.trials
    top = spread(0)
    choice = spread(0)
    for slot in range(count_blocks(search.groups.count) * n_jets):
        rating = load(search.ratings, slot)
        choice = where(rating > top, slot, choice)
        top = maximum(rating, top)
    for j in range(n_jets):
        store_directions(trials, j, direction_at(parent, j))
        store(trials.stretch, j, 1)
    search.state.draws += 1
    stretch = 1 - search.tuning.pull - search.tuning.pull_noise * draw(search, 0)
    # In a lane with no swap left, no group gains or loses an axis.
    store(trials.swapped.stretch, 0, where(top > 0, stretch, np.inf))
    store(trials.swapped.number, 0, n_jets + 1)  # neither an axis nor soft
    for trial in range(LANES):
        if lane(top, trial) > 0:
            slot = int(lane(choice, trial))
            _swap_in_trial(search, parent, n_jets, trial, slot, lane(stretch, trial))
    return bool(largest(top) > least)


@inlined
def assign_swapped(search: Search, n_jets: int) -> None:
    """Assign the groups after a swap, from their two nearest axes before it."""
    trials = search.trials
    groups = search.groups
    state = search.state
    target = load_directions(trials.swapped, 0)
    moved = load(trials.swapped.number, 0)
    stretch = load(trials.swapped.stretch, 0)
    for g in range(groups.count):
        is_orphan = moved == state.axis[g]
        gap = where(is_orphan, state.second[g], state.first[g])
        axis = where(is_orphan, state.runner_up[g], state.axis[g])
        is_taken = distance(direction_at(groups, g), target) * stretch < gap
        store(
            trials.axis, g, where(is_taken, moved, where(axis < n_jets, axis, NO_AXIS))
        )


@inlined
def drop(search: Search, parent: Minimum, n_jets: int) -> None:
    """Leave out one axis in each lane, merging its jet with a neighbour if cheaper."""
    trials = search.trials
    state = search.state
    last = n_jets - 1
    _find_nearest_two(search, parent, n_jets)
    _price_mergers(search, parent, n_jets)
    for j in range(n_jets):
        store_directions(trials, j, direction_at(parent, j))
        state.drop[j] = min(state.drop[j], state.merger[j])
    for trial in range(min(n_jets, LANES)):
        j = 0
        for i in range(n_jets):
            if state.drop[i] < state.drop[j]:
                j = i
        state.drop[j] = np.inf  # the next trial drops the next cheapest
        _merge(search, parent, j, trial)
        set_direction(
            trials, j * LANES + trial, direction_at(trials, last * LANES + trial)
        )


@inlined
def perturb(search: Search, parent: Minimum, n_jets: int) -> None:
    """Let a few jets of a minimum grow or shrink, to move clumps at an edge."""
    tuning = search.tuning
    search.state.draws += 1
    for j in range(n_jets):
        store_directions(search.trials, j, direction_at(parent, j))
        # The offset gives other random numbers than those of the factor.
        chosen = draw(search, AXIS_SLOTS + j) * n_jets < tuning.perturbed_jets
        factor = 1 + where(
            chosen, tuning.perturbation_size * (2 * draw(search, j) - 1), 0
        )
        store(search.trials.stretch, j, factor * factor)
