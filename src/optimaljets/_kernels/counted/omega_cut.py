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

_ROUNDING = 1e-12  # of a cost that is taken from the jets' sums


@subroutine
def _merge(work: SearchWorkspace, n_jets: int, task: Task) -> int:
    """Fill the hints from groups that suit this count; return their number."""
    groups, n_sites = work.search.groups, work.event.totals.n_sites
    farthest_first(
        groups, work.columns, n_sites, n_jets, groups.tuning.ward_detail, task
    )
    merge_groups(work, task.cylindrical)
    return int(groups.count)


@inlined
def _rough_omega(work: SearchWorkspace, n_jets: int, task: Task) -> float:
    """Return the Ω at the axes from Ward's mergers."""
    axes, n_sites = work.hints[n_jets], work.event.totals.n_sites
    cost = label_by_axes(work.columns, n_sites, axes, n_jets, task.r_squared)
    return cost / cost_of(task.r_squared)


@inlined
def _guess_count(work: SearchWorkspace, most: int, task: Task) -> tuple[int, int]:
    """Return the likely count, and the highest that has axes among the hints."""
    groups, tuning = work.search.groups, work.search.tuning
    suited, n_jets = int(tuning.first_count), 0
    while True:
        n_hinted = min(_merge(work, suited, task), most)
        n_jets = max(min(n_jets, n_hinted) - 2, 0)  # finer groups say much the same
        omega = _rough_omega(work, n_jets, task) if n_jets else 1.0
        while n_jets < n_hinted and omega >= task.threshold:
            n_jets, fewer = n_jets + 1, omega
            omega = _rough_omega(work, n_jets, task)
            if omega - tuning.ward_excess * (fewer - omega) < task.threshold:
                break
        is_fine = tuning.ward_groups * n_jets <= groups.count
        if suited >= most or (n_jets < n_hinted and is_fine):
            return n_jets, n_hinted
        suited = min(max(n_jets, suited + 2), most)


@inlined
def meet_cut(work: SearchWorkspace, output: Output, task: Task) -> tuple[int, bool]:
    """Measure the fewest jets with Ω under the cut; return the count, and success.

    Ward's mergers give a first count. One jet fewer is searched if it might do.
    """
    found, tuning, cut = work.found, work.search.tuning, task.threshold
    most = min(task.n_jets, work.event.totals.n_sites)
    soft_cost = cost_of(task.r_squared)
    n_jets, n_hinted = _guess_count(work, most, task) if most > 0 else (0, 0)
    met, missed, converged, found.to_go_on = -1, False, True, np.inf
    while True:
        is_last = met < 0 and n_jets == most
        found.to_beat = np.inf if is_last or n_jets > n_hinted else cut * soft_cost
        hint = n_jets if n_jets <= n_hinted else NO_HINT
        search_from(work, hint, n_jets, task.effort, task)
        omega = np.inf
        if is_last or found.cost < 1.001 * cut * soft_cost + _ROUNDING:
            omega = measure_lowest(work, output, n_jets, task)
        if omega < cut:
            if missed or n_jets == 0:
                return n_jets, True
            slack = (cut - omega) * math.sqrt(max(task.effort, 1.0))
            rough = _rough_omega(work, n_jets - 1, task)
            if (rough - omega) * (1 - tuning.ward_doubt) > slack:
                return n_jets, True
            found.to_go_on = (omega + slack / (1 - tuning.descent_doubt)) * soft_cost
            met, converged, n_jets = n_jets, save_lowest(work), n_jets - 1
        elif met >= 0:
            restore_saved(work, output, met, converged, task)
            return met, True
        elif is_last or task.cancelled[0]:
            return n_jets, False
        else:
            missed, n_jets = True, n_jets + 1
