"""Optimal jets matched to anti-kT jets, over R, with and without pile-up."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import awkward as ak
import matplotlib.pyplot as plt
import numpy as np

from benchmarks.cases import Case, anti_kt, load, parser, print_table, save_figure

RADII = (0.3, 0.4, 0.5, 0.7, 1.0)
MIN_GAIN, MAX_JETS = 20.0, 80
MIN_PT, MAX_ETA, MAX_DISTANCE = 40.0, 2.5, 0.3
N_OVERLAID = 30


def samples(folder: Path) -> Iterator[tuple[str, Any, Any]]:
    """Yield a label, the particles, and the same events without pile-up."""
    pileup = ak.flatten(ak.unflatten(load(folder, "pp_minbias"), N_OVERLAID), axis=2)
    for name in ("pp_dijet", "pp_ttbar"):
        hard = load(folder, name)
        yield name, hard, hard
        hard = hard[: len(pileup)]
        yield f"{name} with pile-up", ak.concatenate([hard, pileup], axis=1), hard


def match(targets: Any, jets: Any) -> tuple[float, float, float, float]:
    """Return the efficiency and its error, and the pt ratio's median and half range."""
    pairs = ak.cartesian({"target": targets, "jet": jets}, nested=True)
    distance = pairs.target.deltaR(pairs.jet)
    nearest = pairs[ak.argmin(distance, axis=2, keepdims=True)]
    found = ak.fill_none(ak.min(distance, axis=2) < MAX_DISTANCE, False)
    ratio = ak.to_numpy(
        ak.drop_none(ak.ravel((nearest.jet.pt / nearest.target.pt)[found]))
    )
    low, median, high = np.percentile(ratio, [16, 50, 84])
    share, total = ak.mean(found, axis=None), ak.count(found, axis=None)
    return share, np.sqrt(share * (1 - share) / total), median, (high - low) / 2


def main() -> None:
    """Print the table and draw the figure."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    rows = []
    for label, particles, hard in samples(parser(__doc__).parse_args().folder):
        targets = anti_kt(hard)
        targets = targets[(targets.pt > MIN_PT) & (abs(targets.eta) < MAX_ETA)]
        options = {"min_gain": MIN_GAIN, "max_jets": MAX_JETS, "threads": -1}
        found = [Case(label, R, 0).find(particles, **options).jets for R in RADII]
        figures = np.array(
            [match(targets, jets) for jets in (*found, anti_kt(particles))]
        )
        rows.append([label, *(f"{e:.1%}, {m:.2f} ± {w:.2f}" for e, _, m, w in figures)])
        style = "o-" if particles is hard else "s--"
        left.errorbar(
            RADII, 100 * figures[:-1, 0], 100 * figures[:-1, 1], fmt=style, label=label
        )
        right.plot(RADII, figures[:-1, 2], style)
    print_table(["Sample", *(f"R = {R:g}" for R in RADII), "anti-kT"], rows)
    left.set(xlabel="R", ylabel="efficiency [%]")
    right.set(xlabel="R", ylabel="median $p_T$ ratio")
    left.legend()
    save_figure(figure, "matching")


if __name__ == "__main__":
    main()
