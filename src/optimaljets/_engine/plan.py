"""One call's arrays and rule, how much memory it needs and how long it will take."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._arrays.initial import Given
from .._arrays.particles import Events
from .._kernels.core.record import Capacity
from .._limits import MAX_Z_CELLS
from .rules import Rule

# Constituents reserved at first for one batch. The kernel says if it needs more.
_MAX_RESERVED = 2**25


class Plan:
    """One call.

    Attributes
    ----------
    given
        The start of a descent, or the z to evaluate.
    most_jets
        The most jets that any record can have.
    features
        What the call asks for that adds fields to the result.
    """

    def __init__(
        self, events: Events, rule: Rule, given: Given | None, ghosts: Events | None
    ) -> None:
        self.events, self.rule, self.given, self.ghosts = events, rule, given, ghosts
        options = self.options = rule.options
        widest = 0 if given is None else int(given.widths.max(initial=0))
        self.most_jets = max(rule.most_jets(events.longest), widest)
        self.search = rule.search(events.longest, self.most_jets)
        asked = {"areas": options.areas, "ghosts": ghosts is not None}
        asked |= {"proof": options.certified, "axis": options.beta == 1}
        self.features = rule.features | {name for name in asked if asked[name]}
        cells = events.longest * (self.most_jets + 1)
        if options.gradient and cells > MAX_Z_CELLS // 2:  # it keeps two
            raise ValueError(
                f"method='gradient' would need a dense z of {cells:,} numbers, above "
                f"the limit of {MAX_Z_CELLS // 2:,}; use method='fast'"
            )

    def capacity(self, span: slice, growth: int) -> Capacity:
        """Size the output of a span; ``growth`` rises each time that was too small."""
        counts, jets = self.events.counts[span], self.most_jets
        longest, n_particles = int(counts.max(initial=0)), int(counts.sum())
        per_event = self.rule.records(growth)
        records = len(counts) * per_event
        fractional = self.options.gradient or self.given is not None
        n_jets = records * (jets if self.given is not None else min(jets, longest))
        n_jets = int(min(n_jets, self.rule.usual_jets(records, n_particles) * growth))
        return Capacity(
            events=len(counts),
            records=records,
            jets=n_jets,
            cones=n_jets + jets if self.features & {"areas", "ghosts", "proof"} else 0,
            constituents=min(n_particles * per_event, _MAX_RESERVED) * growth,
            entries=longest * (jets + 1 if fractional else 1),
            jets_per_record=jets + 1,
        )

    def seconds(self) -> NDArray[np.float64]:
        """Guess each event's time. It sizes the batches, and never changes a result."""
        per_particle, per_event = self.rule.seconds(self.most_jets)
        if self.options.certified:
            per_particle += 3e-6 * max(self.options.effort, 1)
        seconds = self.events.counts.astype(np.float64) * per_particle + per_event
        return seconds if self.ghosts is None else seconds + 1e-7 * self.ghosts.counts
