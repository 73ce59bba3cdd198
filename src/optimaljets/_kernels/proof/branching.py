"""Where a gap remains: a window holds at least so many axes of a zone, or fewer.

A *zone* is a region for axes, with a number of jets. Either case confines some
jets of the zone to one side of the window, and that becomes a zone of their own.
"""

from __future__ import annotations

import numpy as np

from ..compiler.jit import inlined, subroutine
from ..compiler.structs import Array
from ..core.task import Task
from .boxes import Axis, Box, add_box, axis_of, cover_all_axes, store_axis
from .cones import aim_members
from .mixture import NOWHERE, MixedCone, Mixture, add_cone, clear_trial, copy_to_trial
from .points import no_sums, sums_of
from .space import MAX_BOXES, SearchSpace
from .windows import Branching, place_of, wrap

_RETIRED = -1  # the zone of a box that has been cut up
_NO_AXIS = Axis(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
# What a window leaves of a box takes at most this many boxes.
_MOST_PIECES = 4
# Among boxes that are equally near a cone, this favours that of the latest zone.
_TIE_BREAK = 1e-12


@inlined
def _confine_jets(mix: Mixture, choice: Branching) -> int:
    """Return the zone of the jets that a case confines to one side of its window.

    That is a new zone, unless the old one can simply shrink.
    """
    parent = mix.zones[choice.zone]
    # With fewer than `least` inside, all the others are outside, if they exist.
    number = choice.least if choice.is_inside else parent.count - choice.least + 1
    if number < parent.count or (choice.is_inside and parent.is_optional):
        placed = int(mix.state.n_zones)
        mix.state.n_zones += 1
        mix.zones[placed].count = number
        mix.zones[placed].is_optional = parent.is_optional and not choice.is_inside
        parent.count -= number
        return placed
    return int(choice.zone)


@inlined
def _within_window(box: Box, choice: Branching) -> tuple[float, float, float, float]:
    """Return the edges of the part of a box that a window holds, which may be empty."""
    middle = 0.5 * (box.left + box.right)
    phi = middle + wrap(choice.phi - middle)
    low = max(box.low, choice.height - choice.half_height)
    high = min(box.high, choice.height + choice.half_height)
    left = max(box.left, phi - choice.half_phi)
    right = min(box.right, phi + choice.half_phi)
    return low, high, left, right


@inlined
def _apply(
    mix: Mixture, space: SearchSpace, choice: Branching, cylindrical: bool
) -> bool:
    """Cut a zone's boxes by a window. False if there is no room."""
    boxes = space.boxes
    state = space.state
    placed = _confine_jets(mix, choice)
    is_shrinking = placed == choice.zone  # otherwise the old zone keeps its boxes
    for index in range(state.n_boxes):
        box = boxes[index]
        if box.zone != choice.zone:
            continue
        if state.n_boxes + _MOST_PIECES > MAX_BOXES:
            return False
        low, high, left, right = _within_window(box, choice)
        if choice.is_inside:
            add_box(boxes, state, (low, high, left, right), placed, cylindrical)
        elif low < high and left < right:
            for edges in (
                (box.low, low, box.left, box.right),
                (high, box.high, box.left, box.right),
                (low, high, box.left, left),
                (low, high, right, box.right),
            ):
                add_box(boxes, state, edges, placed, cylindrical)
        elif is_shrinking:
            continue  # the box is wholly outside, and stays as it is
        else:
            edges = (box.low, box.high, box.left, box.right)
            add_box(boxes, state, edges, placed, cylindrical)
        if is_shrinking:
            box.zone = _RETIRED
    return True


@subroutine
def enter_node(
    mix: Mixture,
    space: SearchSpace,
    path: Array[Branching],
    depth: int,
    count: int,
    task: Task,
) -> bool:
    """Make the boxes and zones that a path leads to. False if there is no room.

    The first ``depth`` branchings of the path apply, to ``count`` jets in all. Each
    cone goes to the zone where it costs least, and all opening to empty cones.
    """
    state = mix.state
    cones = mix.cones
    cover_all_axes(space.boxes, space.state, task.cylindrical)
    state.n_zones = 1
    mix.zones[0].count = count
    mix.zones[0].is_optional = True
    for step in range(depth):
        if not _apply(mix, space, path[step], task.cylindrical):
            return False
    n_empty = 0
    for k in range(state.n_cones):
        cone = cones[k]
        cone.opening = 0.0
        cone.idle += 1
        if cone.box == NOWHERE:
            _seat_empty(mix, cone, n_empty)
            n_empty += 1
        else:
            _seat(mix, space, k, task.cylindrical)
    clear_trial(mix, space)
    for zone in range(n_empty, state.n_zones):
        slot = add_cone(mix, space, no_sums(), _NO_AXIS, 0.0, NOWHERE)
        _seat_empty(mix, cones[slot], zone)
    return True


@inlined
def _seat_empty(mix: Mixture, cone: MixedCone, zone: int) -> None:
    """Give a zone's whole opening to an empty cone. Sure jets pay even so."""
    is_spare = zone >= mix.state.n_zones
    cone.zone = 0 if is_spare else zone
    cone.opening = 0.0 if is_spare else mix.zones[zone].count
    cone.cost = 0.0 if mix.zones[cone.zone].is_optional else mix.state.price
    cone.anchored = -cone.cost


@inlined
def _nearest_box(mix: Mixture, space: SearchSpace, height: float, phi: float) -> int:
    """Return the nearest box that has jets; that of a placed jet, given a choice."""
    nearest = 0
    lowest = np.inf
    for index in range(space.state.n_boxes):
        box = space.boxes[index]
        if box.zone != _RETIRED and mix.zones[box.zone].count > 0:
            off = max(box.low - height, height - box.high, box.left - phi, 0.0)
            off = max(off, phi - box.right) - _TIE_BREAK * box.zone
            if off < lowest:
                nearest = index
                lowest = off
    space.state.spent += space.state.n_boxes
    return nearest


@inlined
def _seat(mix: Mixture, space: SearchSpace, k: int, cylindrical: bool) -> None:
    """Move cone ``k`` to its best axis in the zone of the nearest box."""
    cone = mix.cones[k]
    height, phi = place_of(cone, cylindrical)
    nearest = _nearest_box(mix, space, height, phi)
    copy_to_trial(mix, space, k)
    axis, cost, box = aim_members(
        space, mix.trial, sums_of(cone), axis_of(cone), nearest, cylindrical
    )
    cost += mix.state.price
    store_axis(cone, axis)
    cone.anchored += cone.cost - cost
    cone.cost = cost
    cone.box = box
    cone.zone = max(space.boxes[box].zone, 0)
