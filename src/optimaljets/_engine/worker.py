"""The kernels that one batch goes through: the search, a proof, and jets' regions."""

from __future__ import annotations

from typing import Any

from .._arrays.fields import Columns
from .._arrays.particles import SKIP_ADVICE
from .._kernels.core.momenta import Batch
from .._kernels.core.record import (
    INVALID_PARTICLE,
    OUTPUT_FULL,
    Output,
    allocate_output,
)
from .._kernels.core.task import Task
from . import workspaces
from .collector import written_columns
from .plan import Plan
from .proof import Prover
from .regions import Regions


class Worker:
    """Turns spans of events into columns. Each thread has its own."""

    def __init__(self, plan: Plan, task: Task) -> None:
        self._plan, self._task = plan, task
        self._workspace = workspaces.borrow(plan.search)
        self._prover = Prover(plan, task) if "proof" in plan.features else None
        has_regions = plan.features & {"areas", "ghosts"}
        self._regions = Regions(plan, task) if has_regions else None

    def check(self, span: slice) -> None:
        """Refuse bad input, without finding any jets."""
        if not self._task.skip_invalid:
            self._plan.events.check(span, advice=SKIP_ADVICE)
        if self._plan.given is not None:
            self._plan.given.batch(span)
        if self._regions is not None:
            self._regions.check(span)

    def compute(self, span: slice, growth: int = 1) -> Columns:
        """Run the kernels; again with more room, if the output did not fit."""
        batch, capacity = (
            self._plan.events.batch(span),
            self._plan.capacity(span, growth),
        )
        output = allocate_output(capacity)
        self._search(span, batch, output)
        if output.used["status"] == INVALID_PARTICLE:
            self.check(span)
        if self._prover is not None and self._is_whole(output):
            found, output = output, allocate_output(capacity)
            self._prover.prove(span, batch, found, output)
        if output.used["status"] == OUTPUT_FULL:
            return self.compute(span, 4 * growth)
        columns = written_columns(output)
        if self._regions is not None and self._is_whole(output):
            columns |= self._regions.columns(span, output)
        return columns

    def retire(self) -> None:
        """Give up the workspace, once the call is done."""
        workspaces.give_back(self._plan.search, self._workspace)

    def _is_whole(self, output: Output) -> bool:
        return output.used["status"] != OUTPUT_FULL and not self._task.cancelled[0]

    def _search(self, span: slice, batch: Batch, output: Output) -> None:
        plan = self._plan
        given: tuple[Any, ...] = () if plan.given is None else (plan.given.batch(span),)
        plan.search.kernel(batch, *given, self._task, self._workspace, output)
