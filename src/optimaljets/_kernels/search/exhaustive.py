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

    layout = fields("jet", Jet.dtype)  # room to sum a subset
    layout += fields("fuzziness", np.float64, _SUBSETS)  # each subset's Y as one jet
    # By number of jets and subset: the least R²Ω.
    layout += fields("cost", np.float64, MAX_SITES + 1, _SUBSETS)
    # In that arrangement: the jet of the first site, or the empty set if it is soft.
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


@inlined
def _place_first_site(
    event: Event, tables: SubsetTables, subset: int, left: int, r_squared: float
) -> None:
    """Fill the tables for a subset and ``left`` jets, from those of smaller subsets."""
    first = subset & -subset
    others = subset & (subset - 1)
    soft = event.sites[first_bit(subset)].weight * cost_of(r_squared)
    least = soft + tables.cost[left, others]
    choice = 0
    if left > 0:
        partners = others
        while True:  # over every subset of the others
            cost = tables.fuzziness[first | partners]
            cost += tables.cost[left - 1, others ^ partners]
            if cost < least:
                least = cost
                choice = first | partners
            if partners == 0:
                break
            partners = (partners - 1) & others
    tables.cost[left, subset] = least
    tables.choice[left, subset] = choice


@inlined
def _trace_back(
    tables: SubsetTables, labels: Buffer, n_sites: int, n_jets: int
) -> None:
    """Label the sites by following the choices, from the set of them all."""
    for s in range(n_sites):
        labels[s] = SOFT
    subset = (1 << n_sites) - 1
    left = n_jets
    while subset:
        choice = tables.choice[left, subset]
        if choice == 0:
            subset &= subset - 1  # the first site stays soft
            continue
        for s in range(n_sites):
            if choice >> s & 1:
                labels[s] = left
        subset ^= choice
        left -= 1


@subroutine
def enumerate_partitions(
    event: Event, tables: SubsetTables, labels: Buffer, n_jets: int, task: Task
) -> None:
    """Label the sites with their best partition into at most ``n_jets`` jets."""
    n_sites = event.totals.n_sites
    everything = (1 << n_sites) - 1
    for subset in range(1, everything + 1):
        aim_subset(event, subset, tables.jet, task.cylindrical)
        has_several = subset & (subset - 1)
        tables.fuzziness[subset] = fuzziness(tables.jet) if has_several else 0.0
    for left in range(n_jets + 1):
        tables.cost[left, 0] = 0.0
        stride = 1 << (n_jets - left)  # each jet so far took the first site on offer
        for subset in range(stride, everything + 1, stride):
            _place_first_site(event, tables, subset, left, task.r_squared)
    _trace_back(tables, labels, n_sites, n_jets)
