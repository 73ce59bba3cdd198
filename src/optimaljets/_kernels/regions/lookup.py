"""Find the cones near a direction, in a time that does not grow with their number.

A direction is a point in space: on the unit sphere, or at (η, cos φ, sin φ) on a
cylinder. Its squared distance there is at most :func:`distance`. Cubes of that space
are hashed, so there is no seam at φ = ±π, no pole, and no grid to fit to R.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import Buffer, inlined, subroutine
from ..compiler.structs import Array, Struct, fields
from ..core.record import Cone
from ..core.task import Task


class FiledAxis(Struct):
    """A cone's axis as a point in space: along the beam, x and y."""

    layout = fields("along x y")
    layout += fields("slope")  # ∂Y/∂z's term in η
    layout += fields("reach")  # no part of the cone is farther
    layout += fields("cube", np.int64)  # that holds the axis
    layout += fields("next", np.int64)  # the next cone in its hash slot


class HashGrid(Struct):
    """The sizes of the cubes and of the hash table."""

    layout = fields("widest")  # the largest reach
    layout += fields("per_side")  # cubes per unit of length
    layout += fields("mask", np.int64)  # turns a hash into a slot


_BITS = 20  # per coordinate of a cube; |η| ≤ 40 at the least R needs 18
_SCRAMBLE = 0x61C8864680B583EB  # Fibonacci hashing
_END = -1


class Lookup(NamedTuple):
    """The cones of one record."""

    state: HashGrid
    axes: Array[FiledAxis]  # by cone
    heads: Buffer  # by hash slot: its first cone
    near: Buffer  # the answer to the last search


def allocate_lookup(max_cones: int) -> Lookup:
    """Make buffers for any record with up to this many cones."""
    return Lookup(
        state=HashGrid.zeros(1)[0],
        axes=FiledAxis.empty(max_cones),
        heads=np.empty(8 * max_cones + 1, np.int32),
        near=np.empty(max_cones, np.int32),
    )


@inlined
def _step(lookup: Lookup, coordinate: float) -> int:
    return int(coordinate * lookup.state.per_side + (1 << (_BITS - 1)))


@inlined
def _cube(first: int, second: int, third: int) -> int:
    return (((first << _BITS) + second) << _BITS) + third


@inlined
def _slot(lookup: Lookup, cube: int) -> int:
    return int((cube * _SCRAMBLE >> 40) & lookup.state.mask)


@subroutine
def index_cones(lookup: Lookup, cones: Array[Cone], task: Task) -> None:
    """File a record's cones. One without weight has no axis, and is left out."""
    state = lookup.state
    state.widest = math.sqrt(task.r_squared)
    for j in range(len(cones)):
        cone = cones[j]
        axis = lookup.axes[j]
        axis.along = cone.eta if task.cylindrical else cone.u
        axis.x, axis.y = cone.x, cone.y
        axis.slope = cone.tilt / cone.weight if cone.weight > 0 else 0.0
        shift = abs(axis.slope) / 2
        axis.reach = shift + math.sqrt(task.r_squared + shift * shift)
        state.widest = max(state.widest, axis.reach)
    # A search for overlapping cones then spans two cubes each way.
    state.per_side = 0.25 / state.widest
    state.mask = 0
    while state.mask < 2 * len(cones):
        state.mask = 2 * state.mask + 1
    for slot in range(state.mask + 1):
        lookup.heads[slot] = _END
    for j in range(len(cones)):
        if cones[j].weight > 0:
            axis = lookup.axes[j]
            axis.cube = _cube(
                _step(lookup, axis.along), _step(lookup, axis.x), _step(lookup, axis.y)
            )
            slot = _slot(lookup, axis.cube)
            axis.next = lookup.heads[slot]
            lookup.heads[slot] = j


@subroutine
def find_near(lookup: Lookup, along: float, x: float, y: float, radius: float) -> int:
    """List in ``near`` the cones that may come within a radius; return their number."""
    span = radius + lookup.state.widest
    count = 0
    for first in range(_step(lookup, along - span), _step(lookup, along + span) + 1):
        for second in range(_step(lookup, x - span), _step(lookup, x + span) + 1):
            for third in range(_step(lookup, y - span), _step(lookup, y + span) + 1):
                cube = _cube(first, second, third)
                j = lookup.heads[_slot(lookup, cube)]
                while j != _END:
                    axis = lookup.axes[j]
                    dz, dx, dy = axis.along - along, axis.x - x, axis.y - y
                    limit = radius + axis.reach
                    if axis.cube == cube and dz * dz + dx * dx + dy * dy < limit**2:
                        lookup.near[count] = j
                        count += 1
                    j = axis.next
    return count
