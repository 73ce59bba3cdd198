"""Bound the highest *profit* H(q) = Σ weight × max(0, reach - distance to q).

Branch and bound over cells of axes. Over one cell a point is surely in the cone,
surely out, or in doubt. For those in doubt, max(0, t) lies under its chord across the
range of t. That leaves one weighted set, whose best axis has a closed form. Only the
points in doubt go on to the halves of the cell; with none left, the bound is exact.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import Buffer, inlined, subroutine
from ..compiler.structs import Array, Struct, fields
from ..core.kinematics import Point, distance_of, set_direction
from ..core.task import Task
from .boxes import (
    Axis,
    Box,
    StoredAxis,
    cheapest_axis,
    lagrangian_distance,
    natural_multiplier,
    store_axis,
)
from .cells import Cell, distance_range, doubt_all, halve, larger, open_cell, widths
from .points import (
    WORD,
    ProofPoint,
    ProofState,
    Sums,
    WordColumns,
    count_words,
    plus,
    store_sums,
    sums_of,
)

MAX_BOXES = 1024
_MAX_CELLS = 128
_MAX_PEAKS = 64
# How often a cell and its ancestors may start again with a better multiplier.
_MAX_RESTARTS = 8
# A cell, and a point in it, in units of one plain visit to a point.
_CELL_WORK, _POINT_WORK = 40, 4
# Once a box has a peak over the level, only one this many times as far over is sought.
_OVERSHOOT = 2.0
# Chords add about this fraction of their offset, so a smaller excess hides no peak.
_CHORD_EXCESS = 0.6
# A cell this far over the bar is quartered: neither half would pass.
_FAR_OVER = 0.5
# A search may pass the budget by this factor, so that the last one gives a fair bound.
_OVERDRAFT = 1.5
_ETA_ERROR = 1e-13  # in the edge of a cell, at most


class Range(Struct):
    """Two lists in one: a doubtful point's range of reach - distance; a sure point."""

    layout = fields("best worst") + fields("sure", np.uint64)


class Peak(StoredAxis):
    """An axis whose profit passed the level, and its box."""

    layout = fields("box", np.int64)


class SearchSpace(NamedTuple):
    """The points, the boxes that axes may use, and room to search them."""

    state: ProofState
    points: Array[ProofPoint]
    blocks: Array[WordColumns]
    boxes: Array[Box]
    cells: Array[Cell]  # a stack
    doubtful: Buffer  # lists of points, one after another down that stack
    spans: Array[Range]  # of the cell in hand
    peaks: Array[Peak]  # axes whose profit passed the level
    members: Array[Point]  # of the set whose median is sought, for β = 1


def allocate_space(max_particles: int) -> SearchSpace:
    """Make buffers for any event up to this size."""
    return SearchSpace(
        state=ProofState.zeros(1)[0],
        points=ProofPoint.empty(max_particles),
        blocks=WordColumns.zeros(count_words(max_particles)),
        boxes=Box.empty(MAX_BOXES),
        cells=Cell.empty(_MAX_CELLS),
        doubtful=np.empty(_list_room(max_particles), np.uint32),
        spans=Range.empty(max_particles),
        peaks=Peak.empty(_MAX_PEAKS),
        members=Point.empty(max_particles),
    )


@inlined
def _list_room(n_points: int) -> int:
    return 24 * n_points + 4096


@inlined
def sift(space: SearchSpace, cell: Cell, cylindrical: bool) -> tuple[Sums, float]:
    """Narrow a cell's points in doubt. Return the chords' sums, and their offset."""
    points, doubtful, spans = space.points, space.doubtful, space.spans
    least, most = widths(cell, cylindrical)
    multiplier, first = cell.multiplier, np.uint64(cell.free)
    near_eta, far_eta = (
        (cell.high, cell.low) if multiplier > 0 else (cell.low, cell.high)
    )
    n_sure = n_doubtful = np.uint64(0)
    for place in range(np.uint64(cell.start), np.uint64(cell.stop)):
        a = doubtful[place]
        point = points[a]
        near, far = distance_range(point, cell, least, most)
        best = point.reach - near - multiplier * (point.eta - near_eta)
        worst = point.reach - far - multiplier * (point.eta - far_eta)
        # Written to both lists and counted in one at most, to spare two branches.
        doubtful[first + n_doubtful] = spans[n_sure].sure = a
        spans[n_doubtful].best, spans[n_doubtful].worst = best, worst
        n_sure += np.uint64(worst >= 0)
        n_doubtful += np.uint64((best > 0) & (worst < 0))
    sums, offset = sums_of(cell), 0.0
    for place in range(n_sure):
        point = points[spans[place].sure]
        sums = plus(sums, point, point.weight)
    store_sums(cell, sums)
    for place in range(n_doubtful):
        point, span = points[doubtful[first + place]], spans[place]
        amount = point.weight * span.best / (span.best - span.worst)
        sums, offset = plus(sums, point, amount), offset - amount * span.worst
    if np.int64(n_doubtful) < cell.stop - cell.start:
        cell.start = cell.free
        cell.stop = cell.free = cell.free + np.int64(n_doubtful)
    return sums, offset


@inlined
def _cone_at(
    points: Array[ProofPoint], doubtful: Buffer, cell: Cell, axis: Axis, needed: float
) -> tuple[Sums, bool]:
    """Return the sums of an axis's cone, if those in doubt add more than ``needed``."""
    sums = sums_of(cell)
    for place in range(cell.start, cell.stop):
        point = points[doubtful[np.uint64(place)]]
        needed -= point.weight * larger(
            point.reach - lagrangian_distance(point, axis), 0.0
        )
    if needed >= 0:
        return sums, False
    for place in range(cell.start, cell.stop):
        point = points[doubtful[place]]
        if point.reach > lagrangian_distance(point, axis):
            sums = plus(sums, point, point.weight)
    return sums, True


@inlined
def _sure_profit(cell: Cell, axis: Axis, cylindrical: bool) -> float:
    """Return the profit at an axis from the points surely in."""
    cost = cell.sum_v * axis.u + cell.sum_u * axis.v
    if not cylindrical:
        cost += 2 * cell.weight
    cost += axis.multiplier * (cell.sum_eta - cell.weight * axis.eta)
    return float(cell.credit - cost + 2 * (cell.sum_x * axis.x + cell.sum_y * axis.y))


@inlined
def climb_in_cell(
    space: SearchSpace, cell: Cell, axis: Axis, bar: float, cylindrical: bool
) -> tuple[bool, Axis, float]:
    """Return whether an axis's profit passes a bar; and its cone's axis and profit."""
    needed = bar - _sure_profit(cell, axis, cylindrical)
    cone, is_over = _cone_at(space.points, space.doubtful, cell, axis, needed)
    if not is_over:
        return False, axis, 0.0
    multiplier = natural_multiplier(cone, cylindrical)
    axis, cost, _ = cheapest_axis(cone, cell, multiplier, cylindrical)
    return True, axis, cone.credit - cost


@inlined
def list_points(space: SearchSpace) -> None:
    """Prepare for searches of the current points."""
    for a in range(space.state.n_points):
        point, block, place = space.points[a], space.blocks[a // WORD], a % WORD
        set_direction(block, place, point)
        block.eta[place], space.doubtful[a] = point.eta, a
    for a in range(space.state.n_points, count_words(space.state.n_points) * WORD):
        space.blocks[a // WORD].reach[a % WORD] = -np.inf


@inlined
def set_reach(space: SearchSpace, a: int, reach: float) -> None:
    """Give a point its reach."""
    space.points[a].reach = reach
    space.blocks[a // WORD].reach[a % WORD] = distance_of(reach)


@subroutine
def highest_profit(
    space: SearchSpace, index: int, level: float, slack: float, task: Task
) -> float:
    """Return a number that no jet with its axis in this box can pass in profit.

    It is under ``level + slack`` if that can be shown. If not, a peak is noted.
    """
    state, cells = space.state, space.cells
    cylindrical, n_points, slot = task.cylindrical, state.n_points, state.n_peaks
    bar, ceiling, top, has_restarted = level + slack, 0.0, 0, False
    open_cell(cells[0], space.boxes[index], n_points)
    while top >= 0:
        cell = cells[top]
        if cell.must_split and top + 1 < _MAX_CELLS:
            cell.must_split = False
            halve(cells, top, cylindrical)
            top += 1
            continue
        state.spent += _CELL_WORK + _POINT_WORK * (cell.stop - cell.start)
        sums, offset = sift(space, cell, cylindrical)
        axis, cost, size = cheapest_axis(sums, cell, cell.multiplier, cylindrical)
        allowance = state.rounding * (size + abs(sums.credit) + offset)
        bound = (
            sums.credit + offset - cost + allowance + _ETA_ERROR * abs(cell.multiplier)
        )
        if bound - _CHORD_EXCESS * offset > bar:
            is_over, axis, profit = climb_in_cell(
                space, cell, axis, bar - 2 * allowance, cylindrical
            )
            profit += 2 * allowance
            if is_over:
                if profit > bar or not cylindrical:
                    bar = max(level + _OVERSHOOT * (profit - level), bar)
                    if slot < _MAX_PEAKS:
                        store_axis(space.peaks[slot], axis)
                        space.peaks[slot].box, state.n_peaks = index, slot + 1
                elif cell.n_restarts >= _MAX_RESTARTS:  # eq. 2.9 is out of reach here
                    bar += max(bar - level, allowance)
                elif not has_restarted:  # only an axis off eq. 2.9 is over the bar
                    doubt_all(cell, n_points, axis.multiplier)
                    cell.n_restarts, has_restarted = cell.n_restarts + 1, True
                    continue
        has_restarted = False
        cell.must_split = bound - bar > _FAR_OVER * bar
        if (
            bound > bar
            and (cell.stop > cell.start or cylindrical)
            and top + 1 < _MAX_CELLS
            and cell.free + n_points <= _list_room(n_points) - n_points
            and state.spent < _OVERDRAFT * state.budget
            and not task.cancelled[0]
            and halve(cells, top, cylindrical)
        ):
            top += 1
        else:
            ceiling = max(ceiling, bound) if bound < np.inf else np.inf  # or NaN
            top -= 1
    return ceiling


@inlined
def edge_error(reach: float) -> float:
    """Return how far rounding can move a point's profit, in units of 2⁻⁴⁸."""
    return reach + math.sqrt(reach)


@subroutine
def edge_allowance(space: SearchSpace) -> float:
    """Return the profit that one jet can owe to points misjudged by rounding."""
    size = 2.0**-48
    for a in range(space.state.n_points):
        size += space.points[a].weight * edge_error(abs(space.points[a].reach))
    return 2.0**-48 * size
