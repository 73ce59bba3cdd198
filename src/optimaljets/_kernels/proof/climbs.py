"""The climbs that look for cones of too high a profit, and where they start.

Each keeps its cone only if that passes the level of its zone by more than ``margin``.
"""

from __future__ import annotations

import numpy as np

from ..compiler.jit import inlined, subroutine
from ..core.kinematics import direction_of, distance, distance_of
from ..core.task import Task
from .boxes import Axis, axis_of, plain_axis
from .cones import aim_in_zone, aim_members, gather, sum_members
from .incumbent import ProofWorkspace
from .mixture import NOWHERE, MixedCone, Mixture, add_cone, clear_trial, copy_to_trial
from .points import Sums, union
from .space import SearchSpace

# A climb ends once a step gains under this fraction of its way to, or past, the level.
_SLOW_CLIMB = 0.1
# Among more cones than this, most lie in clusters, and lead to the same peak.
_MANY_CONES = 30
_CLUSTER = 0.1  # its size, as a fraction of the mean reach
# Multiples of these spread evenly over a square (Roberts's sequence).
_STRIDES = (0.7548776662, 0.5698402910)
_SAMPLES = 2  # for each box and round


@inlined
def _is_known(mix: Mixture, sums: Sums, cost: float, box: int) -> bool:
    """Whether the mixture has this set in this box already, at no higher cost."""
    for k in range(mix.state.n_cones):
        cone = mix.cones[k]
        is_same = cone.sum_x == sums.sum_x and cone.sum_y == sums.sum_y
        is_same &= cone.sum_u == sums.sum_u and cone.weight == sums.weight
        if is_same and cone.cost <= cost and cone.box == box:
            return True
    return False


@subroutine
def _climb(
    mix: Mixture, space: SearchSpace, axis: Axis, box: int, margin: float, task: Task
) -> None:
    """Go uphill from an axis in a box (Lloyd), and keep the cone if it is new and high.

    ``trial`` holds the set to which the axis belongs, or any other.
    """
    if task.cancelled[0] or not gather(space, axis, mix.trial):
        return
    level = mix.zones[space.boxes[box].zone].level
    profit = -np.inf
    while True:
        sums = sum_members(space.points, space.state.n_points, mix.trial)
        axis, cost, box = aim_members(
            space, mix.trial, sums, axis, box, task.cylindrical
        )
        cost += mix.state.price
        previous = profit
        profit = sums.credit - cost
        is_slow = profit - previous < max(margin, _SLOW_CLIMB * abs(profit - level))
        if is_slow or task.cancelled[0] or not gather(space, axis, mix.trial):
            break
    if profit > level + margin and not _is_known(mix, sums, cost, box):
        add_cone(mix, space, sums, axis, cost, box)


@subroutine
def _climb_afresh(
    work: ProofWorkspace, axis: Axis, box: int, margin: float, task: Task
) -> None:
    """Start from any axis."""
    clear_trial(work.mix, work.space)
    _climb(work.mix, work.space, axis, box, margin, task)


@inlined
def _is_near_a_start(mix: Mixture, cone: MixedCone, n_starts: int, near: float) -> bool:
    """Whether this round has climbed from a cone within the distance ``near``."""
    for start in range(n_starts):
        other = mix.cones[mix.starts[start]]
        if other.zone == cone.zone and distance(cone, other) < near:
            return True
    return False


@inlined
def climb_from_cones(work: ProofWorkspace, margin: float, task: Task) -> None:
    """Start from the cones in use; from one of each cluster, if there are many."""
    mix = work.mix
    is_crowded = mix.state.n_cones > _MANY_CONES
    near = distance_of(_CLUSTER * mix.state.first_step)
    n_starts = 0
    for k in range(mix.state.n_cones):
        cone = mix.cones[k]
        if cone.box == NOWHERE or cone.idle > 1 or mix.zones[cone.zone].count == 0:
            continue
        if is_crowded and _is_near_a_start(mix, cone, n_starts, near):
            continue
        mix.starts[n_starts] = k
        n_starts += 1
        copy_to_trial(mix, work.space, k)
        _climb(mix, work.space, axis_of(cone), cone.box, margin, task)


@inlined
def climb_from_mergers(work: ProofWorkspace, margin: float, task: Task) -> None:
    """Start between neighbouring jets, where the first reaches most often fail."""
    cones = work.mix.cones  # the best jets follow the empty cone
    for j in range(1, min(work.best.n_jets + 1, work.mix.state.n_cones)):
        nearest = 0
        least_gap = 4 * task.r_squared  # cones over 2R apart do not touch
        for k in range(1, j):
            gap = distance(cones[j], cones[k])
            if gap < least_gap:
                nearest = k
                least_gap = gap
        if nearest:
            both = union(cones[j], cones[nearest])
            axis, _, box = aim_in_zone(work.space, both, 0, task.cylindrical)
            _climb_afresh(work, axis, box, margin, task)


@inlined
def climb_from_samples(
    work: ProofWorkspace, rounds: int, margin: float, task: Task
) -> None:
    """Start from places that earlier ``rounds`` left out, to find remote peaks."""
    for serial in range(rounds * _SAMPLES, (rounds + 1) * _SAMPLES):
        up, across = serial * _STRIDES[0] % 1, serial * _STRIDES[1] % 1
        for index in range(work.space.state.n_boxes):
            box = work.space.boxes[index]
            if box.zone >= 0 and work.mix.zones[box.zone].count > 0:
                height = box.low + up * (box.high - box.low)
                phi = box.left + across * (box.right - box.left)
                axis = plain_axis(direction_of(height, phi, task.cylindrical))
                _climb_afresh(work, axis, index, margin, task)


@inlined
def climb_from_peaks(work: ProofWorkspace, task: Task) -> None:
    """Start from the peaks that spoiled the last proof, with no margin."""
    for p in range(work.space.state.n_peaks):
        peak = work.space.peaks[p]
        _climb_afresh(work, axis_of(peak), peak.box, 0.0, task)
