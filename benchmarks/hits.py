"""Hit rates over radii and jet counts, and hits against time."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import awkward as ak
import matplotlib.pyplot as plt
import numpy as np

from optimaljets._files import hepmc

from .cases import (
    CASES,
    HIT,
    Case,
    hits,
    load,
    long_search,
    lowest_known,
    parser,
    print_table,
    race,
    read_reference,
    save_figure,
)

RADII = (0.4, 0.7, 1.0, 1.5, 2.0)
BANDS = {"1 to 4 jets": (1, 2, 3, 4), "5 to 8 jets": (5, 6, 7, 8)}
SWEPT = {"ee_z": 500, "ee_ww": 500, "pp_dijet": 150, "pp_ttbar": 150, "pp_soft": 150}


def reference_rows(folder: Path) -> Iterator[list[Any]]:
    """Compare with every row set of the reference."""
    reference = read_reference(folder)
    for sample, group in groupby(reference, lambda case: case.sample):
        particles, cases = load(folder, sample), list(group)
        found = (
            ", ".join(
                hits(
                    case.find(particles, effort=effort, threads=-1).omega,
                    reference[case],
                )
                for case in cases
            )
            for effort in (1, 10)
        )
        counts = ", ".join(str(case.n_jets) for case in cases)
        yield [f"`{sample}`", f"{cases[0].R:g}", counts, *found]


def sweep_row(name: str, particles: Any) -> list[Any]:
    """Compare with long searches, for every radius and count."""
    cells: list[Any] = [f"`{name}`", len(particles)]
    at_ten = []
    for counts in BANDS.values():
        shares = []
        for case in (Case(name, R, n_jets) for R in RADII for n_jets in counts):
            usual, more = (
                case.find(particles, effort=e, threads=-1).omega for e in (1, 10)
            )
            bar = HIT * np.minimum(long_search(case, particles), more)
            shares.append(np.mean(usual <= bar))
            at_ten.append(np.mean(more <= bar))
        cells.append(f"{np.mean(shares):.2%} ({np.min(shares):.1%})")
    return [*cells, f"{np.mean(at_ten):.2%} ({np.min(at_ten):.1%})"]


def read_hepmc(path: Path) -> Any:
    """Read a HepMC file as the command does."""
    with hepmc.open_particles(path, keep_neutrinos=False, chunk_size=None) as source:
        return ak.concatenate(list(source.chunks))


def draw_hits_against_time(folder: Path) -> None:
    """Trace each method as its search grows."""
    figure, axes = plt.subplots(
        1, 3, figsize=(10, 3.4), sharey=True, layout="constrained"
    )
    settings = {
        "fast, effort 0.01 to 10": [{"effort": e} for e in (0.01, 0.3, 0.6, 1, 3, 10)],
        "gradient, 1 to 100 starts": [
            {"method": "gradient", "n_tries": n} for n in (1, 3, 10, 30, 100)
        ],
    }
    for ax, case in zip(axes, (CASES[0], CASES[1], CASES[3]), strict=True):
        particles = load(folder, case.sample)
        bar, per_event = (
            HIT * lowest_known(folder, case, particles),
            1e6 / len(particles),
        )
        for label, options in settings.items():
            calls = [partial(case.find, particles, **option) for option in options]
            shares = [100 * np.mean(call().omega <= bar) for call in calls]
            ax.plot(
                per_event * np.array(race(*calls, rounds=1)), shares, "o-", label=label
            )
        fastjet = per_event * race(partial(case.fastjet, particles))[0]
        ax.axvline(fastjet, color="0.4", linestyle="--", label="FastJet's time")
        ax.set(xscale="log", xlabel="µs per event", title=str(case).replace("`", ""))
    axes[0].set_ylabel("hits [%]")
    axes[0].legend(loc="lower right", fontsize=8)
    save_figure(figure, "hits")


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("hepmc", type=Path, nargs="*", help="further events to sweep")
    arguments = options.parse_args()
    events = arguments.folder
    if read_reference(events):
        print_table(
            ["Sample", "R", "Jets", "Hits", "At `effort=10`"], reference_rows(events)
        )
        draw_hits_against_time(events)
    else:
        samples = {name: load(events, name)[:size] for name, size in SWEPT.items()}
        samples |= {path.name: read_hepmc(path) for path in arguments.hepmc}
        rows = (sweep_row(name, particles) for name, particles in samples.items())
        print_table(["Sample", "Events", *BANDS, "At `effort=10`"], rows)
