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
from ..core.kinematics import set_direction
from ..core.task import Task
from .boxes import (
    Axis,
    Box,
    Edges,
    StoredAxis,
    cheapest_axis,
    cosine,
    lagrangian_distance,
    natural_multiplier,
    store_axis,
)
from .points import (
    WORD,
    ProofPoint,
    ProofState,
    StoredSums,
    Sums,
    WordColumns,
    count_words,
    no_sums,
    plus,
    store_sums,
    sums_of,
)

MAX_BOXES = 1024
_MAX_CELLS = 128
_MAX_PEAKS = 64
_SMALLEST_CELL = 1e-10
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


class Cell(Edges, StoredSums, align=True):
    """A node of the branch and bound, with the sums of the points surely in."""

    layout = fields("multiplier")  # the ν with which it is bounded
    # Those in doubt are doubtful[start:stop], and that list is unused from free on.
    # n_restarts: how often it and its ancestors started again with a better ν.
    layout += fields("start stop free n_restarts", np.int64)
    layout += fields("must_split", np.bool_)  # halve it before it is next bounded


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
    )


@inlined
def _list_room(n_points: int) -> int:
    return 24 * n_points + 4096


@inlined
def _across(cell: Cell, cylindrical: bool) -> tuple[float, float]:
    """Return the least and the most sin θ of a cell; 1 if cylindrical."""
    if cylindrical:
        return 1.0, 1.0
    low, high = cosine(cell.low_a, cell.low_b), cosine(cell.high_a, cell.high_b)
    most = 1.0 if cell.low < 0 < cell.high else max(low, high)
    return max(min(low, high), 0.0), most


@inlined
def _less(a: float, b: float) -> float:
    return a if a < b else b  # noqa: FURB136 (one instruction, unlike min)


@inlined
def _more(a: float, b: float) -> float:
    return a if a > b else b  # noqa: FURB136


@inlined
def _sift(space: SearchSpace, cell: Cell, cylindrical: bool) -> tuple[Sums, float]:
    """Narrow a cell's points in doubt. Return the chords' sums, and their offset."""
    points, doubtful, spans = space.points, space.doubtful, space.spans
    least, most = _across(cell, cylindrical)
    # Between two edges, a sine passes its larger end by no more than this.
    most *= 4 / (2 + cell.left_a * cell.right_a + cell.left_b * cell.right_b)
    multiplier, first = cell.multiplier, np.uint64(cell.free)
    near_eta, far_eta = (
        (cell.high, cell.low) if multiplier > 0 else (cell.low, cell.high)
    )
    n_sure = n_doubtful = np.uint64(0)
    for place in range(np.uint64(cell.start), np.uint64(cell.stop)):
        a = doubtful[place]
        point = points[a]
        over = point.height_a * cell.low_b - point.height_b * cell.low_a
        under = point.height_b * cell.high_a - point.height_a * cell.high_b
        left = point.phi_a * cell.left_b - point.phi_b * cell.left_a
        right = point.phi_a * cell.right_b - point.phi_b * cell.right_a
        rise = _less(_less(over, under), 0.0)
        turn = _less(_less(left * left, right * right), _more(left * right, 0.0))
        near = rise * rise + least * point.across * turn
        best = point.reach - near - multiplier * (point.eta - near_eta)
        rise, turn = _more(over, under), _more(left * left, right * right)
        far = rise * rise + most * point.across * turn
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
        needed -= point.weight * _more(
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
def _between(a: float, b: float) -> tuple[float, float]:
    scale = math.sqrt(2 / (a * a + b * b))
    return a * scale, b * scale


@inlined
def _halve(cells: Array[Cell], top: int, cylindrical: bool) -> bool:
    """Cut the top cell across its longer side. False if it is too small."""
    cell, other = cells[top], cells[top + 1]
    tall = cell.high - cell.low
    wide = (cell.right - cell.left) * _across(cell, cylindrical)[1]
    cells[top + 1] = cell
    if tall > wide:
        if cylindrical:
            a = math.sqrt(cell.low_a * cell.high_a)
            b = 1 / a
        else:
            a, b = _between(cell.low_a + cell.high_a, cell.low_b + cell.high_b)
        cell.high = other.low = 0.5 * (cell.low + cell.high)
        cell.high_a, cell.high_b, other.low_a, other.low_b = a, b, a, b
    else:
        a, b = _between(cell.left_a + cell.right_a, cell.left_b + cell.right_b)
        cell.right = other.left = 0.5 * (cell.left + cell.right)
        cell.right_a, cell.right_b, other.left_a, other.left_b = a, b, a, b
    return bool(max(tall, wide) > _SMALLEST_CELL)


@inlined
def _doubt_all(cell: Cell, n_points: int, multiplier: float) -> None:
    store_sums(cell, no_sums())
    cell.start, cell.stop, cell.multiplier = 0, n_points, multiplier


@inlined
def _open(cell: Cell, box: Box, n_points: int) -> None:
    cell.low, cell.high, cell.left, cell.right = box.low, box.high, box.left, box.right
    cell.low_a, cell.low_b = box.low_a, box.low_b
    cell.high_a, cell.high_b = box.high_a, box.high_b
    cell.left_a, cell.left_b = box.left_a, box.left_b
    cell.right_a, cell.right_b = box.right_a, box.right_b
    cell.free, cell.n_restarts, cell.must_split = n_points, 0, True
    _doubt_all(cell, n_points, 0.0)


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
    space.points[a].reach = space.blocks[a // WORD].reach[a % WORD] = reach


@subroutine
def highest_profit(
    space: SearchSpace, index: int, level: float, slack: float, task: Task
) -> float:
    """Return a number that no jet with its axis in this box can pass in profit.

    It is under ``level + slack`` if that can be shown. If not, a peak is noted.
    """
    state, points, cells, doubtful = (
        space.state,
        space.points,
        space.cells,
        space.doubtful,
    )
    cylindrical, n_points, slot = task.cylindrical, state.n_points, state.n_peaks
    bar, ceiling, top, has_restarted = level + slack, 0.0, 0, False
    _open(cells[0], space.boxes[index], n_points)
    while top >= 0:
        cell = cells[top]
        if cell.must_split and top + 1 < _MAX_CELLS:
            cell.must_split = False
            _halve(cells, top, cylindrical)
            top += 1
            continue
        state.spent += _CELL_WORK + _POINT_WORK * (cell.stop - cell.start)
        sums, offset = _sift(space, cell, cylindrical)
        axis, cost, size = cheapest_axis(sums, cell, cell.multiplier, cylindrical)
        allowance = state.rounding * (size + abs(sums.credit) + offset)
        bound = (
            sums.credit + offset - cost + allowance + _ETA_ERROR * abs(cell.multiplier)
        )
        if bound - _CHORD_EXCESS * offset > bar:
            needed = bar - 2 * allowance - _sure_profit(cell, axis, cylindrical)
            cone, is_over = _cone_at(points, doubtful, cell, axis, needed)
            if is_over:
                multiplier = natural_multiplier(cone, cylindrical)
                axis, cost, _ = cheapest_axis(cone, cell, multiplier, cylindrical)
                profit = cone.credit - cost + 2 * allowance
                if profit > bar or not cylindrical:
                    bar = max(level + _OVERSHOOT * (profit - level), bar)
                    if slot < _MAX_PEAKS:
                        store_axis(space.peaks[slot], axis)
                        space.peaks[slot].box, state.n_peaks = index, slot + 1
                elif (
                    cell.n_restarts >= _MAX_RESTARTS
                ):  # eq. 2.9 cannot be enforced here
                    bar += max(bar - level, allowance)
                elif not has_restarted:  # only an axis off eq. 2.9 is over the bar
                    _doubt_all(cell, n_points, multiplier)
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
            and _halve(cells, top, cylindrical)
        ):
            top += 1
        else:
            ceiling = max(ceiling, bound) if bound < np.inf else np.inf  # or NaN
            top -= 1
    return ceiling


@subroutine
def edge_allowance(space: SearchSpace) -> float:
    """Return the profit that one jet can owe to points misjudged by rounding."""
    size = 2.0**-48
    for a in range(space.state.n_points):
        reach = abs(space.points[a].reach)
        size += space.points[a].weight * (reach + math.sqrt(reach))
    return 2.0**-48 * size
