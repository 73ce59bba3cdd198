"""The W mass from four jets in e⁺e⁻ → WW, beside Durham."""

from __future__ import annotations

from typing import Any

import awkward as ak
import matplotlib.pyplot as plt
import numpy as np

from benchmarks.cases import Case, durham, load, parser, print_table, save_figure

W_MASS = 80.4
RADII = (0.5, 0.7, 1.0, 1.4, 2.0)
PAIRINGS = (((0, 1), (2, 3)), ((0, 2), (1, 3)), ((0, 3), (1, 2)))
N_RESAMPLES = 500


def mean_mass(jets: Any) -> Any:
    """Return the mean of the two dijet masses, for the pairing nearest the W mass."""
    masses = np.array(
        [
            [ak.to_numpy((jets[:, i] + jets[:, j]).mass) for i, j in pairs]
            for pairs in PAIRINGS
        ]
    )
    best = ((masses - W_MASS) ** 2).sum(axis=1).argmin(axis=0)
    return masses.mean(axis=1)[best, np.arange(len(jets))]


def half_range(masses: Any) -> Any:
    """Return half the central 68% range, along the last axis."""
    low, high = np.percentile(masses, [16, 84], axis=-1)
    return (high - low) / 2


def main() -> None:
    """Print the table and draw the figure. Errors are from a paired bootstrap."""
    particles = load(parser(__doc__).parse_args().folder, "ee_ww")
    masses = {"Durham": mean_mass(durham(particles, 4))}
    for R in RADII:
        masses[f"R = {R:g}"] = mean_mass(Case("ee_ww", R, 4).find(particles).jets)
    picks = np.random.default_rng(0).integers(
        len(particles), size=(N_RESAMPLES, len(particles))
    )
    widths = {name: half_range(values) for name, values in masses.items()}
    resampled = {name: half_range(values[picks]) for name, values in masses.items()}

    rows = []
    for name, values in masses.items():
        excess, errors = (
            widths[name] - widths["Durham"],
            resampled[name] - resampled["Durham"],
        )
        median = (
            f"{np.median(values):.2f} ± {np.median(values[picks], axis=1).std():.2f}"
        )
        width = f"{widths[name]:.2f} ± {resampled[name].std():.2f}"
        rows.append(
            [
                name,
                median,
                width,
                f"{excess:+.2f} ± {errors.std():.2f}" if excess else "",
            ]
        )
    print_table(
        ["Jets", "Median [GeV]", "Half 68% range [GeV]", "Over Durham [GeV]"], rows
    )

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    for name in ("Durham", "R = 0.7", "R = 2"):
        left.hist(masses[name], 60, range=(60, 90), histtype="step", label=name)
    left.set(xlabel="mean dijet mass [GeV]", ylabel="events")
    left.legend(loc="upper left")
    values, errors = np.array([(widths[n], resampled[n].std()) for n in masses]).T
    right.errorbar(RADII, values[1:], errors[1:], fmt="o-", label="optimal jets")
    right.axhspan(
        values[0] - errors[0], values[0] + errors[0], color="0.8", label="Durham"
    )
    right.set(xlabel="R", ylabel="half 68% range [GeV]")
    right.legend()
    save_figure(figure, "w_mass")


if __name__ == "__main__":
    main()
