"""A fixed number of jets: hits and time beside FastJet, XCone and gradient descent."""

from __future__ import annotations

import time
from functools import partial
from typing import Any

import awkward as ak
import numpy as np

import optimaljets as oj

from . import peers
from .cases import CASES, Case, as_nanoaod, hits, load, parser, print_table, race
from .proof import proved_bound

# Where the search has most to do for its number of particles.
HARDEST = (Case("ee_ww", 1.0, 6), Case("ee_ww", 2.0, 8), Case("pp_soft", 0.6, 4))


def row(case: Case, particles: Any, bound: Any) -> list[Any]:
    """Measure one case, on one thread."""
    fast = partial(case.find, particles)
    gradient = partial(case.find, method="gradient")
    gradient(particles[:1])  # compiles
    start = time.perf_counter()
    gradient_omega = gradient(particles).omega
    slow = time.perf_counter() - start
    omega = fast().omega
    if case.kinematics == "cylindrical":
        fast = partial(case.find, as_nanoaod(particles))
    ours, native, python = race(
        fast, case.native(particles), partial(case.fastjet, particles)
    )
    return [
        case,
        hits(omega, bound),
        f"{1e6 * ours / len(particles):,.1f}",
        *(f"{other / ours:.2f}×" for other in (native, python)),
        hits(gradient_omega, bound),
        f"{slow / ours:.0f}×",
    ]


def xcone_row(case: Case, particles: Any, bound: Any) -> list[Any]:
    """Compare with XCone in time, and descend from its jets."""
    xcone = peers.prepare("xcone", particles, case.n_jets, case.R)
    ours, theirs = race(partial(case.find, particles), xcone, rounds=2)
    z = (xcone()[:, None] == np.arange(1, case.n_jets + 1)).astype(float)
    descended = case.find(particles, initial=ak.unflatten(z, ak.num(particles)))
    return [case, f"{theirs / ours:.0f}×", hits(descended.omega, bound)]


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--soft", help="a HepMC file in place of pp_soft")
    arguments = options.parse_args()
    measured = []
    for case in (*CASES, *HARDEST):
        if case.sample == "pp_soft" and arguments.soft:
            events = oj.read_particles(arguments.soft)
        elif (arguments.folder / f"{case.sample}.parquet").is_file():
            events = load(arguments.folder, case.sample)
        else:
            continue
        measured.append((case, events, proved_bound(case, events)))
    header = ["Case", "Hits", "µs", "Speed over native", "Speed over `fastjet`"]
    header += ["Gradient hits", "Speed over gradient"]
    print_table(header, (row(*item) for item in measured))
    print_table(
        ["Case", "Speed over XCone", "Hits by descent from XCone"],
        (xcone_row(*item) for item in measured if item[0].kinematics == "cylindrical"),
    )
