"""The precision on the W mass that four jets allow, by Fisher information.

The *score* of an event is the slope of its log-likelihood against the W mass. For any
function f of the jets, cov(f, score) is the slope of f's mean, so one event measures
the mass to sd(f) / cov(f, score). The best f is the score's mean given the jets, which
a regression approaches.
"""

from __future__ import annotations

from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from benchmarks.cases import parser, print_table, save_figure
from studies import ww_jets
from studies.shares import Measured

W_MASS, W_WIDTH = 80.385, 2.092  # Pythia's, in GeV
BEAM_ENERGY = 90.0
RESOLUTION = 3.0  # of a dijet mass, roughly; it only orders the pairings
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


def mass(momenta: Any) -> Any:
    """Return the mass of px, py, pz and E, which lie along the last axis."""
    squared = momenta[..., 3] ** 2 - (momenta[..., :3] ** 2).sum(axis=-1)
    return np.sqrt(np.maximum(squared, 0))


def balanced(jets: Any) -> Any:
    """Rescale each of four jets, so that they sum to the beams' four-momentum."""
    beams = np.array([0, 0, 0, 2 * BEAM_ENERGY]).reshape(1, 4, 1)
    return jets * np.linalg.solve(jets.transpose(0, 2, 1), beams)


def dijet_masses(jets: Any) -> Any:
    """Return events × 3 pairings × 2 masses."""
    return mass(jets[:, PAIRINGS].sum(axis=3))


def likeliest_first(masses: Any) -> Any:
    """Order each event's pairings by a Cauchy line about the W mass."""
    return np.argsort(np.log((masses - W_MASS) ** 2 + RESOLUTION**2).sum(axis=2))


def features(jets: Any) -> Any:
    """Return the jets' kinematics, in a form from which trees learn quickly."""
    jets = jets.astype(np.float64)
    rows = np.arange(len(jets))[:, np.newaxis]
    jets = jets[rows, np.argsort(-jets[..., 3])]
    visible = jets.sum(axis=1)
    fitted = balanced(jets)
    scaled = jets * (2 * BEAM_ENERGY / visible[:, 3])[:, np.newaxis, np.newaxis]
    pairs = jets[:, PAIRINGS].sum(axis=3)
    at_beam_energy = mass(pairs) * BEAM_ENERGY / pairs[..., 3]
    by_pairing = []
    for two in (dijet_masses(fitted), dijet_masses(scaled), at_beam_energy):
        by_pairing += [two.mean(axis=2), two.min(axis=2), two.max(axis=2)]
    by_pairing.append(np.ptp(dijet_masses(fitted), axis=2))
    order = likeliest_first(dijet_masses(fitted))
    directions = jets[..., :3] / np.linalg.norm(jets[..., :3], axis=2, keepdims=True)
    cosines = (directions[:, PAIRINGS[..., 0]] * directions[:, PAIRINGS[..., 1]]).sum(
        axis=3
    )
    by_pairing += [cosines.min(axis=2), cosines.max(axis=2)]
    columns = [x[rows, order] for x in by_pairing]
    columns += [jets[..., 3], mass(jets), fitted[..., 3] / jets[..., 3]]
    columns += [visible[:, 3], np.linalg.norm(visible[:, :3], axis=1)]
    return np.column_stack(columns)


def predict(inputs: Any, target: Any, seed: int = 0) -> Any:
    """Return the regression's value for each half of events, fitted on the other."""
    from sklearn.ensemble import HistGradientBoostingRegressor
    from sklearn.model_selection import KFold, cross_val_predict

    model = HistGradientBoostingRegressor(
        max_iter=300, max_leaf_nodes=63, min_samples_leaf=100, random_state=seed
    )
    halves = KFold(2, shuffle=True, random_state=seed)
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


def draw(jets: dict[str, Any], excesses: dict[str, Measured]) -> None:
    """Draw the rescaled dijet masses, and the precisions."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    for name, four in jets.items():
        masses = dijet_masses(balanced(four.astype(np.float64)))
        best = masses[np.arange(len(masses)), likeliest_first(masses)[:, 0]]
        left.hist(best.mean(axis=1), 80, range=(70, 90), histtype="step", label=name)
    left.set(xlabel="mean dijet mass, after rescaling [GeV]", ylabel="events")
    left.legend(loc="upper left")
    values, errors = np.transpose(list(excesses.values()))
    right.errorbar(values, list(excesses), xerr=errors, fmt="o")
    right.axvline(0, color="0.5")
    right.set(xlabel="error on the mass, minus Durham's [MeV]")
    save_figure(figure, "w_mass")


def main() -> None:
    """Print the table and draw the figure."""
    command = parser(__doc__)
    command.add_argument("--seed", type=int, default=0, help="of the regression")
    arguments = command.parse_args()
    masses, jets = ww_jets.read(arguments.folder)
    scores = score(masses)
    errors = {
        name: precision(predict(features(four), scores, arguments.seed), scores)
        for name, four in jets.items()
    }
    excesses = {
        name: jackknife(values - errors["Durham"])
        for name, values in errors.items()
        if name != "Durham"
    }
    errors = {"True masses": precision(scores, scores), **errors}
    print(f"{len(scores):,} events")
    print_table(
        ["Jets", f"Error per {N_QUOTED:,} events [MeV]", "Minus Durham's [MeV]"],
        (
            [n, f"{jackknife(x):.2f}", f"{excesses[n]:+.2f}" if n in excesses else ""]
            for n, x in errors.items()
        ),
    )
    draw(jets, excesses)


if __name__ == "__main__":
    main()
