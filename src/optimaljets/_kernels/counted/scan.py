"""``scan``: each count starts from the jets of the last, with one axis more."""

from __future__ import annotations

import numpy as np

from ..compiler.jit import inlined
from ..core.kinematics import set_direction
from ..core.record import Output, write
from ..core.task import Task
from ..search.columns import copy_labels
from ..search.fixed_count import (
    NO_HINT,
    ONE_FEWER,
    SearchWorkspace,
    polish,
    search_from,
)
from .solutions import measure_lowest, restore_saved, save_lowest


@inlined
def write_scan(work: SearchWorkspace, output: Output, index: int, task: Task) -> None:
    """Write an event's record for each count. Ω never rises."""
    previous = np.inf  # the last count's Ω; its labels are saved
    converged = True  # the polish of those labels
    work.found.to_beat = work.found.to_go_on = np.inf
    for count in range(1, task.n_jets + 1):
        n_jets = min(count, work.event.totals.n_sites)
        omega = previous
        if n_jets == count or count == 1:  # or else the last record is repeated
            hint = ONE_FEWER if n_jets > 2 else NO_HINT  # one axis says little of two
            search_from(work, hint, n_jets, task.effort, task)
            omega = measure_lowest(work, output, n_jets, task)
        if omega > previous:  # a miss; the last jets and one more must do better
            copy_labels(work.event, work.saved, work.columns.label)
            polish(work, n_jets, task)
            omega = measure_lowest(work, output, n_jets, task)
        if omega > previous:  # the new jet gains less than rounding
            omega = restore_saved(work, output, n_jets, converged, task)
        previous = omega
        converged = save_lowest(work)
        write(output, work.event, index, n_jets, task, (converged, True))
        for j in range(n_jets):
            set_direction(work.hints[0], j, output.tallies[j + 1])
        if task.cancelled[0]:
            return
