"""Where a gap remains: a window holds at least so many axes of a group, or fewer.

A *group* is a number of jets with a region for their axes. Either case confines some
jets of the group to one side of the window, and those become a group of their own.
"""

from __future__ import annotations

import numpy as np

from ..compiler.jit import Buffer, Struct, inlined, subroutine
from ..core.task import Task
from .boxes import Axis, add_box, cover_all_axes, store_axis
from .cones import aim_in_group
from .mixture import NOWHERE, Mixture, add_cone, clear_trial
from .peaks import MAX_BOXES, Landscape
from .points import no_sums, sums_of
from .windows import place_of, wrap

_RETIRED = -1
_NO_AXIS = Axis(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@inlined
def _apply(mix: Mixture, land: Landscape, choice: Struct, cylindrical: bool) -> bool:
    """Cut a group's boxes by a window. False if there is no room."""
    boxes, state, group = land.boxes, land.state, choice.group
    parent, placed = mix.groups[group], group
    number = choice.least if choice.is_inside else parent.count - choice.least + 1
    if number < parent.count or (choice.is_inside and parent.is_optional):
        placed, mix.state.n_groups = mix.state.n_groups, mix.state.n_groups + 1
        mix.groups[placed].count, parent.count = number, parent.count - number
        mix.groups[placed].is_optional = parent.is_optional and not choice.is_inside
    for index in range(state.n_boxes):
        box = boxes[index]
        if box.group != group:
            continue
        if state.n_boxes + 4 > MAX_BOXES:
            return False
        middle = 0.5 * (box.left + box.right)
        phi = middle + wrap(choice.phi - middle)
        low = max(box.low, choice.height - choice.half_height)
        high = min(box.high, choice.height + choice.half_height)
        left = max(box.left, phi - choice.half_phi)
        right = min(box.right, phi + choice.half_phi)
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
        elif placed == group:
            continue
        else:
            edges = (box.low, box.high, box.left, box.right)
            add_box(boxes, state, edges, placed, cylindrical)
        box.group = _RETIRED if placed == group else group
    return True


@subroutine
def enter_node(
    mix: Mixture, land: Landscape, path: Buffer, depth: int, count: int, task: Task
) -> bool:
    """Make the boxes and groups that a path leads to. False if there is no room.

    Each cone goes to the group where it costs least, and all share to empty cones.
    """
    state, cones = mix.state, mix.cones
    cover_all_axes(land.boxes, land.state, task.cylindrical)
    state.n_groups, mix.groups[0].count, mix.groups[0].is_optional = 1, count, True
    for step in range(depth):
        if not _apply(mix, land, path[step], task.cylindrical):
            return False
    n_empty = 0
    for k in range(state.n_cones):
        cone = cones[k]
        cone.share, cone.idle = 0.0, cone.idle + 1
        if cone.box == NOWHERE:
            _seat_empty(mix, cone, n_empty)
            n_empty += 1
        else:
            _seat(mix, land, cone, task.cylindrical)
    clear_trial(mix, land)
    for group in range(n_empty, state.n_groups):
        slot = add_cone(mix, land, no_sums(), _NO_AXIS, 0.0, NOWHERE)
        _seat_empty(mix, cones[slot], group)
    return True


@inlined
def _seat_empty(mix: Mixture, cone: Struct, group: int) -> None:
    """Give a group's whole share to an empty cone. Sure jets pay even so."""
    is_spare = group >= mix.state.n_groups
    cone.group = 0 if is_spare else group
    cone.share = 0.0 if is_spare else mix.groups[group].count
    cone.cost = 0.0 if mix.groups[cone.group].is_optional else mix.state.price
    cone.anchored = -cone.cost


@inlined
def _seat(mix: Mixture, land: Landscape, cone: Struct, cylindrical: bool) -> None:
    """Move a cone to the nearest box; to that of a placed jet, if there is a choice."""
    height, phi = place_of(cone, cylindrical)
    nearest, lowest = 0, np.inf
    for index in range(land.state.n_boxes):
        box = land.boxes[index]
        if box.group != _RETIRED and mix.groups[box.group].count > 0:
            off = max(box.low - height, height - box.high, box.left - phi, 0.0)
            off = max(off, phi - box.right) - 1e-12 * box.group
            if off < lowest:
                nearest, lowest = index, off
    axis, cost, cone.box = aim_in_group(land, sums_of(cone), nearest, cylindrical)
    store_axis(cone, axis)
    cost += mix.state.price
    cone.anchored += cone.cost - cost
    cone.cost, cone.group = cost, max(land.boxes[cone.box].group, 0)
    land.state.spent += land.state.n_boxes
