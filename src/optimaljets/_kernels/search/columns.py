"""An event's sites in float32 columns, for work on eight at a time."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..compiler.jit import Buffer, inlined
from ..compiler.simd import LANES, Lanes, aligned, bits, first_bit, lane, load, store
from ..core.event import Event
from ..core.kinematics import FLOAT32_FLOOR, Direction, Point, set_direction


class Columns(NamedTuple):
    """Columns, padded to whole pairs of blocks with points of no weight."""

    weight: Buffer  # this and the direction: as in the sites
    u: Buffer
    v: Buffer
    x: Buffer
    y: Buffer
    label: Buffer  # the jet that holds the site
    group: Buffer  # the nearest leader
    gap: Buffer  # and the distance to it


def unset_columns(kind: Any, length: int) -> Any:
    """Make a named tuple of float32 columns, padded to whole pairs of blocks."""
    size = (count_pairs(length) + 1) * 2 * LANES
    return kind(*aligned(len(kind._fields) * size, np.float32).reshape(-1, size))


def allocate_columns(max_particles: int) -> Columns:
    """Make columns for any event up to this size."""
    columns: Columns = unset_columns(Columns, max_particles)
    for column in columns:
        column[:] = 0
    return columns


@inlined
def count_blocks(n_points: int) -> int:
    """Return how many blocks of lanes hold this many points."""
    return (n_points + LANES - 1) // LANES


@inlined
def count_pairs(n_points: int) -> int:
    """Return how many pairs of blocks hold this many points."""
    return (n_points + 2 * LANES - 1) // (2 * LANES)


@inlined
def index_of(value: float, winners: Lanes, blocks: Lanes) -> int:
    """Return a value's index in a column, from each lane's winner and its block."""
    place = first_bit(bits(winners == value))
    return int(int(lane(blocks, place)) * LANES + place)


@inlined
def narrow(point: Point) -> Direction:
    """Round a direction to float32."""
    u, v = np.float32(point.u), np.float32(point.v)
    return Direction(u, v, np.float32(point.x), np.float32(point.y))


@inlined
def fill_columns(columns: Columns, event: Event) -> None:
    """Copy the sites."""
    n_sites = event.totals.n_sites
    for s in range(count_pairs(n_sites) * 2 * LANES):
        site = event.sites[s if s < n_sites else 0]  # padding needs a valid direction
        columns.weight[s] = max(site.weight, FLOAT32_FLOOR) if s < n_sites else 0.0
        set_direction(columns, s, narrow(site))


@inlined
def copy_labels(event: Event, source: Buffer, target: Buffer) -> None:
    """Copy a column that has a jet number for each site, with its padding."""
    for block in range(count_blocks(event.totals.n_sites)):
        store(target, block, load(source, block))
