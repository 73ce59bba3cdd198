"""Small events of awkward shapes, on which a proof can be checked by enumeration."""

import warnings

import awkward as ak
import numpy as np
from hypothesis import strategies as st
from oracle import KINEMATICS, massless
from oracle import random_event as generic

import optimaljets as oj


def ring(rng, n):
    """Equal particles on a polygon: many minima tie, and the bound has a gap."""
    turn, size = 2 * np.pi * np.arange(n) / n, rng.choice([0.0, 0.3, 0.8])
    if size == 0:
        return massless(1.0, 0.0, turn)
    return massless(1.0, size * np.sin(turn), np.pi + size * np.cos(turn))


def collinear(rng, n):
    """A few directions, each split at an angle about that at which twins merge."""
    parent = rng.integers(3, size=n)
    eta, phi = rng.normal(size=(2, 3))[:, parent]
    kick = rng.choice([0, 1e-7, 3e-6, 1e-3]) * rng.normal(size=(2, n))
    return massless(rng.lognormal(size=n), eta + kick[0], phi + kick[1])


def forward(rng, n):
    """Near the beam, which is a pole of the spherical boxes."""
    return massless(
        rng.lognormal(size=n), rng.normal(3.5, 0.7, n), rng.uniform(-3, 3, n)
    )


def crowded(rng, n):
    return massless(rng.uniform(1, 2, n), *rng.uniform(-1, 1, (2, n)))


SHAPES = [generic, ring, collinear, forward, crowded]
seeds = st.integers(0, 2**32 - 1)
small_events = st.builds(
    lambda shape, seed, n: shape(np.random.default_rng(seed), n),
    st.sampled_from(SHAPES),
    seeds,
    st.integers(2, 10),
)
radii = st.sampled_from([0.2, 0.5, 1.0, 1.5, 2.0, 5.0])
kinematics_of = st.sampled_from(KINEMATICS)


def prove(particles, **options):
    """Find certified jets, whether or not every event can be proved."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", oj.UncertifiedWarning)
        warnings.simplefilter("ignore", oj.MaxJetsWarning)
        return oj.find_jets(particles, method="certified", **options)


def bound(result):
    return np.asarray(result.omega * (1 - result.gap))


def worst_start(particles, n_jets):
    """Put every jet on the softest particles."""
    return particles[ak.argsort(particles.E)][:, :n_jets]
