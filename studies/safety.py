"""How often the jets change when the physics does not."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np

from benchmarks.cases import CASES, Case, load, parser, print_table

N_SOFT, SOFT_SHARE = 20, 1e-9
SPLIT_ANGLE = 1e-4


def massless(particles: Any) -> Any:
    """Return float64 three-vectors, which stand for massless particles."""
    momenta = ak.values_astype(particles[["px", "py", "pz"]], np.float64)
    return ak.with_name(momenta, "Momentum3D")


def uniform(like: Any, rng: np.random.Generator, low: float, high: float) -> Any:
    """Return a random number for each particle."""
    return ak.unflatten(rng.uniform(low, high, ak.sum(ak.num(like))), ak.num(like))


def add_soft(particles: Any, _case: Case, rng: np.random.Generator) -> Any:
    """Append very soft particles in random directions."""
    size = SOFT_SHARE * np.asarray(ak.sum(particles.pt, axis=1))[:, None]
    soft = {
        f: size * rng.normal(size=(len(particles), N_SOFT)) for f in particles.fields
    }
    return ak.concatenate([particles, ak.zip(soft, with_name="Momentum3D")], axis=1)


def split(
    particles: Any, _case: Case, rng: np.random.Generator, angle: float = 0
) -> Any:
    """Split every particle in two, with the total momentum kept."""
    share = uniform(particles, rng, 0.1, 0.9)
    kick = angle * share * (1 - share) * particles.pt / np.sqrt(2)
    first = {
        f: share * particles[f] + kick * uniform(particles, rng, -1, 1)
        for f in particles.fields
    }
    second = {f: particles[f] - first[f] for f in particles.fields}
    return ak.concatenate([ak.zip(first), ak.zip(second)], axis=1)


def open_one(particles: Any, case: Case, rng: np.random.Generator) -> Any:
    """Split one random particle at a small angle."""
    counts, place = ak.num(particles), ak.local_index(particles)
    chosen = place == rng.integers(ak.to_numpy(counts))
    halves = split(particles, case, rng, SPLIT_ANGLE)
    first = {
        f: ak.where(chosen, halves[f][place], particles[f]) for f in particles.fields
    }
    return ak.concatenate([ak.zip(first), halves[place + counts][chosen]], axis=1)


def rotate(particles: Any, case: Case, rng: np.random.Generator) -> Any:
    """Turn each event at random: about the beam only, if that is special."""
    turned = particles.rotateZ(rng.uniform(0, 2 * np.pi, len(particles)))
    if case.kinematics == "spherical":
        turned = turned.rotateX(rng.uniform(0, np.pi, len(particles)))
    return turned


def boost(particles: Any, _case: Case, rng: np.random.Generator) -> Any:
    """Boost each event along the beam."""
    eta = particles.eta + rng.uniform(-2, 2, len(particles))
    return ak.zip({"pt": particles.pt, "eta": eta, "phi": particles.phi})


CHANGES: dict[str, Callable[..., Any]] = {
    "Soft": add_soft,
    "Collinear": split,
    "Collinear, float32": lambda *given: ak.values_astype(split(*given), np.float32),
    "Rotation": rotate,
    "Boost": boost,
    "One opened": open_one,
    "All opened": lambda *given: split(*given, angle=SPLIT_ANGLE),
}


def partitions(result: Any, counts: Any) -> list[set[frozenset[int]]]:
    """Return each event's jets as sets of its original particles."""
    index = result.jets.constituents["index"]
    return [set(map(frozenset, jets)) for jets in index[index < counts].tolist()]


def row(folder: Path, case: Case) -> list[Any]:
    """Return the share of events in which any particle changes its jet."""
    particles, rng = massless(load(folder, case.sample)), np.random.default_rng(0)
    counts, result = ak.num(particles), case.find(particles, threads=-1)
    before = partitions(result, counts)
    cells: list[Any] = [case, len(particles)]
    for name, change in CHANGES.items():
        if name == "Boost" and case.kinematics == "spherical":
            cells.append("")
            continue
        after = partitions(case.find(change(particles, case, rng), threads=-1), counts)
        cells.append(
            f"{np.mean([a != b for a, b in zip(before, after, strict=True)]):.2%}"
        )
    return cells


if __name__ == "__main__":
    events = parser(__doc__).parse_args().folder
    header = ["Case", "Events", *CHANGES]
    print_table(header, (row(events, case) for case in CASES))
