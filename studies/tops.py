"""The share of top quarks reconstructed as three jets, beside XCone and anti-kT.

Each hadronic tt̄ event gives two candidates, in one of two ways. The first finds six
jets of R = 0.4, and takes the two triplets with the lowest sum of masses. The second
finds two jets of R = 1.2, then three of R = 0.4 within each. XCone has β = 2. *kT
subjets* cuts the two hardest anti-kT jets of R = 0.8 in three.

A central top is reconstructed if a candidate lies within ΔR < 0.3, has a mass of
150–200 GeV, and holds a pair of 65–95 GeV. Mistags are not measured.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import Any

import awkward as ak
import fastjet
import numpy as np
import vector

import optimaljets as oj
from benchmarks import peers
from benchmarks.cases import load, parser, print_table
from studies import figures
from studies.shares import Measured, bin_names, in_bins, ratio

SAMPLE = "top_pt_scan"
SMALL_R, LARGE_R, TAGGER_R = 0.4, 1.2, 0.8
TOP_MASSES, W_MASSES = (150, 200), (65, 95)
MAX_ETA, MAX_DISTANCE = 2.5, 0.3
EDGES = (200, 300, 400, 500, 650, 800, 1100)
SIX, NESTED = "Six small jets", "Three small jets in each of two large"
FIELDS = ("px", "py", "pz", "E")
# The ten ways to divide six jets into two threes.
DIVISIONS = np.array(
    [
        [(0, *pair), [j for j in range(1, 6) if j not in pair]]
        for pair in combinations(range(1, 6), 2)
    ]
)

# Takes particles, a count and R; returns events × jets × particles.
Finder = Callable[[Any, int, float], Any]


def optimal(particles: Any, n_jets: int, R: float, beta: int = 2) -> Any:
    """Return the particles of the optimal jets."""
    found = oj.find_jets(
        particles, kinematics="cylindrical", R=R, n_jets=n_jets, beta=beta
    )
    return oj.constituents(particles, found.jets)


def xcone(particles: Any, n_jets: int, R: float) -> Any:
    """Return the particles of XCone's jets, with β = 2."""
    labels = peers.prepare("xcone", particles, n_jets, R)()
    labels = ak.unflatten(labels, ak.num(particles))
    jets = [particles[labels == jet + 1][:, np.newaxis] for jet in range(n_jets)]
    return ak.concatenate(jets, axis=1)


def anti_kt(particles: Any, n_jets: int, R: float) -> Any:
    """Return the particles of the hardest anti-kT jets."""
    definition = fastjet.JetDefinition(fastjet.antikt_algorithm, R)
    jets = fastjet.ClusterSequence(particles, definition).constituents()
    pt = np.hypot(ak.sum(jets.px, axis=2), ak.sum(jets.py, axis=2))
    return jets[ak.argsort(pt, ascending=False)[:, :n_jets]]


def padded(momenta: dict[str, Any], n_jets: int) -> Any:
    """Return lists × jets × (px, py, pz, E), with zeros for a missing jet."""
    columns = (ak.pad_none(momenta[f], n_jets, clip=True) for f in FIELDS)
    return np.stack([ak.to_numpy(ak.fill_none(c, 0.0)) for c in columns], axis=-1)


def momenta_of(find: Finder, particles: Any, n_jets: int, R: float) -> Any:
    """Return the four-momenta of a finder's jets."""
    jets = ak.values_astype(find(particles, n_jets, R), np.float64)
    return padded({f: ak.sum(jets[f], axis=2) for f in FIELDS}, n_jets)


def as_vectors(momenta: Any) -> Any:
    """Name the last axis."""
    return vector.array(dict(zip(FIELDS, np.moveaxis(momenta, -1, 0), strict=True)))


def lightest_threes(six: Any) -> Any:
    """Return events × 2 × 3 jets, divided so that the two masses have the least sum."""
    threes = six[:, DIVISIONS]
    best = as_vectors(threes.sum(axis=3)).mass.sum(axis=2).argmin(axis=1)
    return threes[np.arange(len(six)), best]


def six_jets(find: Finder, particles: Any) -> Any:
    """Return two candidates per event, from six small jets."""
    return lightest_threes(momenta_of(find, particles, 6, SMALL_R))


def two_by_three(find: Finder, particles: Any) -> Any:
    """Return two candidates per event: three small jets within each of two large."""
    large = ak.flatten(find(particles, 2, LARGE_R), axis=1)
    return momenta_of(find, large, 3, SMALL_R).reshape(len(particles), 2, 3, 4)


def kt_subjets(particles: Any) -> Any:
    """Return two candidates per event: the hardest anti-kT jets, each cut in three."""
    large = ak.flatten(anti_kt(particles, 2, TAGGER_R), axis=1)
    definition = fastjet.JetDefinition(fastjet.kt_algorithm, 10 * TAGGER_R)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "dcut and exclusive")  # it says so for kT too
        subjets = fastjet.ClusterSequence(large, definition).exclusive_jets_up_to(3)
    return padded(subjets, 3).reshape(len(particles), 2, 3, 4)


def reconstructed(tops: Any, candidates: Any) -> Any:
    """Return which of events × 2 tops have a candidate that looks like them."""

    def within(momenta: Any, window: tuple[float, float]) -> Any:
        mass = as_vectors(momenta).mass
        return (window[0] < mass) & (mass < window[1])

    total = candidates.sum(axis=2)
    pairs = total[:, :, np.newaxis] - candidates
    good = within(total, TOP_MASSES) & within(pairs, W_MASSES).any(axis=2)
    good &= (candidates[..., 3] > 0).all(axis=2)
    each = np.broadcast_arrays(tops[:, :, np.newaxis], total[:, np.newaxis])
    near = as_vectors(each[0]).deltaR(as_vectors(each[1])) < MAX_DISTANCE
    return (near & good[:, np.newaxis]).any(axis=2)


def against_pt(tops: Any, outcome: Any) -> list[Measured]:
    """Return the mean outcome of the central tops in each bin, in per cent."""
    tops = as_vectors(tops)
    bins = (chosen & (abs(tops.eta) < MAX_ETA) for chosen in in_bins(tops.pt, EDGES))
    return [ratio((outcome * b).sum(axis=1), b.sum(axis=1)).percent() for b in bins]


def main() -> None:
    """Print the table and draw the figure."""
    folder = parser(__doc__).parse_args().folder
    particles = load(folder, SAMPLE)
    tops = padded(ak.from_parquet(folder / f"{SAMPLE}.parquet").tops, 2)
    finders: dict[str, Finder] = {
        "beta=2": optimal,
        "beta=1": partial(optimal, beta=1),
        "XCone": xcone,
        "anti-kT": anti_kt,
    }
    strategies = {
        title: {name: partial(strategy, find) for name, find in finders.items()}
        for title, strategy in (
            (SIX, six_jets),
            (NESTED, two_by_three),
        )
    }
    strategies[NESTED]["kT"] = kt_subjets

    figure, panels = figures.subplots(1, 2, height=4.2, sharey=True)
    centres = np.convolve(EDGES, [0.5, 0.5], "valid")
    rows = []
    for axes, (title, methods) in zip(panels, strategies.items(), strict=True):
        found = {n: reconstructed(tops, make(particles)) for n, make in methods.items()}
        for name, outcome in found.items():
            shares = against_pt(tops, outcome)
            rows.append([title, name, *(f"{share:.1f}" for share in shares)])
            axes.errorbar(centres, *np.transpose(shares), **figures.marked(name))
        for one, other in (
            ("beta=2", "XCone"),
            ("beta=1", "XCone"),
            ("beta=1", "beta=2"),
        ):
            lead = against_pt(tops, found[one].astype(int) - found[other])
            rows.append([title, f"{one} minus {other}", *(f"{x:+.1f}" for x in lead)])
        axes.set(title=title, xlabel="top $p_T$ [GeV]")
    print_table(["Strategy", "Jets", *bin_names(EDGES)], rows)
    panels[0].set(ylabel="tops reconstructed [%]", ylim=(0, None))
    figures.legend_above(figure, panels[1], columns=3)
    figures.save(figure, "tops")


if __name__ == "__main__":
    main()
