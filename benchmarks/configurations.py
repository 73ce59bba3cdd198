"""``configurations``: speed beside native Durham's one set of jets, and memory."""

from __future__ import annotations

import tracemalloc
from functools import partial
from typing import Any

import awkward as ak
import numpy as np

import optimaljets as oj

from .cases import Case, load, parser, print_table, race

CASES = (Case("zh_240", 2.0, 4), Case("zhh_500", 2.0, 6))
TIMED_EVENTS = 2000
MEMORY_EVENTS = 50_000


def peak_over_result(call: Any) -> float:
    """Return the most memory that a call holds, over the size of its result.

    Kernels cannot allocate, so all of it is NumPy's, which reports to tracemalloc.
    """
    tracemalloc.start()
    result = call()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / result.nbytes


def row(case: Case, particles: Any) -> list[Any]:
    """Measure one case, on one thread."""
    options = {"kinematics": "spherical", "R": case.R, "n_jets": case.n_jets}
    find = partial(oj.configurations, **options)
    timed = ak.to_packed(particles[:TIMED_EVENTS])
    ours, native = race(partial(find, timed), case.native(timed))
    many = ak.to_packed(particles[np.arange(MEMORY_EVENTS) % len(particles)])
    return [
        case,
        f"{1e6 * ours / len(timed):.1f}",
        f"{native / ours:.2f}×",
        f"{peak_over_result(partial(find, many)):.2f}×",
    ]


if __name__ == "__main__":
    folder = parser(__doc__).parse_args().folder
    header = ["Case", "µs", "Speed over native", "Peak memory over the result"]
    print_table(header, (row(case, load(folder, case.sample)) for case in CASES))
