"""Generate particle-level events with Pythia 8.

Needs ``pip install --only-binary :all: pythia8mc``. Run it as
``python -m scripts.generate_events SET FOLDER``. The set ``samples`` is for the
benchmarks and several studies, ``boosted`` for the studies of boosted jets, ``peaks``
for those of mass peaks and the W mass, and ``separation`` for those of separation and
beam background. ``tuning`` is for ``benchmarks.tune``, and needs a folder of its own.
``bundled`` rewrites ``optimaljets.datasets``.
"""

from __future__ import annotations

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np

from scripts import phase_space
from scripts.processes import LHC, PEAKS, PROCESSES, THREE_BOSONS

SIZES = {
    "ee_z": 4000,
    "ee_ww": 4000,
    "pp_dijet": 1000,
    "pp_ttbar": 1000,
    "pp_soft": 1000,
}
BOOSTED_SIZES = {
    "boosted_qcd": 8000,
    "boosted_w": 2500,
    "boosted_top": 2500,
    "top_pt_scan": 4000,
}
# The W mass needs more events than the width of a peak does.
PEAK_SIZES = dict.fromkeys(PEAKS, 10_000) | {"ww_180": 100_000, "ww_240": 100_000}
SEPARATION_SIZES = {
    "zhh_500": 16_000,
    "zh_240_isr": 20_000,
    "ww_240_isr": 20_000,
    "zz_240_isr": 20_000,
    "qq_240_isr": 80_000,
    "zh_365_isr": 40_000,
    "ww_365_isr": 40_000,
    "zz_365_isr": 40_000,
    "gamma_gamma_365": 60_000,
    "zzh_500": 10_000,
    "zzz_500": 10_000,
    "zz_200_isr": 16_000,
    "ww_200_isr": 24_000,
    "ttbar_365": 12_000,
    "wwz_365": 24_000,
    "pp_zh": 10_000,
    "pp_ww": 5000,
    "pp_zz": 5000,
}
TUNING_SIZES = {
    "ee_ww": 8000,
    "ee_z": 8000,
    "zh_240": 4000,
    "zhh_500": 2000,
    "pp_soft": 2000,
    "pp_dijet": 1000,
    "pp_ttbar": 1000,
    "pp_minbias": 3000,
    "boosted_qcd": 400,
    "boosted_w": 400,
    "boosted_top": 400,
}
# File name: process, events, and the columns beside the particles.
BUNDLED = {
    "ee_z": ("ee_z", 100, ()),
    "ee_ww": ("ee_ww", 250, ()),
    "pp_ttbar": ("pp_ttbar", 75, ()),
    "pp_minbias": ("pp_minbias", 120, ()),
    "pp_ttbar_b": ("pp_ttbar", 50, ("b_hadrons",)),
    "ee_zh": ("zh_240", 450, ("partons",)),
    "ee_ww_240": ("ww_240", 400, ()),
    "ee_zz_240": ("zz_240", 400, ()),
}
BUNDLED_SEED = 2100
N_PILEUP_EVENTS, N_OVERLAID = 200, 30
BATCH = 250

# Particle Data Group codes.
NEUTRINOS = (12, 14, 16)
PARTONS = (1, 2, 3, 4, 5, 21)
# Pythia's status codes, for the hard process.
INCOMING, OUTGOING = -21, -23
TRUTH = {
    # those that decay weakly
    "b_hadrons": (511, 521, 531, 541, 5122, 5132, 5232, 5332),
    "tops": (6,),
    "w_bosons": (24,),
}
TRUTH_OF = {
    "pp_ttbar": ("b_hadrons",),
    "boosted_w": ("w_bosons",),
    "boosted_top": ("tops",),
    "top_pt_scan": ("tops",),
    **dict.fromkeys(PEAKS, ("codes", "parents", "partons")),
    **dict.fromkeys(SEPARATION_SIZES, ("codes",)),
}


def hard_process(code: Any, status: Any, mother: Any) -> dict[str, Any]:
    """Return the places of the ``parents`` that the beams make, and of their partons.

    The ``partons`` are in the order of their parents, of which a Higgs boson is first.
    """
    is_parent = status[mother] == INCOMING
    partons = np.flatnonzero((status == OUTGOING) & np.isin(abs(code), PARTONS))
    ancestor = partons
    while not is_parent[ancestor].all():
        ancestor = np.where(is_parent[ancestor], ancestor, mother[ancestor])
    order = np.argsort(ancestor, kind="stable")
    return {"parents": np.unique(ancestor), "partons": partons[order]}


def select(record: Any, truth: tuple[str, ...], max_eta: float) -> Any:
    """Return the visible final state in Pythia's event records, and truth columns.

    The column ``codes`` has the Particle Data Group code of each of the ``particles``.
    """
    counts = ak.to_numpy(ak.num(record))
    flat = ak.flatten(record)
    code, status, daughter = (
        ak.to_numpy(flat[f]) for f in ("id", "status", "daughter1")
    )
    p = {f: ak.to_numpy(flat["p"][f.lower()]) for f in ("px", "py", "pz", "E")}
    event = np.repeat(np.arange(len(counts)), counts)

    def column(chosen: Any) -> Any:
        momenta = ak.zip({f: x[chosen].astype(np.float32) for f, x in p.items()})
        return ak.unflatten(momenta, np.bincount(event[chosen], minlength=len(counts)))

    visible = (status > 0) & ~np.isin(abs(code), NEUTRINOS)
    if max_eta < np.inf:
        visible &= abs(p["pz"]) < np.sinh(max_eta) * np.hypot(p["px"], p["py"])
    columns = {"particles": column(visible)}
    if "codes" in truth:
        columns["codes"] = ak.unflatten(code[visible], ak.num(columns["particles"]))
    # Pythia copies a particle each time it recoils; the last copy is the one to decay.
    start = (np.cumsum(counts) - counts)[event]
    is_last = code[start + daughter] != code
    places = {n: np.isin(abs(code), TRUTH[n]) & is_last for n in truth if n in TRUTH}
    if "partons" in truth:
        places |= hard_process(code, status, start + ak.to_numpy(flat["mother1"]))
    return ak.Array(columns | {n: column(places[n]) for n in truth if n in places})


def start_pythia(process: str, n_events: int, seed: int, scratch: Path) -> Any:
    """Return Pythia, ready for this process. It may read a file in ``scratch``."""
    import pythia8mc

    settings = ["Random:setSeed = on", f"Random:seed = {seed}", "Print:quiet = on"]
    settings += PROCESSES[process]
    if process in THREE_BOSONS:
        codes, energy = THREE_BOSONS[process]
        random = np.random.default_rng(seed)
        # The spare batch stands in for events in which Pythia fails.
        bosons = phase_space.three_bosons(codes, energy, n_events + BATCH, random)
        phase_space.write_les_houches(scratch / "bosons.lhe", codes, energy, bosons)
        settings.append(f"Beams:LHEF = {scratch / 'bosons.lhe'}")
    pythia = pythia8mc.Pythia("", False)
    if not all(map(pythia.readString, settings)) or not pythia.init():
        raise RuntimeError(f"Pythia refused the settings of {process}")
    return pythia


def batches(
    process: str, n_events: int, seed: int, truth: tuple[str, ...] = ()
) -> Iterator[Any]:
    """Yield events in GeV, a few at a time; at 13 TeV, particles have |η| < 4."""
    max_eta = 4.0 if LHC[0] in PROCESSES[process] else np.inf
    with tempfile.TemporaryDirectory() as scratch:
        pythia = start_pythia(process, n_events, seed, Path(scratch))
        while n_events > 0:
            record = pythia.nextBatch(min(BATCH, n_events))["prt"]
            if len(record) == 0:
                raise RuntimeError(f"Pythia failed in a whole batch of {process}")
            n_events -= len(record)
            yield select(record, truth, max_eta)


def generate(process: str, n_events: int, seed: int, truth: tuple[str, ...]) -> Any:
    """Return the events of :func:`batches` as one array."""
    return ak.concatenate(list(batches(process, n_events, seed, truth)))


def write_samples(folder: Path, sizes: dict[str, int], seed: int) -> None:
    """Write one Parquet file per process."""
    folder.mkdir(parents=True, exist_ok=True)
    for offset, (name, size) in enumerate(sizes.items()):
        events = generate(name, size, seed + offset, TRUTH_OF.get(name, ()))
        ak.to_parquet(events, folder / f"{name}.parquet")


def write_pileup(folder: Path) -> None:
    """Write tt̄ with pile-up, from the samples in the folder."""
    hard, minbias = (
        ak.from_parquet(folder / f"{name}.parquet").particles
        for name in ("pp_ttbar", "pp_minbias")
    )
    pileup = ak.flatten(ak.unflatten(minbias, N_OVERLAID), axis=2)
    particles = ak.concatenate([hard[: len(pileup)], pileup], axis=1)
    ak.to_parquet(ak.Array({"particles": particles}), folder / "pp_pileup.parquet")


def write_bundled(names: list[str]) -> None:
    """Write these of the samples that ship with the package."""
    folder = Path(__file__).parents[1] / "src" / "optimaljets" / "datasets"
    for offset, (name, (process, size, truth)) in enumerate(BUNDLED.items()):
        if name not in names:
            continue
        events = generate(process, size, BUNDLED_SEED + offset, truth)
        for column in events.fields:
            momenta = events[column]
            arrays = {f: ak.to_numpy(ak.flatten(momenta[f])) for f in momenta.fields}
            stem = name if column == "particles" else f"{name}.{column}"
            counts = ak.to_numpy(ak.num(momenta))
            np.savez_compressed(folder / f"{stem}.npz", counts=counts, **arrays)


def main() -> None:
    """Write what the command line asks for."""
    parser = argparse.ArgumentParser(description=__doc__)
    sets = ["samples", "boosted", "peaks", "separation", "tuning", "bundled"]
    parser.add_argument("what", choices=sets)
    parser.add_argument("folder", type=Path, nargs="?", default=Path("events"))
    parser.add_argument("--seed", type=int, default=4000, help="not used by bundled")
    parser.add_argument(
        "--only", nargs="+", choices=BUNDLED, default=list(BUNDLED), help="for bundled"
    )
    arguments = parser.parse_args()
    if arguments.what == "samples":
        sizes = SIZES | {"pp_minbias": N_PILEUP_EVENTS * N_OVERLAID}
        write_samples(arguments.folder, sizes, arguments.seed)
        write_pileup(arguments.folder)
    elif arguments.what == "boosted":
        write_samples(arguments.folder, BOOSTED_SIZES, arguments.seed + 10)
    elif arguments.what == "peaks":
        write_samples(arguments.folder, PEAK_SIZES, arguments.seed + 20)
    elif arguments.what == "separation":
        write_samples(arguments.folder, SEPARATION_SIZES, arguments.seed + 30)
    elif arguments.what == "tuning":
        write_samples(arguments.folder, TUNING_SIZES, arguments.seed + 8000)
        write_pileup(arguments.folder)
    else:
        write_bundled(arguments.only)


if __name__ == "__main__":
    main()
