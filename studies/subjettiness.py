"""Our N-subjettiness, beside FastJet's one-pass and multi-pass axes.

The jets are ungroomed anti-kT jets of R = 0.8, with a pt of 500–700 GeV and massless
particles. W jets have a mass of 70–110 GeV, and top jets one of 150–210 GeV. QCD jets
have the same masses. *Area* is the chance that a signal jet has a lower ratio than a
QCD jet. *Mistag* is the share of QCD jets that pass a cut which keeps half the signal.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import awkward as ak
import fastjet
import numpy as np

import optimaljets as oj
from benchmarks import peers
from benchmarks.cases import load, parser, print_table, race
from studies import figures
from studies.shares import Measured, ratio

JET_R, PT_RANGE, MAX_ETA, MAX_DISTANCE = 0.8, (500, 700), 2.5, 0.4
BETAS = (1, 2)
OURS = "ours"
PASSES = {"one-pass": 1, "multi-pass": 100}
MARGIN = 1.02
EFFICIENCY = 0.5
N_RESAMPLES, N_TIMED = 500, 300

# By β and method: the ratios of signal jets, and those of QCD jets.
Ratios = dict[tuple[int, str], list[Any]]


class Tag(NamedTuple):
    """A kind of boosted jet, to be told from QCD jets of the same mass."""

    name: str
    sample: str
    truth: str
    masses: tuple[float, float]
    prongs: int

    @property
    def ratio(self) -> str:
        """The name of its discriminant."""
        return {2: "τ₂₁", 3: "τ₃₂"}[self.prongs]


TAGS = (
    Tag("W", "boosted_w", "w_bosons", (70, 110), 2),
    Tag("top", "boosted_top", "tops", (150, 210), 3),
)


def large_jets(folder: Path, sample: str, tag: Tag) -> Any:
    """Return jets × massless particles, for which rapidity and η are the same."""
    definition = fastjet.JetDefinition(fastjet.antikt_algorithm, JET_R)
    sequence = fastjet.ClusterSequence(load(folder, sample), definition)
    jets = sequence.inclusive_jets(PT_RANGE[0])
    chosen = (jets.pt < PT_RANGE[1]) & (abs(jets.eta) < MAX_ETA)
    chosen = chosen & (tag.masses[0] < jets.mass) & (jets.mass < tag.masses[1])
    if sample == tag.sample:
        truth = ak.from_parquet(folder / f"{sample}.parquet", columns=[tag.truth])
        truth = ak.with_name(truth[tag.truth], "Momentum4D")
        jet, parent = ak.unzip(ak.cartesian([jets, truth], nested=True))
        chosen = chosen & ak.any(jet.deltaR(parent) < MAX_DISTANCE, axis=2)
    inside = ak.flatten(sequence.constituents(PT_RANGE[0])[chosen], axis=1)
    inside = ak.with_name(ak.values_astype(inside, np.float64), "Momentum4D")
    momenta = {"px": inside.px, "py": inside.py, "pz": inside.pz, "E": inside.p}
    return ak.to_packed(ak.zip(momenta, with_name="Momentum4D"))


def ours(jets: Any, beta: int) -> Any:
    """Return jets × (τ₁, τ₂, τ₃), each as FastJet's unnormalised sum."""
    tau = oj.subjettiness(jets, R=1, n=3, beta=beta)
    taus = np.stack([ak.to_numpy(tau[f]) for f in tau.fields], axis=1)
    return taus * ak.to_numpy(ak.sum(jets.pt, axis=1))[:, np.newaxis]


def native(jets: Any, passes: int, beta: int) -> Callable[[], Any]:
    """Return a function that gives FastJet's jets × (τ₁, τ₂, τ₃)."""
    calls = [
        peers.prepare("subjettiness", jets, n, passes, float(beta)) for n in (1, 2, 3)
    ]
    return lambda: np.stack([call() for call in calls], axis=1)


def measure(jets: Any, beta: int, passes: dict[str, int]) -> dict[str, Any]:
    """Return jets × 3 τ by each method."""
    theirs = {name: native(jets, n, beta)() for name, n in passes.items()}
    return {OURS: ours(jets, beta), **theirs}


def area_under_curve(signal: Any, background: Any) -> float:
    """Return the chance that a signal jet has a lower value than a background jet."""
    return float(np.searchsorted(np.sort(signal), background).mean() / len(signal))


def mistag_rate(signal: Any, background: Any, efficiency: Any = EFFICIENCY) -> Any:
    """Return the share of background below the cut that keeps this share of signal."""
    cut = np.quantile(signal, efficiency)
    return np.searchsorted(np.sort(background), cut) / len(background)


def bootstrap(
    statistic: Callable[[Any, Any], Any], signal: Any, background: Any
) -> Any:
    """Return the statistic, then its resamplings. Every call draws the same jets."""
    random = np.random.default_rng(0)
    resampled = (
        statistic(*(random.choice(x, len(x)) for x in (signal, background)))
        for _ in range(N_RESAMPLES)
    )
    return np.array([statistic(signal, background), *resampled])


def power_rows(tag: Tag, ratios: Ratios) -> Iterator[list[str]]:
    """Yield each method's power to tell the jets apart, and its lead over ours."""
    for (beta, method), pair in ratios.items():
        row = [f"{tag.name}, {tag.ratio}", str(beta), method]
        row += [f"{np.median(values):.3f}" for values in pair]
        for statistic in (area_under_curve, mistag_rate):
            values = 100 * bootstrap(statistic, *pair)
            lead = values - 100 * bootstrap(statistic, *ratios[beta, OURS])
            row.append(f"{Measured(values[0], values[1:].std()):.1f}")
            row.append(
                f"{Measured(lead[0], lead[1:].std()):+.1f}" if lead.any() else ""
            )
        yield row


def minimum_rows(
    label: str, n: int, beta: int, taus: dict[str, Any]
) -> Iterator[list[str]]:
    """Yield how often each of FastJet's τ is clearly above ours, and clearly below.

    Our distance is a chord and FastJet's is ΔR. The margin covers that only for β = 1.
    """
    for method in [m for m in taus if m != OURS]:
        relative = taus[method][:, n - 1] / taus[OURS][:, n - 1]
        higher = ratio(relative > MARGIN, np.ones(len(relative))).percent()
        row = [label, f"{len(relative):,}", f"τ{'₁₂₃'[n - 1]}", str(beta), method]
        yield [*row, f"{higher:.1f}", f"{np.sum(relative < 1 / MARGIN)}"]


def time_row(tag: Tag, jets: Any, beta: int) -> list[str]:
    """Return our time for τ₁ to τ₃, and FastJet's over it."""
    jets = ak.to_packed(jets[:N_TIMED])
    calls = [native(jets, n, beta) for n in PASSES.values()]
    own, *theirs = race(
        lambda: oj.subjettiness(jets, R=JET_R, n=3, beta=beta), *calls, rounds=5
    )
    row = [tag.name, str(beta), f"{1e6 * own / len(jets):.0f}"]
    return row + [f"{t / own:.1f}×" for t in theirs]


def draw(axes: Any, tag: Tag, ratios: Ratios) -> None:
    """Draw the mistag rate against the efficiency, with FastJet's lines on top."""
    efficiencies = np.linspace(0.2, 1, 41)
    for beta, line in zip(BETAS, ("--", ":"), strict=True):
        ours, theirs = (
            mistag_rate(*ratios[beta, method], efficiencies)
            for method in (OURS, "one-pass")
        )
        axes.plot(efficiencies, ours, linewidth=3, **figures.style(f"beta={beta}"))
        look = figures.style("N-subjettiness") | {"label": f"FastJet, β = {beta}"}
        axes.plot(efficiencies, theirs, line, zorder=3, **look)
    axes.set(title=f"{tag.name} jets, by {tag.ratio}", yscale="log")
    axes.set(xlabel=f"share of {tag.name} jets kept")


def main() -> None:
    """Print the tables and draw the figure, or with ``--time`` print the times."""
    command = parser(__doc__)
    command.add_argument("--time", action="store_true", help="only take the times")
    command.add_argument(
        "--multi-pass", action="store_true", help="add FastJet's; slow"
    )
    arguments = command.parse_args()
    folder = arguments.folder
    if arguments.time:
        header = ["Jets", "β", "Ours [µs per jet]"]
        header += [f"Time of {method} over ours" for method in PASSES]
        rows = (
            time_row(t, large_jets(folder, t.sample, t), b) for t in TAGS for b in BETAS
        )
        print_table(header, rows)
        return

    passes = {m: n for m, n in PASSES.items() if n == 1 or arguments.multi_pass}
    figure, panels = figures.subplots(1, 2, height=4, sharey=True)
    minima: list[list[str]] = []
    powers: list[list[str]] = []
    for tag, axes in zip(TAGS, panels, strict=True):
        n = tag.prongs
        ratios: Ratios = {}
        samples = {tag.name: tag.sample, f"QCD of {tag.name} mass": "boosted_qcd"}
        for label, sample in samples.items():
            jets = large_jets(folder, sample, tag)
            for beta in BETAS:
                taus = measure(jets, beta, passes)
                if beta == 1:
                    minima += minimum_rows(label, n, beta, taus)
                for method, tau in taus.items():
                    ratios.setdefault((beta, method), []).append(
                        tau[:, n - 1] / tau[:, n - 2]
                    )
        powers += power_rows(tag, ratios)
        draw(axes, tag, ratios)
    header = ["Jets", "Number", "τ", "β", "Axes", "Higher [%]", "Lower [jets]"]
    print_table(header, minima)
    header = ["Tag", "β", "Axes", "Signal median", "QCD median"]
    header += ["Area [%]", "minus ours", "Mistag [%]", "minus ours"]
    print_table(header, powers)
    panels[0].set_ylabel("share of QCD jets kept")
    figures.legend_above(figure, panels[0], columns=2)
    figures.save(figure, "subjettiness")


if __name__ == "__main__":
    main()
