"""From all that a file lists to the particles to cluster, and an account of them."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._arrays.nesting import Integers
from . import species
from .audit import Audit
from .options import Need
from .record import Mask, Particles, Record
from .request import Request

_REASONS = ("not final", "invisible", "removed", "cut")
_MOST_NAMED = 10  # codes or statuses, in one warning


def describe_account(account: Counter[str]) -> str:
    """Say in one line what became of the particles."""
    n_kept = account["read"] - sum(account[reason] for reason in _REASONS)
    left_out = ", ".join(f"{account[reason]:,} {reason}" for reason in _REASONS)
    return (
        f"Read {account['read']:,} particles and kept {n_kept:,}; left out {left_out}"
    )


def _some(numbers: set[int], separator: str = ", ") -> str:
    return separator.join(map(str, sorted(numbers)[:_MOST_NAMED]))


@dataclass
class Selector:
    """Chooses the particles of one collection, chunk after chunk, and notes doubts."""

    request: Request
    label: str
    account: Counter[str]
    #: The statuses that are final. None takes all, and () every positive one.
    final: tuple[int, ...] | None = None
    is_truth: bool = False  # so that it can have invisible particles
    audit: Audit | None = None
    #: The name under which the energy is stored, if it is. In text it is "".
    energy_field: str | None = None

    _has_final: bool = False
    _other_statuses: set[int] = field(default_factory=set)  # seen until then
    _unknown_codes: set[int] = field(default_factory=set)
    _found_codes: set[int] = field(default_factory=set)  # among those to drop
    _has_charges: bool | None = None  # unknown until a stored one is seen
    _n_without_code: int = 0
    _n_without_energy: int = 0

    @property
    def drops_invisible(self) -> bool:
        """Whether neutrinos and their like are left out."""
        return self.is_truth and not self.request.keep_neutrinos

    @property
    def is_selective(self) -> bool:
        """Whether most of the particles may be left out."""
        return self.final is not None or bool(self.request.filters)

    def particles(self, record: Record) -> Any:
        """Return events × ``Momentum4D``."""
        particles = Particles(record)
        self.account["read"] += len(particles)
        particles = self._final_state(particles)
        if self.is_truth and record.codes is not None:
            particles = self._visible(particles)
        self._note_codes(particles)
        self._note_charges(particles)
        # Momenta come last, so that only those of the remaining rows are converted.
        particles = self._filter(particles, *(n for n in Need if n != Need.MOMENTA))
        self._note_energies(particles)
        particles = self._filter(particles, Need.MOMENTA)
        return particles.as_array(self.request.fields)

    def _keep(self, particles: Particles, keep: Mask, reason: str) -> Particles:
        kept = particles.only(keep)
        self.account[reason] += len(keep) - len(kept)
        return kept

    def _is_final(self, status: Integers) -> Mask:
        is_final: Mask = status == self.final[0] if self.final else status > 0
        for other in (self.final or ())[1:]:
            is_final |= status == other
        self._has_final = self._has_final or bool(is_final.any())
        if not self._has_final and len(self._other_statuses) < _MOST_NAMED:
            self._other_statuses.update(np.unique(status).tolist())
        return is_final

    def _final_state(self, particles: Particles) -> Particles:
        record, is_final = particles.record, None
        if self.final is not None and record.status is not None:
            is_final = self._is_final(record.status)
            particles = self._keep(particles, is_final, "not final")
        if self.audit is not None:
            self.audit.inspect(record, is_final)
        return particles

    def _visible(self, particles: Particles) -> Particles:
        kinds = species.visibility(particles.codes)
        is_visible = kinds != species.NEUTRINO
        if kinds.max(initial=0) >= species.DARK:
            unknown = particles.codes[kinds == species.UNKNOWN]
            self._unknown_codes.update(np.unique(np.abs(unknown)).tolist())
            if self.drops_invisible and (is_dark := kinds == species.DARK).any():
                is_visible[is_dark] = self._are_charged(particles.only(is_dark))
        if not self.drops_invisible:
            return particles
        return self._keep(particles, is_visible, "invisible")

    def _are_charged(self, dark: Particles) -> Mask:
        """Ask the file, since a model may give such a code to a charged particle."""
        is_charged: Mask = dark.record.charges(dark.rows) != 0
        is_charged &= ~np.isin(np.abs(dark.codes), species.ONCE_CHARGED)
        self._unknown_codes.update(np.abs(dark.codes[is_charged]).tolist())
        return is_charged

    def _filter(self, particles: Particles, *needs: Need) -> Particles:
        """Apply the filters that look at these. A particle is counted by the first."""
        names = self.request.needing(*needs)
        if not names:
            return particles
        keep = np.ones(len(particles), bool)
        for name in names:
            passes, _, reason = self.request.filters[name]
            n_before = np.count_nonzero(keep)
            with np.errstate(all="ignore"):
                keep &= passes(particles, getattr(self.request, name))
            self.account[reason] += int(n_before - np.count_nonzero(keep))
        return particles.only(keep)

    def _note_codes(self, particles: Particles) -> None:
        """Count the particles that a selection by code cannot recognise."""
        request, record = self.request, particles.record
        charges_by_code = request.charged and record.stored_charges is None
        if record.codes is None or not (request.drop or charges_by_code):
            return
        self._n_without_code += len(particles) - int(np.count_nonzero(particles.codes))
        for code in set(request.drop) - self._found_codes:
            if (np.abs(particles.codes) == code).any():
                self._found_codes.add(code)

    def _note_charges(self, particles: Particles) -> None:
        """Find out whether the stored charges were ever filled in."""
        record = particles.record
        if self._has_charges or not self.request.needing(Need.CHARGES):
            return
        if record.stored_charges is not None and len(particles):
            self._has_charges = bool(record.stored_charges().any())

    def _note_energies(self, particles: Particles) -> None:
        if self.energy_field is not None and not particles.momenta[3].all():
            without_energy = particles.momenta[:3, particles.momenta[3] == 0]
            self._n_without_energy += int(without_energy.any(axis=0).sum())

    def warnings(self) -> list[str]:
        """Say, after the last chunk, why the particles may not be the right ones."""
        doubts = (
            self._doubt_status() or (self.audit and self.audit.warning()),
            self._doubt_unknown_codes(),
            self._doubt_missing_codes(),
            self._doubt_charges(),
            self._doubt_energies(),
        )
        return [doubt for doubt in doubts if isinstance(doubt, str)]

    def _doubt_status(self) -> str | None:
        if self._has_final or not self._other_statuses:
            return None
        final = " or ".join(map(str, self.final or ["above 0"]))
        return (
            f"no particle of {self.label} has status {final}, so every event is empty. "
            f"Choose the final ones with {self.request.spell('status')}, among "
            f"{_some(self._other_statuses)}"
        )

    def _doubt_unknown_codes(self) -> str | None:
        unknown = self._unknown_codes - set(self.request.drop)
        if not unknown:
            return None
        return (
            f"{self.label} has final particles with the unknown code {_some(unknown)}. "
            "They count as visible, and as neutral unless the file gives a charge. If "
            "they are invisible, leave them out with "
            f"{self.request.spell('drop', sorted(unknown)[:_MOST_NAMED])}"
        )

    def _doubt_missing_codes(self) -> str | None:
        request = self.request
        if not self._n_without_code or 0 in request.drop:
            return None
        fact = f"{self._n_without_code:,} of the particles in {self.label} have code 0"
        if absent := set(request.drop) - self._found_codes:
            return (
                f"{request.spell('drop', request.drop)} found no particle with code "
                f"{_some(absent, ' or ')}, but {fact}, and may be such. In EDM4hep, "
                f"use {request.spell('remove', ['Muon', 'Electron'])} for leptons"
            )
        if not request.drop:
            return f"{fact} and no charge, so {request.spell('charged')} cuts them"
        return None

    def _doubt_charges(self) -> str | None:
        if self._has_charges is not False:
            return None
        return (
            f"every stored charge of {self.label} is 0, so "
            f"{self.request.spell('charged')} keeps none of it"
        )

    def _doubt_energies(self) -> str | None:
        if not self._n_without_energy:
            return None
        fact = (
            f"{self.label} has particles with a momentum but no energy "
            f"({self._n_without_energy:,} in all), and they join no jet"
        )
        if not self.energy_field:  # a text file has no fields to ignore
            return fact
        option = self.request.spell("ignore", [self.energy_field])
        return f"{fact}. With {option}, energies follow from the momenta and masses"
