"""Run the proof's kernels on what the search found."""

from __future__ import annotations

import numpy as np

from .._kernels.core.momenta import Batch
from .._kernels.core.record import Output
from .._kernels.core.task import Task
from .._kernels.proof.rules.records import allocate_bookmark
from .plan import Plan


class Prover:
    """One thread's buffers for proofs."""

    def __init__(self, plan: Plan, task: Task) -> None:
        self._plan, self._task = plan, task
        self._stage = plan.rule.prover(plan.events.longest, plan.most_jets)
        self._work = self._stage.allocate(plan.events.longest, *self._stage.arguments)

    def prove(self, span: slice, batch: Batch, found: Output, output: Output) -> None:
        """Write each record of ``found``, or a better one, with its gap."""
        task, at = self._task, allocate_bookmark()
        counts = np.full(len(found.records_per_event), task.n_jets, np.int64)
        if self._plan.given is not None:
            counts = np.maximum(counts, self._plan.given.widths[span])
        self._stage.kernel(batch, counts, task, self._work, found, at, output)
