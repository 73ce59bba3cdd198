"""Where a gap remains: a window holds at least so many axes of a zone, or fewer.

A *zone* is a region for axes, with a number of jets. Either case confines some
jets of the zone to one side of the window, and that becomes a zone of their own.
"""

from __future__ import annotations

import numpy as np

from ..compiler.jit import inlined, subroutine
from ..compiler.structs import Array
from ..core.task import Task
from .boxes import Axis, add_box, axis_of, cover_all_axes, store_axis
from .cones import aim_members
from .mixture import NOWHERE, MixedCone, Mixture, add_cone, clear_trial
from .peaks import MAX_BOXES, SearchSpace
from .points import count_words, no_sums, sums_of
from .windows import Branching, place_of, wrap

_RETIRED = -1
_NO_AXIS = Axis(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@inlined
def _apply(
    mix: Mixture, space: SearchSpace, choice: Branching, cylindrical: bool
) -> bool:
    """Cut a zone's boxes by a window. False if there is no room."""
    boxes, state, zone = space.boxes, space.state, choice.zone
    parent, placed = mix.zones[zone], zone
    number = choice.least if choice.is_inside else parent.count - choice.least + 1
    if number < parent.count or (choice.is_inside and parent.is_optional):
        placed, mix.state.n_zones = mix.state.n_zones, mix.state.n_zones + 1
        mix.zones[placed].count, parent.count = number, parent.count - number
        mix.zones[placed].is_optional = parent.is_optional and not choice.is_inside
    for index in range(state.n_boxes):
        box = boxes[index]
        if box.zone != zone:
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
        elif placed == zone:
            continue
        else:
            edges = (box.low, box.high, box.left, box.right)
            add_box(boxes, state, edges, placed, cylindrical)
        box.zone = _RETIRED if placed == zone else zone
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

    Each cone goes to the zone where it costs least, and all opening to empty cones.
    """
    state, cones = mix.state, mix.cones
    cover_all_axes(space.boxes, space.state, task.cylindrical)
    state.n_zones, mix.zones[0].count, mix.zones[0].is_optional = 1, count, True
    for step in range(depth):
        if not _apply(mix, space, path[step], task.cylindrical):
            return False
    n_empty = 0
    for k in range(state.n_cones):
        cone = cones[k]
        cone.opening, cone.idle = 0.0, cone.idle + 1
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
def _seat(mix: Mixture, space: SearchSpace, k: int, cylindrical: bool) -> None:
    """Move a cone to the nearest box; to that of a placed jet, if there is a choice."""
    cone = mix.cones[k]
    height, phi = place_of(cone, cylindrical)
    nearest, lowest = 0, np.inf
    for index in range(space.state.n_boxes):
        box = space.boxes[index]
        if box.zone != _RETIRED and mix.zones[box.zone].count > 0:
            off = max(box.low - height, height - box.high, box.left - phi, 0.0)
            off = max(off, phi - box.right) - 1e-12 * box.zone
            if off < lowest:
                nearest, lowest = index, off
    for word in range(count_words(space.state.n_points)):
        mix.trial[word] = mix.members[k, word]
    start = axis_of(cone), nearest
    axis, cost, cone.box = aim_members(
        space, mix.trial, sums_of(cone), start, cylindrical
    )
    store_axis(cone, axis)
    cost += mix.state.price
    cone.anchored += cone.cost - cost
    cone.cost, cone.zone = cost, max(space.boxes[cone.box].zone, 0)
    space.state.spent += space.state.n_boxes
