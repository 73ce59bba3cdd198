"""The area that a set of cuts leaves, integrated over slices of constant height.

The height h is η on the cylinder, and the sine of the latitude on the sphere, so that
an element of area is dh dφ on both. From each slice, a cut removes the arc where

    cos(φ - centre) > first · U + second · V + slope · h + constant.

(U, V) is (exp h, exp -h) on the cylinder, and (1, h) / cos(latitude) on the sphere.
A slice's length is exact. The integral over h is adaptive: it halves the panel with
the largest error, which finds the corners of the region.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import Buffer, inlined, subroutine
from ..compiler.simd import (
    LANES,
    Lanes,
    load,
    maximum,
    minimum,
    root,
    spread,
    store,
    total,
    where,
)
from ..compiler.structs import Array, Struct, fields
from ..core.sorting import shell_sort

# On the sum of the panels' error estimates, which is several times the true error.
_TOLERANCE = 3e-3
# The first slices are no farther apart than this, nor than 1/19 of the half height.
_MAX_SPACING = 0.15
_MIN_PANELS = 4
#: exp(h) fits float32 up to here. Directions end at |η| = 40.
MAX_HEIGHT = 80.0
_MAX_SPLITS = 100
_CELLS = LANES - 1  # a panel has a slice at each end
_STRETCH = 1.5  # the greatest slope of the substitution in _measure
_PANELS_PER_HEIGHT = _STRETCH / (_CELLS * _MAX_SPACING)

_NODES = np.arange(LANES, dtype=np.float32)
_GREGORY = np.array([9, 28, 23, 24, 24, 23, 28, 9], np.float32) / np.float32(24)
# A fit to acos(x) / sqrt(1 - x) on [0, 1], which gives acos within 2e-7.
_ACOS = (
    0.00225114154,
    -0.0110113063,
    0.0267475528,
    -0.048723078,
    0.0887368676,
    -0.214583629,
    1.57079615,
)


class Cut(Struct):
    """The coefficients of the inequality above."""

    layout = fields("first second slope constant", np.float32)


class Panel(Struct):
    """A range of s in [0, 1], which maps to h in [0, height], and its integral."""

    layout = fields("start width")  # in s
    layout += fields("height")
    layout += fields("area")
    layout += fields("error")  # an estimate for the area


class Form(NamedTuple):
    """first · U + second · V + slope · h + constant - x cos φ - y sin φ."""

    first: float
    second: float
    slope: float
    constant: float
    x: float
    y: float


class Slicer(NamedTuple):
    """Buffers for one area."""

    cuts: Array[Cut]
    centres: Buffer  # by cut: the φ of its arcs
    order: Buffer  # of the cuts, by their centres
    ends: Buffer  # per cut, eight slices: where its arc ends,
    next_starts: Buffer  # and where the first of the later arcs starts
    lengths: Buffer  # the free φ in one panel's slices
    panels: Array[Panel]


def allocate_slicer(max_cuts: int) -> Slicer:
    """Make buffers for regions with up to this many cuts."""
    most_panels = 2 * math.ceil(MAX_HEIGHT * _PANELS_PER_HEIGHT) + _MAX_SPLITS
    return Slicer(
        cuts=Cut.empty(max_cuts),
        centres=np.empty(max_cuts, np.float32),
        order=np.empty(max_cuts, np.int32),
        ends=np.empty(max_cuts * LANES, np.float32),
        next_starts=np.empty(max_cuts * LANES, np.float32),
        lengths=np.empty(LANES, np.float32),
        panels=Panel.empty(most_panels),
    )


@subroutine
def set_cut(slicer: Slicer, index: int, plus: Form, minus: Form) -> None:
    """Remove the directions where one form is less than another."""
    first = plus.first - minus.first
    second = plus.second - minus.second
    slope = plus.slope - minus.slope
    constant = plus.constant - minus.constant
    x, y = plus.x - minus.x, plus.y - minus.y
    # The floor keeps a cut that does not depend on φ within float32.
    floor = 1e-30 * (abs(first) + abs(second) + abs(slope) + abs(constant)) + 1e-300
    scale = 1 / max(math.sqrt(x * x + y * y), floor)
    cut = slicer.cuts[index]
    cut.first = first * scale
    cut.second = second * scale
    cut.slope = slope * scale
    cut.constant = constant * scale
    slicer.centres[index] = math.atan2(y, x)
    slicer.order[index] = index


@inlined
def _acos(x: Lanes) -> Lanes:
    """Return 0 above 1, and π below -1."""
    size = minimum(maximum(x, 0 - x), 1)
    fit = ((_ACOS[0] * size + _ACOS[1]) * size + _ACOS[2]) * size + _ACOS[3]
    fit = ((fit * size + _ACOS[4]) * size + _ACOS[5]) * size + _ACOS[6]
    angle = fit * root(1 - size)
    return where(x < 0, math.pi - angle, angle)


@inlined
def _exponentials(h: Lanes) -> tuple[Lanes, Lanes]:
    """Return exp(h) and exp(-h), by doubling the argument of expm1."""
    x = maximum(h, 0 - h) * (1 / 64)
    excess = x + x * x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120))))
    for _ in range(5):
        excess = excess * (2 + excess)
    # Outside the loop, so that whether this is fused does not depend on unrolling.
    large = 1 + excess * (2 + excess)
    small = 1 / large
    return where(h > 0, large, small), where(h > 0, small, large)


@inlined
def _free_length(slicer: Slicer, n_cuts: int, h: Lanes, cylindrical: bool) -> Lanes:
    """Return the φ that no cut removes, in eight slices."""
    if cylindrical:
        u, v = _exponentials(h)
    else:
        u = 1 / root(maximum(1 - h * h, 1e-12))
        v = h * u
    first_start = spread(math.inf)
    last_end = spread(-math.inf)
    for place in range(n_cuts - 1, -1, -1):
        index = slicer.order[place]
        cut = slicer.cuts[index]
        centre = slicer.centres[index]
        half = _acos(cut.first * u + cut.second * v + (cut.slope * h + cut.constant))
        store(slicer.ends, place, centre + half)
        store(slicer.next_starts, place, first_start)
        first_start = minimum(first_start, centre - half)
        last_end = maximum(last_end, centre + half)

    # Between two centres, earlier arcs cover one end and later arcs the other.
    covered = last_end - math.tau
    wrapped = first_start + math.tau
    free = spread(0)
    for place in range(n_cuts):
        covered = maximum(covered, load(slicer.ends, place))
        free += maximum(minimum(load(slicer.next_starts, place), wrapped) - covered, 0)
    return free


@subroutine
def _measure(slicer: Slicer, n_cuts: int, panel: Panel, cylindrical: bool) -> None:
    """Integrate over a panel. The substitution smooths the tip of a disc, at s = 1."""
    step = panel.width / _CELLS
    s = panel.start + step * load(_NODES, 0)
    h = panel.height * s * (1.5 - 0.5 * s * s)
    lengths = _free_length(slicer, n_cuts, h, cylindrical) * (1 - s * s)
    store(slicer.lengths, 0, lengths)
    roughness = 0.0
    f = slicer.lengths
    for i in range(LANES - 3):
        roughness += abs(f[i + 3] - f[i] - 3 * (f[i + 2] - f[i + 1]))
    unit = _STRETCH * abs(panel.height) * step
    panel.area = unit * total(lengths * load(_GREGORY, 0))
    panel.error = unit * roughness


@subroutine
def area_left(
    slicer: Slicer, n_cuts: int, heights: tuple[float, float], cylindrical: bool
) -> float:
    """Return the area between a negative and a positive height that the cuts leave.

    One slice is at zero, so that a region around there is found however thin it is.
    """
    shell_sort(slicer.order, slicer.centres, n_cuts, n_cuts)
    panels = slicer.panels
    count = 0
    for height in heights:
        parts = max(math.ceil(abs(height) * _PANELS_PER_HEIGHT), _MIN_PANELS)
        for part in range(parts):
            panel = panels[count]
            panel.start = part / parts
            panel.width = 1 / parts
            panel.height = height
            _measure(slicer, n_cuts, panel, cylindrical)
            count += 1
    while True:
        area = 0.0
        error = 0.0
        worst = 0
        for index in range(count):
            area += panels[index].area
            error += panels[index].error
            if panels[index].error > panels[worst].error:
                worst = index
        if error <= _TOLERANCE * area or count == len(panels):
            return max(area, 0.0)
        lower = panels[worst]
        upper = panels[count]
        lower.width = upper.width = lower.width / 2
        upper.start = lower.start + lower.width
        upper.height = lower.height
        _measure(slicer, n_cuts, lower, cylindrical)
        _measure(slicer, n_cuts, upper, cylindrical)
        count += 1
