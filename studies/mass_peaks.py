"""The width of mass peaks at a lepton collider, and the events near the true mass.

Unlike the study of separation, this one uses the truth: jets are matched to partons by
angle. The events have no initial-state radiation, and ``analysis.detector`` measures
their particles. Our jets have R = 2.

The *width* is the rms of the narrowest 90% of the errors on the mass. In ZH it is that
of the Higgs boson. An event is *near* if both of its masses are within 5 GeV of their
true values, once each peak's median error is taken off, as a calibration would do.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import permutations
from pathlib import Path
from typing import Any, NamedTuple

import awkward as ak
import numpy as np

from benchmarks.cases import parser, print_table
from studies.analysis import detector, momenta, readings, scores
from studies.separation import WIDE

NEAR = 5.0  # GeV
N_EVENTS = 10_000


class Process(NamedTuple):
    """A sample in which two heavy particles decay to jets."""

    name: str
    sample: str
    n_peaks: int  # how many of the two count towards the width


PROCESSES = (
    Process("ZH, 240 GeV", "zh_240", n_peaks=1),
    Process("ZH, 365 GeV", "zh_365", n_peaks=1),
    Process("WW, 180 GeV", "ww_180", n_peaks=2),
    Process("WW, 240 GeV", "ww_240", n_peaks=2),
    Process("tt̄, 365 GeV", "tt_365", n_peaks=2),
)


def matched_masses(jets: Any, partons: Any) -> Any:
    """Return events × 2 masses, with jets matched to partons by least total angle."""

    def unit(four: Any) -> Any:
        return four[..., :3] / (momenta.size(four)[..., np.newaxis] + momenta.TINY)

    n = partons.shape[1]
    angles = np.arccos(np.clip(unit(partons) @ unit(jets).transpose(0, 2, 1), -1, 1))
    orders = np.array(list(permutations(range(n))))
    best = orders[sum(angles[:, k, orders[:, k]] for k in range(n)).argmin(axis=1)]
    ordered = np.take_along_axis(jets, best[..., np.newaxis], axis=1)
    return momenta.mass(ordered.reshape(len(jets), 2, -1, 4).sum(axis=2))


def rms90(values: Any) -> float:
    """Return the rms of the 90% of values that lie in the narrowest interval."""
    ordered = np.sort(values, axis=None)
    n = round(0.9 * len(ordered))
    start = np.argmin(ordered[n - 1 :] - ordered[: len(ordered) - n + 1])
    return float(ordered[start : start + n].std())


def share_near(errors: Any) -> float:
    """Return the share of events that are near, from events × 2 errors."""
    calibrated = errors - np.median(errors, axis=0)
    return float((abs(calibrated) < NEAR).all(axis=1).mean())


def resampled(errors: Any, n_peaks: int) -> Any:
    """Return the width and the per cent near, each followed by its resamples.

    Every call draws the same events, so the ratio of two results is paired.
    """
    random = np.random.default_rng(0)
    draws = (random.choice(errors, len(errors)) for _ in range(scores.N_RESAMPLES))
    both = [(rms90(x[:, :n_peaks]), 100 * share_near(x)) for x in (errors, *draws)]
    return np.transpose(both)


def study(folder: Path, process: Process) -> dict[str, Any]:
    """Return the result of :func:`resampled` for each method."""
    particles = detector.read(folder, process.sample, slice(N_EVENTS))
    path = folder / f"{process.sample}.parquet"
    truth = ak.from_parquet(path, columns=["partons", "parents"])[:N_EVENTS]
    partons = momenta.as_numbers(truth.partons)
    true_masses = momenta.mass(momenta.as_numbers(truth.parents))
    n_jets = partons.shape[1]
    jets = {"Durham": readings.fastjet("durham_labels", particles, n_jets)}
    for beta in (1, 2):
        found = readings.optimal(
            particles, n_jets, kinematics="spherical", R=WIDE, beta=beta
        )
        jets[f"beta={beta}"] = found.jets[:, 0]
    return {
        method: resampled(matched_masses(x, partons) - true_masses, process.n_peaks)
        for method, x in jets.items()
    }


def rows(folder: Path) -> Iterator[list[str]]:
    """Yield a row for each process and method."""
    for process in PROCESSES:
        results = study(folder, process)
        for method, both in results.items():
            row = [process.name, method]
            for values, durhams in zip(both, results["Durham"], strict=True):
                row.append(f"{scores.measured(values):.2f}")
                row.append(f"{scores.ratio(values, durhams):.3f}")
            yield row


def main() -> None:
    """Print the table."""
    print_table(
        [
            "Process",
            "Jets",
            "Width [GeV]",
            "Over Durham's",
            "Near [%]",
            "Over Durham's",
        ],
        rows(parser(__doc__).parse_args().folder),
    )


if __name__ == "__main__":
    main()
