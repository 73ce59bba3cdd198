"""How many events method="certified" proves, and its time beside method="gradient"."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import optimaljets as oj

from .cases import CASES, Case, load, parser, print_table, race

SIZES = {
    "ee_z": 500,
    "ee_ww": 500,
    "pp_dijet": 100,
    "pp_ttbar": 100,
    "pp_soft": 100,
    "pp_pileup": 40,
}
NARROW, WIDE = (0.4, 0.7, 1.0), (1.5, 2.0)
FEW, MANY = (1, 2, 3, 4), (5, 6, 7, 8)


def certify(case: Case, particles: Any, **options: Any) -> Any:
    """Find certified jets on every core, with no warning for those not proved."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", oj.UncertifiedWarning)
        return case.find(particles, method="certified", threads=-1, **options)


def proved_bound(case: Case, particles: Any) -> Any:
    """Return for each event an Ω that no jets can get under."""
    result = certify(case, particles, tolerance=1e-5)
    return np.asarray(result.omega * (1 - result.gap))


def read_samples(folder: Path, files: list[Path], share: float) -> dict[str, Any]:
    """Return the first events of each sample in the folder, and of further files."""
    samples = {
        name: load(folder, name)[: max(round(share * size), 1)]
        for name, size in SIZES.items()
        if (folder / f"{name}.parquet").is_file()
    }
    return samples | {path.name: oj.read_particles(path)[:100] for path in files}


def sweep_parser(description: str | None) -> Any:
    """Return a parser for the arguments of :func:`read_samples`."""
    options = parser(description)
    options.add_argument("files", type=Path, nargs="*", help="further events to sweep")
    options.add_argument("--share", type=float, default=1, help="of the usual events")
    return options


def proved(name: str, particles: Any, grid: Any, tolerance: float) -> str:
    """Return the share of events proved, over all these radii and counts."""
    flags = np.concatenate(
        [
            np.asarray(
                certify(Case(name, *at), particles, tolerance=tolerance).certified
            )
            for at in product(*grid)
        ]
    )
    missed = np.count_nonzero(~flags)
    return f"{flags.mean():.2%} ({missed} of {len(flags):,})" if missed else "100%"


def proved_rows(samples: dict[str, Any]) -> Iterator[list[Any]]:
    """Sweep each sample. Spherical ones go to a radius that leaves nothing soft."""
    for name, particles in samples.items():
        is_spherical = Case(name, 1, 1).kinematics == "spherical"
        radii = (*NARROW, 1.5, 3.0) if is_spherical else NARROW
        share = partial(proved, name, particles)
        yield [
            f"`{name}`",
            len(particles),
            share((radii, FEW), 1e-3),
            share((radii, MANY), 1e-3),
            share((NARROW + WIDE, FEW + MANY), 1e-2),
            share((radii, FEW), 1e-6),
        ]


def time_row(folder: Path, case: Case) -> list[Any]:
    """Time the three methods in turn, on one thread."""
    particles = load(folder, case.sample)[: 4 * SIZES[case.sample]]
    calls = [
        partial(case.find, particles, method=method)
        for method in ("certified", "gradient", "fast")
    ]
    ours, gradient, fast = race(*calls, rounds=3)  # the first may compile
    return [
        case,
        f"{1e6 * ours / len(particles):,.0f}",
        f"{ours / gradient:.2f}×",
        f"{ours / fast:.0f}×",
    ]


if __name__ == "__main__":
    options = sweep_parser(__doc__)
    options.add_argument("--time", action="store_true", help="give the times instead")
    arguments = options.parse_args()
    if arguments.time:
        print_table(
            ["Case", "µs per event", "Time over `gradient`", "Time over `fast`"],
            (time_row(arguments.folder, case) for case in CASES),
        )
    else:
        header = ["0.1%, 1–4 jets", "0.1%, 5–8 jets", "1%, R to 2", "10⁻⁶, 1–4 jets"]
        print_table(
            ["Sample", "Events", *header],
            proved_rows(
                read_samples(arguments.folder, arguments.files, arguments.share)
            ),
        )
