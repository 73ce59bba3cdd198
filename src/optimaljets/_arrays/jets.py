"""How jets are known where their particles were meant."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._kernels.core.momenta import MISSING
from .agreement import four_momenta
from .particles import Events

# Fields of our jets, NanoAOD's and Delphes's that no particle has, in lower case.
_OF_A_JET = {"constituents", "nconstituents", "rawfactor", "msoftdrop"}

_SAMPLE = 2000  # the first lists are looked at, until they hold this many entries
_FEWEST = 4  # entries from which anything is concluded

_HEAVIEST_PARTICLE = 2.0  # GeV, of those that reach a detector
_MASSES_IN_MEV = np.array([105.7, 139.6, 495.6, 938.9])  # muon, pion, kaons, nucleons
_MASS_TOLERANCE = 0.03
_ROUNDED_ZERO = 0.005  # of the energy; float32 gives a photon less mass than this
_HEAVY_SHARE = 0.75  # of the entries, above which they are taken for jets
# |Σ pt| over Σ |pt|. Even a cone of radius 1.5 that is evenly filled has 0.74.
_LEAST_ALIGNMENT = 0.7


def are_jets(events: Events) -> bool:
    """Whether the lists hold the jets of events, rather than the members of jets.

    FastJet's jets have only a momentum, so they are known by being heavy and flying
    apart. Jets that fly together in lists of their own were reclustered on purpose.
    """
    fields = {field.lower() for field in events.lists.content.fields}
    has_jet_fields = bool(fields & _OF_A_JET)
    if has_jet_fields and len(events.nesting.levels) == 1:
        return True
    momenta, owners = _sample(events)
    if len(owners) < _FEWEST:
        return False
    return (has_jet_fields or _are_heavy(momenta)) and _fly_apart(momenta, owners)


def _sample(events: Events) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Return the valid momenta of the first lists, and the number of each's list."""
    span = slice(0, int(np.searchsorted(np.cumsum(events.counts), _SAMPLE)) + 1)
    counts = events.counts[span]
    if not counts.any():
        return np.zeros((4, 0)), np.zeros(0, np.int64)
    batch = events.batch(span)
    momenta = four_momenta(batch)
    owners = np.repeat(np.arange(len(counts)), counts)
    is_valid = np.isfinite(momenta).all(axis=0) & (batch.system & MISSING == 0)
    return momenta[:, is_valid], owners[is_valid]


def _are_heavy(momenta: NDArray[np.float64]) -> bool:
    """Whether most have a mass that no particle has, in GeV or in MeV."""
    px, py, pz, energy = momenta
    with np.errstate(all="ignore"):  # huge values are refused later
        mass = np.sqrt(np.maximum(energy**2 - px**2 - py**2 - pz**2, 0))
    is_light = mass < np.maximum(_HEAVIEST_PARTICLE, _ROUNDED_ZERO * energy)
    is_known = abs(mass[:, np.newaxis] / _MASSES_IN_MEV - 1) < _MASS_TOLERANCE
    return bool(np.mean(~is_light & ~is_known.any(axis=1)) > _HEAVY_SHARE)


def _fly_apart(momenta: NDArray[np.float64], owners: NDArray[np.int64]) -> bool:
    """Whether transverse momenta largely cancel, in the lists with several entries."""
    has_company = np.bincount(owners)[owners] > 1
    px, py = momenta[:2] * has_company
    aligned = np.hypot(np.bincount(owners, px), np.bincount(owners, py))
    return bool(aligned.sum() < _LEAST_ALIGNMENT * np.hypot(px, py).sum())
