"""Points in the order of small tiles, so that a pair of blocks holds neighbours."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...compiler.jit import Buffer, inlined, subroutine
from ...compiler.simd import LANES
from ...compiler.structs import Array, Struct, fields
from ...core.event import Event, allocate_event
from ...core.kinematics import Direction, copy_point
from ...core.task import Task
from ...search.columns import Columns, allocate_columns, count_pairs, fill_columns
from ...tiling.tiles import (
    Tiles,
    allocate_tiles,
    count_tiles,
    fill_tiles,
    locate,
    spans_around,
)

#: Points in a pair of blocks.
PAIR = 2 * LANES
#: In R²: the farthest that a candidate sees. A *half reach* is half of that angle.
HORIZON = 1.4
_MOST_HALF_REACHES = 3  # of a window
# Room for the windows' lists. When it runs out, all are forgotten.
_KEPT_PER_POINT = 8
_SPARE_KEPT = 1024


class CachedWindow(Struct):
    """The pairs of blocks around one tile."""

    layout = fields("key", np.int64)  # the list is valid if this equals _key
    layout += fields("first stop", np.int64)  # the list is ``near[first:stop]``


class CacheState(Struct):
    """The counters of the cached windows."""

    layout = fields("serial", np.int64)  # of the last window that was listed
    layout += fields("n_forgotten", np.int64)  # the times that all were forgotten
    layout += fields("n_kept", np.int64)  # the length of ``near`` that is in use


class TiledPoints(NamedTuple):
    """Sites or groups, sorted into tiles of half a jet's reach."""

    tiles: Tiles
    event: Event
    columns: Columns
    windows: Array[CachedWindow]  # by tile: its part of the next
    near: Buffer  # the first block of each pair in the windows that were asked for
    seen: Buffer  # by pair: the serial number of the last window that had it
    state: CacheState


def allocate_tiled(max_particles: int) -> TiledPoints:
    """Make buffers for any event up to this size."""
    return TiledPoints(
        tiles=allocate_tiles(max_particles),
        event=allocate_event(max_particles),
        columns=allocate_columns(max_particles),
        windows=CachedWindow.zeros(count_tiles(max_particles)),
        near=np.empty(_KEPT_PER_POINT * max_particles + _SPARE_KEPT, np.int32),
        seen=np.zeros(count_pairs(max_particles), np.int64),
        state=CacheState.zeros(1)[0],
    )


@inlined
def _forget_windows(tiled: TiledPoints) -> None:
    tiled.state.n_forgotten += 1
    tiled.state.n_kept = 0


@subroutine
def arrange(tiled: TiledPoints, event: Event, task: Task) -> None:
    """Sort and copy an event's sites. There must be at least one, and R at most 2."""
    # An angle θ is the distance d = 2 - 2 cos θ, so θ/2 is the distance 2 - √(4 - d).
    half_reach = 2 - math.sqrt(max(4 - HORIZON * task.r_squared, 0.0))
    fill_tiles(tiled.tiles, event, half_reach, task.cylindrical)
    tiled.event.totals.n_sites = event.totals.n_sites
    for s in range(event.totals.n_sites):
        copy_point(event.sites[tiled.tiles.points[s].site], tiled.event.sites[s])
    fill_columns(tiled.columns, tiled.event)
    _forget_windows(tiled)


@inlined
def _key(tiled: TiledPoints, half_reaches: int) -> int:
    """Return a number that tells a window's size, and changes if all are forgotten."""
    return int((_MOST_HALF_REACHES + 1) * tiled.state.n_forgotten + half_reaches)


@subroutine
def _list_window(tiled: TiledPoints, tile: int, half_reaches: int) -> None:
    """Append to ``near`` each pair that has a point of a tile's window, once."""
    tiles = tiled.tiles
    state = tiled.state
    window = tiled.windows[tile]
    if state.n_kept + len(tiled.seen) >= len(tiled.near):
        _forget_windows(tiled)
    state.serial += 1
    window.key = _key(tiled, half_reaches)
    window.first = state.n_kept
    spans_around(tiles, tile, half_reaches)
    for place in range(tiles.grid.n_spans):
        span = tiles.spans[place]
        for number in range(span.first // PAIR, (span.stop + PAIR - 1) // PAIR):
            tiled.near[state.n_kept] = 2 * number
            state.n_kept += tiled.seen[number] != state.serial
            tiled.seen[number] = state.serial
    window.stop = state.n_kept


@inlined
def pairs_around(tiled: TiledPoints, tile: int, half_reaches: int) -> tuple[int, int]:
    """Return the part of ``near`` that lies within 1 to 3 half reaches of a tile."""
    window = tiled.windows[tile]
    if window.key != _key(tiled, half_reaches):
        _list_window(tiled, tile, half_reaches)
    return window.first, window.stop


@inlined
def tile_of(tiled: TiledPoints, axis: Direction, cylindrical: bool) -> int:
    """Return the tile that holds a direction, or the nearest one."""
    eta = math.log(axis.u) if cylindrical else 0.0
    point = Direction(float(axis.u), float(axis.v), float(axis.x), float(axis.y))
    return locate(tiled.tiles.grid, point, float(eta), cylindrical)
