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
_LEAST_DAMPED = 0.3  # of the steady reach


@inlined
def _move_reaches(work: Relaxation, blur: float) -> None:
    """Let the reaches follow the cover. The second, passing term damps the swings."""
    reaches, tuning, weight = work.reaches, work.tuning, work.groups.columns.weight
    step, least = np.float32(tuning.reach_step * blur), np.float32(-tuning.most_excess)
    damping, work.state.blur = np.float32(tuning.damping), blur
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
    """Add each candidate's opening to the groups that it covers, and sum them."""
    reaches, columns, sums, first = work.reaches, work.groups.columns, work.sums, 0
    for c in range(work.state.count):
        on_axis = np.float32(work.candidates.widening[c] / work.state.blur + 0.5)
        axis, opening = direction_at(work.candidates, c), work.candidates.opening[c]
        u = v = x = y = edges = gain = pair(0, 0)
        for place in range(first, work.stops[c]):
            block, is_seen = work.listed[place] >> PAIR, flags_of(work.listed[place])
            here = load_direction_pair(columns, block)
            gap = distance(here, axis) * load_pair(reaches.steepness, block)
            depth = maximum(on_axis - gap, 0)
            part = where(is_seen, minimum(depth, 1), 0)
            store(
                reaches.cover, block, load_pair(reaches.cover, block) + opening * part
            )
            weight = part * load_pair(columns.weight, block)
            u, v = u + weight * here.u, v + weight * here.v
            x, y = x + weight * here.x, y + weight * here.y
            edge = part * load_pair(reaches.edge, block)
            edges, gain = edges + edge, gain + edge * (depth - 0.5 * part)
        first = work.stops[c]
        set_direction(sums, c, Direction(total(u), total(v), total(x), total(y)))
        sums.edge[c], sums.gain[c] = total(edges), total(gain)


@inlined
def _overshoot(
    old: Direction, new: Direction, stride: float, cylindrical: bool
) -> Direction:
    """Return an axis that lies past ``new``, as seen from ``old``."""
    u, v, x, y = between(old, new, stride)
    if cylindrical:
        u, v = maximum(u, 0.5 * new.u), maximum(v, 0.5 * new.v)
    return closest_axes(Direction(u, v, x, y), cylindrical)[0]


@inlined
def _move_candidates(work: Relaxation, push: float, task: Task) -> None:
    """Move the axes and the openings. ``push`` drives openings away from a half."""
    candidates, sums = work.candidates, work.sums
    tuning, state = work.tuning, work.state
    rising = pair(0, 0)
    pace = tuning.opening_step * task.r_squared / (1 + (push / tuning.hard_push) ** 2)
    for c in range(state.count, count_pairs(state.count) * PAIR):
        set_direction(sums, c, direction_at(sums, 0))  # stale lanes may be slow
        set_direction(candidates, c, direction_at(candidates, 0))
        sums.edge[c] = sums.gain[c] = candidates.opening[c] = 0
    for block in range(0, 2 * count_pairs(state.count), 2):
        old, edge = load_direction_pair(candidates, block), load_pair(sums.edge, block)
        new, length = closest_axes(load_direction_pair(sums, block), task.cylindrical)
        opening, is_aimed = load_pair(candidates.opening, block), length > LEAST_LENGTH
        new = _overshoot(old, new, tuning.stride, task.cylindrical)
        store_directions(candidates, block, where_direction(is_aimed, new, old))
        profit = load_pair(sums.gain, block) * (1 / task.r_squared) - 1
        rate = pace * (opening + tuning.opening_floor) / edge
        rise = rate * (profit + push * (opening - 0.5))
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
    reaches, hidden = work.reaches, pair(0, 0)
    for block in range(0, 2 * count_pairs(work.groups.event.totals.n_sites), 2):
        room = load_pair(reaches.ceiling, block) - load_pair(reaches.reach, block)
        room = where(load_pair(reaches.cover, block) < 0.5, room, 0)
        hidden += room * load_pair(work.groups.columns.weight, block)
    return float(total(hidden) / task.r_squared)


@inlined
def step(work: Relaxation, blur: float, push: float, task: Task) -> None:
    """Take one step, with edges whose width is this fraction of the reach."""
    _move_reaches(work, blur)
    _cover(work)
    _move_candidates(work, push, task)
