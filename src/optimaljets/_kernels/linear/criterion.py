"""Ω = Y / R + E_soft, where Y = Σ z × weight × √distance, about each jet's median."""

from __future__ import annotations

import math

from ..compiler.jit import Buffer, inlined, subroutine
from ..compiler.simd import Lanes, maximum, root
from ..core.event import Event
from ..core.kinematics import Jet, Particle, add, copy_point, distance
from ..core.record import SOFT, Output
from ..core.task import Task
from ..search.columns import Columns
from ..search.hartigan import Clump, Jets
from .median import aim_at_median
from .newton import ON_POINT

# A move must shorten a distance by this fraction, or rounding could make it cycle.
_CLOSER = 1 - 1e-12


@inlined
def cost_of(gap: float) -> float:
    """Return the cost of unit weight at this distance."""
    return math.sqrt(max(gap, 0.0))


@inlined
def costs_of(gap: Lanes) -> Lanes:
    """Return the same in each lane."""
    return root(maximum(gap, 0))


@inlined
def distance_of(cost: float) -> float:
    """Return the distance at which unit weight costs this much, or a negative one."""
    return cost * abs(cost)


@inlined
def undirected_fuzziness(particle: Particle, _jet: Jet, cylindrical: bool) -> float:
    """Return the cost of a particle at rest. On the beam, it vanishes with the pt."""
    return 0.0 if cylindrical else float(math.sqrt(2) * particle.energy)


@inlined
def aim_tally(output: Output, event: Event, j: int, cylindrical: bool) -> None:
    """Set a tallied jet's axis from its entries."""
    count = 0
    if j != SOFT:
        for position in range(output.used.entries):
            entry = output.entries[position]
            if entry.jet == j:
                particle = event.particles[entry.particle]
                member = event.members[count]  # kept only if it is counted
                copy_point(particle, member)
                member.weight *= entry.z
                count += (particle.site >= 0) & (member.weight > 0)
    aim_at_median(output.tallies[j], event.members, count, cylindrical)


@subroutine
def aim_labelled(
    event: Event, labels: Buffer, jets: Jets, j: int, cylindrical: bool
) -> None:
    """Set a jet's axis from the sites with its label."""
    count = 0
    for s in range(event.totals.n_sites):
        jets.movable[count] = s  # kept only if it is counted, which spares a branch
        count += labels[s] == j
    for place in range(count):
        copy_point(event.sites[jets.movable[place]], event.members[place])
    aim_at_median(jets.exact[j], event.members, count, cylindrical)


@inlined
def aim_subset(event: Event, subset: int, jet: Jet, cylindrical: bool) -> None:
    """Set a jet's axis from the sites whose bits are set."""
    count = 0
    for s in range(event.totals.n_sites):
        copy_point(event.sites[s], event.members[count])  # kept only if it is counted
        count += subset >> s & 1
    aim_at_median(jet, event.members, count, cylindrical)


@inlined
def _bit_of(j: int) -> int:
    """Return a jet's bit in a mask. Jets 64 apart share one, which only costs time."""
    return 1 << (j & 63)


@subroutine
def sweep(
    event: Event, columns: Columns, jets: Jets, n_jets: int, _clump: Clump, task: Task
) -> bool:
    """Move each site to its nearest axis, and then the axes (Lloyd). False if none."""
    labels = columns.label
    changed = 0  # a mask of the jets that have gained or lost a site
    for s in range(event.totals.n_sites):
        site = event.sites[s]
        old = int(labels[s])
        new = SOFT
        gap = task.r_squared
        for j in range(1, n_jets + 1):
            to_axis = distance(site, jets.exact[j])
            new = j if to_axis < gap else new
            gap = min(to_axis, gap)
        if new == old:
            continue
        old_gap = task.r_squared if old == SOFT else distance(site, jets.exact[old])
        if gap < _CLOSER * old_gap - ON_POINT:
            add(jets.exact[old], site, -site.weight)
            add(jets.exact[new], site, site.weight)
            labels[s] = new
            changed |= _bit_of(old) | _bit_of(new)
    for j in range(1, n_jets + 1):
        if changed & _bit_of(j):
            aim_labelled(event, labels, jets, j, task.cylindrical)
    return changed != 0
