"""Which kernel a call uses, how much memory it needs and how long it will take."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._arrays.initial import Given
from .._arrays.particles import Events
from .._kernels.core import given
from .._kernels.core.event import allocate_event
from .._kernels.core.record import Capacity
from .._kernels.core.task import FIXED, LOCAL_MINIMA, MIN_GAIN, ONE_AT_A_TIME, SCAN
from .._kernels.counted import rules as fast
from .._kernels.gradient import descent
from .._kernels.gradient import rules as gradient
from .._kernels.priced import local_search, min_gain
from .._kernels.search import fixed_count
from .._kernels.search.tuning import NARROW_R
from .._kernels.sequence import one_at_a_time, single_jet
from .._limits import MAX_JETS, MAX_Z_CELLS
from .._options import Options
from .workspaces import Finder

# Constituents reserved at first for one batch. The kernel says if it needs more.
_MAX_RESERVED = 2**25
_USUAL_MINIMA = 100  # likewise, for each event


@dataclass(frozen=True)
class Plan:
    """One call. With ``given``, it descends from there, or only evaluates."""

    events: Events
    options: Options
    given: Given | None = None
    minimise: bool = True
    ghosts: Events | None = None

    def __post_init__(self) -> None:
        cells = self.events.longest * (self.most_jets + 1)
        if self.options.gradient and cells > MAX_Z_CELLS // 2:  # it keeps two
            raise ValueError(
                f"method='gradient' would need a dense z of {cells:,} numbers, above "
                f"the limit of {MAX_Z_CELLS // 2:,}; use method='fast'"
            )

    @property
    def features(self) -> set[str]:
        """What the call asks for that adds fields to the result."""
        asked = {
            "areas": self.options.areas,
            "ghosts": self.ghosts is not None,
            "share": self.options.rule == LOCAL_MINIMA,
            "proof": self.options.certified,
        }
        return {feature for feature, is_asked in asked.items() if is_asked}

    @property
    def most_jets(self) -> int:
        """The most jets that any record can have."""
        if self.options.rule == ONE_AT_A_TIME:  # the ceiling comes after the search
            return self.events.longest
        if self.options.rule == MIN_GAIN and self.options.n_jets > MAX_JETS:
            return min(self.options.n_jets, self.events.longest)
        widest = 0 if self.given is None else int(self.given.widths.max(initial=0))
        return max(self.options.n_jets, widest)

    @functools.cached_property
    def search(self) -> Finder:
        """The compiled loop over the events of a batch, and its buffers."""
        options, longest, jets = self.options, self.events.longest, self.most_jets
        is_free, is_narrow = self.given is None, options.R < NARROW_R
        sizes: tuple[int, ...]
        if not self.minimise:
            return Finder(given.evaluate, allocate_event, longest)
        if options.gradient:
            kernel = gradient.find if is_free else gradient.descend_from
            sizes = (jets, options.n_tries)
            return Finder(kernel, descent.allocate_workspace, longest, sizes)
        if options.rule == MIN_GAIN:
            sizes = (options.seed, is_narrow)
            return Finder(
                min_gain.find, local_search.allocate_workspace, longest, sizes
            )
        if options.rule == ONE_AT_A_TIME:
            return Finder(one_at_a_time.find, one_at_a_time.allocate_workspace, longest)
        if (
            options.rule == FIXED
            and options.n_jets == 1
            and is_free
            and options.effort > 1
        ):
            return Finder(single_jet.find, single_jet.allocate_workspace, longest)
        kernel = fast.find if is_free else fast.descend_from
        sizes = (jets, options.seed, is_narrow)
        return Finder(kernel, fixed_count.allocate_workspace, longest, sizes)

    def capacity(self, span: slice, growth: int) -> Capacity:
        """Size the output of a span; ``growth`` rises each time that was too small."""
        options, counts, jets = self.options, self.events.counts[span], self.most_jets
        per_event = {SCAN: options.n_jets, LOCAL_MINIMA: options.n_tries}.get(
            options.rule, 1
        )
        longest, n_particles = int(counts.max(initial=0)), int(counts.sum())
        records = len(counts) * per_event
        if options.rule == LOCAL_MINIMA:  # most starts end where another did
            records = min(records, len(counts) * _USUAL_MINIMA * growth)
        fractional = options.gradient or self.given is not None
        constituents = min(n_particles * per_event, _MAX_RESERVED) * growth
        n_jets = records * min(jets, longest if self.minimise else jets)
        if options.rule in (ONE_AT_A_TIME, MIN_GAIN):
            usual = 32 * records + n_particles // 16
            n_jets = min(n_jets, n_particles, usual * growth)
        return Capacity(
            events=len(counts),
            records=records,
            jets=n_jets,
            cones=n_jets + jets if self.features - {"share"} else 0,
            constituents=constituents,
            entries=longest * (jets + 1 if fractional else 1),
            jets_per_record=jets + 1,
        )

    def seconds(self) -> NDArray[np.float64]:
        """Guess each event's time. It sizes the batches, and never changes a result."""
        options, jets = self.options, self.most_jets
        if self.given is not None:
            per_particle, per_event = 0.3e-6 * (jets + 1), 1e-6
        elif options.rule == ONE_AT_A_TIME:
            per_particle, per_event = 0.15e-6, 2e-6
        elif options.gradient:
            per_particle = 0.3e-6 * (jets + 1) * options.n_tries
            per_event = 1e-6 + 0.1e-6 * options.n_tries
        elif options.rule == MIN_GAIN:
            per_particle, per_event = 0.5e-6 * max(options.effort, 1), 2e-6
        else:
            per_particle = (0.1e-6 + 0.02e-6 * jets**1.5) * max(options.effort, 1)
            per_event = 2e-6
        if options.certified:
            per_particle += 3e-6 * max(options.effort, 1)
        if options.rule == SCAN or (
            options.gradient and options.rule not in (FIXED, LOCAL_MINIMA)
        ):
            per_particle, per_event = per_particle * jets / 2, per_event * jets
        seconds = self.events.counts.astype(np.float64) * per_particle + per_event
        return seconds if self.ghosts is None else seconds + 1e-7 * self.ghosts.counts
