"""One step of a primal-dual iteration on the relaxation.

- A reach shrinks if the openings that cover its group add up to over 1, and else grows.
- An axis moves to the centre of what it covers.
- An opening follows its profit.

The problem is convex in the openings, so they have no local minimum to be caught in.
The edge of a reach is blurred, or groups would flicker in and out.
"""

from __future__ import annotations

import numpy as np

from ...compiler.jit import inlined
from ...compiler.simd import (
    flags_of,
    load_pair,
    maximum,
    minimum,
    pair,
    store,
    total,
    where,
)
from ...core.kinematics import (
    LEAST_LENGTH,
    Direction,
    between,
    closest_axes,
    direction_at,
    distance,
    load_direction_pair,
    set_direction,
    store_directions,
    where_direction,
)
from ...core.task import Task
from ...search.columns import count_pairs
from .relaxation import Relaxation
from .tiled import PAIR

_LEAST_REACH = 1e-9  # of its ceiling; a reach of zero could not grow again
_LEAST_DAMPED = 0.3  # of the steady reach; the damping must leave it positive
_LEAST_OVERSHOT = 0.5  # of exp(±η), which an overshoot must leave positive too


@inlined
def _move_reaches(work: Relaxation, blur: float) -> None:
    """Let the reaches follow the cover. The second, passing term damps the swings."""
    reaches = work.reaches
    tuning = work.tuning
    weight = work.groups.columns.weight
    step = np.float32(tuning.reach_step * blur)
    least = np.float32(-tuning.most_excess)
    damping = np.float32(tuning.damping)
    for block in range(0, 2 * count_pairs(work.groups.event.totals.n_sites), 2):
        cover = load_pair(reaches.cover, block)
        change = step * maximum(1 - cover, least)
        ceiling = load_pair(reaches.ceiling, block)
        steady = load_pair(reaches.steady, block) * (1 + change)
        steady = minimum(maximum(steady, _LEAST_REACH * ceiling), ceiling)
        reach = minimum(steady * maximum(1 + damping * change, _LEAST_DAMPED), ceiling)
        store(reaches.steady, block, steady)
        store(reaches.reach, block, reach)
        store(reaches.steepness, block, 1 / (blur * reach))
        store(reaches.edge, block, blur * reach * load_pair(weight, block))
        store(reaches.cover, block, pair(0, 0))


@inlined
def _cover(work: Relaxation) -> None:
    """Add each candidate's opening to the groups that it covers, and sum them.

    A group's *depth* is how far the axis lies inside the outer rim of its blurred edge,
    in widths of that edge. Its covered *part* rises from 0 to 1 across the edge, and
    its gain is the integral of that part.
    """
    reaches = work.reaches
    columns = work.groups.columns
    sums = work.sums
    first = 0
    for c in range(work.state.count):
        on_axis = np.float32(work.candidates.widening[c] / work.state.blur + 0.5)
        axis = direction_at(work.candidates, c)
        opening = work.candidates.opening[c]
        u = v = x = y = pair(0, 0)
        edges = pair(0, 0)
        gain = pair(0, 0)
        for place in range(first, work.stops[c]):
            block = work.listed[place] >> PAIR
            is_seen = flags_of(work.listed[place])
            here = load_direction_pair(columns, block)
            gap = distance(here, axis) * load_pair(reaches.steepness, block)
            depth = maximum(on_axis - gap, 0)
            part = where(is_seen, minimum(depth, 1), 0)
            cover = load_pair(reaches.cover, block) + opening * part
            store(reaches.cover, block, cover)
            weight = part * load_pair(columns.weight, block)
            u, v = u + weight * here.u, v + weight * here.v
            x, y = x + weight * here.x, y + weight * here.y
            edge = part * load_pair(reaches.edge, block)
            edges += edge
            gain += edge * (depth - 0.5 * part)
        first = work.stops[c]
        set_direction(sums, c, Direction(total(u), total(v), total(x), total(y)))
        sums.edge[c] = total(edges)
        sums.gain[c] = total(gain)


@inlined
def _overshoot(
    old: Direction, new: Direction, stride: float, cylindrical: bool
) -> Direction:
    """Return the axis that is ``stride`` times as far from ``old`` as ``new`` is."""
    u, v, x, y = between(old, new, stride)
    if cylindrical:
        u = maximum(u, _LEAST_OVERSHOT * new.u)
        v = maximum(v, _LEAST_OVERSHOT * new.v)
    return closest_axes(Direction(u, v, x, y), cylindrical)[0]


@inlined
def _pad_candidates(work: Relaxation) -> None:
    """Fill the last pair of blocks with closed candidates: stale lanes may be slow."""
    candidates = work.candidates
    sums = work.sums
    for c in range(work.state.count, count_pairs(work.state.count) * PAIR):
        set_direction(sums, c, direction_at(sums, 0))
        set_direction(candidates, c, direction_at(candidates, 0))
        sums.edge[c] = 0
        sums.gain[c] = 0
        candidates.opening[c] = 0


@inlined
def _move_candidates(work: Relaxation, push: float, task: Task) -> None:
    """Move the axes and the openings. ``push`` drives openings away from a half."""
    candidates = work.candidates
    sums = work.sums
    tuning = work.tuning
    state = work.state
    rising = pair(0, 0)
    pace = tuning.opening_step * task.r_squared / (1 + (push / tuning.hard_push) ** 2)
    _pad_candidates(work)
    for block in range(0, 2 * count_pairs(state.count), 2):
        old = load_direction_pair(candidates, block)
        edge = load_pair(sums.edge, block)
        opening = load_pair(candidates.opening, block)

        new, length = closest_axes(load_direction_pair(sums, block), task.cylindrical)
        is_aimed = length > LEAST_LENGTH  # or else it covers nothing, and closes
        new = _overshoot(old, new, tuning.stride, task.cylindrical)
        store_directions(candidates, block, where_direction(is_aimed, new, old))

        profit = load_pair(sums.gain, block) * (1 / task.r_squared) - 1
        rate = pace * (opening + tuning.opening_floor) / edge
        rise = rate * (profit + push * (opening - 0.5))
        # Widened reaches overstate the profit, so a proposal's first step is no guide.
        rise = where(load_pair(candidates.widening, block) > 1, 0, rise)
        store(candidates.widening, block, pair(1, 1))
        opening = where(is_aimed, minimum(maximum(opening + rise, 0), 1), 0)
        store(candidates.opening, block, opening)

        rising += where((rise > 0) & (opening < 0.5) & (opening > 0), profit, 0)
        store(candidates.reach, block, edge / (state.blur * length))
    state.rising = total(rising)


@inlined
def neglected(work: Relaxation, task: Task) -> float:
    """Return what the uncovered groups could add to a profit if their reaches grew."""
    reaches = work.reaches
    hidden = pair(0, 0)
    for block in range(0, 2 * count_pairs(work.groups.event.totals.n_sites), 2):
        room = load_pair(reaches.ceiling, block) - load_pair(reaches.reach, block)
        room = where(load_pair(reaches.cover, block) < 0.5, room, 0)
        hidden += room * load_pair(work.groups.columns.weight, block)
    return float(total(hidden) / task.r_squared)


@inlined
def step(work: Relaxation, blur: float, push: float, task: Task) -> None:
    """Take one step.

    ``blur`` is the width of each reach's edge, as a fraction of the reach. ``push`` is
    the force that drives the openings away from a half, in prices.
    """
    work.state.blur = blur
    _move_reaches(work, blur)
    _cover(work)
    _move_candidates(work, push, task)
