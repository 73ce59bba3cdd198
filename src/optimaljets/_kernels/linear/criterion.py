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
    for position in range(output.used.entries if j != SOFT else 0):
        entry = output.entries[position]
        if entry.jet == j:
            particle, member = event.particles[entry.particle], event.members[count]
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
        jets.movable[count], count = s, count + (labels[s] == j)
    for place in range(count):
        copy_point(event.sites[jets.movable[place]], event.members[place])
    aim_at_median(jets.exact[j], event.members, count, cylindrical)


@inlined
def aim_subset(event: Event, subset: int, jet: Jet, cylindrical: bool) -> None:
    """Set a jet's axis from the sites whose bits are set."""
    count = 0
    for s in range(event.totals.n_sites):
        copy_point(event.sites[s], event.members[count])
        count += subset >> s & 1
    aim_at_median(jet, event.members, count, cylindrical)


@subroutine
def sweep(
    event: Event, columns: Columns, jets: Jets, n_jets: int, _clump: Clump, task: Task
) -> bool:
    """Move each site to its nearest axis, and then the axes (Lloyd). False if none."""
    labels, changed = columns.label, 0
    for s in range(event.totals.n_sites):
        site, old = event.sites[s], int(labels[s])
        new, gap = SOFT, task.r_squared
        for j in range(1, n_jets + 1):
            to_axis = distance(site, jets.exact[j])
            new, gap = j if to_axis < gap else new, min(to_axis, gap)
        if new == old:
            continue
        now = task.r_squared if old == SOFT else distance(site, jets.exact[old])
        if gap < _CLOSER * now - 1e-26:
            add(jets.exact[old], site, -site.weight)
            add(jets.exact[new], site, site.weight)
            labels[s], changed = new, changed | 1 << (old & 63) | 1 << (new & 63)
    for j in range(1, n_jets + 1):
        if changed >> (j & 63) & 1:
            aim_labelled(event, labels, jets, j, task.cylindrical)
    return changed != 0
