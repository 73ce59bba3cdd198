"""An event's sites, sorted into tiles of about the size of a jet.

Rows run along the *height*, which is η or the latitude, and columns along φ.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import Buffer, Index, inlined, subroutine
from ..compiler.structs import Array, Struct, fields
from ..core.event import Event
from ..core.kinematics import FLOAT32_FLOOR, Directed

# Over twice the error of _rough_angle.
_ANGLE_SLACK = 3e-4
# A jet's axis recoils towards a particle that joins it, and so reaches a little past R.
_REACH_SLACK = 1.02
# The bounds on a tile hold only while its parts span well under a right angle.
_LARGEST_TILE = 1.57
# On a cylinder they hold for three columns too. With few sites, that beats halving.
_THIRD_OF_A_TURN = 2.09
_FEW_SITES = 1500
# With a small R, tiles grow instead, so that empty ones do not dominate the time.
_TILES_PER_SITE = 6
_SPARE_TILES = 256
_WHOLE = 1e-9  # a reach this little over a whole number of tiles is so by rounding
_MOST_ROWS = 128  # in a window: η spans at most 80, and large tiles are over 0.63 high


class TilePoint(Struct):
    """A site in float32, with its index in the event and its tile."""

    layout = fields("weight", np.float32)  # zero once a jet has taken it
    layout += fields("u v x y", np.float32)
    layout += fields("site tile", np.uint32)


class Tile(Struct):
    """The sites of one tile. Those that no jet has taken are *free*."""

    layout = fields("weight")  # of its free sites
    layout += fields("first", np.uint32)  # its first point
    layout += fields("n_free", np.int32)


class Span(Struct):
    """The run ``points[first:stop]``."""

    layout = fields("first stop", np.uint32)


class TileGrid(Struct):
    """The geometry of the tiles. A tile's number is row × n_columns + column."""

    layout = fields("bottom")  # the lowest height
    layout += fields("row_height column_width")
    layout += fields("reach")  # of a jet, as an angle
    layout += fields("rows_in_reach", np.int64)
    layout += fields("n_rows n_columns", np.int64)
    layout += fields("n_spans", np.int64)  # of the last window


class Tiles(NamedTuple):
    """The grid, and the sites in its order. Weights count only the free sites."""

    grid: TileGrid
    tiles: Array[Tile]
    points: Array[TilePoint]  # tile after tile
    columns_in_reach: Buffer  # by row
    tile_of_site: Buffer  # tile numbers
    spans: Array[Span]  # runs of points, which make up the window last asked for


def count_tiles(max_particles: int) -> int:
    """Return the most tiles that an event of this size can have."""
    return _TILES_PER_SITE * max_particles + _SPARE_TILES


def allocate_tiles(max_particles: int) -> Tiles:
    """Make buffers for any event up to this size."""
    return Tiles(
        grid=TileGrid.zeros(1)[0],
        tiles=Tile.empty(count_tiles(max_particles) + 1),
        points=TilePoint.empty(max_particles),
        columns_in_reach=np.empty(count_tiles(max_particles), np.int32),
        tile_of_site=np.empty(max_particles, np.uint32),
        spans=Span.empty(2 * _MOST_ROWS + 1),
    )


@inlined
def _rough_angle(y: float, x: float) -> float:
    """Return atan2(y, x) to 1e-4, with no branch; the polynomial is Hastings's."""
    ratio = (abs(x) - abs(y)) / (abs(x) + abs(y) + 1e-300)
    square = ratio * ratio
    series = 0.999215 + square * (
        -0.3211819 + square * (0.1462766 - 0.0389929 * square)
    )
    from_y_axis = math.pi / 4 + ratio * series
    return math.copysign(math.pi / 2 - math.copysign(from_y_axis, x), y)


@inlined
def locate(grid: TileGrid, point: Directed, eta: float, cylindrical: bool) -> int:
    """Return the tile that holds a direction, or the nearest one."""
    height = eta
    if not cylindrical:
        height = _rough_angle(point.u, math.sqrt(point.x**2 + point.y**2))
    row = int((height - grid.bottom) * (1 / grid.row_height))
    column = int((_rough_angle(point.y, point.x) + math.pi) * (1 / grid.column_width))
    row = max(min(row, grid.n_rows - 1), 0)
    column = min(column, grid.n_columns - 1)
    return int(row * grid.n_columns + column)


@inlined
def _lay_grid(
    grid: TileGrid, event: Event, r_squared: float, cylindrical: bool
) -> None:
    bottom = -math.pi / 2
    top = math.pi / 2
    if cylindrical:
        bottom = np.inf
        top = -np.inf
        for s in range(event.totals.n_sites):
            bottom = min(bottom, event.sites[s].eta)
            top = max(top, event.sites[s].eta)
    half_radius = _REACH_SLACK * math.sqrt(r_squared) / 2
    grid.reach = 2 * math.asin(min(half_radius, 1.0)) + _ANGLE_SLACK
    upward = 2 * math.asinh(half_radius) if cylindrical else grid.reach
    size = grid.reach / math.ceil(grid.reach / _LARGEST_TILE)
    n_sites = event.totals.n_sites
    if cylindrical and grid.reach < _THIRD_OF_A_TURN and n_sites < _FEW_SITES:
        size = grid.reach
    while True:
        grid.n_columns = int(2 * math.pi / size)
        grid.n_rows = int((top - bottom) / size) + 1
        if grid.n_rows * grid.n_columns <= _TILES_PER_SITE * n_sites + _SPARE_TILES:
            break
        size *= 1.5
    if not cylindrical:  # the rows must end at the poles
        grid.n_rows -= 1
        size = math.pi / grid.n_rows
    grid.bottom = bottom
    grid.row_height = size
    grid.column_width = 2 * math.pi / grid.n_columns
    grid.rows_in_reach = math.ceil(upward / size - _WHOLE)


@inlined
def _reach_in_columns(grid: TileGrid, row: int, cylindrical: bool) -> int:
    turn = grid.reach
    if not cylindrical:  # towards a pole, a jet spans more and more of φ
        latitude = (
            abs(grid.bottom + (row + 0.5) * grid.row_height) + grid.row_height / 2
        )
        if latitude + grid.reach >= math.pi / 2:
            return int(grid.n_columns)
        turn = math.asin(math.sin(grid.reach) / math.cos(latitude)) + _ANGLE_SLACK
    return int(math.ceil(turn / grid.column_width - _WHOLE))  # noqa: RUF046


@subroutine
def fill_tiles(tiles: Tiles, event: Event, r_squared: float, cylindrical: bool) -> None:
    """Sort the sites into tiles, by counting. There must be at least one."""
    grid = tiles.grid
    cells = tiles.tiles
    n_sites = event.totals.n_sites
    _lay_grid(grid, event, r_squared, cylindrical)
    for row in range(grid.n_rows):
        tiles.columns_in_reach[row] = _reach_in_columns(grid, row, cylindrical)
    n_tiles = grid.n_rows * grid.n_columns
    for t in range(n_tiles + 1):
        cells[t].weight = 0.0
        cells[t].n_free = 0
    for s in range(n_sites):
        site = event.sites[s]
        tiles.tile_of_site[s] = locate(grid, site, site.eta, cylindrical)
    for s in range(n_sites):
        cell = cells[tiles.tile_of_site[s]]
        cell.weight += event.sites[s].weight
        cell.n_free += 1
    end = 0
    for t in range(n_tiles + 1):
        end += cells[t].n_free
        cells[t].first = end
    for s in range(n_sites):
        site = event.sites[s]
        cell = cells[tiles.tile_of_site[s]]
        cell.first -= 1
        point = tiles.points[cell.first]
        point.weight = max(site.weight, FLOAT32_FLOOR)
        point.site = s
        point.u, point.v, point.x, point.y = site.u, site.v, site.x, site.y
        point.tile = tiles.tile_of_site[s]


class Window(NamedTuple):
    """The tiles around one tile. The columns may run past the last, and wrap."""

    first_row: int
    stop_row: int
    first_column: int
    stop_column: int


@inlined
def window(tiles: Tiles, tile: int, reaches: int) -> Window:
    """Return the tiles within so many times a jet's reach of any point of a tile."""
    grid = tiles.grid
    row = np.int64(np.uint32(tile) // np.uint32(grid.n_columns))
    rows = reaches * grid.rows_in_reach
    columns = np.int64(tiles.columns_in_reach[row])
    first_row = max(row - rows, 0)
    stop_row = min(row + rows + 1, grid.n_rows)
    if reaches > 1:
        ends = tiles.columns_in_reach[first_row], tiles.columns_in_reach[stop_row - 1]
        columns += (reaches - 1) * max(ends[0], ends[1])
    if 2 * columns + 1 >= grid.n_columns:
        return Window(first_row, stop_row, 0, grid.n_columns)
    first = tile - row * grid.n_columns - columns
    first += grid.n_columns if first < 0 else 0
    return Window(first_row, stop_row, first, first + 2 * columns + 1)


@inlined
def total_around(tiles: Tiles, tile: int) -> tuple[float, int]:
    """Return the weight and the number of the free sites in a tile's window."""
    area = window(tiles, tile, 1)
    width = tiles.grid.n_columns
    weight = 0.0
    count = 0
    for column in range(area.first_column, area.stop_column):
        wrapped = column - width if column >= width else column
        for row in range(area.first_row, area.stop_row):
            cell = tiles.tiles[row * width + wrapped]
            weight += cell.weight
            count += cell.n_free
    return weight, count


@subroutine
def spans_around(tiles: Tiles, tile: Index, reaches: int) -> None:
    """Set ``spans`` to the points of a tile's window."""
    area = window(tiles, tile, reaches)
    width = tiles.grid.n_columns
    count = 0
    first = area.first_column
    stop = min(area.stop_column, width)
    while True:
        for row in range(area.first_row, area.stop_row):
            span = tiles.spans[count]
            span.first = tiles.tiles[row * width + first].first
            span.stop = tiles.tiles[row * width + stop].first
            count += span.stop > span.first
        if area.stop_column <= width or first == 0:
            tiles.grid.n_spans = count
            return
        first = 0
        stop = area.stop_column - width


@subroutine
def list_points(tiles: Tiles, least: float, out: Buffer) -> Index:
    """List in ``out`` the spans' points that weigh over ``least``, and count them."""
    count = np.uint64(0)
    bar = np.float32(least)
    for span in range(tiles.grid.n_spans):
        for p in range(tiles.spans[span].first, tiles.spans[span].stop):
            out[count] = p
            count += np.uint64(tiles.points[p].weight > bar)
    return np.int64(count)


@inlined
def take(tiles: Tiles, point: TilePoint, weight: float) -> None:
    """Remove a point, whose site has this weight, from the free ones."""
    cell = tiles.tiles[point.tile]
    point.weight = 0
    cell.weight -= weight
    cell.n_free -= 1
