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
from .peaks import SearchSpace

# Squares are tried from the radius down, each this much smaller than the last.
_SHRINK, _N_SQUARES = 0.75, 24
_N_HEIGHTS = 48
_BEYOND_ALL = 100.0  # in height and in φ
_WHOLE = 1e-6  # a sum of openings this close to an integer is one


class Branching(Struct, align=True):
    """A window, which holds ``least`` axes of a zone or more if ``is_inside``."""

    # The window's centre and half sides; a bound for both cases; its merit as a choice.
    layout = fields("height phi half_height half_phi bound score")
    layout += fields("zone least", np.int64)
    layout += fields("is_inside is_last", np.bool_)  # is_last: the other case is done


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
            mix.in_use[count], count = k, count + 1
    shell_sort(mix.in_use, mix.heights, count, count)
    return count


@inlined
def _score_square(mix: Mixture, n_in_use: int, centre: MixedCone, half: float) -> float:
    inside, leaving, entering = 0.0, 0.0, centre.weight * half * half
    for place in range(n_in_use):
        cone = mix.cones[mix.in_use[place]]
        loss = cone.weight * (half - cone.score) ** 2
        if cone.score < half:
            inside, leaving = inside + cone.opening, leaving + cone.opening * loss
        else:
            entering = min(entering, loss)
    return float(leaving * entering * (1 - inside - _WHOLE))


@inlined
def _try_squares(mix: Mixture, n_in_use: int, choice: Branching, task: Task) -> None:
    for place in range(n_in_use):
        cone, height = mix.cones[mix.in_use[place]], mix.heights[mix.in_use[place]]
        across = 1.0 if task.cylindrical else max(math.cos(height), 1e-9)
        for other in range(n_in_use):
            k = mix.in_use[other]
            turn = across * abs(wrap(mix.cones[k].phi - cone.phi))
            mix.cones[k].score = max(abs(mix.heights[k] - height), turn)
        half = min(math.sqrt(task.r_squared), 1.5)
        for _ in range(_N_SQUARES):
            half *= _SHRINK
            score = _score_square(mix, n_in_use, cone, half)
            if score > choice.score:
                choice.score, choice.zone, choice.least = score, cone.zone, 1
                choice.height, choice.phi = height, cone.phi
                choice.half_height, choice.half_phi = half, half / across
                choice.is_inside = cone.opening > 0.5


@inlined
def _crossing(
    mix: Mixture, places: tuple[int, int, int], height: float, opening: float
) -> float:
    """Return the loss if this much opening moves to a height, cone after cone."""
    loss = 0.0
    for place in range(places[0], places[1], places[2]):
        k = mix.in_use[place]
        moved = min(opening, mix.cones[k].opening)
        loss += moved * mix.cones[k].weight * (height - mix.heights[k]) ** 2
        opening -= moved
    return loss


@inlined
def _try_heights(mix: Mixture, n_in_use: int, choice: Branching) -> None:
    low, high = mix.heights[mix.in_use[0]], mix.heights[mix.in_use[n_in_use - 1]]
    below, n_below = 0.0, 0
    for step in range(1, _N_HEIGHTS):
        height = low + (high - low) * step / _N_HEIGHTS
        while n_below < n_in_use and mix.heights[mix.in_use[n_below]] < height:
            below, n_below = below + mix.cones[mix.in_use[n_below]].opening, n_below + 1
        excess, zone = below - math.floor(below), mix.cones[mix.in_use[0]].zone
        if _WHOLE < excess < 1 - _WHOLE and below < mix.zones[zone].count:
            score = _crossing(mix, (n_below - 1, -1, -1), height, excess)
            score *= _crossing(mix, (n_below, n_in_use, 1), height, 1 - excess)
            if score > choice.score:
                choice.score, choice.zone = score, zone
                choice.least, choice.is_inside = math.ceil(below), excess > 0.5
                choice.height, choice.half_height = height - _BEYOND_ALL, _BEYOND_ALL
                choice.phi, choice.half_phi = 0.0, _BEYOND_ALL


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
    space.state.spent += 100 * mix.state.n_cones
    return bool(choice.score > 0)
