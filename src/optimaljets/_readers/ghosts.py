"""Flavour ghosts: the last b hadron, c hadron or τ of each decay chain."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import awkward as ak
import numpy as np

from .._arrays.nesting import Integers, offsets_of, ragged
from . import species
from .record import Decays, Mask, Particles, Record

_DOCUMENTATION = 3  # the status of a line that repeats a particle of the hard process
# An excited hadron hands all but this share of its momentum to its ground state.
_MOST_RECOIL = 0.2


def jet_flavours(members: Any, ghosts: Any) -> Any:
    """Label each jet by the ghosts that it holds, given as ``jets.ghosts``."""
    n_jets = ak.to_numpy(ak.num(members))
    sizes = ak.to_numpy(ak.flatten(ak.num(members, axis=2)))
    jets = np.repeat(np.arange(len(sizes)), sizes)
    first_ghost = np.repeat(offsets_of(ak.to_numpy(ak.num(ghosts)))[:-1], n_jets)
    rows = first_ghost[jets] + ak.to_numpy(ak.ravel(members))
    held = ak.to_numpy(ak.flatten(ghosts.flavour))[rows]
    labels = np.zeros(len(sizes), np.int64)
    for flavour in reversed(species.FLAVOURS.values()):
        labels[jets[held == flavour]] = flavour
    return ak.Array(ragged(n_jets, labels))


def _has_heir(is_flavoured: Mask, decays: Decays) -> Mask:
    """Mark the particles with a flavoured child, directly or through a vertex."""
    parents, children, _ = decays
    size = len(is_flavoured)
    is_heir, has_heir = np.zeros((2, decays.count_nodes(size)), bool)
    is_heir[:size] = is_flavoured
    has_heir[parents[is_heir[children] & (parents != children)]] = True
    has_heir[parents[has_heir[children] & (children >= size)]] = True
    return has_heir[:size]


def _events_with_cut_chains(
    record: Record, rows: Integers, events: Integers
) -> Integers:
    """Find where an excited hadron and its own ground state both seem to end a chain.

    This shows stale links that happen to stay inside their event.
    """
    assert record.codes is not None
    is_excited = species.is_excited(record.codes[rows])
    if record.status is not None:
        is_excited &= record.status[rows] != 1
    if not is_excited.any():
        return np.zeros(0, np.int64)
    momenta = record.momenta(rows)[0].T
    found = []
    for excited in np.flatnonzero(is_excited):
        same_event = slice(*np.searchsorted(events, events[excited] + np.arange(2)))
        others = momenta[same_event][~is_excited[same_event]]
        recoil = np.linalg.norm(others[:, :3] - momenta[excited, :3], axis=1)
        if (recoil < _MOST_RECOIL * np.linalg.norm(momenta[excited, :3])).any():
            found.append(events[excited])
    return np.array(found, np.int64)


@dataclass
class FlavourGhosts:
    """Finds the ghosts of one record, chunk after chunk."""

    flavours: Sequence[str]
    label: str
    n_found: int = 0
    _n_events: int = 0
    _first_broken: int | None = None

    def find(self, record: Record) -> Any:
        """Return events × ``Momentum4D``, with each ghost's code and flavour."""
        assert record.codes is not None
        flavours = species.flavours(record.codes, self.flavours)
        if record.status is not None:
            flavours[record.status == _DOCUMENTATION] = 0
        decays = None if record.decays is None else record.decays(len(record.counts))
        is_ghost = np.zeros(len(flavours), bool)
        for name in self.flavours:
            rows = self._last(record, flavours == species.FLAVOURS[name], decays)
            is_ghost[rows] = True
        self._n_events += len(record.counts)
        rows = np.flatnonzero(is_ghost)
        self.n_found += len(rows)
        return Particles(record, rows).as_array(["pdgId"], flavour=flavours[rows])

    def _last(
        self, record: Record, is_flavoured: Mask, decays: Decays | None
    ) -> Integers:
        """Follow the links where they can be trusted, and elsewhere go by lifetime."""
        assert record.codes is not None
        rows = np.flatnonzero(is_flavoured)
        if decays is None:
            return rows[species.decays_weakly(record.codes[rows])]
        events = np.searchsorted(np.cumsum(record.counts), rows, side="right")
        is_last = ~_has_heir(is_flavoured, decays)[rows]
        is_trusted = is_last & ~np.isin(events, decays.broken)
        cut = _events_with_cut_chains(record, rows[is_trusted], events[is_trusted])
        if len(broken := np.concatenate([decays.broken, cut])):
            if self._first_broken is None:
                self._first_broken = self._n_events + int(broken[0])
            is_doubtful = np.isin(events, broken)
            is_last[is_doubtful] = species.decays_weakly(
                record.codes[rows[is_doubtful]]
            )
        return rows[is_last]

    def warnings(self) -> list[str]:
        """Say, after the last chunk, if some links were wrong."""
        if self._first_broken is None:
            return []
        text = (
            f"{self.label} is a pruned or damaged generator record: the links of event "
            f"{self._first_broken} cannot be right. In such events ghosts are chosen "
            "by their codes, so a particle that is listed twice counts twice, and the "
            "final state may be incomplete"
        )
        return [text]
