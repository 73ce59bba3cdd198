"""Inclusive jets beside native anti-kT: speed, accuracy, and growth with pile-up."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import awkward as ak
import fastjet
import numpy as np

import optimaljets as oj

from . import peers
from .cases import as_nanoaod, load, parser, print_table, race

RADII = (0.2, 0.4, 0.8, 1.5)
OTHER_RADII = (0.2, 0.3, 0.5, 0.6, 0.8, 1.0, 1.5)
COLLISIONS = (0, 25, 50, 100, 200)
# Events that the slow references take, per sample.
CHECKED = {"pp_dijet": 400, "pp_ttbar": 400, "pp_soft": 400, "pp_pileup": 40}
PROOF = 1e-5  # of the total: far under the 0.02 × min_gain that counts as a hit
MOST_PROVED = 20  # jets; proofs for more take too long


class Rule(NamedTuple):
    """``min_pt`` or ``min_gain``, with its value and the radius."""

    name: str
    value: float
    R: float = 0.4

    def __str__(self) -> str:
        return f"`{self.name}={self.value:g}`"

    def find(self, particles: Any, **options: Any) -> Any:
        """Find this rule's jets, with no ceiling in the way."""
        options = {self.name: self.value, "max_jets": 10_000, **options}
        return oj.find_jets(particles, kinematics="cylindrical", R=self.R, **options)

    @property
    def pt(self) -> float:
        """The comparable threshold for anti-kT."""
        return float(self.value * (2 if self.name == "min_gain" else 1))

    def native(self, particles: Any) -> Callable[[], Any]:
        """Prepare native anti-kT; time the function that is returned."""
        return peers.prepare("anti_kt", particles, self.R, self.pt)

    def speeds(self, particles: Any) -> list[float]:
        """Return seconds for this rule, native anti-kT and the Python package."""
        definition = fastjet.JetDefinition(fastjet.antikt_algorithm, self.R)
        return race(
            partial(self.find, as_nanoaod(particles)),
            self.native(particles),
            lambda: fastjet.ClusterSequence(particles, definition).inclusive_jets(
                self.pt
            ),
            rounds=7,
        )


CASES = (
    ("pp_dijet", Rule("min_pt", 20)),
    ("pp_ttbar", Rule("min_pt", 20)),
    ("pp_soft", Rule("min_pt", 5)),
    ("pp_pileup", Rule("min_pt", 50)),
    ("pp_pileup", Rule("min_pt", 20)),
    ("pp_dijet", Rule("min_gain", 10)),
    ("pp_ttbar", Rule("min_gain", 10)),
    ("pp_soft", Rule("min_gain", 2.5)),
    ("pp_pileup", Rule("min_gain", 25)),
    ("pp_pileup", Rule("min_gain", 10)),
)


def repeated_single_jets(particles: Any, rule: Rule) -> list[list[float]]:
    """Return each event's jet pt, from repeated ``n_jets=1`` calls."""
    found: list[list[float]] = [[] for _ in particles]
    events, options = np.arange(len(particles)), {"n_jets": 1, "effort": 10}
    while len(particles):
        step = oj.find_jets(particles, kinematics="cylindrical", R=rule.R, **options)
        goes_on = ak.to_numpy((1 - step.omega) * step.scale > 0.25 * rule.value)
        step, particles, events = step[goes_on], particles[goes_on], events[goes_on]
        for event, pt in zip(events, ak.flatten(step.jets.pt).tolist(), strict=True):
            found[event] += [pt] * (pt >= rule.value)
        particles = ak.to_packed(particles[ak.sum(oj.z_matrix(step), axis=-1) == 0])
    return found


def accuracy(particles: Any, rule: Rule) -> float:
    """Return the share of the reference's jets (``min_pt``) or totals that are met."""
    result = rule.find(particles)
    if rule.name == "min_pt":
        pairs = zip(repeated_single_jets(particles, rule), result.jets.pt, strict=True)
        return np.mean(
            [ak.any(abs(ours - pt) < 0.01 * pt) for pts, ours in pairs for pt in pts]
        )
    rivals = [result, rule.find(particles, effort=10, seed=1)]
    if ak.max(ak.num(result.jets)) <= MOST_PROVED:
        proof = {"method": "certified", "tolerance": PROOF, "max_jets": 256}
        rivals.append(rule.find(particles, **proof))
    totals = [r.omega * r.scale + rule.value * ak.num(r.jets) for r in rivals]
    return np.mean(totals[0] <= np.min(totals, axis=0) + 0.02 * rule.value)


def row(name: str, particles: Any, rule: Rule, n_checked: int) -> list[Any]:
    """Measure one case."""
    ours, native, python = rule.speeds(particles)
    return [
        f"`{name}`",
        rule,
        f"{ak.mean(ak.num(rule.find(particles).jets)):.1f}",
        f"{accuracy(particles[:n_checked], rule):.1%}" if n_checked else "",
        f"{1e6 * ours / len(particles):,.0f}",
        f"{native / ours:.2f}×",
        f"{python / ours:.2f}×",
    ]


def radius_row(name: str, particles: Any, rule: Rule) -> list[Any]:
    """Measure one case at the other radii: the share right, and the speed-up."""
    cells, particles = [], ak.to_packed(particles[: CHECKED[name]])
    for R in OTHER_RADII:
        at_radius = rule._replace(R=R)
        anti_kt = at_radius.native(particles)
        ours, native = race(
            partial(at_radius.find, as_nanoaod(particles)), anti_kt, rounds=7
        )
        cells.append(f"{accuracy(particles, at_radius):.1%}, {native / ours:.2g}×")
    return [f"`{name}`", rule, *cells]


def overlaid(folder: Path, collisions: int) -> Any:
    """Return tt̄ events with this many minimum-bias collisions each."""
    hard = load(folder, "pp_ttbar")[: 200 // (1 + collisions) + 2]
    if collisions == 0:
        return hard
    minbias = load(folder, "pp_minbias")[: len(hard) * collisions]
    pileup = ak.flatten(ak.unflatten(minbias, collisions), axis=2)
    return ak.to_packed(ak.concatenate([hard, pileup], axis=1))


def growth_row(particles: Any, collisions: int, name: str, value: float) -> list[Any]:
    """Measure one rule at every radius: ns per particle, jets, and speed-up."""
    cells = []
    for R in RADII:
        rule = Rule(name, value, R)
        n_jets = ak.mean(ak.num(rule.find(particles).jets))
        anti_kt = rule.native(particles)
        ours, native = race(
            partial(rule.find, as_nanoaod(particles)), anti_kt, rounds=3
        )
        each = 1e9 * ours / ak.sum(ak.num(particles))
        cells.append(f"{each:,.0f} ns, {n_jets:.0f} jets, {native / ours:.2g}×")
    return [rule, collisions, *cells]


def print_growth(folder: Path) -> None:
    """Measure both rules against pile-up and R."""
    events = {n: overlaid(folder, n) for n in COLLISIONS}
    rules = (("min_pt", 20), ("min_gain", 25))
    rows = (growth_row(events[n], n, *rule) for rule in rules for n in COLLISIONS)
    print_table(["Rule", "Collisions", *(f"R = {R:g}" for R in RADII)], rows)


def read_samples(folder: Path, soft: Path | None) -> dict[str, Any]:
    """Return the particles of each sample."""
    return {
        name: oj.read_particles(soft)
        if name == "pp_soft" and soft
        else load(folder, name)
        for name in CHECKED
    }


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--soft", type=Path, help="a HepMC file in place of pp_soft")
    options.add_argument(
        "--no-accuracy", action="store_true", help="skip the references"
    )
    options.add_argument("--growth", action="store_true", help="vary pile-up and R")
    options.add_argument("--radii", action="store_true", help="vary R in each case")
    arguments = options.parse_args()
    if arguments.growth:
        print_growth(arguments.folder)
    elif arguments.radii:
        samples = read_samples(arguments.folder, arguments.soft)
        print_table(
            ["Sample", "Rule", *(f"R = {R:g}" for R in OTHER_RADII)],
            (radius_row(n, samples[n], rule) for n, rule in CASES[:-1]),
        )
    else:
        samples = read_samples(arguments.folder, arguments.soft)
        checked = dict.fromkeys(CHECKED, 0) if arguments.no_accuracy else CHECKED
        header = [
            "Sample",
            "Rule",
            "Jets",
            "Right",
            "µs",
            "Speed over native",
            "Speed over `fastjet`",
        ]
        print_table(header, (row(n, samples[n], rule, checked[n]) for n, rule in CASES))
