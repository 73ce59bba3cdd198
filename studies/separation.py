"""How well each way of finding jets separates two processes, with no use of truth.

The measure is the background that passes a cut which keeps half the signal. The cut is
on a ratio of likelihoods of the jets' masses, or on boosted trees. Errors come from a
bootstrap of the events, paired between methods; the trees are not trained again in it.

**Events.** Decays are hadronic, and H → bb̄. Two backgrounds have equally many events.
Four-jet events in e⁺e⁻ have initial-state radiation, and qq̄ a mass above 180 GeV.
Three bosons are spread evenly in phase space. In pp, the bosons have pt > 100 GeV.
``analysis.detector`` measures the particles. Their momenta are then scaled by √s over
the visible energy, except in pp and in four jets at 365 GeV, which radiate too much.

**Our methods** have their default settings, with R = 2 in e⁺e⁻.

**The rivals** merge one or two more Durham jets in every way, and keep 20 ways. A way's
weight is a power of the kT of its mergings, added in quadrature or multiplied. Each
task takes the weight and the power that give the best likelihood on the very events
that are reported, which favours the rivals. *Weighted by Ω* merges two more Durham jets
too, but borrows our criterion for the weight. In pp the rival takes any four of
anti-kT's six leading jets, weighted by a power of the product of their pt, and every
method takes the best of three radii.

**Merging scales.** The trees of every method see the same variables of the whole event:
Durham's scales from y₂₃ up to that of two more jets, or in pp the pt of six anti-kT
jets. So only the jets differ. qq̄ has no masses to fit, so against it every method cuts
on the signal's likelihood and on y₃₄, at its own best value.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import awkward as ak
import numpy as np

from benchmarks.cases import parser, print_table
from studies import figures
from studies.analysis import detector, likelihood, momenta, readings, scores
from studies.analysis.likelihood import TOP_PAIR, H, Hypothesis, W, Z, bosons
from studies.analysis.readings import KT_PRODUCT, KT_SUM, OMEGA, Readings

WIDE = 2.0  # no particle is farther than this from an axis
PP_RADII = (0.4, 0.6, 0.8)
PT_EXPONENTS = (0.5, 1, 1.5, 2, 3, 4, 6)
# The parts of the signal that a cut on y₃₄ may remove.
Y_CUT_LOSSES = np.arange(0, 0.46, 0.05)
OURS = "configurations"
JUDGES = {
    "likelihood": "Cut on the jets' masses",
    "boosted trees": "Cut with boosted trees",
}
# The figure's three bars: whose colour each takes, and its label.
BARS = {
    "Durham": "Plain FastJet: Durham (in pp, anti-kT)",
    "best rival": (
        "Best rival: extra FastJet jets, combined in every way, with tuned weights"
    ),
    OURS: "optimaljets: configurations",
}
BAR_HEIGHT = 0.27


class Task(NamedTuple):
    """A signal, and the background from which it is to be told."""

    name: str
    samples: tuple[str, ...]  # the signal first
    hypotheses: tuple[Hypothesis, ...]  # likewise
    energy: float | None  # to which the visible energy is scaled

    @property
    def n_jets(self) -> int:
        """The number of jets that the signal makes."""
        return likelihood.count_jets(self.hypotheses[0])

    @property
    def is_pp(self) -> bool:
        """Whether protons collide."""
        return self.samples[0].startswith("pp")


ZH_WW_ZZ = (bosons(Z, H), bosons(W, W), bosons(Z, Z))
# The defaults of `configurations` were chosen on other events of the first four tasks.
# The next two were fixed, with all settings, before any of their results were seen.
TASKS = {
    "zh_240": Task(
        "ZH against WW, ZZ; 240 GeV",
        ("zh_240_isr", "ww_240_isr", "zz_240_isr"),
        ZH_WW_ZZ,
        energy=240,
    ),
    "zh_365": Task(
        "ZH against WW, ZZ; 365 GeV",
        ("zh_365_isr", "ww_365_isr", "zz_365_isr"),
        ZH_WW_ZZ,
        energy=None,
    ),
    "qq": Task(
        "ZH against qq̄; 240 GeV",
        ("zh_240_isr", "qq_240_isr"),
        (bosons(Z, H),),
        energy=240,
    ),
    "zhh": Task(
        "ZHH against ZZH, ZZZ; 500 GeV",
        ("zhh_500", "zzh_500", "zzz_500"),
        (bosons(Z, H, H), bosons(Z, Z, H), bosons(Z, Z, Z)),
        energy=500,
    ),
    "zz": Task(
        "ZZ against WW; 200 GeV",
        ("zz_200_isr", "ww_200_isr"),
        (bosons(Z, Z), bosons(W, W)),
        energy=200,
    ),
    "tt": Task(
        "tt̄ against WWZ; 365 GeV",
        ("ttbar_365", "wwz_365"),
        (TOP_PAIR, bosons(W, W, Z)),
        energy=365,
    ),
    "pp": Task(
        "ZH against WW, ZZ; pp, 13 TeV",
        ("pp_zh", "pp_ww", "pp_zz"),
        ZH_WW_ZZ,
        energy=None,
    ),
}


class Variant(NamedTuple):
    """One setting of a method, with its readings of all the events."""

    setting: str
    readings: Readings
    exponents: Sequence[float] = (1,)


class Choice(NamedTuple):
    """A variant with one exponent and one cut, and the score that they give."""

    description: str
    jets: Any
    shares: Any
    score: Any


# For each judge and method, the result of `scores.resampled`.
Results = dict[str, dict[str, Any]]


def scaled(particles: Any, energy: float) -> Any:
    """Return the particles, scaled so that each event has this energy."""
    factor = energy / ak.sum(particles.E, axis=1)
    return ak.zip({f: factor * particles[f] for f in momenta.FIELDS})


def lepton_methods(
    particles: Any, durham: dict[int, Any], n_jets: int
) -> Iterator[tuple[str, list[Variant]]]:
    """Yield each method for e⁺e⁻, with its variants."""

    def merged(extra: int, setting: str, weighting: readings.Weighting) -> Variant:
        found = readings.merged(durham[n_jets + extra], n_jets, weighting)
        return Variant(setting, found, weighting.exponents)

    yield "Durham", [Variant("", readings.single(durham[n_jets]))]
    yield "Durham + 1", [merged(1, "kT", KT_SUM)]
    yield "Durham + 2", [merged(2, "sum", KT_SUM), merged(2, "product", KT_PRODUCT)]
    yield "Durham + 2, weighted by Ω", [merged(2, "Ω", OMEGA)]
    options = {"kinematics": "spherical", "R": WIDE}
    for beta in (2, 1):
        found = readings.optimal(particles, n_jets, beta=beta, **options)
        yield f"beta={beta}", [Variant("", found)]
    yield OURS, [Variant("", readings.configurations(particles, n_jets, **options))]


def proton_methods(
    particles: Any, anti_kt: dict[float, Any], n_jets: int
) -> Iterator[tuple[str, list[Variant]]]:
    """Yield each method for pp, with a variant for each radius."""

    def ours(find: Any, R: float, **options: Any) -> Readings:
        return find(particles, n_jets, kinematics="cylindrical", R=R, **options)

    finders = {
        "anti-kT": lambda R: readings.single(anti_kt[R][:, :n_jets]),
        "anti-kT + 2": lambda R: readings.any_of(anti_kt[R], n_jets),
        "beta=2": lambda R: ours(readings.optimal, R),
        "beta=1": lambda R: ours(readings.optimal, R, beta=1),
        OURS: lambda R: ours(readings.configurations, R),
    }
    for method, find in finders.items():
        exponents = PT_EXPONENTS if method == "anti-kT + 2" else (1,)
        yield method, [Variant(f"R = {R}", find(R), exponents) for R in PP_RADII]


def choices(
    variant: Variant, hypotheses: Sequence[Hypothesis], cuts: dict[str, Any]
) -> Iterator[Choice]:
    """Yield a variant with each of its exponents and each cut, a mask of events."""
    jets = variant.readings.jets
    fits = [likelihood.reading_fits(jets, hypothesis) for hypothesis in hypotheses]
    for exponent in variant.exponents:
        shares = variant.readings.shares(exponent)
        score = scores.log_ratio(scores.log_likelihoods(fits, shares))
        power = f"power {exponent}" if len(variant.exponents) > 1 else ""
        for cut, passes in cuts.items():
            description = ", ".join(filter(None, (variant.setting, power, cut)))
            yield Choice(description, jets, shares, np.where(passes, score, -np.inf))


def best_choice(
    variants: Sequence[Variant],
    hypotheses: Sequence[Hypothesis],
    cuts: dict[str, Any],
    is_signal: Any,
) -> Choice:
    """Return the choice whose likelihood lets the least background pass."""
    return min(
        (c for variant in variants for c in choices(variant, hypotheses, cuts)),
        key=lambda c: scores.passing(c.score[is_signal], c.score[~is_signal]),
    )


def study(task: Task, folder: Path, events: slice) -> Results:
    """Judge every method on one task, and print the settings that were chosen."""
    particles, is_signal = detector.read_classes(folder, task.samples, events)
    whole_event = [detector.visible(particles)]
    if task.energy is not None:
        particles = scaled(particles, task.energy)
    cuts = {"": True}
    n_pieces = task.n_jets + 2
    if task.is_pp:
        anti_kt = {
            R: readings.fastjet("leading_anti_kt", particles, n_pieces, R)
            for R in PP_RADII
        }
        whole_event.append(momenta.pt(anti_kt[PP_RADII[0]]))
        methods = proton_methods(particles, anti_kt, task.n_jets)
    else:
        durham = readings.durham_sequence(particles, n_pieces)
        scales = {n: readings.merging_scale(jets) for n, jets in durham.items()}
        whole_event += scales.values()
        if len(task.hypotheses) == 1:
            lowest = np.quantile(scales[4][is_signal], Y_CUT_LOSSES)
            cuts = {f"y₃₄ ≥ {y:.4f}": scales[4] >= y for y in lowest}
        methods = lepton_methods(particles, durham, task.n_jets)

    print(f"{task.name}: {is_signal.sum():,} and {(~is_signal).sum():,} events")
    results = {judge: {} for judge in JUDGES}
    for method, variants in methods:
        best = best_choice(variants, task.hypotheses, cuts, is_signal)
        if best.description:
            print(f"  {method}: {best.description}", flush=True)
        of_jets = scores.features(best.jets, best.shares, task.hypotheses)
        trees = scores.boosted_trees(
            np.column_stack([of_jets, *whole_event]), is_signal
        )
        for judge, score in zip(JUDGES, (best.score, trees), strict=True):
            results[judge][method] = scores.resampled(score, is_signal)
    return results


def plain_and_best(by_method: dict[str, Any]) -> tuple[str, str]:
    """Return FastJet's plain method, and the best of all that are built on it."""
    plain = next(iter(by_method))
    rivals = [m for m in by_method if m.startswith(plain)]
    return plain, min(rivals, key=lambda method: by_method[method][0])


def report(task: Task, results: Results) -> None:
    """Print the background that each method lets pass, and ours over it."""

    def cells(by_method: dict[str, Any], method: str) -> list[str]:
        percent = scores.measured(by_method[method]).percent()
        ours_over_it = scores.ratio(by_method[OURS], by_method[method])
        return [f"{percent:.2f}", "" if method == OURS else f"{ours_over_it:.3f}"]

    header = [task.name]
    for judge in JUDGES:
        header += [f"By {judge} [%]", "Configurations over it"]
    rows = (
        [method, *(cell for judge in JUDGES for cell in cells(results[judge], method))]
        for method in results["likelihood"]
    )
    print_table(header, rows)
    print()


def draw_bars(axes: Any, row: int, by_method: dict[str, Any]) -> None:
    """Draw one task's three bars, in per cent of the plain method's background."""
    plain, best = plain_and_best(by_method)
    for place, (method, look) in enumerate(zip((plain, best, OURS), BARS, strict=True)):
        length = scores.ratio(by_method[method], by_method[plain]).percent()
        y = row + (place - 1) * BAR_HEIGHT
        axes.barh(
            y,
            length.value,
            BAR_HEIGHT,
            xerr=length.error or None,
            color=figures.METHODS[look].colour,
            label=BARS[look] if row == 0 else None,
            error_kw={"elinewidth": 1},
        )
        text = f"{length.value:.0f}"
        axes.text(2, y, text, color="white", size=10, va="center_baseline")


def draw(results: dict[str, Results], folder: Path = figures.FOLDER) -> None:
    """Draw the background of each task, with a panel for each judge."""
    figure, panels = figures.subplots(1, 2, height=6.8, sharex=True, sharey=True)
    for axes, (judge, title) in zip(panels, JUDGES.items(), strict=True):
        for row, by_judge in enumerate(results.values()):
            draw_bars(axes, row, by_judge[judge])
        axes.set_title(title, loc="left", weight="bold")
    names = [TASKS[key].name.replace("; ", "\n") for key in results]
    panels[0].set_yticks(range(len(names)), names)
    panels[0].set_ylim(len(names) - 0.5, -0.5)
    label = "Background left when half the signal is kept (grey = 100; less is better)"
    figure.supxlabel(label, size="medium")
    figures.legend_above(figure, panels[0], columns=1)
    figures.save(figure, "separation", folder)


def main() -> None:
    """Print a table for each task, and draw the figure if all were run."""
    command = parser(__doc__)
    command.add_argument("--only", nargs="+", choices=TASKS, default=list(TASKS))
    command.add_argument("--events", type=int, help="the most to take from a sample")
    arguments = command.parse_args()
    results = {}
    for key in arguments.only:
        results[key] = study(TASKS[key], arguments.folder, slice(arguments.events))
        report(TASKS[key], results[key])
    if results.keys() == TASKS.keys() and arguments.events is None:
        draw(results)


if __name__ == "__main__":
    main()
