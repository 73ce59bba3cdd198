"""Lloyd's steps on the groups, reweighted so that the axes move to the medians.

A group costs weight × √(distance + scatter). In the mean of a jet's groups, each then
counts with its weight over that root (Weiszfeld's iteration).
"""

from __future__ import annotations

import numpy as np

from ..compiler.jit import inlined
from ..compiler.simd import (
    Lanes,
    bits,
    halves,
    load_pair,
    maximum,
    pair,
    root,
    spread,
    store,
    where,
)
from ..search.groups import Groups
from ..search.lloyd import Trials
from ..search.pool import Search
from ..search.tuning import Tuning


@inlined
def group_cost(gap: Lanes, scatter: Lanes) -> Lanes:
    """Return the cost of a group's unit weight, at this distance from its mean."""
    return root(maximum(gap + scatter, 0))


@inlined
def charge(
    trials: Trials, groups: Groups, g: int, gap: Lanes, is_expanded: bool
) -> Lanes:
    """Return the cost of two groups at these distances, and note it for their pulls."""
    gap = gap + load_pair(groups.spread.square, g) if is_expanded else gap
    cost = group_cost(gap, load_pair(groups.spread.scatter, g))
    store(trials.pull, g, cost)
    return load_pair(groups.spread.weight, g) * cost


@inlined
def reweigh(trials: Trials, groups: Groups, cost: Lanes) -> None:
    """Turn each group's noted cost into its pull."""
    # Unsmoothed, even a light group would hold an axis that starts on it.
    smoothing = groups.tuning.smoothing * cost + 1e-15
    for g in range(0, groups.count, 2):
        weight = load_pair(groups.spread.weight, g)
        store(trials.pull, g, weight / (load_pair(trials.pull, g) + smoothing))


@inlined
def pulls(trials: Trials, _groups: Groups, g: int) -> Lanes:
    """Return how much two groups count in the mean of their jets."""
    return load_pair(trials.pull, g)


@inlined
def unsettled(_moved: int, drop: Lanes, cost: Lanes, tuning: Tuning) -> int:
    """Return a bit for each trial that still gains, whether or not groups move."""
    return int(bits(drop > tuning.settled * cost))


@inlined
def identify(search: Search, n_jets: int, _cost: Lanes) -> Lanes:
    """Return a number for each trial's partition, however its jets are numbered."""
    trials, groups = search.trials, search.groups
    key = spread(16)  # the terms sum to under 16, so each is rounded alike in any order
    for j in range(n_jets):
        mark = pair(0, 0)
        for g in range(0, groups.count, 2):
            term = load_pair(groups.spread.weight, g) * (
                load_pair(groups.spread.x, g) + 2
            )
            mark += where(load_pair(trials.axis, g) == j, term, 0)
        even, odd = halves(mark)
        key += (even + odd) * (even + odd)
    return key


@inlined
def merger_cost(_weight: Lanes, _other: float, _gap: Lanes) -> Lanes:
    """Rule out mergers: the median stays in the heavier jet, as if one were dropped."""
    return spread(np.inf)
