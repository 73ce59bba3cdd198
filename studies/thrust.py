"""Y for two wide jets against 2(1 - thrust), from an independent exact thrust."""

from __future__ import annotations

import itertools
from typing import Any

import awkward as ak
import numpy as np

import optimaljets as oj
from benchmarks.cases import load, parser, print_table

N_EVENTS = 1000
WIDE = 10.0  # an R at which no particle is soft


def exact_thrust(momenta: Any) -> float:
    """Return the thrust of particles × 3 momenta.

    The best plane can be turned until it holds two particles, so try every pair, with
    each of the two on either side.
    """
    first, second = np.triu_indices(len(momenta), 1)
    sides = np.where(
        np.cross(momenta[first], momenta[second]) @ momenta.T > 0, 1.0, -1.0
    )
    pairs = np.arange(len(first))
    longest = 0.0
    for signs in itertools.product((-1, 1), repeat=2):
        sides[pairs, first], sides[pairs, second] = signs
        longest = max(longest, np.linalg.norm(sides @ momenta, axis=1).max())
    return float(longest / np.linalg.norm(momenta, axis=1).sum())


def balanced(particles: Any) -> Any:
    """Return massless particles whose momenta sum to zero, each giving by its size."""
    momenta = ak.values_astype(particles, np.float64)
    share = momenta.p / ak.sum(momenta.p, axis=1)
    return ak.zip(
        {f: momenta[f] - share * ak.sum(momenta[f], axis=1) for f in ("px", "py", "pz")}
    )


def compare(particles: Any, effort: float = 1) -> tuple[Any, Any]:
    """Return Y and 2(1 - thrust) of each event."""
    result = oj.find_jets(
        particles, kinematics="spherical", R=WIDE, n_jets=2, effort=effort
    )
    vectors = [ak.to_numpy(event).view((float, 3)) for event in particles]
    return ak.to_numpy(result.fuzziness), 2 * (
        1 - np.array([exact_thrust(v) for v in vectors])
    )


def row(name: str, particles: Any, effort: float) -> list[Any]:
    """Return how well the two agree."""
    fuzziness, expected = compare(particles, effort)
    excess = fuzziness - expected
    equal = np.abs(excess) < 1e-12
    worst = f"{np.abs(excess / expected).max():.0e}"
    return [f"`{name}`", len(particles), effort, f"{equal.mean():.1%}", worst]


if __name__ == "__main__":
    folder = parser(__doc__).parse_args().folder
    samples = {n: balanced(load(folder, n)[:N_EVENTS]) for n in ("ee_z", "ee_ww")}
    print_table(
        [
            "Sample",
            "Events",
            "`effort`",
            "Equal to 10⁻¹²",
            "Largest relative difference",
        ],
        (
            row(name, events, effort)
            for name, events in samples.items()
            for effort in (1, 10)
        ),
    )
