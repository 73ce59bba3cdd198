"""Each jet's area: where a vanishingly soft particle would join it.

That is the cone in which ∂Y/∂z is under R² per unit weight, less what other jets take:
the directions where theirs is lower or, one at a time, every earlier cone.
"""

from __future__ import annotations

import math

from ..compiler.jit import Buffer, Kernel, inlined, subroutine
from ..compiler.structs import Array
from ..core.record import Cone, Record
from ..core.task import ONE_AT_A_TIME, Task
from .lookup import FiledAxis, Lookup, find_near, index_cones
from .slices import MAX_HEIGHT, Form, Slicer, area_left, set_cut

# Smaller cones are magnified to this radius, where float32 resolves their edges and
# the surface is still flat to 1e-4.
_FLAT_RADIUS = 0.03
# Up to here, the series for a whole cone on the cylinder holds to 3e-4.
_SERIES_RADIUS = 1.0


@subroutine
def _form(axis: FiledAxis, origin: FiledAxis, zoom: float, cylindrical: bool) -> Form:
    """Return half a cone's ∂Y/∂z, in a frame with ``origin`` at h = φ = 0."""
    if cylindrical:
        x = axis.x * origin.x + axis.y * origin.y
        y = zoom * (axis.y * origin.x - axis.x * origin.y)
        rise = zoom * (axis.along - origin.along)
        slope = zoom * axis.slope / 2
        growth = math.exp(rise)
        x = math.sqrt(1 - y * y) if zoom > 1 else x
        return Form(0.5 / growth, 0.5 * growth, slope, -slope * rise, x, y)
    across = math.sqrt(origin.x**2 + origin.y**2)
    cos, sin = (origin.x / across, origin.y / across) if across > 1e-100 else (1.0, 0.0)
    outward = axis.x * cos + axis.y * sin
    x = outward * across + axis.along * origin.along
    y = zoom * (axis.y * cos - axis.x * sin)
    z = zoom * (axis.along * across - outward * origin.along)
    x = math.sqrt(1 - y * y - z * z) if zoom > 1 else x
    return Form(1.0, -z, 0.0, 0.0, x, y)


@inlined
def _edge(r_squared: float, cylindrical: bool) -> Form:
    """Return the value of a cone's form at its edge."""
    if cylindrical:
        return Form(0.0, 0.0, 0.0, r_squared / 2, 0.0, 0.0)
    return Form(r_squared / 2, 0.0, 0.0, 0.0, 0.0, 0.0)


@inlined
def _heights(r_squared: float, slope: float, cylindrical: bool) -> tuple[float, float]:
    """Return heights below and above a cone."""
    if not cylindrical:
        top = math.sqrt(r_squared * (1 - r_squared / 4)) if r_squared < 2 else 1.0
        return -top, top
    radius = math.sqrt(r_squared + slope * slope / 4)
    below = 2 * math.asinh(radius / 2 + max(slope, 0.0) / 4)
    above = 2 * math.asinh(radius / 2 + max(-slope, 0.0) / 4)
    return -min(below, MAX_HEIGHT), min(above, MAX_HEIGHT)


@inlined
def _find_rivals(lookup: Lookup, j: int, in_order: bool) -> int:
    """List in ``near`` the cones that may take part of this one."""
    axis = lookup.axes[j]
    count = 0
    for place in range(find_near(lookup, axis.along, axis.x, axis.y, axis.reach)):
        k = lookup.near[place]
        if k < j or (k > j and not in_order):
            lookup.near[count] = k
            count += 1
    return count


@subroutine
def _area(lookup: Lookup, slicer: Slicer, j: int, task: Task) -> float:
    axis = lookup.axes[j]
    cylindrical = task.cylindrical
    in_order = task.rule == ONE_AT_A_TIME
    n_rivals = _find_rivals(lookup, j, in_order)
    if n_rivals == 0 and not cylindrical:
        return math.pi * min(task.r_squared, 4.0)
    if n_rivals == 0 and task.r_squared <= _SERIES_RADIUS**2:
        square = task.r_squared + axis.slope**2 / 4
        return float(math.pi * square * (1 + square * square / 192))

    zoom = max(_FLAT_RADIUS / math.sqrt(task.r_squared), 1.0)
    r_squared = task.r_squared * zoom**2
    own = _form(axis, axis, zoom, cylindrical)
    edge = _edge(r_squared, cylindrical)
    for place in range(n_rivals):
        rival = _form(lookup.axes[lookup.near[place]], axis, zoom, cylindrical)
        set_cut(slicer, place, rival, edge if in_order else own)
    set_cut(slicer, n_rivals, edge, own)
    heights = _heights(r_squared, zoom * axis.slope, cylindrical)
    return area_left(slicer, n_rivals + 1, heights, cylindrical) / zoom**2


@Kernel
def measure_areas(
    records: Array[Record],
    all_cones: Array[Cone],
    task: Task,
    lookup: Lookup,
    slicer: Slicer,
    areas: Buffer,
) -> None:
    """Write the area of each jet of these records, into an array of zeros."""
    first_cone = first_jet = 0
    for index in range(len(records)):
        record = records[index]
        cones = all_cones[first_cone : first_cone + record.cones]
        index_cones(lookup, cones, task)
        for j in range(len(cones)):
            if cones[j].place >= 0 and cones[j].weight > 0 and not task.cancelled[0]:
                areas[first_jet + cones[j].place] += _area(lookup, slicer, j, task)
        first_cone += record.cones
        first_jet += record.jets
