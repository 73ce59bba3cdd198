"""The paper's descent (sections 3 and 4), from one start.

z has a row per site and a column per jet; column 0 is the soft energy, so each row
is a point of the simplex of eq. 3.1. The paper maximises F = -Ω, and so do we.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiler.jit import Buffer, inlined, subroutine
from ..compiler.structs import Array
from ..core.event import Event, Site, allocate_event
from ..core.kinematics import EMPTY_FRACTION, Jet, add, aim, clear, derivative, secant
from ..core.record import SOFT
from ..core.task import Task

# These four are the values of the authors' program.
_SNAP = 1e-3
_SHRINK = 0.37
_SHORTEST_MOVE = 1e-6
_MAX_SWEEPS = 1000
# Derivatives per unit weight that differ by less than this differ by rounding.
_FLAT = 1e-12


class GradientWorkspace(NamedTuple):
    """Buffers for the gradient method."""

    event: Event
    z: Buffer  # sites × (soft and jets)
    best: Buffer  # the lowest z of the starts so far
    jets: Array[Jet]
    f: Buffer  # ∂F/∂z of one site, per unit of its weight (eq. 3.5)
    d: Buffer  # its direction of ascent
    candidate: Buffer  # the row of z that it may move to
    seen: Buffer  # the distinct minima of one event


def allocate_workspace(
    max_particles: int, max_jets: int, n_tries: int
) -> GradientWorkspace:
    """Make buffers for any event up to this size."""
    columns = max_jets + 2  # soft, and one jet past the ceiling for min_gain
    return GradientWorkspace(
        allocate_event(max_particles),
        np.empty((max_particles, columns)),
        np.empty((max_particles, columns)),
        Jet.empty(columns),
        np.empty(columns),
        np.empty(columns),
        np.empty(columns),
        np.empty(n_tries, np.uint64),
    )


@subroutine
def sum_jets(work: GradientWorkspace, n_jets: int, task: Task) -> None:
    """Build the jets from z (eqs. 2.6-2.9)."""
    for j in range(1, n_jets + 1):
        jet = work.jets[j]
        clear(jet)
        for s in range(work.event.totals.n_sites):
            site = work.event.sites[s]
            if work.z[s, j] > 0:
                add(jet, site, work.z[s, j] * site.weight)
        aim(jet, task.cylindrical)


@inlined
def differentiate(work: GradientWorkspace, site: Site, n_jets: int, task: Task) -> None:
    """Set f, from ∂Ω/∂z = ∂Y/∂z / R² - E."""
    work.f[SOFT] = 0.0
    for j in range(1, n_jets + 1):
        work.f[j] = 1 - derivative(work.jets[j], site) / task.r_squared


@inlined
def _direction(
    work: GradientWorkspace, s: int, n_jets: int, pivot: int, least: float
) -> float:
    """Set d for J = pivot, with components under ``least`` snapped; return its norm."""
    total = norm = 0.0
    for j in range(n_jets + 1):
        component = work.f[j] - work.f[pivot]  # eq. 3.16
        if work.z[s, j] == 0:
            component = max(component, 0.0)  # eq. 3.21
        work.d[j] = component if abs(component) >= least else 0.0
        total += work.d[j]
        norm = max(norm, abs(work.d[j]))
    work.d[pivot] = -total  # eq. 3.13
    return max(norm, abs(total))


@inlined
def _choose_direction(
    work: GradientWorkspace, s: int, n_jets: int, task: Task
) -> float:
    """Set d for the J with the largest max-norm (section 4); 0 if none ascends."""
    longest = 0.0
    pivot = 0
    for j in range(n_jets + 1):
        if work.z[s, j] > 0:
            norm = _direction(work, s, n_jets, j, 0.0)
            if norm > longest:
                longest = norm
                pivot = j
    if longest <= _FLAT * (1 + 1 / task.r_squared):
        return 0.0
    return _direction(work, s, n_jets, pivot, _SNAP * longest / n_jets)


@subroutine
def _accept(
    work: GradientWorkspace, s: int, n_jets: int, bar: float, task: Task
) -> bool:
    """Move a site to the candidate, if ΔΩ per unit of its weight is under ``bar``."""
    site = work.event.sites[s]
    z = work.z
    candidate = work.candidate
    change = candidate[SOFT] - z[s, SOFT]
    for j in range(1, n_jets + 1):
        shift = candidate[j] - z[s, j]
        if shift != 0:
            slope = secant(work.jets[j], site, shift * site.weight, task.cylindrical)
            change += shift * slope / task.r_squared
    if not change < bar:
        return False
    for j in range(1, n_jets + 1):
        jet = work.jets[j]
        amount = (candidate[j] - z[s, j]) * site.weight
        if amount != 0:
            if jet.weight + amount <= EMPTY_FRACTION * jet.weight:
                clear(jet)
            else:
                add(jet, site, amount)
            aim(jet, task.cylindrical)
    for j in range(n_jets + 1):
        z[s, j] = candidate[j]
    return True


@inlined
def _propose(
    work: GradientWorkspace, s: int, n_jets: int, tau: float, snap: float
) -> None:
    """Set the candidate z + τd (eq. 3.4), snapped to the faces that it is close to."""
    total = 0.0
    for j in range(n_jets + 1):
        value = work.z[s, j] + tau * work.d[j]
        work.candidate[j] = value if value >= snap else 0.0
        total += work.candidate[j]
    for j in range(n_jets + 1):
        work.candidate[j] /= total


@inlined
def _line_search(
    work: GradientWorkspace, s: int, n_jets: int, norm: float, task: Task
) -> bool:
    """Step to the boundary of the simplex, or less far until Ω falls (section 4)."""
    boundary = np.inf
    for j in range(n_jets + 1):
        if work.d[j] < 0:
            boundary = min(boundary, work.z[s, j] / -work.d[j])
    tau = boundary
    while tau * norm >= _SHORTEST_MOVE:
        _propose(work, s, n_jets, tau, _SNAP)
        if _accept(work, s, n_jets, 0.0, task):
            return True
        tau *= _SHRINK
    # A caller's z can lie so close to a face that snapping is what blocks the way.
    _propose(work, s, n_jets, boundary, _FLAT)
    return _accept(work, s, n_jets, 0.0, task)


@inlined
def _leave_ridge(work: GradientWorkspace, s: int, n_jets: int, task: Task) -> bool:
    """Put a shared site wholly where it has most, unless that raises Ω.

    Identical jets that share a site have no gradient between them, but are a saddle.
    """
    largest = 0
    for j in range(n_jets + 1):
        work.candidate[j] = 0.0
        largest = j if work.z[s, j] > work.z[s, largest] else largest
    work.candidate[largest] = 1.0
    return work.z[s, largest] < 1 and _accept(work, s, n_jets, _FLAT, task)


@subroutine
def sweep(work: GradientWorkspace, n_jets: int, task: Task) -> bool:
    """Step once for each site in turn. False if none moved."""
    sum_jets(work, n_jets, task)
    moved = False
    for s in range(work.event.totals.n_sites):
        if task.cancelled[0]:
            return False
        differentiate(work, work.event.sites[s], n_jets, task)
        norm = _choose_direction(work, s, n_jets, task)
        if norm > 0:
            moved |= _line_search(work, s, n_jets, norm, task)
        else:
            moved |= _leave_ridge(work, s, n_jets, task)
    return moved


@inlined
def descend(work: GradientWorkspace, n_jets: int, task: Task) -> bool:
    """Sweep until nothing moves. False if the sweeps ran out first."""
    for _ in range(_MAX_SWEEPS):  # noqa: SIM110 (numba has no generators here)
        if not sweep(work, n_jets, task):
            return True
    return False
