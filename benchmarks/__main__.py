"""Hit rate and time of both methods beside FastJet, on the five standard cases."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .cases import CASES, Case, hits, load, lowest_known, parser, print_table, race


def row(folder: Path, case: Case) -> list[Any]:
    """Measure one case, on one thread."""
    particles = load(folder, case.sample)
    fast = partial(case.find, particles)
    gradient = partial(case.find, particles, method="gradient")
    omegas = [fast().omega, gradient().omega]
    lowest = np.min([lowest_known(folder, case, particles), *omegas], axis=0)
    seconds = [*race(fast, partial(case.fastjet, particles)), *race(gradient, rounds=1)]
    ours, theirs, slow = (1e6 * s / len(particles) for s in seconds)
    return [
        case,
        *(hits(omegas[0], lowest), f"{ours:,.1f}", f"{theirs:,.1f}"),
        f"{theirs / ours:.1f}×",
        *(hits(omegas[1], lowest), f"{slow:,.0f}"),
    ]


if __name__ == "__main__":
    events = parser(__doc__).parse_args().folder
    header = [
        "Case",
        "Hits",
        "µs",
        "FastJet µs",
        "Speed-up",
        "Gradient hits",
        "Gradient µs",
    ]
    print_table(header, (row(events, case) for case in CASES))
