"""The single jet of highest gain with its axis in one tile, by branch and bound.

The gain of a set of sites is Σ weight × (R² - distance to their axis). If that axis
lies within h of a box's centre, moving it to the centre adds about h² to the mean
distance. So the gain at the centre, with R² + h² for R², bounds every jet of the box.

Each box is cut into 4 × 4 smaller ones, which are bounded side by side. Sites that
every cone of a box holds are summed once, and only those near the edge are kept apart.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import Buffer, inlined, subroutine
from ..compiler.simd import (
    LANES,
    Lanes,
    bits,
    first_bit,
    largest,
    load_pair,
    maximum,
    pair,
    store,
    where,
)
from ..compiler.structs import Array, Struct, fields
from ..core.event import Event
from ..core.kinematics import (
    Direction,
    Jet,
    add,
    aim,
    clear,
    copy_jet,
    distance,
    fuzziness,
    square,
)
from ..core.task import Task
from ..tiling.tiles import TileGrid, Tiles, list_points, locate, spans_around

_PARTS = 2 * LANES
_MAX_DEPTH = 14  # enough for the largest tile and the smallest R
# Gains within this fraction of each other are equal, as far as float32 can tell.
_TIE = 1e-6
# Equal gains, as on a lattice of towers, are ordered by their axes: the gain is lowered
# by up to this fraction. Else the search order would decide, and so the threshold.
_BIAS = 1e-9
_SAME_SET = 1e-12  # one set's gain, summed in another order
# Twice float32's error in a box's centre, at the largest η. With a tiny R, a jet on the
# corner of a box would otherwise fall outside its bound.
_DRIFT = 8e-6
# Eq. 2.9 keeps a wide jet's gain a little under its bound, so boxes on the edge of a
# cone would be cut to the last level. So few sites in doubt are tried in and out.
_FEW_IN_DOUBT = 2
# The bounds expand a distance to second order in the size of a part. These margins on
# the first and the second order cover the higher ones, and float32's rounding.
_SLOPE_MARGIN = 1.01
_CURVATURE_MARGIN = 1.02
_UNLISTED = -1  # in place of the number of sites at the edge


class Level(Struct, align=True):
    """The box at one depth of the branch and bound, and its sixteen parts."""

    layout = fields("inner", Jet.dtype)  # the sites that every cone of this box holds
    layout += fields("n_edge", np.int64)  # those that only some hold, or _UNLISTED
    layout += fields("half_height half_width")  # of a part
    layout += fields("radius_squared")  # from a part's centre to its corner
    layout += fields("bound", np.float32, _PARTS)  # on the gain in each part
    layout += fields("up down cos sin", np.float32, _PARTS)  # its centre, as in Centre


class TileResult(Struct, align=True):
    """What the search of a tile found."""

    layout = fields("trial", Jet.dtype)  # the set last summed
    layout += fields("gain")  # of the best set; if none passed the bar, a bound on it
    layout += fields("heaviest")  # a bound on any jet's weight
    layout += fields("u v x y", np.float32)  # the best set is the cone around here
    layout += fields("home", np.int64)  # the tile of its axis
    layout += fields("rise turn", np.float32, _PARTS)  # parts' offsets, in half sides


class Boxes(NamedTuple):
    """Buffers for the search in one tile."""

    levels: Array[Level]  # by depth
    found: TileResult
    near: Buffer  # points; those at the edge of the present box come first
    inside: Buffer  # the points that a new level adds to its inner ones


class Centre(NamedTuple):
    """exp(±η), or the sine and cosine of the latitude; and those of φ."""

    up: Lanes
    down: Lanes
    cos: Lanes
    sin: Lanes


def allocate_boxes(max_particles: int) -> Boxes:
    """Make buffers for any event up to this size."""
    found = TileResult.zeros(1)[0]
    steps = np.array([-3, -1, 1, 3])
    found["rise"] = steps.repeat(4)
    found["turn"] = np.tile(steps, 4)
    near, inside = np.empty((2, max_particles + 1), np.uint32)
    return Boxes(Level.empty(_MAX_DEPTH), found, near, inside)


@inlined
def _direction(centre: Centre, cylindrical: bool) -> Direction:
    if cylindrical:
        return Direction(centre.up, centre.down, centre.cos, centre.sin)
    x, y = centre.down * centre.cos, centre.down * centre.sin
    return Direction(centre.up, np.float32(0) - centre.up, x, y)


@inlined
def _even_and_odd(angle: Lanes, sign: float) -> tuple[Lanes, Lanes]:
    """Return cosh and sinh of a small angle; or for ``sign`` -1, cos and sin."""
    s = sign * angle * angle
    even = 1 + s * (1 / 2 + s * (1 / 24 + s * (1 / 720 + s * (1 / 40320))))
    return even, angle + angle * s * (1 / 6 + s * (1 / 120 + s * (1 / 5040)))


@inlined
def _place_parts(
    level: Level, found: TileResult, centre: Centre, cylindrical: bool
) -> Direction:
    """Store the centres of a box's parts, and return their directions."""
    rise = load_pair(found.rise, 0) * level.half_height
    even, odd = _even_and_odd(rise, 1.0 if cylindrical else -1.0)
    up = centre.up * even + (centre.up if cylindrical else centre.down) * odd
    down = centre.down * even - (centre.down if cylindrical else centre.up) * odd
    cos, sin = _even_and_odd(load_pair(found.turn, 0) * level.half_width, -1.0)
    cos, sin = centre.cos * cos - centre.sin * sin, centre.sin * cos + centre.cos * sin
    store(level.up, 0, up)
    store(level.down, 0, down)
    store(level.cos, 0, cos)
    store(level.sin, 0, sin)
    return _direction(Centre(up, down, cos, sin), cylindrical)


@inlined
def _margin(level: Level, r_squared: float) -> float:
    """Bound how far a distance of up to R² changes between a part's centre and edge."""
    # At a distance d, the gradient is at most 2√(d(1 + d/4)) in size, and the second
    # derivative at most 2(1 + d/2).
    slope = math.sqrt(level.radius_squared * r_squared * (1 + r_squared / 4))
    first_order = 2 * _SLOPE_MARGIN * slope
    second_order = _CURVATURE_MARGIN * level.radius_squared * (1 + r_squared / 2)
    return float(first_order + second_order)


@inlined
def _inner_gain(inner: Jet, reach: Lanes, axes: Direction, task: Task) -> Lanes:
    """Sum over the inner sites at once: the distance is a quadratic form."""
    inverse = 1 / inner.weight
    u, v = inner.sum_u * inverse, inner.sum_v * inverse
    x, y = inner.sum_x * inverse, inner.sum_y * inverse
    mean = Direction(u, v, x, y)
    scatter = (0.0 if task.cylindrical else 1.0) - square(mean)
    return inner.weight * ((reach - scatter) - distance(mean, axes))


@subroutine
def _bound_parts(
    boxes: Boxes, tiles: Tiles, depth: int, centre: Centre, task: Task
) -> None:
    """Bound the gain in each part of the box around a centre."""
    level = boxes.levels[depth]
    found = boxes.found
    across = level.half_width
    if not task.cylindrical:
        # The most that the cosine of the latitude reaches in the box.
        across *= min(centre.down + 4 * level.half_height, 1.0)
    level.radius_squared = level.half_height**2 + across**2
    steepness = 1.0
    if task.cylindrical:  # along η, a distance can grow by a factor cosh(half_height)
        steepness += _CURVATURE_MARGIN / 2 * level.half_height**2
    slack = level.radius_squared / (1 - level.radius_squared / 2)
    slack += _DRIFT * (level.half_height + across)
    reach = np.float32((task.r_squared + slack) * steepness)
    axes = _place_parts(level, found, centre, task.cylindrical)
    gain = pair(0, 0)
    if depth == 0:  # most searches end here, so the points are not yet listed
        weight = pair(0, 0)
        spans = tiles.spans
        farthest = np.float32(task.r_squared + _margin(level, task.r_squared))
        for span in range(tiles.grid.n_spans):
            for p in range(spans[span].first, spans[span].stop):
                point = tiles.points[p]
                gap = distance(point, axes)
                gain += point.weight * maximum(reach - gap, 0)
                weight += where(gap < farthest, point.weight, 0)
        found.heaviest = largest(weight)
    else:
        if level.inner.weight > 0:
            gain = _inner_gain(level.inner, reach, axes, task)
        for place in range(level.n_edge):
            point = tiles.points[boxes.near[place]]
            gain += point.weight * maximum(reach - distance(point, axes), 0)
    store(level.bound, 0, gain * (1 / steepness))


@inlined
def _highest_part(level: Level) -> tuple[int, float]:
    bounds = load_pair(level.bound, 0)
    top = largest(bounds)
    return first_bit(bits(bounds == top)), top


@inlined
def _narrow_down(
    boxes: Boxes, tiles: Tiles, event: Event, depth: int, here: Direction, task: Task
) -> None:
    """Set up the next level, for the part around ``here``."""
    parent = boxes.levels[depth]
    level = boxes.levels[depth + 1]
    near = boxes.near
    margin = _margin(parent, task.r_squared)
    within = np.float32(task.r_squared - margin)
    beyond = np.float32(task.r_squared + margin)
    n_edge = n_inside = 0
    for place in range(parent.n_edge):  # Lomuto's partition, without branches
        p = near[place]
        gap = distance(tiles.points[p], here)
        near[place] = near[n_edge]
        near[n_edge] = p
        boxes.inside[n_inside] = p
        n_edge += (gap >= within) & (gap < beyond)
        n_inside += gap < within
    copy_jet(parent.inner, level.inner)
    for place in range(n_inside):
        site = event.sites[tiles.points[boxes.inside[place]].site]
        add(level.inner, site, site.weight)
    level.n_edge = n_edge
    level.half_height = parent.half_height / 4
    level.half_width = parent.half_width / 4


@inlined
def _aimed_gain(jet: Jet, task: Task) -> float:
    """Give summed sites their own axis, and return their gain about it."""
    aim(jet, task.cylindrical)
    # Any function from axes to (0, 1) will do, if no lattice shares its symmetry.
    place = 0.5 + 0.21 * jet.x + 0.13 * jet.y + 0.17 * jet.u / (1 + abs(jet.u))
    return float((jet.weight * task.r_squared - fuzziness(jet)) * (1 - _BIAS * place))


@inlined
def _exact_gain(
    boxes: Boxes, tiles: Tiles, event: Event, depth: int, here: Direction, task: Task
) -> float:
    """Return the gain of the sites within R of ``here``, about their own axis."""
    level = boxes.levels[depth]
    jet = boxes.found.trial
    copy_jet(level.inner, jet)
    for place in range(level.n_edge):
        point = tiles.points[boxes.near[place]]
        if distance(point, here) < task.r_squared:
            add(jet, event.sites[point.site], event.sites[point.site].weight)
    return _aimed_gain(jet, task)


@inlined
def _best_of_subsets(
    boxes: Boxes, tiles: Tiles, event: Event, depth: int, task: Task
) -> float:
    """Return the most that the inner sites gain together with any of the edge's."""
    level = boxes.levels[depth]
    jet = boxes.found.trial
    best = 0.0
    for subset in range(1 << level.n_edge):
        copy_jet(level.inner, jet)
        for place in range(level.n_edge):
            site = event.sites[tiles.points[boxes.near[place]].site]
            add(jet, site, site.weight * (subset >> place & 1))
        best = max(best, _aimed_gain(jet, task))
    return float(best)


@inlined
def _centre_of_tile(grid: TileGrid, tile: int, cylindrical: bool) -> Centre:
    row, column = divmod(np.uint32(tile), np.uint32(grid.n_columns))
    height = np.float32(grid.bottom + (row + 0.5) * grid.row_height)
    phi = np.float32((column + 0.5) * grid.column_width - math.pi)
    up = math.exp(height) if cylindrical else math.sin(height)
    down = np.float32(1) / up if cylindrical else math.cos(height)
    return Centre(up, down, math.cos(phi), math.sin(phi))


@inlined
def _open_tile(boxes: Boxes, tiles: Tiles, tile: int, task: Task) -> None:
    """Make a tile the first box, and bound its parts."""
    root = boxes.levels[0]
    grid = tiles.grid
    clear(root.inner)
    spans_around(tiles, tile, 1)
    root.n_edge = _UNLISTED
    root.half_height = grid.row_height / 8
    root.half_width = grid.column_width / 8
    _bound_parts(boxes, tiles, 0, _centre_of_tile(grid, tile, task.cylindrical), task)


@subroutine
def search_tile(
    boxes: Boxes, tiles: Tiles, event: Event, tile: int, bar: float, task: Task
) -> bool:
    """Fill ``found`` for one tile; return whether a jet there gains over ``bar``."""
    found = boxes.found
    root = boxes.levels[0]
    grid = tiles.grid
    _open_tile(boxes, tiles, tile, task)
    finest = _TIE * min(task.r_squared, 1.0)
    depth = 0
    is_solved = False
    found.gain = 0.0
    while depth >= 0 and not task.cancelled[0]:
        level = boxes.levels[depth]
        part, bound = _highest_part(level)
        if not bound > bar * (1 + _TIE):
            found.gain = found.gain if is_solved else max(found.gain, bound)
            depth -= 1
            continue
        level.bound[part] = 0
        if root.n_edge == _UNLISTED:
            root.n_edge = list_points(tiles, 0.0, boxes.near)
        centre = Centre(
            level.up[part], level.down[part], level.cos[part], level.sin[part]
        )
        here = _direction(centre, task.cylindrical)
        _narrow_down(boxes, tiles, event, depth, here, task)
        n_edge = boxes.levels[depth + 1].n_edge
        if 0 < n_edge <= _FEW_IN_DOUBT and task.cylindrical:
            gain = _best_of_subsets(boxes, tiles, event, depth + 1, task)
            if not gain > bar * (1 + _SAME_SET):
                found.gain = found.gain if is_solved else max(found.gain, gain)
                continue
        if n_edge > 0 and level.radius_squared > finest:
            depth += 1
            _bound_parts(boxes, tiles, depth, centre, task)
            continue
        gain = _exact_gain(boxes, tiles, event, depth + 1, here, task)
        found.gain = max(found.gain, gain)
        if gain > bar:
            found.gain = gain
            bar = gain
            found.u, found.v, found.x, found.y = here.u, here.v, here.x, here.y
            found.home = locate(grid, found.trial, found.trial.eta, task.cylindrical)
            is_solved = True
    return is_solved
