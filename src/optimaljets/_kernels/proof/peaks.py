"""Bound the highest *profit* H(q) = Σ weight × max(0, reach - distance to q).

Branch and bound over cells of axes. Over one cell a point is surely in the cone,
surely out, or in doubt. For those in doubt, max(0, t) lies under its chord across the
range of t. That leaves one weighted set, whose best axis has a closed form. Only the
points in doubt go on to the halves of the cell; with none left, the bound is exact.
"""

from __future__ import annotations

import math

import numpy as np

from ..compiler.jit import Buffer, Index, inlined, subroutine
from ..compiler.structs import Array
from ..core.task import Task
from .boxes import (
    Axis,
    cheapest_axis,
    lagrangian_distance,
    natural_multiplier,
    store_axis,
)
from .cells import (
    Cell,
    adopt_list,
    distance_range,
    doubt_all,
    halve,
    larger,
    open_cell,
    widths,
)
from .points import ProofPoint, Sums, plus, store_sums, sums_of
from .space import MAX_CELLS, MAX_PEAKS, SearchSpace, list_room

# How often a cell and its ancestors may start again with a better multiplier.
_MAX_RESTARTS = 8
# The work on a cell, and on each point in it, in units of one plain visit to a point.
_CELL_WORK = 40
_POINT_WORK = 4
# Once a box has a peak over the level, only one this many times as far over is sought.
_OVERSHOOT = 2.0
# Chords add about this fraction of their offset, so a smaller excess hides no peak.
_CHORD_EXCESS = 0.6
# A cell this far over the bar is quartered: neither half would pass.
_FAR_OVER = 0.5
# A search may pass the budget by this factor, so that the last one gives a fair bound.
_OVERDRAFT = 1.5
# A cell keeps each edge both as η and as a half angle, and rounding parts the two by
# less than this. The weights sum to 1, so a profit errs by at most this times |ν|.
_ETA_ERROR = 1e-13
# The chord from a point to an edge errs by less than this, times 1 + that chord. It is
# 16 times float64's epsilon, for the few operations behind each half angle.
_CHORD_ERROR = 2.0**-48


@inlined
def sift(space: SearchSpace, cell: Cell, cylindrical: bool) -> tuple[Sums, float]:
    """Narrow a cell's points in doubt. Return the chords' sums, and their offset.

    No axis of the cell has more profit than the offset plus its profit from those sums.
    """
    points = space.points
    doubtful = space.doubtful
    spans = space.spans
    least, most = widths(cell, cylindrical)
    multiplier = cell.multiplier
    near_eta, far_eta = (
        (cell.high, cell.low) if multiplier > 0 else (cell.low, cell.high)
    )
    first = np.uint64(cell.free)
    n_sure = n_doubtful = np.uint64(0)
    for place in range(np.uint64(cell.start), np.uint64(cell.stop)):
        a = doubtful[place]
        point = points[a]
        near, far = distance_range(point, cell, least, most)
        best = point.reach - near - multiplier * (point.eta - near_eta)
        worst = point.reach - far - multiplier * (point.eta - far_eta)
        # Written to both lists and counted in one at most, to spare two branches.
        doubtful[first + n_doubtful] = a
        spans[n_sure].sure = a
        spans[n_doubtful].best, spans[n_doubtful].worst = best, worst
        n_sure += np.uint64(worst >= 0)
        n_doubtful += np.uint64((best > 0) & (worst < 0))

    sums = sums_of(cell)
    for place in range(n_sure):
        point = points[spans[place].sure]
        sums = plus(sums, point, point.weight)
    store_sums(cell, sums)

    # From worst to best, the chord of max(0, t) is best × (t - worst) / (best - worst).
    offset = 0.0
    for place in range(n_doubtful):
        point = points[doubtful[first + place]]
        span = spans[place]
        amount = point.weight * span.best / (span.best - span.worst)
        sums = plus(sums, point, amount)
        offset -= amount * span.worst
    n_listed: Index = np.int64(n_doubtful)
    if n_listed < cell.stop - cell.start:
        adopt_list(cell, n_listed)
    return sums, offset


@inlined
def _cone_at(
    points: Array[ProofPoint], doubtful: Buffer, cell: Cell, axis: Axis, needed: float
) -> tuple[Sums, bool]:
    """Return the sums of an axis's cone, and whether they are complete.

    They are, if the points in doubt add more than ``needed`` to the axis's profit.
    """
    sums = sums_of(cell)
    for place in range(cell.start, cell.stop):
        point = points[doubtful[np.uint64(place)]]
        gain = point.reach - lagrangian_distance(point, axis)
        needed -= point.weight * larger(gain, 0.0)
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
def _note_peak(space: SearchSpace, slot: int, axis: Axis, box: int) -> None:
    """Keep an axis as the peak of its box, if there is room."""
    if slot < MAX_PEAKS:
        store_axis(space.peaks[slot], axis)
        space.peaks[slot].box = box
        space.state.n_peaks = slot + 1


@inlined
def _may_halve(space: SearchSpace, top: int, task: Task) -> bool:
    """Whether halves of the top cell could do better, and there is room and time."""
    state = space.state
    cell = space.cells[top]
    # A half may list every point twice: once more after a restart.
    last_place = cell.free + 2 * state.n_points
    return bool(
        (cell.stop > cell.start or task.cylindrical)  # or else the bound is exact
        and top + 1 < MAX_CELLS
        and last_place <= list_room(state.n_points)
        and state.spent < _OVERDRAFT * state.budget
        and not task.cancelled[0]
    )


@subroutine
def highest_profit(
    space: SearchSpace, index: int, level: float, slack: float, task: Task
) -> float:
    """Return a number that no jet with its axis in box ``index`` can pass in profit.

    ``level`` is the highest profit known. The result is under ``level + slack`` if
    that can be shown. If not, a peak is noted.
    """
    state = space.state
    cells = space.cells
    cylindrical = task.cylindrical
    slot = state.n_peaks  # a box notes only its last peak, which is its highest
    bar = level + slack  # a cell whose bound is under this is done
    ceiling = 0.0
    has_restarted = False
    top = 0
    open_cell(cells[top], space.boxes[index], state.n_points)
    while top >= 0:
        cell = cells[top]
        if cell.must_split and top + 1 < MAX_CELLS:
            cell.must_split = False
            halve(cells, top, cylindrical)
            top += 1
            continue

        state.spent += _CELL_WORK + _POINT_WORK * (cell.stop - cell.start)
        sums, offset = sift(space, cell, cylindrical)
        axis, cost, size = cheapest_axis(sums, cell, cell.multiplier, cylindrical)
        allowance = state.rounding * (size + abs(sums.credit) + offset)
        bound = sums.credit + offset - cost + allowance
        bound += _ETA_ERROR * abs(cell.multiplier)

        if bound - _CHORD_EXCESS * offset > bar:
            # However small the cell, its bound can pass a peak by the allowance and by
            # its own rounding. So the peak counts as that much higher.
            lift = 2 * allowance
            is_over, axis, profit = climb_in_cell(
                space, cell, axis, bar - lift, cylindrical
            )
            profit += lift
            if is_over:
                if profit > bar or not cylindrical:
                    bar = max(level + _OVERSHOOT * (profit - level), bar)
                    _note_peak(space, slot, axis, index)
                elif cell.n_restarts >= _MAX_RESTARTS:  # eq. 2.9 is out of reach here
                    bar += max(bar - level, allowance)
                elif not has_restarted:  # only an axis off eq. 2.9 is over the bar
                    doubt_all(cell, state.n_points, axis.multiplier)
                    cell.n_restarts += 1
                    has_restarted = True
                    continue
        has_restarted = False

        cell.must_split = bound - bar > _FAR_OVER * bar
        is_open = bound > bar and _may_halve(space, top, task)
        if is_open and halve(cells, top, cylindrical):
            top += 1
        else:
            ceiling = max(ceiling, bound) if bound < np.inf else np.inf  # or NaN
            top -= 1
    return ceiling


@inlined
def edge_error(reach: float) -> float:
    """Return how far rounding can move a point's profit, in units of a chord's error.

    A point is misjudged only where its distance is about its reach. That distance is
    the square of a chord c, so it errs in proportion to c × (1 + c).
    """
    return reach + math.sqrt(reach)


@subroutine
def edge_allowance(space: SearchSpace) -> float:
    """Return the profit that one jet can owe to points misjudged by rounding."""
    size = _CHORD_ERROR  # a chord of zero still errs by the square of the error
    for a in range(space.state.n_points):
        size += space.points[a].weight * edge_error(abs(space.points[a].reach))
    return _CHORD_ERROR * size
