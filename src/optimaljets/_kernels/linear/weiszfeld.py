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

# The smoothing of a trial that costs nothing: it keeps the pulls finite.
_LEAST_SMOOTHING = 1e-15
# Added to x, this makes a group's term in its jet's mark positive, and at most 3 times
# its weight. The weights sum to 1, so the squares of the marks sum to at most 9.
_MARK_SHIFT = 2
# From here a key stays under 32, so each term is rounded alike in any order.
_FIRST_KEY = 16


@inlined
def group_cost(gap: Lanes, scatter: Lanes) -> Lanes:
    """Return the cost of a group's unit weight, at this distance from its mean."""
    return root(maximum(gap + scatter, 0))


@inlined
def charge(
    trials: Trials, groups: Groups, g: int, gap: Lanes, is_expanded: bool
) -> Lanes:
    """Return the cost of groups ``g`` and ``g + 1``, and note it for their pulls.

    ``gap`` is their distances, which lack the groups' own squares if ``is_expanded``.
    """
    if is_expanded:
        gap = gap + load_pair(groups.spread.square, g)
    cost = group_cost(gap, load_pair(groups.spread.scatter, g))
    store(trials.pull, g, cost)
    return load_pair(groups.spread.weight, g) * cost


@inlined
def reweigh(trials: Trials, groups: Groups, cost: Lanes) -> None:
    """Turn each group's noted cost into its pull. ``cost`` is each trial's total."""
    # Unsmoothed, even a light group would hold an axis that starts on it.
    smoothing = groups.tuning.smoothing * cost + _LEAST_SMOOTHING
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
    trials = search.trials
    groups = search.groups
    key = spread(_FIRST_KEY)
    for j in range(n_jets):
        mark = pair(0, 0)
        for g in range(0, groups.count, 2):
            weight = load_pair(groups.spread.weight, g)
            term = weight * (load_pair(groups.spread.x, g) + _MARK_SHIFT)
            mark += where(load_pair(trials.axis, g) == j, term, 0)
        even, odd = halves(mark)
        key += (even + odd) * (even + odd)
    return key


@inlined
def merger_cost(_weight: Lanes, _other: float, _gap: Lanes) -> Lanes:
    """Rule out mergers: the median stays in the heavier jet, as if one were dropped."""
    return spread(np.inf)
