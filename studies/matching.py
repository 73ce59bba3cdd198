"""Inclusive jets beside anti-kT's: efficiency, purity and number, against pt."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import awkward as ak
import fastjet
import numpy as np

import optimaljets as oj
from benchmarks.cases import load, parser, print_table
from studies import figures
from studies.shares import Measured, in_bins, ratio

USUAL_R, OTHER_RADII = 0.4, (0.2, 0.8, 1.2)
MAX_ETA, MAX_DISTANCE, MAX_PT_DIFFERENCE = 2.5, 0.2, 0.2
# Jets are found well below the first edge, so that none loses its match to the cut.
FOUND_ABOVE, EDGES = 20.0, (30, 50, 80, 130, 200, 350, 2000)
TITLES = {"pp_dijet": "Dijets", "pp_ttbar": "Top pairs", "pp_pileup": "With pile-up"}
RULES = {
    "min_pt": {"min_pt": FOUND_ABOVE},
    "min_gain": {"min_gain": FOUND_ABOVE / 2, "max_jets": 200},
}


class Agreement(NamedTuple):
    """How a set of jets compares with anti-kT's."""

    efficiency: Measured
    purity: Measured
    number: Measured  # over anti-kT's


def cms_particles(path: Path) -> Any:
    """Return a PFNano file's candidates, scaled by their PUPPI weights."""
    import uproot

    with uproot.open(path) as file:
        tree = file["Events"]
        pt, eta, phi, mass, weight = (
            tree[f"PFCands_{name}"].array()
            for name in ("pt", "eta", "phi", "mass", "puppiWeight")
        )
    polar = {"pt": pt, "eta": eta, "phi": phi, "mass": np.maximum(mass, 0)}
    scaled = (ak.zip(polar, with_name="Momentum4D") * weight)[weight > 0]
    cartesian = {f: getattr(scaled, f) for f in ("px", "py", "pz", "E")}
    return ak.zip(cartesian, with_name="Momentum4D")


def anti_kt(particles: Any, R: float) -> Any:
    """Return FastJet's jets."""
    definition = fastjet.JetDefinition(fastjet.antikt_algorithm, R)
    return fastjet.ClusterSequence(particles, definition).inclusive_jets(FOUND_ABOVE)


def optimal(particles: Any, R: float, rule: str) -> Any:
    """Return this package's jets, cut as anti-kT's are."""
    jets = oj.find_jets(particles, kinematics="cylindrical", R=R, **RULES[rule]).jets
    return jets[jets.pt > FOUND_ABOVE]


def match(targets: Any, jets: Any) -> tuple[Any, Any]:
    """Return which targets have a matching jet, and which jets a matching target."""

    def close(target: Any, jet: Any) -> Any:
        similar = abs(jet.pt / target.pt - 1) < MAX_PT_DIFFERENCE
        return ak.any(similar & (target.deltaR(jet) < MAX_DISTANCE), axis=2)

    by_target = ak.unzip(ak.cartesian([targets, jets], nested=True))
    by_jet = ak.unzip(ak.cartesian([jets, targets], nested=True))
    return close(*by_target), close(*reversed(by_jet))


def compare(targets: Any, jets: Any, edges: Any) -> list[Agreement]:
    """Return the agreement of the central jets in each bin of pt."""
    found, genuine = match(targets, jets)
    result = []
    for of_targets, of_jets in zip(
        in_bins(targets.pt, edges), in_bins(jets.pt, edges), strict=True
    ):
        of_targets = of_targets & (abs(targets.eta) < MAX_ETA)
        of_jets = of_jets & (abs(jets.eta) < MAX_ETA)
        n_targets, n_jets = ak.sum(of_targets, axis=1), ak.sum(of_jets, axis=1)
        efficiency = ratio(ak.sum(found & of_targets, axis=1), n_targets)
        purity = ratio(ak.sum(genuine & of_jets, axis=1), n_jets)
        result.append(Agreement(efficiency, purity, ratio(n_jets, n_targets)))
    return result


def summary(targets: Any, jets: Any) -> list[str]:
    """Return a table's cells for all jets above the first edge."""
    ((efficiency, purity, number),) = compare(targets, jets, (EDGES[0], np.inf))
    count = ak.sum((targets.pt >= EDGES[0]) & (abs(targets.eta) < MAX_ETA))
    shares = (f"{share.percent():.1f}" for share in (efficiency, purity))
    return [f"{count:,}", *shares, f"{number:.3f}"]


def draw(column: Any, rule: str, bins: list[Agreement]) -> None:
    """Draw one rule's efficiency, purity and number of jets down a column of axes."""
    edges = np.array(EDGES, float)
    centres = np.sqrt(edges[:-1] * edges[1:])
    widths = (centres - edges[:-1], edges[1:] - centres)
    for axes, (values, errors) in zip(
        column, np.transpose(bins, (1, 2, 0)), strict=True
    ):
        axes.errorbar(centres, values, errors, widths, ls="", **figures.marked(rule))


def other_radii(samples: dict[str, Any]) -> Iterator[list[str]]:
    """Yield the rows for ``min_pt`` beside anti-kT of the same R."""
    for name in ("pp_dijet", "pp_ttbar"):
        for R in OTHER_RADII:
            jets = optimal(samples[name], R, "min_pt")
            yield [name, f"{R:g}", *summary(anti_kt(samples[name], R), jets)]


def main() -> None:
    """Print the tables and draw the figure."""
    command = parser(__doc__)
    command.add_argument("pfnano", type=Path, nargs="?", help="a CMS PFNano file")
    arguments = command.parse_args()
    samples = {name: load(arguments.folder, name) for name in TITLES}
    figure, grid = figures.subplots(3, 3, height=6.5, sharex=True, sharey="row")
    columns = dict(zip(TITLES, grid.T, strict=True))
    if arguments.pfnano:
        samples["CMS"] = cms_particles(arguments.pfnano)

    rows = []
    for name, particles in samples.items():
        targets = anti_kt(particles, USUAL_R)
        for rule in RULES:
            jets = optimal(particles, USUAL_R, rule)
            rows.append([name, f"`{rule}`", *summary(targets, jets)])
            if name in columns:
                draw(columns[name], rule, compare(targets, jets, EDGES))
    header = ["anti-kT jets", "Efficiency [%]", "Purity [%]", "Jets over anti-kT's"]
    print_table(["Sample", "Rule", *header], rows)
    print_table(["Sample", "R", *header], other_radii(samples))

    for name, column in columns.items():
        column[0].set_title(TITLES[name])
        column[-1].set(xscale="log", xlabel="jet $p_T$ [GeV]")
    for axes in grid.flat:
        axes.axhline(1, color="0.7", linewidth=1, zorder=0)
    labels = ("efficiency", "purity", "our jets / anti-kT's")
    for axes, label in zip(grid[:, 0], labels, strict=True):
        axes.set_ylabel(label)
    figures.legend_above(figure, grid[0, 0], columns=2)
    figures.save(figure, "matching")


if __name__ == "__main__":
    main()
