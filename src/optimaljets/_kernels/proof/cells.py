"""The cells into which a box of axes is cut, and the distances to them."""

from __future__ import annotations

import math

import numpy as np

from ..compiler.jit import inlined
from ..compiler.structs import Array, fields
from .boxes import Box, Edges, cosine
from .points import ProofPoint, StoredSums, no_sums, store_sums

# A cell with shorter sides is not halved. Its bound is then taken as it stands.
_SMALLEST_CELL = 1e-10


class Cell(Edges, StoredSums, align=True):
    """A node of the branch and bound, with the sums of the points surely in."""

    layout = fields("multiplier")  # the ν with which it is bounded
    layout += fields("start stop", np.int64)  # those in doubt are doubtful[start:stop]
    layout += fields("free", np.int64)  # that list is unused from here on
    layout += fields("n_restarts", np.int64)  # with a better ν, here and in ancestors
    layout += fields("must_split", np.bool_)  # halve it before it is next bounded


@inlined
def _across(cell: Cell, cylindrical: bool) -> tuple[float, float]:
    """Return the least and the most sin θ of a cell; 1 if cylindrical."""
    if cylindrical:
        return 1.0, 1.0
    low, high = cosine(cell.low_a, cell.low_b), cosine(cell.high_a, cell.high_b)
    most = 1.0 if cell.low < 0 < cell.high else max(low, high)
    return max(min(low, high), 0.0), most


@inlined
def smaller(a: float, b: float) -> float:
    """Return the minimum."""
    return a if a < b else b  # noqa: FURB136 (one instruction, unlike min)


@inlined
def larger(a: float, b: float) -> float:
    """Return the maximum."""
    return a if a > b else b  # noqa: FURB136


@inlined
def widths(cell: Cell, cylindrical: bool) -> tuple[float, float]:
    """Return the least and the most that a cell scales a squared turn in φ."""
    least, most = _across(cell, cylindrical)
    # Between edges Δφ apart, sin²(turn / 2) passes its larger end by a factor of at
    # most 1 / cos²(Δφ / 4), which is this.
    most *= 4 / (2 + cell.left_a * cell.right_a + cell.left_b * cell.right_b)
    return least, most


@inlined
def distance_range(
    point: ProofPoint, cell: Cell, least: float, most: float
) -> tuple[float, float]:
    """Bound a point's distance to the axes of a cell, which has these `widths`."""
    # The chords from the point to each edge. The first two are positive inside the
    # cell, and the last two have opposite signs there.
    over = point.height_a * cell.low_b - point.height_b * cell.low_a
    under = point.height_b * cell.high_a - point.height_a * cell.high_b
    left = point.phi_a * cell.left_b - point.phi_b * cell.left_a
    right = point.phi_a * cell.right_b - point.phi_b * cell.right_a

    least_rise = smaller(smaller(over, under), 0.0)
    least_turn = smaller(smaller(left * left, right * right), larger(left * right, 0.0))
    near = least_rise * least_rise + least * point.across * least_turn

    most_rise = larger(over, under)
    most_turn = larger(left * left, right * right)
    far = most_rise * most_rise + most * point.across * most_turn
    return near, far


@inlined
def _between(a: float, b: float) -> tuple[float, float]:
    """Return the half angle midway between two, from their sum."""
    scale = math.sqrt(2 / (a * a + b * b))
    return a * scale, b * scale


@inlined
def halve(cells: Array[Cell], top: int, cylindrical: bool) -> bool:
    """Cut the top cell across its longer side. False if it is too small.

    It keeps one half, and the other goes above it on the stack.
    """
    cell = cells[top]
    tall = cell.high - cell.low
    wide = (cell.right - cell.left) * _across(cell, cylindrical)[1]
    cells[top + 1] = cell
    other = cells[top + 1]
    if tall > wide:
        if cylindrical:
            a = math.sqrt(cell.low_a * cell.high_a)
            b = 1 / a
        else:
            a, b = _between(cell.low_a + cell.high_a, cell.low_b + cell.high_b)
        cell.high = other.low = 0.5 * (cell.low + cell.high)
        cell.high_a, cell.high_b = a, b
        other.low_a, other.low_b = a, b
    else:
        a, b = _between(cell.left_a + cell.right_a, cell.left_b + cell.right_b)
        cell.right = other.left = 0.5 * (cell.left + cell.right)
        cell.right_a, cell.right_b = a, b
        other.left_a, other.left_b = a, b
    return bool(max(tall, wide) > _SMALLEST_CELL)


@inlined
def doubt_all(cell: Cell, n_points: int, multiplier: float) -> None:
    """Put every point in doubt, to be bounded with this multiplier."""
    store_sums(cell, no_sums())
    cell.start, cell.stop = 0, n_points
    cell.multiplier = multiplier


@inlined
def adopt_list(cell: Cell, count: int) -> None:
    """Take the points just listed from ``cell.free`` on as those in doubt."""
    cell.start = cell.free
    cell.stop = cell.start + count
    cell.free = cell.stop


@inlined
def open_cell(cell: Cell, box: Box, n_points: int) -> None:
    """Make a cell of a whole box."""
    cell.low, cell.high, cell.left, cell.right = box.low, box.high, box.left, box.right
    cell.low_a, cell.low_b = box.low_a, box.low_b
    cell.high_a, cell.high_b = box.high_a, box.high_b
    cell.left_a, cell.left_b = box.left_a, box.left_b
    cell.right_a, cell.right_b = box.right_a, box.right_b
    cell.free = n_points
    cell.n_restarts = 0
    cell.must_split = True
    doubt_all(cell, n_points, 0.0)
