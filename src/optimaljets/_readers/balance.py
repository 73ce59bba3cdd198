"""A few whole events of a generator's record: their beams, and their energy balance."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._arrays.nesting import Integers, offsets_of
from .record import Mask, Record

#: Stored digits explain an imbalance of this share of the beams' energy.
ROUNDING = 1e-4

_BEAM, _PYTHIA_BEAM, _LES_HOUCHES_INCOMING = 4, -12, -1  # statuses
_INCOMING_PARTON = 21  # Pythia's status, of either sign
_PROTON = 2212  # nuclei come after it
_BEAM_CODES = (11, 13, _PROTON)
_MOST_CROSSING_ANGLE = 0.1
# A hard process alone has few particles, and a small share of the hadrons' energy.
_HARD_PROCESS_PARTICLES, _HARD_PROCESS_SHARE = 20, 0.25


class Sample:
    """Consecutive events of a record that has a status.

    Attributes
    ----------
    first, rows
        Its first event and its particles, in the record.
    events, status, energy, is_final, is_beam
        By particle. The events count from the sample's first.
    beams
        By event: the energy that came in, or 0 if the record does not tell.
    missing
        By event: how much of that the final state lacks, or 0 if it is only rounding.
    """

    def __init__(
        self, record: Record, span: slice, is_final: Mask, *, is_pythia: bool
    ) -> None:
        assert record.status is not None
        offsets = offsets_of(record.counts)
        self.first = span.start
        self.rows = slice(offsets[span.start], offsets[span.stop])
        self._counts = record.counts[span]
        self.events = np.repeat(np.arange(len(self._counts)), self._counts)
        self.status = record.status[self.rows]
        self.is_final = is_final[self.rows]
        self._codes = None if record.codes is None else record.codes[self.rows]
        convert = record.unchecked_momenta or record.momenta
        momenta, _ = convert(np.arange(self.rows.start, self.rows.stop))
        self.energy = momenta[3]
        self._is_at_rest = momenta[2] == 0  # for a beam
        with np.errstate(all="ignore"):
            self.is_beam = self._find_beams(momenta, is_pythia=is_pythia)
            self.beams, self.missing = self._balance()

    def energy_of(self, marked: Mask) -> NDArray[np.float64]:
        """Sum the energy of some particles in each event."""
        weights = np.where(marked, self.energy, 0)
        return np.bincount(self.events, weights, len(self._counts)).astype(np.float64)

    def _count(self, marked: Mask) -> Integers:
        return np.bincount(self.events[marked], minlength=len(self._counts))

    def _find_beams(self, momenta: NDArray[np.float64], *, is_pythia: bool) -> Mask:
        is_beam: Mask = (self.status == _BEAM) | (self.status == _PYTHIA_BEAM)
        if not is_pythia:  # where it is a particle gun's, once that has decayed
            is_beam |= self.status == _LES_HOUCHES_INCOMING
        if not is_beam.any() and self._codes is not None:
            # Older generators have no status for beams, but list them first.
            places = np.arange(len(is_beam)) - offsets_of(self._counts)[self.events]
            is_beam = (places < 2) & np.isin(np.abs(self._codes), _BEAM_CODES)
        px, py, _, energy = momenta[:, is_beam]
        is_beam[is_beam] = np.hypot(px, py) <= _MOST_CROSSING_ANGLE * energy
        return is_beam & ~self.is_final

    def _balance(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        beams, final = self.energy_of(self.is_beam), self.energy_of(self.is_final)
        is_balanced = abs(beams - final) <= ROUNDING * beams
        if is_balanced.all():
            return beams, np.zeros(len(beams))
        # The record may stop at the hard process, or call what a beam emits a beam too.
        partons = self.energy_of(np.abs(self.status) == _INCOMING_PARTON)
        for incoming in (partons, self._first_two_beams()):
            is_balanced |= abs(incoming - final) < ROUNDING * incoming
        # Beams that are weaker than a single particle only hold a place, or lost their
        # momentum when it was stored as pt and η.
        is_stronger = self.is_final & (self.energy > 1.01 * beams[self.events])
        is_known = np.isfinite(beams + final) & (self._count(is_stronger) == 0)
        missing = np.where(is_known & ~is_balanced, beams - final, 0)
        return np.where(is_known, beams, 0), missing

    def _first_two_beams(self) -> NDArray[np.float64]:
        rows = np.flatnonzero(self.is_beam)
        events = self.events[rows]
        is_early = np.zeros(len(self.is_beam), bool)
        is_early[rows] = np.arange(len(rows)) - np.searchsorted(events, events) < 2
        return self.energy_of(is_early)

    def is_whole_collision(self) -> Mask:
        """Mark the events whose final state should have all of their beams' energy."""
        has_hadrons = np.ones(len(self.beams), bool)
        if self._codes is not None:
            has_hadrons = self._count(self.is_beam & (abs(self._codes) >= _PROTON)) > 0
        n_final = self._count(self.is_final)
        is_small = n_final <= _HARD_PROCESS_PARTICLES
        is_weak = self.missing > (1 - _HARD_PROCESS_SHARE) * self.beams
        is_hard_process = has_hadrons & is_small & is_weak
        # A gun's file may list beams only because the format wants them.
        has_target = self._count(self.is_beam & self._is_at_rest) > 0
        is_gun = (n_final == 1) | (is_small & has_target)
        has_two_beams = (self.beams > 0) & (self._count(self.is_beam) >= 2)
        is_whole: Mask = has_two_beams & ~is_hard_process & ~is_gun
        return is_whole
