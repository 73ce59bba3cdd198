"""Run the proof's kernels on what the search found."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._kernels.core.momenta import Batch
from .._kernels.core.record import Output
from .._kernels.core.task import ONE_AT_A_TIME, Task
from .._kernels.proof import incumbent
from .._kernels.proof.rules import one_at_a_time as steps
from .._kernels.proof.rules import whole_event as rules
from .._kernels.proof.rules.records import allocate_bookmark
from .plan import Plan


class Prover:
    """One thread's buffers for proofs."""

    def __init__(self, plan: Plan, task: Task) -> None:
        self._plan, self._task = plan, task
        self._work: Any = (
            steps.allocate_workspace(plan.events.longest)
            if task.rule == ONE_AT_A_TIME
            else incumbent.allocate_workspace(plan.events.longest, plan.most_jets)
        )

    def prove(self, span: slice, batch: Batch, found: Output, output: Output) -> None:
        """Write each record of ``found``, or a better one, with its gap."""
        task, at = self._task, allocate_bookmark()
        if task.rule == ONE_AT_A_TIME:
            steps.certify(batch, task, self._work, found, at, output)
            return
        counts = np.full(len(found.records_per_event), task.n_jets, np.int64)
        if self._plan.given is not None:
            counts = np.maximum(counts, self._plan.given.widths[span])
        rules.certify(batch, counts, task, self._work, found, at, output)
