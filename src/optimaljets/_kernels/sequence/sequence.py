"""Jets one at a time: take the cone of highest gain, remove its sites, and repeat.

Removing sites only lowers gains, so an old bound on a tile stays valid. Tiles wait in a
heap, and only the one on top has its bound renewed or tightened (lazy greedy).

Tiles with too little weight for a wanted jet sleep. One is woken only if it may hold a
cone that comes before a wanted jet and overlaps it. So most tiles are never searched.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiler.jit import Buffer, Index, inlined, subroutine
from ..compiler.structs import Array, Struct, fields
from ..core.event import Event, Site
from ..core.kinematics import Jet, add, aim, clear, distance, secant
from ..core.record import SOFT
from ..core.task import Task
from ..tiling.heap import HeapItem, sift_down, sift_up
from ..tiling.tiles import (
    Tiles,
    allocate_tiles,
    count_tiles,
    fill_tiles,
    list_points,
    spans_around,
    take,
    total_around,
    window,
)
from .best_cone import Boxes, allocate_boxes, search_tile

# A tile's search goes on while it might come this close to the next tile's bound. At 1,
# close rivals would take many turns; well below, tiles are solved only to be outdated.
_LOOK_AHEAD = 0.9
_ROUNDING = 1e-13  # of a tile's weight, after subtractions
_MIN_STEP = 1e-13  # a move must gain this per unit weight, so that it cannot cycle
_MAX_SWEEPS = 1000  # every move gains, so this is only a safeguard
_WEIGHT_MARGIN = 1 + 1e-4  # on a weight that was summed in float32
_UNSEEN = -1  # in place of the number of a tile's free sites
# A site under 1/this of the jet's length moves the axis so little that the bound in
# `_is_settled` holds.
_LIGHT = 4


class TileStatus(Struct, align=True):
    """What is known of a tile in the heap."""

    layout = fields("u v x y", np.float32)  # its best set is the cone around here
    layout += fields("home", np.int32)  # the tile of that set's axis
    layout += fields("n_free", np.int32)  # sites in its window when last seen
    layout += fields("floor")  # it goes to sleep once its bound is down to this
    layout += fields("is_solved", np.bool_)  # its bound is the gain of that cone


class SequenceState(Struct):
    """How far the sequence has come."""

    layout = fields("jet", Jet.dtype)  # the last one found
    layout += fields("least_gain least_weight")  # of a jet that is wanted
    layout += fields("n_waiting", np.int64)  # tiles in the heap
    layout += fields("n_jets", np.int64)  # taken so far
    layout += fields("converged", np.int64)  # whether the polish of each one ended


class Sequence(NamedTuple):
    """Buffers for the sequence. Gains are in units of R² times the event's weight."""

    tiles: Tiles
    boxes: Boxes
    state: SequenceState
    heap: Array[HeapItem]
    statuses: Array[TileStatus]  # what is known of each tile in the heap
    asleep: Buffer  # by tile: its bound, or zero while it is in the heap
    labels: Buffer  # by site: its jet, counted in the order of finding
    strip: Buffer  # by column: the weight in reach of one row


def allocate_sequence(max_particles: int) -> Sequence:
    """Make buffers for any event up to this size."""
    n_tiles = count_tiles(max_particles)
    return Sequence(
        tiles=allocate_tiles(max_particles),
        boxes=allocate_boxes(max_particles),
        state=SequenceState.zeros(1)[0],
        heap=HeapItem.empty(n_tiles + 1),
        statuses=TileStatus.empty(n_tiles),
        asleep=np.empty(n_tiles),
        labels=np.empty(max_particles, np.int32),
        strip=np.empty(2 * n_tiles + 1),
    )


@subroutine
def _wake(work: Sequence, tile: Index, floor: float) -> None:
    status = work.statuses[tile]
    state = work.state
    status.n_free = _UNSEEN
    status.is_solved = False
    status.floor = floor
    sift_up(work.heap, state.n_waiting, work.asleep[tile], tile)
    work.asleep[tile] = 0.0
    state.n_waiting += 1


@inlined
def _sum_strip(work: Sequence, row: int) -> None:
    """Sum each column's weight over the rows in reach of this one."""
    grid = work.tiles.grid
    width = np.uint64(grid.n_columns)
    for column in range(width):
        work.strip[column] = 0.0
    first_row = max(row - grid.rows_in_reach, 0)
    stop_row = min(row + grid.rows_in_reach + 1, grid.n_rows)
    for other in range(first_row, stop_row):
        start = np.uint64(other) * width
        for column in range(width):
            work.strip[column] += work.tiles.tiles[start + column].weight


@inlined
def _bound_row(work: Sequence, row: int, r_squared: float) -> None:
    """Bound a row's tiles by the weight around them, and wake those with enough."""
    strip = work.strip
    state = work.state
    width = np.uint64(work.tiles.grid.n_columns)
    reach = np.uint64(work.tiles.columns_in_reach[row])
    one = np.uint64(1)  # so that the indices stay unsigned
    side = min(reach + reach + one, width)  # of a window, in columns
    _sum_strip(work, row)
    weight = _ROUNDING
    for column in range(side):
        weight += strip[column]
        strip[width + column] = strip[column]  # for the windows that wrap
    bar = max(state.least_weight, state.least_gain / r_squared)
    start = np.uint64(row) * width
    centre = reach if side < width else np.uint64(0)
    for column in range(width):  # the window slides round
        work.asleep[start + centre] = weight * r_squared
        if weight >= bar:
            _wake(work, np.int64(start + centre), state.least_gain)
        weight += strip[column + side] - strip[column]
        centre = centre + one if centre + one < width else np.uint64(0)


@subroutine
def begin(
    work: Sequence, event: Event, least_gain: float, least_weight: float, task: Task
) -> None:
    """Start a sequence that ends once no jet can have both this gain and weight."""
    state = work.state
    state.least_gain = max(least_gain * task.r_squared, 1e-300)
    state.least_weight = least_weight
    state.converged = True
    state.n_waiting = state.n_jets = 0
    if event.totals.n_sites == 0:
        return
    for s in range(event.totals.n_sites):
        work.labels[s] = SOFT
    fill_tiles(work.tiles, event, task.r_squared, task.cylindrical)
    for row in range(work.tiles.grid.n_rows):
        _bound_row(work, row, task.r_squared)


@inlined
def _is_settled(site: Site, jet: Jet, is_member: bool, r_squared: float) -> bool:
    """Whether a site is so far on its own side of the edge that no move can gain."""
    gap = distance(site, jet)
    # How far the axis's recoil, and eq. 3.25, can shift its cost, times length². The
    # factors of 2 are generous, since a site in doubt costs only an exact test.
    recoil = 2 * site.weight * jet.length * gap
    play = (recoil + abs(jet.tilt) * jet.length) * (1 + gap)
    return bool(
        abs(gap - r_squared) * jet.length**2 > 2 * play
        and is_member == (gap < r_squared)
        and _LIGHT * site.weight < jet.length
    )


@inlined
def _sweep(work: Sequence, event: Event, n_near: int, task: Task) -> bool:
    """Move single sites in or out of the newest jet (Hartigan). False if none gains."""
    jet = work.state.jet
    number = work.state.n_jets
    moved = False
    for place in range(n_near):
        s = work.tiles.points[work.boxes.near[place]].site
        site = event.sites[s]
        is_member = work.labels[s] == number
        if _is_settled(site, jet, is_member, task.r_squared):
            continue
        amount = -site.weight if is_member else site.weight
        saving = task.r_squared - secant(jet, site, amount, task.cylindrical)
        if (-saving if is_member else saving) > _MIN_STEP * (1 + task.r_squared):
            add(jet, site, amount)
            aim(jet, task.cylindrical)
            work.labels[s] = SOFT if is_member else number
            moved = True
    return moved


@subroutine
def _take_jet(work: Sequence, event: Event, status: TileStatus, task: Task) -> bool:
    """Make a solved tile's cone exact, and remove its sites. False if it has none."""
    tiles = work.tiles
    state = work.state
    near = work.boxes.near
    jet = work.state.jet
    spans_around(tiles, np.int64(status.home), 1)
    n_near = list_points(tiles, 0.0, near)
    state.n_jets += 1
    clear(jet)
    for place in range(n_near):
        point = tiles.points[near[place]]
        site = event.sites[point.site]
        is_member = distance(point, status) < task.r_squared
        add(jet, site, site.weight * is_member)
        work.labels[point.site] = state.n_jets * is_member
    if jet.weight == 0:
        state.n_jets -= 1
        return False
    aim(jet, task.cylindrical)
    sweeps = 0
    while sweeps < _MAX_SWEEPS and _sweep(work, event, n_near, task):
        sweeps += 1
    state.converged &= sweeps < _MAX_SWEEPS
    for place in range(n_near):
        point = tiles.points[near[place]]
        if work.labels[point.site] != SOFT:
            take(tiles, point, event.sites[point.site].weight)
    return True


@inlined
def _wake_rivals(work: Sequence, tile: Index, gain: float) -> bool:
    """Wake the tiles whose cones might overlap this tile's, and gain more."""
    area = window(work.tiles, tile, 2)
    width = work.tiles.grid.n_columns
    before = work.state.n_waiting
    for column in range(area.first_column, area.stop_column):
        wrapped = column - width if column >= width else column
        for row in range(area.first_row, area.stop_row):
            if work.asleep[row * width + wrapped] > gain:
                _wake(work, row * width + wrapped, gain)
    return bool(work.state.n_waiting > before)


@inlined
def _runner_up(work: Sequence) -> float:
    """Return the second highest bound in the heap, which a child of the top has."""
    bound = 0.0
    for place in range(1, min(work.state.n_waiting, 3)):
        bound = max(bound, work.heap[place].bound)
    return bound


@inlined
def _solve_top(work: Sequence, event: Event, task: Task) -> tuple[float, float]:
    """Search the tile on top of the heap; return its new bounds on gain and weight."""
    tile = work.heap[0].tile
    status = work.statuses[tile]
    found = work.boxes.found
    bar = max(_LOOK_AHEAD * _runner_up(work), status.floor)
    status.is_solved = search_tile(work.boxes, work.tiles, event, tile, bar, task)
    status.u, status.v, status.x, status.y = found.u, found.v, found.x, found.y
    status.home = found.home
    bound = found.gain if status.is_solved else min(found.gain, bar)
    return bound, found.heaviest * _WEIGHT_MARGIN


@inlined
def _free_weight(work: Sequence, tile: Index) -> float:
    """Return the weight around a tile. Forget its cone if a jet took sites there."""
    status = work.statuses[tile]
    weight, n_free = total_around(work.tiles, tile)
    if n_free != status.n_free:
        status.n_free = n_free
        status.is_solved = False
    return weight + _ROUNDING if n_free else 0.0


@inlined
def _requeue_top(work: Sequence, bound: float, weight: float, task: Task) -> None:
    """Give the top tile its new bound. It goes to sleep if it has no jet of use."""
    state = work.state
    heap = work.heap
    tile = heap[0].tile
    floor = work.statuses[tile].floor
    is_rival = floor > state.least_gain  # it was woken for another tile's sake
    if bound <= floor or not (weight >= state.least_weight or is_rival):
        work.asleep[tile] = min(bound, weight * task.r_squared)
        state.n_waiting -= 1
        bound = heap[state.n_waiting].bound
        tile = heap[state.n_waiting].tile
    sift_down(heap, state.n_waiting, bound, tile)


@subroutine
def next_jet(work: Sequence, event: Event, task: Task) -> bool:
    """Label the next jet's sites, and leave it in ``state.jet``. False at the end."""
    state = work.state
    while state.n_waiting > 0 and not task.cancelled[0]:
        bound = work.heap[0].bound
        tile = work.heap[0].tile
        status = work.statuses[tile]
        weight = _free_weight(work, tile)
        if status.is_solved:
            beats_all_asleep = bound >= state.least_weight * task.r_squared
            home = np.int64(status.home)
            if not beats_all_asleep and _wake_rivals(work, home, bound):
                continue
            status.is_solved = False
            if _take_jet(work, event, status, task):
                return True
            bound = 0.0
        elif weight * task.r_squared < _LOOK_AHEAD * bound:  # this spares a search
            bound = weight * task.r_squared
        else:
            bound, weight = _solve_top(work, event, task)
        _requeue_top(work, bound, weight, task)
    return False
