"""A simple particle-flow detector.

It misses neutrinos, particles under 0.2 GeV and those near the beam. It measures
charged particles exactly, photons to 15%/√E, and neutral hadrons to 55%/√E.
"""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np

from studies.analysis import momenta
from studies.analysis.momenta import FIELDS

MIN_ENERGY = 0.2
MAX_COSINE = 0.99
PHOTON, LONG_KAON, NEUTRON = 22, 130, 2112
RESOLUTIONS = {PHOTON: 0.15, LONG_KAON: 0.55, NEUTRON: 0.55}  # at 1 GeV


def detect(events: Any, random: np.random.Generator, max_cosine: float) -> Any:
    """Return the particles as they are measured, each with the field ``is_photon``."""
    true = ak.with_name(events.particles, "Momentum4D")
    seen = (true.E > MIN_ENERGY) & (abs(true.costheta) < max_cosine)
    counts = ak.sum(seen, axis=1)
    true = ak.flatten(true[seen])
    codes = abs(ak.to_numpy(ak.flatten(events.codes[seen])))
    energies = ak.to_numpy(true.E)
    factor = np.ones(len(codes))
    for code, resolution in RESOLUTIONS.items():
        variance = resolution**2 / energies[codes == code]
        # A gamma distribution, unlike a Gaussian, keeps energies positive.
        factor[codes == code] = random.gamma(1 / variance, variance)
    columns = {f: factor * ak.to_numpy(true[f]) for f in FIELDS}
    measured = ak.zip(columns | {"is_photon": codes == PHOTON}, with_name="Momentum4D")
    return ak.unflatten(measured, counts)


def read(folder: Path, sample: str, events: slice = slice(None)) -> Any:
    """Return these events of a sample, as measured. Each sample has its own seed."""
    random = np.random.default_rng(zlib.crc32(sample.encode()))
    # In pp, the generator has already cut at |η| = 4.
    max_cosine = 1.0 if sample.startswith("pp") else MAX_COSINE
    generated = ak.from_parquet(folder / f"{sample}.parquet")[events]
    return detect(generated, random, max_cosine)


def read_classes(
    folder: Path, samples: Sequence[str], events: slice
) -> tuple[Any, Any]:
    """Return these events of each sample, and which are signal: the first sample's."""
    parts = [read(folder, sample, events) for sample in samples]
    particles = ak.concatenate(parts)
    return particles, np.arange(len(particles)) < len(parts[0])


def overlay(particles: Any, collisions: Any, per_event: int) -> Any:
    """Add to each event the particles of this many collisions, drawn at random."""
    random = np.random.default_rng(0)
    drawn = collisions[
        random.integers(len(collisions), size=per_event * len(particles))
    ]
    added = ak.flatten(ak.unflatten(drawn, per_event), axis=2)
    return ak.to_packed(ak.concatenate([particles, added], axis=1))


def visible(particles: Any) -> Any:
    """Return events × (visible energy, missing pt, size of the missing pz)."""
    total = momenta.as_numbers({f: ak.sum(particles[f], axis=1) for f in FIELDS})
    return np.column_stack([momenta.energy(total), momenta.pt(total), abs(total[:, 2])])
