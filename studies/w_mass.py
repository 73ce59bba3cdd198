"""The precision on the W mass that each way of finding jets allows.

The *score* of an event is the slope of its log-likelihood against the W mass. For any
function f of the jets, cov(f, score) is the slope of f's mean, so one event measures
the mass to sd(f) / cov(f, score). The best f is the score's mean given the jets, and
reaches the bound from their Fisher information. Boosted trees learn it on one half of
the events for the other. More training would lower all the figures a little. Errors
come from a jackknife, in which the trees are not trained again.

The events are hadronic WW with no initial-state radiation. The detector and the methods
are those of ``studies.separation``. The trees see the likeliest reading in detail, and
averages over all readings and pairings. Those of every method also see Durham's merging
scales. Each rival takes the weights with which such an average alone does best.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np

from benchmarks.cases import parser, print_table
from studies import separation
from studies.analysis import detector, momenta, readings
from studies.analysis.momenta import energy, mass
from studies.shares import Measured

W_MASS, W_WIDTH = 80.385, 2.092  # Pythia's, in GeV
ENERGIES = (180, 240)  # of the collision
N_JETS = 4
RESOLUTIONS = (3.0, 6.0)  # of a dijet mass, roughly; the trees see the result of each
PAIRINGS = np.array([((0, 1), (2, 3)), ((0, 2), (1, 3)), ((0, 3), (1, 2))])
N_QUOTED = 1000  # events, for which the precision is given
N_BLOCKS = 200


def score(masses: Any) -> Any:
    """Return each event's score, up to a constant, from its two true masses.

    The line is Pythia's, a Breit–Wigner whose width runs with s. Γ / M is held fixed.
    """
    s = masses**2
    offset = s - W_MASS**2
    slope = 4 * W_MASS * offset / (offset**2 + (s * W_WIDTH / W_MASS) ** 2)
    return slope.sum(axis=1)


def balanced(jets: Any, total: float) -> Any:
    """Rescale each of four jets, so that they add up to this energy, at rest."""
    beams = np.array([[0], [0], [0], [total]])
    return jets * np.linalg.solve(jets.swapaxes(-1, -2), beams)


def dijet_masses(jets: Any, total: float) -> Any:
    """Return three estimates × events × readings × 3 pairings × 2 masses.

    The estimates rescale each jet, the whole event, or each pair to half the energy.
    """

    def paired(four: Any) -> Any:
        return four[:, :, PAIRINGS[..., 0]] + four[:, :, PAIRINGS[..., 1]]

    def estimates(some: Any) -> Any:
        pairs = paired(some)
        masses, energies = mass(pairs), energy(pairs)
        by_jet = mass(paired(balanced(some, total)))
        by_event = masses * total / energies.sum(axis=-1, keepdims=True)
        by_pair = masses * total / (2 * energies)
        return np.array([by_jet, by_event, by_pair], dtype=np.float32)

    parts = [estimates(jets[part]) for part in readings.slices(len(jets))]
    return np.concatenate(parts, axis=1)


def fit_and_slope(masses: Any, resolution: float) -> tuple[Any, Any]:
    """Return a Cauchy line at both masses, and its logarithm's slope against M."""
    offset = masses - W_MASS
    line = 1 / (offset**2 + resolution**2)
    slope = 2 * offset * line
    return line[..., 0] * line[..., 1], slope[..., 0] + slope[..., 1]


def averages(fit: Any, slope: Any, shares: Any) -> tuple[Any, Any]:
    """Return each event's likelihood, and its mean slope over readings and pairings."""
    weight = shares[..., np.newaxis] * fit
    likelihood = weight.sum(axis=(1, 2))
    return likelihood, (weight * slope).sum(axis=(1, 2)) / likelihood


def features(jets: Any, shares: Any, total: float) -> Any:
    """Return what the trees see of one method's readings: events × features."""
    masses = dijet_masses(jets, total)
    columns = []
    for estimate in masses:
        for resolution in RESOLUTIONS:
            columns += averages(*fit_and_slope(estimate, resolution), shares)

    # The likeliest reading, with its likeliest pairing first.
    event = np.arange(len(jets))
    fit = sum(fit_and_slope(estimate, RESOLUTIONS[0])[0] for estimate in masses)
    reading = (shares * fit.sum(axis=2)).argmax(axis=1)
    order = event[:, np.newaxis], np.argsort(-fit[event, reading])
    for estimate in masses:
        two = estimate[event, reading][order]
        columns += [two.mean(axis=2), two.min(axis=2), two.max(axis=2)]
    four = jets[event, reading]
    kt = momenta.kt_squared(four[:, PAIRINGS[..., 0]], four[:, PAIRINGS[..., 1]])[order]
    columns += [kt.min(axis=2), kt.max(axis=2), shares[event, reading]]
    factors = energy(balanced(four, total)) / energy(four)
    columns += [np.sort(x) for x in (energy(four), mass(four), factors)]
    return np.column_stack(columns)


def predict(inputs: Any, target: Any) -> Any:
    """Return the regression's value for each half of events, fitted on the other."""
    from sklearn.ensemble import HistGradientBoostingRegressor
    from sklearn.model_selection import KFold, cross_val_predict

    model = HistGradientBoostingRegressor(
        max_iter=200, min_samples_leaf=100, max_features=0.3, random_state=0
    )
    halves = KFold(2, shuffle=True, random_state=0)
    return cross_val_predict(model, inputs, target, cv=halves)


def precision(observable: Any, scores: Any) -> Any:
    """Return the mass's error in MeV, then the same without each block of events."""
    terms = (
        np.ones(len(scores)),
        observable,
        scores,
        observable**2,
        observable * scores,
    )
    blocks = np.array([[b.sum() for b in np.array_split(t, N_BLOCKS)] for t in terms])
    total = blocks.sum(axis=1, keepdims=True)
    count, *sums = np.hstack([total, total - blocks])
    f, s, ff, fs = np.array(sums) / count
    return 1e3 * np.sqrt((ff - f**2) / N_QUOTED) / abs(fs - f * s)


def jackknife(values: Any) -> Measured:
    """Return a result of :func:`precision`, or a difference of two, with its error."""
    return Measured(values[0], values[1:].std() * np.sqrt(N_BLOCKS - 1))


def best_weights(
    variants: Sequence[separation.Variant], scores: Any, total: float
) -> tuple[Any, Any]:
    """Return the jets and shares with which the mean slope measures the mass best."""
    tried = []
    for variant in variants:
        jets = variant.readings.jets
        by_jet = fit_and_slope(dijet_masses(jets, total)[0], RESOLUTIONS[0])
        for exponent in variant.exponents:
            shares = variant.readings.shares(exponent)
            _, slope = averages(*by_jet, shares)
            tried.append((precision(slope, scores)[0], jets, shares))
    _, jets, shares = min(tried, key=lambda one: one[0])
    return jets, shares


def study(folder: Path, total: int, events: slice) -> dict[str, Any]:
    """Return each method's :func:`precision` at this energy."""
    particles = detector.read(folder, f"ww_{total}", events)
    truth = ak.from_parquet(folder / f"ww_{total}.parquet", columns=["parents"])
    scores = score(mass(momenta.as_numbers(truth.parents[events]).astype(float)))
    durham = readings.durham_sequence(particles, N_JETS + 2)
    scales = map(readings.merging_scale, durham.values())
    whole_event = np.column_stack([detector.visible(particles), *scales])
    results = {}
    for method, variants in separation.lepton_methods(particles, durham, N_JETS):
        of_jets = features(*best_weights(variants, scores, total), total)
        observable = predict(np.column_stack([of_jets, whole_event]), scores)
        results[method] = precision(observable, scores)
    return results


def report(total: int, results: dict[str, Any]) -> None:
    """Print each method's precision, and its differences from two others."""
    others = ("Durham", separation.OURS)
    print_table(
        [
            f"WW at {total} GeV",
            f"Error from {N_QUOTED:,} events [MeV]",
            *(f"Minus that of {other}" for other in others),
        ],
        (
            [
                method,
                f"{jackknife(values):.2f}",
                *(f"{jackknife(values - results[other]):+.2f}" for other in others),
            ]
            for method, values in results.items()
        ),
    )


def main() -> None:
    """Print a table for each energy."""
    command = parser(__doc__)
    command.add_argument("--events", type=int, help="the most to take from a sample")
    arguments = command.parse_args()
    for total in ENERGIES:
        report(total, study(arguments.folder, total, slice(arguments.events)))


if __name__ == "__main__":
    main()
