"""Vary each constant of the searches, and print the effect on misses and time.

A constant is well placed if neither change gives both fewer misses and less time. One
that changes neither can go. Refit on newly generated events, and check on others.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest import mock

import awkward as ak
import numpy as np

from optimaljets._engine import workspaces
from optimaljets._kernels.priced.relaxed.tuning import RELAXED
from optimaljets._kernels.search.tuning import CONSTANTS, TABLES

from .cases import HIT, Case, load, long_search, parser, print_table

FACTORS = (0.5, 2.0)
VALUES = RELAXED | CONSTANTS
SIZES = {"ee_z": 600, "ee_ww": 600, "pp_dijet": 150, "pp_ttbar": 150, "pp_soft": 400}
GRID = ((0.4, 3), (0.4, 8), (0.6, 4), (0.7, 2), (1.0, 3), (1.0, 6), (1.5, 4), (2.0, 5))
GAINS = {"ee_ww": 3.0, "pp_ttbar": 10.0, "pp_soft": 2.5}


class Trial:
    """Events and options, with the result that counts as a hit."""

    def __init__(self, case: Case, particles: Any, gain: float | None = None) -> None:
        self._case, self._particles, self._gain = case, particles, gain
        if gain is None:
            self._bar = HIT * long_search(case, particles)
        else:
            self._bar = self._objective(effort=10, seed=1)[0] + 0.02 * gain

    def _objective(self, **options: Any) -> tuple[Any, float]:
        options |= (
            {} if self._gain is None else {"min_gain": self._gain, "max_jets": 99}
        )
        start = time.perf_counter()
        result = self._case.find(self._particles, **options)
        seconds, value = time.perf_counter() - start, result.omega
        if self._gain is not None:
            value = value * result.scale + self._gain * ak.num(result.jets)
        return ak.to_numpy(value), seconds

    def run(self, seed: int) -> tuple[int, float]:
        """Return the number of misses, and the time."""
        value, seconds = self._objective(seed=seed)
        return np.count_nonzero(value > self._bar), seconds


def trials(folder: Path) -> Iterator[Trial]:
    """Yield every sample that the folder has, at several radii and counts."""
    for sample, size in SIZES.items():
        if (folder / f"{sample}.parquet").is_file():
            particles = ak.to_packed(load(folder, sample)[:size])
            yield from (Trial(Case(sample, *point), particles) for point in GRID)
            if sample in GAINS:
                for R in (0.6, 1.2):  # by patches, and by the relaxation
                    yield Trial(Case(sample, R, 0), particles, GAINS[sample])


def varied(name: str, factor: float) -> ExitStack:
    """Scale a constant for a while, in each table that has it."""
    stack = ExitStack()
    for table in (CONSTANTS, *TABLES.values(), RELAXED):
        if name in table:
            stack.enter_context(mock.patch.dict(table, {name: factor * table[name]}))
    return stack


def row(name: str, work: list[Trial], n_seeds: int) -> list[Any]:
    """Run the present value and both changes in turn, so that drift cancels."""
    factors = (1.0, *FACTORS)
    outcomes = np.zeros((len(factors), len(work), n_seeds, 2))
    for t, seed, f in np.ndindex(len(work), n_seeds, len(factors)):
        with varied(name, factors[f]):
            workspaces.spare.clear()  # it holds the old constants
            outcomes[f, t, seed] = work[t].run(2 + seed)
    misses, seconds = outcomes[..., 0].sum(axis=(1, 2)), outcomes[..., 1].min(axis=2)
    slowdown = np.exp(np.log(seconds / seconds[0]).mean(axis=1))
    cells = [f"{m:.0f}, {s:.2f}×" for m, s in zip(misses, slowdown, strict=True)]
    return [f"`{name}`", f"{VALUES[name]:g}", f"{misses[0]:.0f}", *cells[1:]]


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("names", nargs="*", help="constants to vary (default: all)")
    options.add_argument("--seeds", type=int, default=2, help="runs of each trial")
    arguments = options.parse_args()
    if unknown := set(arguments.names) - set(VALUES):
        options.error(f"no constant {unknown.pop()}; choose from {', '.join(VALUES)}")
    all_trials = list(trials(arguments.folder))
    header = [
        "Constant",
        "Value",
        "Misses",
        *(f"× {f:g}: misses, time" for f in FACTORS),
    ]
    names = arguments.names or VALUES
    print_table(header, (row(name, all_trials, arguments.seeds) for name in names))
