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
from ..core.event import Event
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
_MAX_SWEEPS = 1000


class TileStatus(Struct, align=True):
    """What is known of a tile in the heap."""

    layout = fields("u v x y", np.float32)  # these and home: as in TileResult
    layout += fields("home n_free", np.int32)  # n_free: in its window, when last seen
    layout += fields("floor")  # it goes to sleep once its bound is down to this
    layout += fields("is_solved", np.bool_)  # its bound is the gain of that cone


class SequenceState(Struct):
    """How far the sequence has come."""

    layout = fields("jet", Jet.dtype)  # the last one found
    layout += fields("least_gain least_weight")  # of a jet that is wanted
    # The tiles in the heap, the jets taken, and whether each one's polish ended.
    layout += fields("n_waiting n_jets converged", np.int64)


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
    status, state = work.statuses[tile], work.state
    status.n_free, status.is_solved, status.floor = -1, False, floor
    sift_up(work.heap, state.n_waiting, work.asleep[tile], tile)
    work.asleep[tile], state.n_waiting = 0.0, state.n_waiting + 1


@inlined
def _bound_row(work: Sequence, row: int, r_squared: float) -> None:
    """Bound a row's tiles by the weight around them, and wake those with enough."""
    tiles, strip, state, grid = work.tiles, work.strip, work.state, work.tiles.grid
    width, reach = np.uint64(grid.n_columns), np.uint64(tiles.columns_in_reach[row])
    one = np.uint64(1)  # so that the indices stay unsigned
    side = min(reach + reach + one, width)
    for column in range(width):
        strip[column] = 0.0
    for r in range(
        max(row - grid.rows_in_reach, 0), min(row + grid.rows_in_reach + 1, grid.n_rows)
    ):
        start = np.uint64(r) * width
        for column in range(width):
            strip[column] += tiles.tiles[start + column].weight
    weight, start = _ROUNDING, np.uint64(row) * width
    for column in range(side):
        weight += strip[column]
        strip[width + column] = strip[column]
    bar = max(state.least_weight, state.least_gain / r_squared)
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
    state.least_weight, state.converged = least_weight, True
    state.n_waiting = state.n_jets = 0
    if event.totals.n_sites == 0:
        return
    for s in range(event.totals.n_sites):
        work.labels[s] = SOFT
    fill_tiles(work.tiles, event, task.r_squared, task.cylindrical)
    for row in range(work.tiles.grid.n_rows):
        _bound_row(work, row, task.r_squared)


@inlined
def _sweep(work: Sequence, event: Event, n_near: int, task: Task) -> bool:
    """Move single sites in or out of the newest jet (Hartigan). False if none gains."""
    jet, number, moved = work.state.jet, work.state.n_jets, False
    for place in range(n_near):
        s = work.tiles.points[work.boxes.near[place]].site
        site, is_member = event.sites[s], work.labels[s] == number
        gap = distance(site, jet)
        # How far the axis can recoil, or eq. 3.25 can shift the cost, generously.
        play = (2 * site.weight * jet.length * gap + abs(jet.tilt) * jet.length) * (
            1 + gap
        )
        if (
            abs(gap - task.r_squared) * jet.length**2 > 2 * play
            and is_member == (gap < task.r_squared)
            and 4 * site.weight < jet.length
        ):
            continue
        amount = -site.weight if is_member else site.weight
        saving = task.r_squared - secant(jet, site, amount, task.cylindrical)
        if (-saving if is_member else saving) > _MIN_STEP * (1 + task.r_squared):
            add(jet, site, amount)
            aim(jet, task.cylindrical)
            work.labels[s], moved = SOFT if is_member else number, True
    return moved


@subroutine
def _take_jet(work: Sequence, event: Event, status: TileStatus, task: Task) -> bool:
    """Make a solved tile's cone exact, and remove its sites. False if it has none."""
    tiles, state, near, jet = work.tiles, work.state, work.boxes.near, work.state.jet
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
    area, width = window(work.tiles, tile, 2), work.tiles.grid.n_columns
    before = work.state.n_waiting
    for column in range(area.first_column, area.stop_column):
        wrapped = column - width if column >= width else column
        for row in range(area.first_row, area.stop_row):
            if work.asleep[row * width + wrapped] > gain:
                _wake(work, row * width + wrapped, gain)
    return bool(work.state.n_waiting > before)


@inlined
def _tighten(work: Sequence, event: Event, task: Task) -> tuple[float, float]:
    """Search the tile on top of the heap; return its new bounds on gain and weight."""
    state, heap, found = work.state, work.heap, work.boxes.found
    tile, rival = heap[0].tile, 0.0
    for place in range(1, min(state.n_waiting, 3)):
        rival = max(rival, heap[place].bound)
    status = work.statuses[tile]
    bar = max(_LOOK_AHEAD * rival, status.floor)
    status.is_solved = search_tile(work.boxes, work.tiles, event, tile, bar, task)
    status.u, status.v, status.x, status.y = found.u, found.v, found.x, found.y
    status.home, weight = found.home, found.heaviest * (1 + 1e-4)
    return found.gain if status.is_solved else min(found.gain, bar), weight


@subroutine
def next_jet(work: Sequence, event: Event, task: Task) -> bool:
    """Label the next jet's sites, and leave it in ``state.jet``. False at the end."""
    state, heap = work.state, work.heap
    while state.n_waiting > 0 and not task.cancelled[0]:
        bound, tile = heap[0].bound, heap[0].tile
        status = work.statuses[tile]
        weight, n_free = total_around(work.tiles, tile)
        weight = weight + _ROUNDING if n_free else 0.0
        if n_free != status.n_free:
            status.n_free, status.is_solved = n_free, False
        if status.is_solved:
            is_clear = bound >= state.least_weight * task.r_squared
            if not is_clear and _wake_rivals(work, np.int64(status.home), bound):
                continue
            status.is_solved = False
            if _take_jet(work, event, status, task):
                return True
            bound = 0.0
        elif weight * task.r_squared < _LOOK_AHEAD * bound:
            bound = weight * task.r_squared
        else:
            bound, weight = _tighten(work, event, task)
        is_wanted = weight >= state.least_weight or status.floor > state.least_gain
        if bound <= status.floor or not is_wanted:
            work.asleep[tile] = min(bound, weight * task.r_squared)
            state.n_waiting -= 1
            bound, tile = heap[state.n_waiting].bound, heap[state.n_waiting].tile
        sift_down(heap, state.n_waiting, bound, tile)
    return False
