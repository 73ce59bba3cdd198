"""The ceiling: if more than ``max_jets`` jets would pay, find the best ``max_jets``.

Up to 16 jets come from the search for a given number. Above that, the price is also
raised until just so many jets remain, and the lower of the two results is kept. Past
256 jets, which is the limit of that search, only the price is raised.
"""

from __future__ import annotations

import math

import numpy as np

from ..compiler.jit import inlined
from ..core.sorting import shell_sort
from ..core.task import MAX_JETS, Task
from ..search import fixed_count
from .local_search import PricedWorkspace
from .patches import UNUSED, net_gain
from .whole import label_whole, load_whole

# Factors on the price, which keep it rising when the count is just over the ceiling.
_GENTLE_RISE = 1.01
_STEEP_RISE = 1.3
_GENTLE_RISES = 30  # if so many have not met the ceiling, the price is far too low
_JUST_OVER = 1 + 1e-6  # at a price equal to its gain, a jet would tie and stay


@inlined
def _rank_by_gain(work: PricedWorkspace) -> int:
    """List the jets in ``by_gain``, strongest first. Return their count."""
    axes = work.layout.axes
    count = 0
    for j in range(1, work.layout.state.n_numbers + 1):
        work.by_gain[count] = j
        work.weakness[j] = -axes[j].gain
        count += axes[j].due != UNUSED
    shell_sort(work.by_gain, work.weakness, count, count)
    return count


@inlined
def raise_price(
    work: PricedWorkspace, price: float, n_rises: int, ceiling: int
) -> float:
    """Return a higher price, at which fewer jets pay. It has had ``n_rises`` so far.

    It stops at the gain of the first jet past the ceiling. Any higher, and stronger
    jets might go instead, because their patches are visited first.
    """
    n_jets = _rank_by_gain(work)
    enough = work.layout.axes[work.by_gain[ceiling]].gain * _JUST_OVER
    least_rise = _GENTLE_RISE if n_rises < _GENTLE_RISES else _STEEP_RISE
    rise = least_rise * math.sqrt(n_jets / ceiling)
    return float(enough if price < enough < price * rise else price * rise)


@inlined
def take_whole_if_better(work: PricedWorkspace, price: float, task: Task) -> bool:
    """Search the whole event for the ceiling's count, and take that if it nets more."""
    ceiling = task.n_jets
    if ceiling > min(MAX_JETS, work.event.totals.n_sites):
        return False
    whole = work.whole
    load_whole(work, whole)
    fixed_count.minimise(whole, ceiling, task.effort, task)
    gain = work.layout.state.weight * (1 - whole.found.cost / task.r_squared)
    lead = gain - price * ceiling - net_gain(work.layout, price, -np.inf)
    if lead > 0:
        label_whole(work, whole.labels)
    return bool(lead > 0)
