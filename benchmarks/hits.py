"""Hit rates against proved bounds, over radii and jet counts, and against time.

A hit is an Ω within 0.1% of a bound, so an event that is not proved can only lower
the rate.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from studies import figures

from .cases import (
    CASES,
    HIT,
    Case,
    hits,
    load,
    print_table,
    race,
    read_reference,
)
from .proof import FEW, MANY, NARROW, WIDE, proved_bound, read_samples, sweep_parser

BANDS = {"1 to 4 jets": FEW, "5 to 8 jets": MANY}


def case_row(folder: Path, case: Case) -> list[Any]:
    """Measure a standard case on its whole sample."""
    particles = load(folder, case.sample)
    bound = proved_bound(case, particles)
    found = (case.find(particles, effort=e, threads=-1).omega for e in (1, 10))
    return [case, len(particles), *(hits(omega, bound) for omega in found)]


def sweep_row(name: str, particles: Any) -> list[Any]:
    """Measure every radius and count."""
    cells: list[Any] = [f"`{name}`", len(particles)]
    at_ten = []
    for counts in BANDS.values():
        shares = []
        for case in (Case(name, *at) for at in product(NARROW + WIDE, counts)):
            usual, more = (
                case.find(particles, effort=e, threads=-1).omega for e in (1, 10)
            )
            bar = HIT * proved_bound(case, particles)
            shares.append(np.mean(usual <= bar))
            at_ten.append(np.mean(more <= bar))
        cells.append(f"{np.mean(shares):.2%} ({np.min(shares):.1%})")
    return [*cells, f"{np.mean(at_ten):.2%} ({np.min(at_ten):.1%})"]


def reference_rows(folder: Path) -> Iterator[list[Any]]:
    """Check the bounds against a file of the lowest Ω known. None may pass it."""
    for case, lowest in read_reference(folder).items():
        bound = proved_bound(case, load(folder, case.sample))
        yield [case, np.count_nonzero(bound > lowest), hits(lowest, bound)]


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
            HIT * proved_bound(case, particles),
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
    figures.save(figure, "hits")


if __name__ == "__main__":
    options = sweep_parser(__doc__)
    options.add_argument("--figure", action="store_true", help="only draw the figure")
    options.add_argument(
        "--reference", action="store_true", help="only check FOLDER/../reference"
    )
    arguments = options.parse_args()
    events = arguments.folder
    if arguments.figure:
        draw_hits_against_time(events)
    elif arguments.reference:
        if not read_reference(events):
            options.error(f"there is no reference/minima.parquet beside {events}")
        print_table(["Case", "Bounds above it", "Its hits"], reference_rows(events))
    else:
        header = ["Case", "Events", "Hits", "At `effort=10`"]
        print_table(header, (case_row(events, case) for case in CASES))
        samples = read_samples(events, arguments.files, arguments.share)
        samples.pop("pp_pileup", None)  # its wide jets take too long to prove
        rows = (sweep_row(name, particles) for name, particles in samples.items())
        print_table(["Sample", "Events", *BANDS, "At `effort=10`"], rows)
