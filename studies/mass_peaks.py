"""The width of mass peaks at a lepton collider, beside Durham's."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import combinations, permutations
from pathlib import Path
from typing import Any, NamedTuple

import awkward as ak
import matplotlib.pyplot as plt
import numpy as np

from benchmarks.cases import parser, print_table, save_figure
from studies.peak_jets import FINDERS, OTHER_RADII, Finder, as_numbers, smeared
from studies.shares import Measured, ratio
from studies.w_mass import mass

H, Z, W, TOP = 125.0, 91.188, 80.385, 173.0  # Pythia's, in GeV
WINDOW = 10.0
N_RESAMPLES = 200
LEVELS = ("Perfect", "Smeared")
REFERENCE = "Durham"


class Process(NamedTuple):
    """A sample in which two heavy particles decay to jets."""

    name: str
    sample: str
    masses: tuple[float, float]


# β = 1 was chosen on the first five. The rest test that choice: tune nothing on them.
PROCESSES = (
    Process("ZH, 240", "zh_240", (H, Z)),
    Process("WW, 180", "ww_180", (W, W)),
    Process("tt, 365", "tt_365", (TOP, TOP)),
    Process("ZZ, 240", "zz_240", (Z, Z)),
    Process("WW, 240", "ww_240", (W, W)),
    Process("ZH (H → gg), 240", "zh_gg_240", (H, Z)),
    Process("ZH, 365", "zh_365", (H, Z)),
    Process("tt, 550", "tt_550", (TOP, TOP)),
)
N_SEEN = 5


class Outcome(NamedTuple):
    """What one finder makes of each event."""

    errors: Any  # events × peaks: the truth-matched mass minus the true one
    widths: Any  # their rms90, then its resamplings
    cores: Any  # likewise, their interquartile range
    in_window: Any  # whether both masses are near the mark, by a pairing without truth


def matched_masses(jets: Any, partons: Any) -> Any:
    """Return events × 2 masses, with jets matched to partons by least total angle."""

    def unit(momenta: Any) -> Any:
        size = np.linalg.norm(momenta[..., :3], axis=-1, keepdims=True)
        return momenta[..., :3] / np.maximum(size, 1e-30)

    n = partons.shape[1]
    angles = np.arccos(np.clip(unit(partons) @ unit(jets).transpose(0, 2, 1), -1, 1))
    orders = np.array(list(permutations(range(n))))
    best = orders[sum(angles[:, k, orders[:, k]] for k in range(n)).argmin(axis=1)]
    ordered = np.take_along_axis(jets, best[..., np.newaxis], axis=1)
    return mass(ordered.reshape(len(jets), 2, -1, 4).sum(axis=2))


def blind_masses(jets: Any, nominal: tuple[float, float]) -> Any:
    """Return events × 2 masses, from the division of the jets nearest to the nominal.

    Three jets stand for a top, so two of them should also have the W's mass.
    """
    n = jets.shape[1]
    halves = combinations(range(n), n // 2)
    divisions = np.array([(h, sorted(set(range(n)) - set(h))) for h in halves])
    groups = jets[:, divisions]
    masses = mass(groups.sum(axis=3))
    misfit = (masses - nominal) ** 2
    if n == 6:
        pairs = groups.sum(axis=3, keepdims=True) - groups
        misfit += ((mass(pairs) - W) ** 2).min(axis=3)
    return masses[np.arange(len(jets)), misfit.sum(axis=2).argmin(axis=1)]


def rms90(values: Any) -> float:
    """Return the rms of the 90% of values that lie in the narrowest interval."""
    ordered = np.sort(values, axis=None)
    n = round(0.9 * len(ordered))
    start = np.argmin(ordered[n - 1 :] - ordered[: len(ordered) - n + 1])
    return float(ordered[start : start + n].std())


def interquartile(values: Any) -> float:
    """Return the width of the middle half, which the tails do not affect."""
    return float(np.ptp(np.quantile(values, [0.25, 0.75])))


def resampled(width: Callable[[Any], float], errors: Any) -> Any:
    """Return a width, then its resamplings. Every call draws the same events."""
    random = np.random.default_rng(0)
    draws = (random.integers(len(errors), size=len(errors)) for _ in range(N_RESAMPLES))
    return np.array([width(errors), *(width(errors[draw]) for draw in draws)])


def outcomes(
    folder: Path, process: Process, level: str, finders: dict[str, Finder]
) -> dict[str, Outcome]:
    """Return each finder's outcome. In ZH, only the Higgs boson's peak is measured."""
    events = ak.from_parquet(folder / f"{process.sample}.parquet")
    if level == "Perfect":
        particles = ak.concatenate([events.particles, events.neutrinos], axis=1)
    else:
        visible = ak.with_name(events.particles, "Momentum4D")
        particles = smeared(visible, np.random.default_rng(0))
    partons, truth = as_numbers(events.partons), mass(as_numbers(events.parents))
    n_peaks = 2 if process.masses[0] == process.masses[1] else 1
    result = {}
    for name, find in finders.items():
        jets = find(particles, partons.shape[1])
        errors = (matched_masses(jets, partons) - truth)[:, :n_peaks]
        near = abs(blind_masses(jets, process.masses) - process.masses) < WINDOW
        widths, cores = (resampled(w, errors) for w in (rms90, interquartile))
        result[name] = Outcome(errors, widths, cores, near.all(axis=1))
    return result


def width_ratio(one: Any, reference: Any) -> Measured:
    """Return the ratio of two widths, with its error from the paired bootstrap."""
    ratios = one / reference
    return Measured(ratios[0], ratios[1:].std())


def tables(found: dict[str, Outcome]) -> Iterator[tuple[str, list[str]]]:
    """Yield each table's title, and its cells for one process."""
    reference = found[REFERENCE]
    others = [outcome for name, outcome in found.items() if name != REFERENCE]
    for title, field in (("rms90", "widths"), ("interquartile range", "cores")):
        first, *rest = (getattr(o, field) for o in (reference, *others))
        cells = [f"{Measured(first[0], first[1:].std()):.2f}"]
        cells += [f"{width_ratio(widths, first):.3f}" for widths in rest]
        yield f"Durham's {title} [GeV], and the others' over it", cells
    yield (
        "median error of the mass [GeV]",
        [f"{np.median(o.errors):+.2f}" for o in found.values()],
    )
    passed = reference.in_window.astype(int)
    ones = np.ones(len(passed))
    leads = (ratio(o.in_window - passed, ones).percent() for o in others)
    yield (
        f"no truth; Durham's events within {WINDOW:g} GeV [%], and the others' lead",
        [f"{ratio(passed, ones).percent():.1f}", *(f"{x:+.1f}" for x in leads)],
    )


def draw(results: dict[str, list[dict[str, Outcome]]]) -> None:
    """Draw the first process's peak, and every width over Durham's."""
    figure, (peak, *panels) = plt.subplots(1, 3, figsize=(11, 4), layout="constrained")
    colours = dict(zip(FINDERS, ("k", "C3", "C0", "C2", "C4", "C1"), strict=True))
    for name in (REFERENCE, "β = 1", "β = 2"):
        errors = results[LEVELS[0]][0][name].errors
        peak.hist(errors, 33, range=(-99, 99), histtype="step", color=colours[name])
    peak.set(title=f"{PROCESSES[0].name} GeV; perfect", yscale="log", ylabel="events")
    peak.set(xlabel="error of the Higgs mass [GeV]")
    places = np.arange(len(PROCESSES))
    for axes, level in zip(panels, LEVELS, strict=True):
        axes.axvline(1, color="k", label=REFERENCE)
        axes.axhline(N_SEEN - 0.5, color="0.7", linestyle=":")
        for step, name in enumerate(list(FINDERS)[1:]):
            ratios = [
                width_ratio(f[name].widths, f[REFERENCE].widths) for f in results[level]
            ]
            values, errors = np.transpose(ratios)
            style = {"fmt": "o", "markersize": 4, "color": colours[name], "label": name}
            axes.errorbar(values, places + 0.12 * (step - 2), xerr=errors, **style)
        axes.set(
            title=level, xlabel="rms90 over Durham's", xlim=(0.7, 2.2), xscale="log"
        )
        axes.set_xticks([0.8, 1, 1.25, 1.5, 2], ["0.8", "1", "1.25", "1.5", "2"])
        axes.minorticks_off()
        axes.set_yticks(
            places, [p.name if axes is panels[0] else "" for p in PROCESSES]
        )
        axes.invert_yaxis()
    entries = panels[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=len(FINDERS))
    save_figure(figure, "mass_peaks")


def main() -> None:
    """Print the tables and draw the figure."""
    command = parser(__doc__)
    command.add_argument("--radii", action="store_true", help="try other values of R")
    arguments = command.parse_args()
    finders = OTHER_RADII if arguments.radii else FINDERS
    processes = PROCESSES[:N_SEEN] if arguments.radii else PROCESSES
    results = {}
    for level in LEVELS:
        results[level] = [
            outcomes(arguments.folder, p, level, finders) for p in processes
        ]
        cells = [dict(tables(found)) for found in results[level]]
        for title in cells[0]:
            print(f"\n{level}: {title}")
            rows = ([p.name, *c[title]] for p, c in zip(processes, cells, strict=True))
            print_table(["Process, GeV", *finders], rows)
    if not arguments.radii:
        draw(results)


if __name__ == "__main__":
    main()
