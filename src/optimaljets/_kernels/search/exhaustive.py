"""The exact minimum of a very small event, by dynamic programming over subsets."""

from __future__ import annotations

import numpy as np

from ..compiler.jit import Buffer, inlined, subroutine
from ..compiler.simd import first_bit
from ..compiler.structs import Struct, fields
from ..core.event import Event
from ..core.kinematics import Jet, add, aim, clear, cost_of, fuzziness
from ..core.record import SOFT
from ..core.task import Task

# The work grows as 3ⁿ. Up to here it costs about as much as a search.
MAX_SITES = 8
_SUBSETS = 2**MAX_SITES


class SubsetTables(Struct):
    """Tables by subset of the sites, which is written with a bit for each."""

    # Room to sum a subset, and each subset's Y as one jet.
    layout = fields("jet", Jet.dtype) + fields("fuzziness", np.float64, _SUBSETS)
    # For each number of jets and set of sites: the least R²Ω, and the jet of the
    # set's first site in that arrangement, or the empty set if that site is soft.
    layout += fields("cost", np.float64, MAX_SITES + 1, _SUBSETS)
    layout += fields("choice", np.int64, MAX_SITES + 1, _SUBSETS)


@inlined
def aim_subset(event: Event, subset: int, jet: Jet, cylindrical: bool) -> None:
    """Make a jet of the sites whose bits are set."""
    clear(jet)
    while subset:
        site = event.sites[first_bit(subset)]
        add(jet, site, site.weight)
        subset &= subset - 1
    aim(jet, cylindrical)


@subroutine
def enumerate_partitions(
    event: Event, tables: SubsetTables, labels: Buffer, n_jets: int, task: Task
) -> None:
    """Label the sites with their best partition into at most ``n_jets`` jets."""
    sites, n_sites = event.sites, event.totals.n_sites
    everything, jet = (1 << n_sites) - 1, tables.jet
    for subset in range(1, everything + 1):
        aim_subset(event, subset, jet, task.cylindrical)
        tables.fuzziness[subset] = fuzziness(jet) if subset & (subset - 1) else 0.0

    for left in range(n_jets + 1):
        tables.cost[left, 0] = 0.0
        stride = 1 << (n_jets - left)  # each jet so far took the first site on offer
        for subset in range(stride, everything + 1, stride):
            first, others = subset & -subset, subset & (subset - 1)
            soft = sites[first_bit(subset)].weight * cost_of(task.r_squared)
            least, choice, partners = soft + tables.cost[left, others], 0, others
            while left > 0:
                cost = tables.fuzziness[first | partners]
                cost += tables.cost[left - 1, others ^ partners]
                if cost < least:
                    least, choice = cost, first | partners
                if partners == 0:
                    break
                partners = (partners - 1) & others
            tables.cost[left, subset], tables.choice[left, subset] = least, choice

    subset, left = everything, n_jets
    for s in range(n_sites):
        labels[s] = SOFT
    while subset:
        choice = tables.choice[left, subset]
        for s in range(n_sites):
            if choice >> s & 1:
                labels[s] = left
        subset = subset ^ choice if choice else subset & (subset - 1)
        left -= choice != 0
