"""Separation of ZH from WW and ZZ at 365 GeV, under a background of γγ → hadrons.

Four photon collisions from Pythia, each of a mass above 10 GeV, are laid over every
event. The events, detector, trees and measure are those of ``studies.separation``.
The likelihood alone is not reported, as the background shifts each method's masses by
another amount, which the trees learn. The trees of every method also see Durham's
merging scales and the visible momentum.

``--tune`` tries each method's settings on the first 10,000 events of each sample, and
ranks them by the trees' cross-entropy. ``CHOSEN`` holds the winners. They are reported
on the 30,000 events that follow.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import awkward as ak
import numpy as np

from benchmarks.cases import parser, print_table
from studies.analysis import detector, readings, scores
from studies.analysis.readings import KT_PRODUCT, Readings
from studies.separation import TASKS

TASK = TASKS["zh_365"]
N_JETS = TASK.n_jets
PHOTON_COLLISIONS, N_OVERLAID = "gamma_gamma_365", 4
TUNING_EVENTS, REPORTED_EVENTS = slice(10_000), slice(10_000, None)


def durham(particles: Any) -> Readings:
    """Return Durham's jets, which take in every particle."""
    return readings.single(readings.fastjet("durham_labels", particles, N_JETS))


def kt(particles: Any, R: float) -> Readings:
    """Return the exclusive jets of longitudinally invariant kT."""
    return readings.single(readings.fastjet("kt_labels", particles, N_JETS, R))


def valencia_jets(particles: Any, n_jets: int, *settings: float) -> Any:
    """Return Valencia's exclusive jets, given R, β and γ."""
    use_contrib = False  # the same jets, found faster
    return readings.fastjet(
        "general_valencia", particles, n_jets, *settings, use_contrib
    )


def valencia(particles: Any, R: float, beta: float, gamma: float) -> Readings:
    """Return the same as the only reading."""
    return readings.single(valencia_jets(particles, N_JETS, R, beta, gamma))


def valencia_merged(
    particles: Any, R: float, beta: float, gamma: float, power: float
) -> Readings:
    """Return the ways to merge two more Valencia jets, weighted by a power of kT."""
    pieces = valencia_jets(particles, N_JETS + 2, R, beta, gamma)
    found = readings.merged(pieces, N_JETS, KT_PRODUCT)
    return Readings(found.jets, found.shares(power))


def optimal(particles: Any, R: float) -> Readings:
    """Return the optimal jets, in the kinematics of a hadron collider."""
    return readings.optimal(particles, N_JETS, kinematics="cylindrical", R=R)


def configurations(particles: Any, R: float) -> Readings:
    """Return the configurations in the same kinematics."""
    return readings.configurations(particles, N_JETS, kinematics="cylindrical", R=R)


def grid(**values: tuple[float, ...]) -> list[dict[str, float]]:
    """Return every combination of these settings."""
    return [dict(zip(values, x, strict=True)) for x in product(*values.values())]


class Method(NamedTuple):
    """A jet finder, and the settings that tuning tries."""

    find: Callable[..., Readings]
    settings: list[dict[str, float]]


RADII = (0.7, 0.85, 1.0, 1.2, 1.4)
EXPONENTS = (0.3, 0.6, 1.0, 1.4)
OTHER_EXPONENTS = [
    settings
    for settings in grid(R=(0.8, 1.0, 1.2), beta=EXPONENTS, gamma=EXPONENTS)
    if (settings["beta"], settings["gamma"]) != (1, 1)
]
METHODS = {
    "Durham": Method(durham, [{}]),
    "kT": Method(kt, grid(R=RADII)),
    "Valencia, β = γ = 1": Method(valencia, grid(R=RADII, beta=(1.0,), gamma=(1.0,))),
    "Valencia, other exponents": Method(valencia, OTHER_EXPONENTS),
    "Valencia + 2": Method(
        valencia_merged,
        grid(R=(0.5, 0.7, 0.9), beta=(0.6, 1.0), gamma=(0.6, 1.0), power=(3,)),
    ),
    "optimal jets": Method(optimal, grid(R=RADII)),
    "configurations": Method(configurations, grid(R=RADII)),
}
CHOSEN = {
    "Durham": {},
    "kT": {"R": 0.85},
    "Valencia, β = γ = 1": {"R": 1.2, "beta": 1.0, "gamma": 1.0},
    "Valencia, other exponents": {"R": 0.8, "beta": 0.6, "gamma": 0.6},
    "Valencia + 2": {"R": 0.7, "beta": 1.0, "gamma": 1.0, "power": 3},
    "optimal jets": {"R": 1.0},
    "configurations": {"R": 1.0},
}


class Events(NamedTuple):
    """Signal and background, with the photon collisions laid over them."""

    particles: Any
    is_signal: Any
    whole_event: Any  # events × the variables that all trees see


def read(folder: Path, events: slice) -> Events:
    """Return these events of each sample."""
    particles, is_signal = detector.read_classes(folder, TASK.samples, events)
    collisions = detector.read(folder, PHOTON_COLLISIONS)
    added = N_OVERLAID * ak.mean(ak.sum(collisions.E, axis=1))
    print(f"{len(particles):,} events, each with {added:.0f} GeV of γγ → hadrons seen")
    particles = detector.overlay(particles, collisions, N_OVERLAID)
    sequence = readings.durham_sequence(particles, N_JETS + 2)
    scales = map(readings.merging_scale, sequence.values())
    whole_event = np.column_stack([detector.visible(particles), *scales])
    return Events(particles, is_signal, whole_event)


def log_odds(events: Events, method: str, settings: dict[str, float]) -> Any:
    """Return the trees' score for each event."""
    found = METHODS[method].find(events.particles, **settings)
    of_jets = scores.features(found.jets, found.shares(1), TASK.hypotheses)
    inputs = np.column_stack([of_jets, events.whole_event])
    return scores.boosted_trees(inputs, events.is_signal)


def describe(settings: dict[str, float]) -> str:
    """Return settings as text."""
    return ", ".join(f"{name} = {value:g}" for name, value in settings.items())


def tune(events: Events, method: str) -> None:
    """Print a method's settings, the best first."""
    sign = np.where(events.is_signal, -1, 1)
    losses = [
        (np.logaddexp(0, sign * log_odds(events, method, x)).mean(), describe(x))
        for x in METHODS[method].settings
    ]
    rows = ([text, f"{loss:.4f}"] for loss, text in sorted(losses))
    print_table([method, "Cross-entropy"], rows)


def study(events: Events) -> dict[str, Any]:
    """Return the background that each method lets pass, with its resamples."""
    return {
        method: scores.resampled(log_odds(events, method, settings), events.is_signal)
        for method, settings in CHOSEN.items()
    }


def report(results: dict[str, Any]) -> None:
    """Print those results, and ours over each."""
    ours = ("optimal jets", "configurations")
    print_table(
        ["Jets", "Settings", "Background [%]", *(f"{name} over it" for name in ours)],
        (
            [
                method,
                describe(CHOSEN[method]),
                f"{scores.measured(values).percent():.2f}",
                *(f"{scores.ratio(results[name], values):.3f}" for name in ours),
            ]
            for method, values in results.items()
        ),
    )


def main() -> None:
    """Print the table, or with ``--tune`` one for each method that is named."""
    command = parser(__doc__)
    command.add_argument("--tune", nargs="*", choices=METHODS, help="default: all")
    arguments = command.parse_args()
    if arguments.tune is None:
        report(study(read(arguments.folder, REPORTED_EVENTS)))
    else:
        events = read(arguments.folder, TUNING_EVENTS)
        for method in arguments.tune or METHODS:
            tune(events, method)


if __name__ == "__main__":
    main()
