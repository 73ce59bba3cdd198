"""Three bosons from an e⁺e⁻ collision, evenly spread in phase space.

Pythia has no such process, so it is given a Les Houches file. It then decays each
boson isotropically. There is no matrix element and no initial-state radiation.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

# Mass and width in GeV, by Particle Data Group code.
BOSONS = {23: (91.1876, 2.4952), 24: (80.385, 2.085), 25: (125.0, 0.004)}
MAX_WIDTHS = 10  # how far from its pole a mass may lie
BATCH = 10_000


def breit_wigner(code: int, size: int, random: np.random.Generator) -> Any:
    """Return masses of this boson."""
    pole, width = BOSONS[abs(code)]
    limit = np.arctan(2 * MAX_WIDTHS)
    return pole + width / 2 * np.tan(random.uniform(-limit, limit, size))


def dalitz_points(
    codes: Sequence[int], energy: float, random: np.random.Generator
) -> tuple[Any, Any]:
    """Return the masses and sizes of momenta in those of a batch of tries that close.

    Three-body phase space is uniform in any two of the energies.
    """
    masses = np.column_stack([breit_wigner(code, BATCH, random) for code in codes])
    two = random.uniform(0, energy / 2, (BATCH, 2))
    energies = np.column_stack([two, energy - two.sum(axis=1)])
    sizes = np.sqrt(np.maximum(energies**2 - masses**2, 0))
    is_triangle = 2 * sizes.max(axis=1) < sizes.sum(axis=1)
    allowed = is_triangle & (energies > masses).all(axis=1)
    return masses[allowed], sizes[allowed]


def three_bosons(
    codes: Sequence[int], energy: float, n_events: int, random: np.random.Generator
) -> Any:
    """Return events × 3 bosons × (px, py, pz, E, mass)."""
    found = []
    while sum(len(masses) for masses, _ in found) < n_events:
        found.append(dalitz_points(codes, energy, random))
    masses, sizes = (np.concatenate(x)[:n_events] for x in zip(*found, strict=True))

    # Two perpendicular unit vectors span a random plane, in which the triangle lies.
    along = random.normal(size=(n_events, 3))
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    across = np.cross(along, random.normal(size=(n_events, 3)))
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    a, b, c = sizes.T[..., np.newaxis]
    cosine = (c**2 - a**2 - b**2) / (2 * a * b)
    first = a * along
    second = b * (cosine * along + np.sqrt(1 - cosine**2) * across)
    momenta = np.stack([first, second, -first - second], axis=1)
    return np.dstack([momenta, np.hypot(masses, sizes), masses])


def write_les_houches(
    path: Path, codes: Sequence[int], energy: float, bosons: Any
) -> None:
    """Write the events of :func:`three_bosons`, all with the same weight."""
    beam = energy / 2
    lines = ['<LesHouchesEvents version="1.0">', "<init>"]
    lines += [f"11 -11 {beam} {beam} 0 0 0 0 3 1", "1 0 1 1", "</init>"]
    for event in bosons:
        lines += ["<event>", f"5 1 1 {energy} 0.0078 0.118"]
        lines.append(f"11 -1 0 0 0 0 0 0 {beam} {beam} 0 0 9")
        lines.append(f"-11 -1 0 0 0 0 0 0 {-beam} {beam} 0 0 9")
        for code, numbers in zip(codes, event, strict=True):
            lines.append(f"{code} 1 1 2 0 0 {' '.join(map(str, numbers))} 0 9")
        lines.append("</event>")
    path.write_text("\n".join([*lines, "</LesHouchesEvents>", ""]))
