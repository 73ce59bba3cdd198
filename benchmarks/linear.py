"""``beta=1`` and N-subjettiness: hits, proofs, and speed beside native FastJet."""

from __future__ import annotations

from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np

import optimaljets as oj

from . import peers
from .cases import HIT, Case, as_nanoaod, load, parser, print_table, race
from .proof import FEW, MANY, certify

NO_SOFT = 1e6  # an R that leaves no particle out
FAT_SAMPLES = ("boosted_qcd", "boosted_w", "boosted_top")
RADII = {
    "ee_z": (0.5, 1, 2),
    "ee_ww": (0.5, 1, 2),
    "pp_ttbar": (0.4, 1),
    "fat": (NO_SOFT,),
}


def fat_jets(folder: Path, count: int) -> Any:
    """Return the constituents of the hardest jet at R = 0.8, in boosted events."""
    particles = ak.concatenate([load(folder, name)[:count] for name in FAT_SAMPLES])
    options = {"kinematics": "cylindrical", "R": 0.8, "min_pt": 300}
    jets = oj.find_jets(particles, **options).jets[:, :1]
    members = ak.flatten(oj.constituents(particles, jets))
    return ak.to_packed(members)


def hits_row(sample: str, particles: Any) -> list[Any]:
    """Sweep radii and counts: the hits, and the share proved to the default 0.1%."""
    cells, proved = [], []
    for counts in (FEW, MANY):
        hits = []
        for case in (Case(sample, *at) for at in product(RADII[sample], counts)):
            tight = certify(case, particles, beta=1, tolerance=1e-5)
            bar = HIT * tight.omega * (1 - tight.gap)
            hits.append(ak.mean(case.find(particles, beta=1).omega <= bar))
            proved.append(ak.mean(certify(case, particles, beta=1).certified))
        cells += [f"{np.mean(hits):.2%}", f"{np.min(hits):.1%}"]
    return [f"`{sample}`", len(particles), *cells, f"{np.mean(proved):.2%}"]


def speed_row(name: str, count: int, ours: Any, native: Any) -> list[str]:
    """Time two calls in turn."""
    mine, theirs = race(ours, native, rounds=7)
    return [name, f"{1e6 * mine / count:.0f}", f"{theirs / mine:.2f}×"]


def speed_rows(ww: Any, fat: Any) -> list[list[str]]:
    """Time the jets against Durham, and τ₁ to τ₄ against one pass from kT axes."""
    rows = [
        speed_row(str(case), len(ww), partial(case.find, ww, beta=1), case.native(ww))
        for case in (Case("ee_ww", 2.0, n_jets) for n_jets in (4, 6))
    ]
    passes = [peers.prepare("subjettiness", fat, n, 1, 1.0) for n in FEW]
    taus = partial(oj.subjettiness, as_nanoaod(fat), R=0.8)
    name = f"τ₁ to τ₄ of {ak.mean(ak.num(fat)):.0f} constituents"
    return [*rows, speed_row(name, len(fat), taus, lambda: [run() for run in passes])]


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--events", type=int, default=500, help="for the hits")
    arguments = options.parse_args()
    samples = {name: load(arguments.folder, name) for name in RADII if name != "fat"}
    samples["fat"] = fat_jets(arguments.folder, arguments.events // len(FAT_SAMPLES))
    print_table(
        ["Case", "µs", "Speed over native"],
        speed_rows(samples["ee_ww"], samples["fat"]),
    )
    header = [
        "Sample",
        "Events",
        "Hits, 1 to 4 jets",
        "Worst",
        "Hits, 5 to 8 jets",
        "Worst",
        "Proved",
    ]
    sizes = dict.fromkeys(samples, arguments.events) | {
        "pp_ttbar": arguments.events // 5
    }
    print_table(
        header, (hits_row(name, samples[name][: sizes[name]]) for name in samples)
    )
