"""Where to start the climbs that look for cones of too high a profit."""

from __future__ import annotations

from ..compiler.jit import inlined, subroutine
from ..core.kinematics import direction_of, distance, distance_of
from ..core.task import Task
from .boxes import Axis, axis_of
from .cones import aim_in_zone
from .incumbent import ProofWorkspace
from .mixture import NOWHERE, MixedCone, Mixture, clear_trial, climb
from .points import count_words, union

# Among more cones than this, most lie in clusters, and lead to the same peak.
_MANY_CONES = 30
_CLUSTER = 0.1  # its size, as a fraction of the mean reach
# Multiples of these spread evenly over a square (Roberts's sequence).
_STRIDES = (0.7548776662, 0.5698402910)
_SAMPLES = 2  # for each box and round


@subroutine
def climb_afresh(
    work: ProofWorkspace, axis: Axis, box: int, margin: float, task: Task
) -> None:
    """Start from any axis."""
    clear_trial(work.mix, work.space)
    climb(work.mix, work.space, axis, box, margin, task)


@inlined
def _is_near_a_start(mix: Mixture, cone: MixedCone, n_starts: int, near: float) -> bool:
    for start in range(n_starts):
        other = mix.cones[mix.starts[start]]
        if other.zone == cone.zone and distance(cone, other) < near:
            return True
    return False


@inlined
def climb_from_cones(work: ProofWorkspace, margin: float, task: Task) -> None:
    """Start from the cones in use; from one of each cluster, if there are many."""
    space, mix, n_starts = work.space, work.mix, 0
    is_crowded = mix.state.n_cones > _MANY_CONES
    near = distance_of(_CLUSTER * mix.state.first_step)
    for k in range(mix.state.n_cones):
        cone = mix.cones[k]
        if cone.box == NOWHERE or cone.idle > 1 or mix.zones[cone.zone].count == 0:
            continue
        if not (is_crowded and _is_near_a_start(mix, cone, n_starts, near)):
            mix.starts[n_starts], n_starts = k, n_starts + 1
            for word in range(count_words(space.state.n_points)):
                mix.trial[word] = mix.members[k, word]
            climb(mix, space, axis_of(cone), cone.box, margin, task)


@inlined
def climb_from_mergers(work: ProofWorkspace, margin: float, task: Task) -> None:
    """Start between neighbouring jets, where the first reaches most often fail."""
    cones = work.mix.cones  # the best jets follow the empty cone
    for j in range(1, min(work.best.n_jets + 1, work.mix.state.n_cones)):
        nearest, gap = 0, 4 * task.r_squared
        for k in range(1, j):
            if distance(cones[j], cones[k]) < gap:
                nearest, gap = k, distance(cones[j], cones[k])
        if nearest:
            both = union(cones[j], cones[nearest])
            axis, _, box = aim_in_zone(work.space, both, 0, task.cylindrical)
            climb_afresh(work, axis, box, margin, task)


@inlined
def climb_from_samples(
    work: ProofWorkspace, rounds: int, margin: float, task: Task
) -> None:
    """Start from new places in each box, to find the peaks far from any cone."""
    for serial in range(rounds * _SAMPLES, (rounds + 1) * _SAMPLES):
        up, across = serial * _STRIDES[0] % 1, serial * _STRIDES[1] % 1
        for index in range(work.space.state.n_boxes):
            box = work.space.boxes[index]
            if box.zone >= 0 and work.mix.zones[box.zone].count > 0:
                height = box.low + up * (box.high - box.low)
                phi = box.left + across * (box.right - box.left)
                u, v, x, y = direction_of(height, phi, task.cylindrical)
                climb_afresh(work, Axis(u, v, x, y, 0.0, 0.0), index, margin, task)
