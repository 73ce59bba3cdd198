"""Choose where to branch: the window whose two cases both cost the mixture most.

A cone that must move by δ loses about its weight times δ². A window is a square around
a cone, or all heights below some value. The second kind suits a nearly uniform event,
whose mixture may put one and a half jets in a ring around the beam.
"""

from __future__ import annotations

import math

import numpy as np

from ..compiler.jit import inlined, subroutine
from ..compiler.structs import Struct, fields
from ..core.sorting import shell_sort
from ..core.task import Task
from .mixture import NOWHERE, MixedCone, Mixture
from .space import SearchSpace

# Squares are tried from the radius down, each this much smaller than the last.
_SHRINK = 0.75
_N_SQUARES = 24
_WIDEST = 1.5  # they start from this half side if the radius is larger
_LEAST_ACROSS = 1e-9  # on a pole, this sin θ keeps a square's width in φ finite
_N_HEIGHTS = 48  # the steps from the lowest cone to the highest
_BEYOND_ALL = 100.0  # in height and in φ
_WHOLE = 1e-6  # a sum of openings this close to an integer is one
_CONE_WORK = 100  # for each cone, in units of one visit to a point


class Branching(Struct, align=True):
    """A window, and the case of it that is in hand."""

    layout = fields("height phi")  # its centre
    layout += fields("half_height half_phi")  # half of its sides
    layout += fields("bound")  # one that holds in both cases
    layout += fields("score")  # its merit as a choice
    layout += fields("zone", np.int64)  # the zone that it cuts
    layout += fields("least", np.int64)  # the number of axes that parts the two cases
    layout += fields("is_inside", np.bool_)  # it holds `least` or more; or else fewer
    layout += fields("is_last", np.bool_)  # the other case is done


@inlined
def wrap(angle: float) -> float:
    """Return the same angle, between -π and π."""
    return angle - 2 * math.pi * math.floor(angle / (2 * math.pi) + 0.5)


@inlined
def place_of(cone: MixedCone, cylindrical: bool) -> tuple[float, float]:
    """Return the height and φ of a cone's axis."""
    height = math.log(cone.u) if cylindrical else math.asin(min(max(cone.u, -1.0), 1.0))
    return height, math.atan2(cone.y, cone.x)


@inlined
def _list_in_use(mix: Mixture, zone: int, cylindrical: bool) -> int:
    """List a zone's cones that have an opening, from the lowest; return how many."""
    count = 0
    for k in range(mix.state.n_cones):
        cone = mix.cones[k]
        if cone.opening > 0 and cone.box != NOWHERE and cone.zone == zone:
            mix.heights[k], cone.phi = place_of(cone, cylindrical)
            mix.in_use[count] = k
            count += 1
    shell_sort(mix.in_use, mix.heights, count, count)
    return count


@inlined
def _score_square(mix: Mixture, n_in_use: int, centre: MixedCone, half: float) -> float:
    """Return the product of both cases' losses, for a square with this half side.

    Each cone's ``score`` must be the half side at which the square reaches it.
    """
    inside = 0.0  # the opening in the square
    leaving = 0.0  # the loss if all of that moves out
    entering = centre.weight * half * half  # the least loss if a cone moves in
    for place in range(n_in_use):
        cone = mix.cones[mix.in_use[place]]
        loss = cone.weight * (half - cone.score) ** 2
        if cone.score < half:
            inside += cone.opening
            leaving += cone.opening * loss
        else:
            entering = min(entering, loss)
    return float(leaving * entering * (1 - inside - _WHOLE))


@inlined
def _try_squares(mix: Mixture, n_in_use: int, choice: Branching, task: Task) -> None:
    """Put a square around a listed cone in ``choice``, if any scores higher."""
    for place in range(n_in_use):
        cone = mix.cones[mix.in_use[place]]
        height = mix.heights[mix.in_use[place]]
        across = 1.0 if task.cylindrical else max(math.cos(height), _LEAST_ACROSS)
        for other in range(n_in_use):
            k = mix.in_use[other]
            turn = across * abs(wrap(mix.cones[k].phi - cone.phi))
            mix.cones[k].score = max(abs(mix.heights[k] - height), turn)
        half = min(math.sqrt(task.r_squared), _WIDEST)
        for _ in range(_N_SQUARES):
            half *= _SHRINK
            score = _score_square(mix, n_in_use, cone, half)
            if score > choice.score:
                choice.score = score
                choice.zone = cone.zone
                choice.least = 1
                choice.height, choice.phi = height, cone.phi
                choice.half_height, choice.half_phi = half, half / across
                choice.is_inside = cone.opening > 0.5


@inlined
def _crossing(
    mix: Mixture, places: tuple[int, int, int], height: float, opening: float
) -> float:
    """Return the loss if this much opening moves to a height, cone after cone.

    ``places`` are the start, stop and step of a walk through the listed cones.
    """
    loss = 0.0
    for place in range(places[0], places[1], places[2]):
        k = mix.in_use[place]
        moved = min(opening, mix.cones[k].opening)
        loss += moved * mix.cones[k].weight * (height - mix.heights[k]) ** 2
        opening -= moved
    return loss


@inlined
def _try_heights(mix: Mixture, n_in_use: int, choice: Branching) -> None:
    """Put all that lies below some height in ``choice``, if that scores higher."""
    low, high = mix.heights[mix.in_use[0]], mix.heights[mix.in_use[n_in_use - 1]]
    zone = mix.cones[mix.in_use[0]].zone
    below = 0.0  # the opening under the height
    n_below = 0
    for step in range(1, _N_HEIGHTS):
        height = low + (high - low) * step / _N_HEIGHTS
        while n_below < n_in_use and mix.heights[mix.in_use[n_below]] < height:
            below += mix.cones[mix.in_use[n_below]].opening
            n_below += 1
        excess = below - math.floor(below)
        if _WHOLE < excess < 1 - _WHOLE and below < mix.zones[zone].count:
            score = _crossing(mix, (n_below - 1, -1, -1), height, excess)
            score *= _crossing(mix, (n_below, n_in_use, 1), height, 1 - excess)
            if score > choice.score:
                choice.score = score
                choice.zone = zone
                choice.least = math.ceil(below)
                choice.height, choice.phi = height - _BEYOND_ALL, 0.0
                choice.half_height = choice.half_phi = _BEYOND_ALL
                choice.is_inside = excess > 0.5


@subroutine
def choose_window(
    mix: Mixture, space: SearchSpace, choice: Branching, task: Task
) -> bool:
    """Fill in the best choice. False if no window costs the mixture anything."""
    choice.score = 0.0
    for zone in range(mix.state.n_zones):
        n_in_use = _list_in_use(mix, zone, task.cylindrical)
        if n_in_use > 0:
            _try_squares(mix, n_in_use, choice, task)
            _try_heights(mix, n_in_use, choice)
    space.state.spent += _CONE_WORK * mix.state.n_cones
    return bool(choice.score > 0)
