"""``omega_cut``: the fewest jets with Ω under the cut (eq. 2.12)."""

from __future__ import annotations

import math

import numpy as np

from ..compiler.jit import inlined, subroutine
from ..core.kinematics import cost_of
from ..core.record import Output
from ..core.task import Task
from ..search.fixed_count import NO_HINT, SearchWorkspace, search_from
from ..search.groups import farthest_first
from ..search.hartigan import label_by_axes
from .solutions import measure_lowest, restore_saved, save_lowest
from .ward import merge_groups

# The search takes a cost from the jets' sums over sites, and the cut applies to Ω as
# measured particle by particle. The two differ only by rounding and by merged twins, so
# a cost that is past the cut by this factor, and then this much, needs no measuring.
_CUT_MARGIN = 1.001
_ROUNDING = 1e-12
_NONE_MET = -1  # in place of a count that meets the cut


@subroutine
def _merge(work: SearchWorkspace, n_jets: int, task: Task) -> int:
    """Fill the hints from groups that suit this count; return their number."""
    groups = work.search.groups
    n_sites = work.event.totals.n_sites
    farthest_first(
        groups, work.columns, n_sites, n_jets, groups.tuning.ward_detail, task
    )
    merge_groups(work, task.cylindrical)
    return int(groups.count)


@inlined
def _rough_omega(work: SearchWorkspace, n_jets: int, task: Task) -> float:
    """Return the Ω at the axes from Ward's mergers."""
    axes = work.hints[n_jets]
    n_sites = work.event.totals.n_sites
    cost = label_by_axes(work.columns, n_sites, axes, n_jets, task.r_squared)
    return cost / cost_of(task.r_squared)


@inlined
def _guess_count(work: SearchWorkspace, most: int, task: Task) -> tuple[int, int]:
    """Return the likely count, and the highest that has axes among the hints.

    Neither is over ``most``. The groups are made finer until they suit the count.
    """
    groups = work.search.groups
    tuning = work.search.tuning
    suited = int(tuning.first_count)  # the count for which the groups are formed
    n_jets = 0
    while True:
        n_hinted = min(_merge(work, suited, task), most)
        n_jets = max(min(n_jets, n_hinted) - 2, 0)  # finer groups say much the same
        omega = _rough_omega(work, n_jets, task) if n_jets else 1.0  # all is soft
        while n_jets < n_hinted and omega >= task.threshold:
            fewer = omega  # the Ω with one jet fewer
            n_jets += 1
            omega = _rough_omega(work, n_jets, task)
            if omega - tuning.ward_excess * (fewer - omega) < task.threshold:
                break
        is_fine = tuning.ward_groups * n_jets <= groups.count
        if suited >= most or (n_jets < n_hinted and is_fine):
            return n_jets, n_hinted
        suited = min(max(n_jets, suited + 2), most)


@inlined
def _try_count(
    work: SearchWorkspace,
    output: Output,
    n_jets: int,
    n_hinted: int,
    is_last: bool,
    task: Task,
) -> float:
    """Search one count. Return its measured Ω, or inf if it clearly misses the cut.

    Counts up to ``n_hinted`` have a hint. If ``is_last``, no other count can follow,
    so this one is searched in full and measured, whatever its Ω.
    """
    found = work.found
    soft_cost = cost_of(task.r_squared)
    has_hint = n_jets <= n_hinted
    found.to_beat = task.threshold * soft_cost if has_hint and not is_last else np.inf
    search_from(work, n_jets if has_hint else NO_HINT, n_jets, task.effort, task)
    if is_last or found.cost < _CUT_MARGIN * task.threshold * soft_cost + _ROUNDING:
        return measure_lowest(work, output, n_jets, task)
    return np.inf


@inlined
def _slack(omega: float, task: Task) -> float:
    """Return the room between this Ω and the cut. More effort widens it."""
    return (task.threshold - omega) * math.sqrt(max(task.effort, 1.0))


@inlined
def _fewer_must_miss(
    work: SearchWorkspace, n_jets: int, omega: float, task: Task
) -> bool:
    """Whether Ward's axes for one jet fewer are too far over the cut to be searched."""
    step = _rough_omega(work, n_jets - 1, task) - omega
    return bool(step * (1 - work.search.tuning.ward_doubt) > _slack(omega, task))


@inlined
def meet_cut(work: SearchWorkspace, output: Output, task: Task) -> tuple[int, bool]:
    """Measure the fewest jets with Ω under the cut; return the count, and success.

    Ward's mergers give a first count. If that misses the cut, the count rises until one
    meets it. Otherwise it falls for as long as one jet fewer might do.
    """
    most = min(task.n_jets, work.event.totals.n_sites)
    n_jets, n_hinted = _guess_count(work, most, task) if most > 0 else (0, 0)
    met = _NONE_MET  # the lowest count that has met the cut; its labels are saved
    converged = True  # the polish of those labels
    has_missed = False
    work.found.to_go_on = np.inf
    while True:
        is_last = met == _NONE_MET and n_jets == most
        omega = _try_count(work, output, n_jets, n_hinted, is_last, task)
        if omega < task.threshold:
            if has_missed or n_jets == 0 or _fewer_must_miss(work, n_jets, omega, task):
                return n_jets, True
            most_step = _slack(omega, task) / (1 - work.search.tuning.descent_doubt)
            work.found.to_go_on = (omega + most_step) * cost_of(task.r_squared)
            met = n_jets
            converged = save_lowest(work)
            n_jets -= 1
        elif met != _NONE_MET:
            restore_saved(work, output, met, converged, task)
            return met, True
        elif is_last or task.cancelled[0]:
            return n_jets, False
        else:
            has_missed = True
            n_jets += 1
