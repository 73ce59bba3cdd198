"""Generate e⁺e⁻ → WW for the W-mass study, keeping only jets and true masses."""

from __future__ import annotations

from itertools import product
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np

import optimaljets as oj
from benchmarks.cases import durham, parser
from scripts.generate_events import batches

RADII = (1.0, 2.0)
BETAS = (2, 1)
EVENTS_PER_FILE = 10_000
SUBFOLDER = "ww_jets"


def as_numbers(jets: Any) -> Any:
    """Return events × 4 jets × (px, py, pz, E)."""
    columns = [ak.to_numpy(getattr(jets, f)) for f in ("px", "py", "pz", "E")]
    return np.stack(columns, axis=-1).astype(np.float32)


def reduce(events: Any) -> dict[str, Any]:
    """Return the two true masses, and four jets by each algorithm."""
    particles = ak.with_name(events.particles, "Momentum4D")
    bosons = ak.with_name(ak.values_astype(events.w_bosons, float), "Momentum4D")
    jets = {"Durham": durham(particles, 4)}
    for beta, R in product(BETAS, RADII):
        found = oj.find_jets(
            particles, kinematics="spherical", R=R, n_jets=4, beta=beta
        )
        jets[f"β = {beta}, R = {R:g}"] = found.jets
    numbers = {name: as_numbers(four) for name, four in jets.items()}
    return {"masses": ak.to_numpy(bosons.mass), **numbers}


def read(folder: Path) -> tuple[Any, dict[str, Any]]:
    """Return the true masses, and each algorithm's jets, from the files so far."""
    paths = sorted((folder / SUBFOLDER).glob("*.npz"))
    if not paths:
        raise SystemExit(f"first run: python -m studies.ww_jets {folder}")
    parts = [dict(np.load(path)) for path in paths]
    joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return joined.pop("masses"), joined


def main() -> None:
    """Write the files that are missing. Each has its own seed, so a run can resume."""
    command = parser(__doc__)
    command.add_argument("--events", type=int, default=100_000)
    command.add_argument("--seed", type=int, default=5000)
    arguments = command.parse_args()
    folder = arguments.folder / SUBFOLDER
    folder.mkdir(parents=True, exist_ok=True)
    n_files = -(-arguments.events // EVENTS_PER_FILE)
    for seed in range(arguments.seed, arguments.seed + n_files):
        path = folder / f"{seed}.npz"
        if not path.exists():
            events = list(batches("ee_ww", EVENTS_PER_FILE, seed, ("w_bosons",)))
            unfinished = path.with_suffix(".part")
            with unfinished.open("wb") as file:
                np.savez(file, **reduce(ak.concatenate(events)))
            unfinished.rename(path)


if __name__ == "__main__":
    main()
