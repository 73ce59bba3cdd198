"""The jet finders and the detector of the study of mass peaks."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import awkward as ak
import numpy as np

import optimaljets as oj
from benchmarks import peers

FIELDS = ("px", "py", "pz", "E")
WIDE = 2.0  # no particle is farther than this from an axis
CORE_R = 0.4
STOCHASTIC, MIN_ENERGY, MAX_COSINE = 0.3, 0.2, 0.99

# Takes particles and a count; returns events × jets × (px, py, pz, E).
Finder = Callable[[Any, int], Any]


def as_numbers(momenta: Any) -> Any:
    """Return lists of equal length as events × entries × (px, py, pz, E)."""
    return np.stack([ak.to_numpy(momenta[f]) for f in FIELDS], axis=-1).astype(float)


def smeared(particles: Any, random: np.random.Generator) -> Any:
    """Return the particles as a simple detector sees them: each E to 30% / √E."""
    seen = (particles.E > MIN_ENERGY) & (abs(particles.costheta) < MAX_COSINE)
    particles = particles[seen]
    variance = STOCHASTIC**2 / ak.to_numpy(ak.flatten(particles.E))
    # A gamma distribution, unlike a Gaussian, keeps soft particles' energies positive.
    factor = ak.unflatten(random.gamma(1 / variance, variance), ak.num(particles))
    return ak.zip({f: factor * particles[f] for f in FIELDS}, with_name="Momentum4D")


def optimal(particles: Any, n_jets: int, R: float, beta: int) -> Any:
    """Return the optimal jets."""
    found = oj.find_jets(
        particles, kinematics="spherical", R=R, n_jets=n_jets, beta=beta
    )
    return as_numbers(found.jets)


def narrow_cores(particles: Any, n_jets: int) -> Any:
    """Return the wide jets that grow from the best narrow ones."""
    find = partial(oj.find_jets, particles, kinematics="spherical")
    return as_numbers(find(R=WIDE, initial=find(R=CORE_R, n_jets=n_jets).jets).jets)


def peer(name: str, *arguments: float) -> Finder:
    """Return one of FastJet's finders. A jet that it does not find is all zeros."""

    def find(particles: Any, n_jets: int) -> Any:
        labels = peers.prepare(name, particles, n_jets, *arguments)().astype(int)
        event = np.repeat(np.arange(len(particles)), ak.num(particles))
        sums = np.zeros((len(particles), n_jets + 1, 4))
        np.add.at(sums, (event, labels), as_numbers(ak.flatten(particles)))
        return sums[:, 1:]

    return find


# Valencia and anti-kT each have the best of the radii in OTHER_RADII.
FINDERS: dict[str, Finder] = {
    "Durham": peer("durham_labels"),
    "β = 1": partial(optimal, R=WIDE, beta=1),
    "β = 2": partial(optimal, R=WIDE, beta=2),
    "Narrow cores": narrow_cores,
    "Valencia": peer("valencia", 2.0, False),
    "anti-kT": peer("recovered_anti_kt", 0.25),
}
OTHER_RADII: dict[str, Finder] = {
    "Durham": FINDERS["Durham"],
    **{f"β = 1, R = {R:g}": partial(optimal, R=R, beta=1) for R in (0.7, 1, 1.4, 2)},
    "β = 2, R = 1": partial(optimal, R=1, beta=2),
    **{f"Valencia, R = {R:g}": peer("valencia", R, False) for R in (1.2, 2.0)},
    **{f"anti-kT, R = {R:g}": peer("recovered_anti_kt", R) for R in (0.25, 0.4, 0.7)},
}
