"""Points in the order of small tiles, so that a pair of blocks holds neighbours."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...compiler.jit import Buffer, Struct, inlined, subroutine
from ...compiler.simd import LANES
from ...core.event import Event, allocate_event
from ...core.kinematics import copy_point, fields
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
#: In R²: the distance that two half reaches surely span.
HORIZON = 1.4
# A window is known if its key is the present one, which counts the forgettings.
_WINDOW = np.dtype(fields("key first stop", np.int64))
_STATE = np.dtype(fields("serial n_forgotten n_kept", np.int64))


class Atlas(NamedTuple):
    """Sites or groups, sorted into tiles of half a jet's reach."""

    tiles: Tiles
    event: Event
    columns: Columns
    windows: Buffer  # by tile: its part of the next
    near: Buffer  # the first block of each pair in the windows that were asked for
    seen: Buffer  # by pair: the serial number of the last window that had it
    state: Struct


class _Place(NamedTuple):
    """What ``locate`` reads."""

    u: float
    x: float
    y: float
    eta: float


def allocate_atlas(max_particles: int) -> Atlas:
    """Make buffers for any event up to this size."""
    return Atlas(
        tiles=allocate_tiles(max_particles),
        event=allocate_event(max_particles),
        columns=allocate_columns(max_particles),
        windows=np.zeros(count_tiles(max_particles), _WINDOW),
        near=np.empty(8 * max_particles + 1024, np.int32),
        seen=np.zeros(count_pairs(max_particles), np.int64),
        state=np.zeros(1, _STATE)[0],
    )


@inlined
def _forget_windows(atlas: Atlas) -> None:
    atlas.state.n_forgotten, atlas.state.n_kept = atlas.state.n_forgotten + 1, 0


@subroutine
def arrange(atlas: Atlas, event: Event, task: Task) -> None:
    """Sort and copy an event's sites. There must be at least one, and R at most 2."""
    half_angle = 2 - math.sqrt(max(4 - HORIZON * task.r_squared, 0.0))  # as a distance
    fill_tiles(atlas.tiles, event, half_angle, task.cylindrical)
    atlas.event.totals.n_sites = event.totals.n_sites
    for s in range(event.totals.n_sites):
        copy_point(event.sites[atlas.tiles.points[s].site], atlas.event.sites[s])
    fill_columns(atlas.columns, atlas.event)
    _forget_windows(atlas)


@inlined
def _key(atlas: Atlas, half_reaches: int) -> int:
    return int(4 * atlas.state.n_forgotten + half_reaches)


@subroutine
def _list_window(atlas: Atlas, tile: int, half_reaches: int) -> None:
    tiles, state, window = atlas.tiles, atlas.state, atlas.windows[tile]
    if state.n_kept + len(atlas.seen) >= len(atlas.near):
        _forget_windows(atlas)
    state.serial += 1
    window.key, window.first = _key(atlas, half_reaches), state.n_kept
    spans_around(tiles, tile, half_reaches)
    for place in range(tiles.grid.n_spans):
        span = tiles.spans[place]
        for number in range(span.first // PAIR, (span.stop + PAIR - 1) // PAIR):
            atlas.near[state.n_kept] = 2 * number
            state.n_kept += atlas.seen[number] != state.serial
            atlas.seen[number] = state.serial
    window.stop = state.n_kept


@inlined
def pairs_around(atlas: Atlas, tile: int, half_reaches: int) -> tuple[int, int]:
    """Return the part of ``near`` that lies within 1 to 3 half reaches of a tile."""
    window = atlas.windows[tile]
    if window.key != _key(atlas, half_reaches):
        _list_window(atlas, tile, half_reaches)
    return window.first, window.stop


@inlined
def tile_of(atlas: Atlas, axis: Any, cylindrical: bool) -> int:
    """Return the tile that holds a direction, or the nearest one."""
    eta = math.log(axis.u) if cylindrical else 0.0
    place = _Place(float(axis.u), float(axis.x), float(axis.y), float(eta))
    return locate(atlas.tiles.grid, place, cylindrical)
