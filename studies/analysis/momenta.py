"""Four-momenta as NumPy arrays, whose last axis is px, py, pz and E."""

from __future__ import annotations

from typing import Any

import awkward as ak
import numpy as np

FIELDS = ("px", "py", "pz", "E")
TINY = 1e-12  # keeps a missing jet, which is all zeros, from dividing by zero


def as_numbers(momenta: Any) -> Any:
    """Return an awkward array whose lists have equal lengths as a NumPy array."""
    return np.stack([ak.to_numpy(momenta[f]) for f in FIELDS], axis=-1)


def as_records(momenta: Any) -> Any:
    """Return the reverse of :func:`as_numbers`."""
    return ak.zip({f: momenta[..., place] for place, f in enumerate(FIELDS)})


def energy(momenta: Any) -> Any:
    """Return E."""
    return momenta[..., 3]


def size(momenta: Any) -> Any:
    """Return |p|."""
    return np.sqrt(pt(momenta) ** 2 + momenta[..., 2] ** 2)


def pt(momenta: Any) -> Any:
    """Return the momentum across the beam."""
    return np.sqrt(momenta[..., 0] ** 2 + momenta[..., 1] ** 2)


def mass(momenta: Any) -> Any:
    """Return the invariant mass."""
    return np.sqrt(np.maximum(energy(momenta) ** 2 - size(momenta) ** 2, 0))


def forwardness(momenta: Any) -> Any:
    """Return |cos θ|."""
    return abs(momenta[..., 2]) / (size(momenta) + TINY)


def kt_squared(one: Any, other: Any) -> Any:
    """Return Durham's distance, 2 min(E², E²) (1 − cos θ), in GeV²."""
    product = (one[..., :3] * other[..., :3]).sum(axis=-1)
    cosine = product / (size(one) * size(other) + TINY)
    softer = np.minimum(energy(one), energy(other))
    return np.maximum(2 * softer**2 * (1 - cosine), TINY)
