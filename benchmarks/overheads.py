"""What a call costs beside its search: polar input, its fixed part, and threads."""

from __future__ import annotations

from functools import partial
from typing import Any

import awkward as ak
import numpy as np

import optimaljets as oj

from .cases import CASES, Case, as_nanoaod, load, parser, print_table, race

REPEATS = 20  # of each sample, so that a threaded call lasts a good part of a second
SIZES = (20_000, 200_000)

inclusive = partial(oj.find_jets, kinematics="cylindrical", R=0.4)


def polar_row(sample: str, particles: Any) -> list[str]:
    """Time ``min_pt`` on NanoAOD's coordinates, over the time on Cartesian ones."""
    calls = (
        partial(inclusive, p, min_pt=20) for p in (as_nanoaod(particles), particles)
    )
    polar, cartesian = race(*calls)
    return [f"`{sample}`", f"{polar / cartesian:.2f}×"]


def threads_row(case: Case, particles: Any) -> list[Any]:
    """Time two threads against one."""
    find = partial(case.find, ak.concatenate([particles] * REPEATS))
    one, two = race(find, partial(find, threads=2), rounds=5)
    return [case, f"{one / two:.2f}×"]


def vast_row(size: int) -> list[str]:
    """Time ``min_gain`` on one event of uniform particles."""
    rng = np.random.default_rng(0)
    angles = {"eta": rng.uniform(-4, 4, size), "phi": rng.uniform(-np.pi, np.pi, size)}
    event = ak.zip({"pt": rng.exponential(1, size), **angles})
    (seconds,) = race(partial(inclusive, event, min_gain=5, max_jets=10_000), rounds=2)
    return [f"{size:,}", f"{seconds:.2f} s"]


if __name__ == "__main__":
    folder = parser(__doc__).parse_args().folder
    samples = {case.sample: load(folder, case.sample) for case in CASES}
    rows = (polar_row(*sample) for sample in samples.items() if "pp" in sample[0])
    print_table(["Sample", "Time of polar input over Cartesian"], rows)
    pair = samples["ee_z"][:1, :2]
    (seconds,) = race(partial(CASES[0].find, ak.to_packed(pair)), rounds=2000)
    print(f"\nA call on two particles takes {1e6 * seconds:.0f} µs.")
    rows = (threads_row(case, samples[case.sample][:1000]) for case in CASES)
    print_table(["Case", "Speed of two threads"], rows)
    print_table(
        ["Particles in one event", "Time of `min_gain=5`"], map(vast_row, SIZES)
    )
