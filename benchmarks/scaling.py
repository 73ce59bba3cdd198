"""Time and memory against the particles per event, and against the number of events."""

from __future__ import annotations

import tracemalloc
from functools import partial
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np

from studies import figures

from .cases import CASES, Case, load, parser, print_table, race

MULTIPLICITIES = (50, 150, 500, 1500, 5000, 15_000, 50_000)
PARTICLES_PER_POINT = 400_000
EVENT_COUNTS = (10**4, 10**5, 10**6)


def extra_memory(case: Case, particles: Any) -> str:
    """Return the peak of all allocations less the result, over the input's size.

    The kernels allocate nothing, so Python's tracing sees everything.
    """
    tracemalloc.start()
    result = case.find(particles)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{(peak - result.nbytes) / particles.nbytes:.2f}×"


def overlaid(folder: Path, multiplicity: int) -> Any:
    """Return tt̄ events, thinned or topped up with pile-up to an exact size."""
    hard, rng = load(folder, "pp_ttbar"), np.random.default_rng(0)
    pileup = ak.flatten(load(folder, "pp_pileup"))
    pileup = pileup[pileup.pt < 3]  # without its own tt̄ jets
    n_events = PARTICLES_PER_POINT // multiplicity
    hard = hard[np.arange(n_events) % len(hard)]
    hard = hard[ak.argsort(hard.pt, ascending=False)][:, :multiplicity]
    missing = ak.to_numpy(multiplicity - ak.num(hard))
    picks = (rng.integers(len(pileup)) + np.arange(missing.sum())) % len(pileup)
    return ak.to_packed(
        ak.concatenate([hard, ak.unflatten(pileup[picks], missing)], axis=1)
    )


def by_multiplicity(folder: Path) -> None:
    """Print the table, and draw it."""
    case, rows, times = CASES[-1], [], []
    for multiplicity in MULTIPLICITIES:
        particles = overlaid(folder, multiplicity)
        seconds = race(
            partial(case.find, particles), partial(case.fastjet, particles), rounds=3
        )
        times.append(1e6 * np.array(seconds) / len(particles))
        each = (f"{t / multiplicity:.2f}" for t in times[-1])
        rows.append([f"{multiplicity:,}", *each, extra_memory(case, particles)])
    print_table(
        ["Particles per event", "µs per particle", "FastJet", "Extra memory"], rows
    )
    figure, ax = figures.subplots(height=3.6)
    for method, values in zip(("beta=2", "anti-kT"), np.transpose(times), strict=True):
        ax.loglog(MULTIPLICITIES, values, **figures.marked(method))
    ax.set(xlabel="particles per event", ylabel="µs per event")
    ax.legend()
    figures.save(figure, "multiplicity")


def by_count(folder: Path, n_events: int) -> list[Any]:
    """Measure one call on many small events."""
    case, sample = CASES[0], load(folder, CASES[0].sample)
    particles = ak.to_packed(sample[np.arange(n_events) % len(sample)])
    (seconds,) = race(partial(case.find, particles), rounds=2)
    return [
        f"{n_events:,}",
        f"{1e6 * seconds / n_events:.1f}",
        extra_memory(case, particles),
    ]


if __name__ == "__main__":
    events = parser(__doc__).parse_args().folder
    by_multiplicity(events)
    header = ["Events", "µs per event", "Extra memory"]
    print_table(header, (by_count(events, count) for count in EVENT_COUNTS))
