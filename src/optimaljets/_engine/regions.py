"""Run the kernels that measure jets' areas and place ghosts."""

from __future__ import annotations

import numpy as np

from .._arrays.fields import Columns
from .._arrays.particles import SKIP_ADVICE, Events, InvalidParticleError
from .._kernels.core.record import Output
from .._kernels.core.task import Task
from .._kernels.regions.areas import measure_areas
from .._kernels.regions.ghosts import allocate_placement, place_ghosts
from .._kernels.regions.lookup import Lookup, allocate_lookup
from .._kernels.regions.slices import allocate_slicer
from .plan import Plan


class Regions:
    """Turns the cones that a search wrote into areas and lists of ghosts."""

    def __init__(self, plan: Plan, task: Task) -> None:
        self._plan, self._task = plan, task

    def check(self, span: slice) -> None:
        """Refuse bad ghosts."""
        if self._plan.ghosts is None or self._task.skip_invalid:
            return
        try:
            self._plan.ghosts.check(span, advice=SKIP_ADVICE)
        except InvalidParticleError as error:
            error.problem = f"among the ghosts, {error.problem}"
            raise

    def columns(self, span: slice, output: Output) -> Columns:
        """Return the fields that areas and ghosts add."""
        records = output.records[: output.used["records"]]
        most_cones = int(records["cones"].max(initial=0))
        lookup = allocate_lookup(most_cones)
        columns: Columns = {}
        if self._plan.options.areas:
            areas = columns["jets.area"] = np.zeros(output.used["jets"])
            slicer = allocate_slicer(most_cones)
            measure_areas(records, output.cones, self._task, lookup, slicer, areas)
        if self._plan.ghosts is not None:
            self.check(span)
            columns |= self._place(self._plan.ghosts, span, output, lookup)
        return columns

    def _place(
        self, ghosts: Events, span: slice, output: Output, lookup: Lookup
    ) -> Columns:
        records = output.records[: output.used["records"]]
        events = np.repeat(np.arange(span.stop - span.start), output.records_per_event)
        sizes = ghosts.counts[span][events]
        placed = allocate_placement(
            output.used["jets"], int(sizes.sum()), int(sizes.max(initial=0))
        )
        n_placed = place_ghosts(
            ghosts.batch(span),
            events,
            records,
            output.cones,
            self._task,
            lookup,
            placed,
        )
        return {
            "jets.ghosts": placed.counts,
            "jets.ghosts.[]": placed.index[:n_placed],
            "jets.ghost_input_size": np.repeat(sizes, records["jets"]),
        }
