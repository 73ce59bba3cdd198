"""Generate particle-level events with Pythia 8.

Needs ``pip install --only-binary :all: pythia8mc``. ``samples FOLDER`` writes the
events for the benchmarks and studies; ``bundled`` rewrites ``optimaljets.datasets``.
"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np
import pythia8mc

EE = ["Beams:idA = 11", "Beams:idB = -11", "PDF:lepton = off"]
LHC = ["Beams:eCM = 13000"]
HADRONIC_W = ["24:onMode = off", "24:onIfAny = 1 2 3 4 5"]
HADRONIC_Z = ["23:onMode = off", "23:onIfAny = 1 2 3 4 5"]
PROCESSES = {
    "ee_z": [*EE, "Beams:eCM = 91.188", "WeakSingleBoson:ffbar2gmZ = on", *HADRONIC_Z],
    "ee_ww": [*EE, "Beams:eCM = 180", "WeakDoubleBoson:ffbar2WW = on", *HADRONIC_W],
    "pp_dijet": [*LHC, "HardQCD:all = on", "PhaseSpace:pTHatMin = 200"],
    "pp_ttbar": [*LHC, "Top:gg2ttbar = on", "Top:qqbar2ttbar = on", *HADRONIC_W],
    "pp_minbias": [*LHC, "SoftQCD:nonDiffractive = on"],
    "pp_soft": ["Beams:eCM = 500", "HardQCD:all = on", "PhaseSpace:pTHatMin = 5"],
}
SIZES = {
    "ee_z": 4000,
    "ee_ww": 4000,
    "pp_dijet": 1000,
    "pp_ttbar": 1000,
    "pp_soft": 1000,
}
BUNDLED = {"ee_z": 100, "ee_ww": 250, "pp_ttbar": 75}
N_PILEUP_EVENTS, N_OVERLAID = 200, 30
FIELDS = ("px", "py", "pz", "E")


def generate(name: str, n_events: int, seed: int) -> Any:
    """Return visible final-state particles in GeV; at 13 TeV, those with |η| < 4."""
    pythia = pythia8mc.Pythia("", False)
    settings = ["Random:setSeed = on", f"Random:seed = {seed}", "Print:quiet = on"]
    if not all(map(pythia.readString, PROCESSES[name] + settings)) or not pythia.init():
        raise RuntimeError(f"Pythia refused the settings of {name}")
    max_eta = 4.0 if LHC[0] in PROCESSES[name] else np.inf
    rows, counts = [], []
    while len(counts) < n_events:
        if pythia.next():
            final = [p for p in pythia.event if p.isFinal() and p.isVisible()]
            kept = [p for p in final if abs(p.eta()) < max_eta]
            rows += [(p.px(), p.py(), p.pz(), p.e()) for p in kept]
            counts.append(len(kept))
    columns = np.array(rows, np.float32).T.copy()
    return ak.unflatten(ak.zip(dict(zip(FIELDS, columns, strict=True))), counts)


def write_samples(folder: Path, seed: int) -> None:
    """Write one Parquet file per process, and tt̄ with pile-up."""
    samples = {
        n: generate(n, size, seed + i) for i, (n, size) in enumerate(SIZES.items())
    }
    minbias = generate("pp_minbias", N_PILEUP_EVENTS * N_OVERLAID, seed + len(SIZES))
    pileup = ak.flatten(ak.unflatten(minbias, N_OVERLAID), axis=2)
    hard = samples["pp_ttbar"][:N_PILEUP_EVENTS]
    samples |= {
        "pp_minbias": minbias,
        "pp_pileup": ak.concatenate([hard, pileup], axis=1),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, particles in samples.items():
        ak.to_parquet(ak.Array({"particles": particles}), folder / f"{name}.parquet")


def write_bundled(seed: int) -> None:
    """Write the samples that ship with the package."""
    folder = Path(__file__).parents[1] / "src" / "optimaljets" / "datasets"
    for offset, (name, size) in enumerate(BUNDLED.items()):
        particles = generate(name, size, seed + offset)
        columns = {field: ak.to_numpy(ak.flatten(particles[field])) for field in FIELDS}
        np.savez_compressed(
            folder / name, counts=ak.to_numpy(ak.num(particles)), **columns
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["samples", "bundled"])
    parser.add_argument("folder", type=Path, nargs="?", default=Path("events"))
    parser.add_argument("--seed", type=int, default=2000)
    arguments = parser.parse_args()
    if arguments.what == "samples":
        write_samples(arguments.folder, arguments.seed)
    else:
        write_bundled(arguments.seed + 100)
