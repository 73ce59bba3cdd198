"""How often the jets change when the physics does not.

An event *changes* if any of its particles changes its jet. With ``configurations``,
that may happen in any of the ten, and the change in pt is averaged with their shares.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np

import optimaljets as oj
from benchmarks.cases import CASES, Case, load, parser, print_table
from studies.analysis.readings import padded

N_SOFT, SOFT_SHARE = 20, 1e-9
SPLIT_ANGLE = 1e-4
CERTIFIED = {"method": "certified", "tolerance": 1e-8}
SIZES = {"ee_z": 2000, "ee_ww": 2000, "pp_dijet": 500, "pp_ttbar": 500, "pp_pileup": 60}
STUDIED: list[tuple[Case, dict[str, float]]] = [
    *((case, {}) for case in CASES),
    *((case, {"beta": 1}) for case in CASES),
    (Case("ee_ww", 2.0, 4), {"beta": 1}),
    (Case("pp_ttbar", 0.4, 0), {"min_pt": 20}),
    (Case("pp_pileup", 0.4, 0), {"min_pt": 40}),
    (Case("pp_ttbar", 0.4, 0), {"min_gain": 10}),
    (Case("pp_pileup", 0.4, 0), {"min_gain": 25}),
    (Case("pp_ttbar", 1.0, 0), {"min_gain": 10}),
]
# Jets fill these events, which are too hard for so tight a proof.
CROWDED = [(Case("pp_pileup", 1.5, 0), {"min_gain": 25})]
CONFIGURED = [
    Case("ee_ww", 2.0, 4),
    Case("pp_ttbar", 0.5, 6),
    Case("pp_pileup", 0.4, 6),
]


def massless(particles: Any) -> Any:
    """Return float64 three-vectors, which stand for massless particles."""
    momenta = ak.values_astype(particles[["px", "py", "pz"]], np.float64)
    return ak.with_name(momenta, "Momentum3D")


def uniform(like: Any, rng: np.random.Generator, low: float, high: float) -> Any:
    """Return a random number for each particle."""
    return ak.unflatten(rng.uniform(low, high, ak.sum(ak.num(like))), ak.num(like))


def add_soft(particles: Any, _case: Case, rng: np.random.Generator) -> Any:
    """Append very soft particles in random directions."""
    size = SOFT_SHARE * np.asarray(ak.sum(particles.pt, axis=1))[:, None]
    soft = {
        f: size * rng.normal(size=(len(particles), N_SOFT)) for f in particles.fields
    }
    return ak.concatenate([particles, ak.zip(soft, with_name="Momentum3D")], axis=1)


def split(
    particles: Any, _case: Case, rng: np.random.Generator, angle: float = 0
) -> Any:
    """Split every particle in two, with the total momentum kept."""
    share = uniform(particles, rng, 0.1, 0.9)
    kick = angle * share * (1 - share) * particles.pt / np.sqrt(2)
    first = {
        f: share * particles[f] + kick * uniform(particles, rng, -1, 1)
        for f in particles.fields
    }
    second = {f: particles[f] - first[f] for f in particles.fields}
    return ak.concatenate([ak.zip(first), ak.zip(second)], axis=1)


def split_one(particles: Any, case: Case, rng: np.random.Generator) -> Any:
    """Split one random particle at a small angle."""
    counts, place = ak.num(particles), ak.local_index(particles)
    chosen = place == rng.integers(ak.to_numpy(counts))
    halves = split(particles, case, rng, SPLIT_ANGLE)
    first = {
        f: ak.where(chosen, halves[f][place], particles[f]) for f in particles.fields
    }
    return ak.concatenate([ak.zip(first), halves[place + counts][chosen]], axis=1)


def rotate(particles: Any, case: Case, rng: np.random.Generator) -> Any:
    """Turn each event at random: about the beam only, if that is special."""
    turned = particles.rotateZ(rng.uniform(0, 2 * np.pi, len(particles)))
    # vector 1.6 takes what rotateZ returns for a two-vector.
    momenta = {"px": turned.x, "py": turned.y, "pz": particles.pz}
    turned = ak.zip(momenta, with_name="Momentum3D")
    if case.kinematics == "spherical":
        turned = turned.rotateX(rng.uniform(0, np.pi, len(particles)))
    return turned


def boost(particles: Any, _case: Case, rng: np.random.Generator) -> Any:
    """Boost each event along the beam."""
    eta = particles.eta + rng.uniform(-2, 2, len(particles))
    return ak.zip({"pt": particles.pt, "eta": eta, "phi": particles.phi})


CHANGES: dict[str, Callable[..., Any]] = {
    "Soft": add_soft,
    "Collinear": split,
    "Collinear, float32": lambda *given: ak.values_astype(split(*given), np.float32),
    "Rotation": rotate,
    "Boost": boost,
    "One split at an angle": split_one,
    "All split at an angle": lambda *given: split(*given, angle=SPLIT_ANGLE),
}


def one_reading(particles: Any, case: Case, **options: Any) -> Any:
    """Return the jets of ``find_jets`` as each event's only configuration."""
    result = case.find(particles, **options)
    fields = [f for f in ("jets", "certified") if f in result.fields]
    return ak.with_field(result[fields], 1.0, "share")[:, np.newaxis]


def configurations(particles: Any, case: Case) -> Any:
    """Return the configurations, with their default settings."""
    return oj.configurations(
        particles, kinematics=case.kinematics, R=case.R, n_jets=case.n_jets
    )


def partitions(found: Any, counts: Any) -> list[set[frozenset[frozenset[int]]]]:
    """Return each event's configurations, with jets as sets of original particles."""
    index = found.jets.constituents["index"]
    return [
        {frozenset(map(frozenset, jets)) for jets in event}
        for event in index[index < counts].tolist()
    ]


def pt_change(before: Any, after: Any, case: Case) -> Any:
    """Return each event's largest relative change in a jet's pt; energy, if spherical.

    Jets are paired in order of hardness, and one with no partner has changed by 100%.
    """
    field = "E" if case.kinematics == "spherical" else "pt"
    means = [ak.sum(r.share * getattr(r.jets, field), axis=1) for r in (before, after)]
    most = max(1, *(int(ak.max(ak.num(mean))) for mean in means))
    old, new = (padded(mean, most) for mean in means)
    return np.max(abs(new - old) / np.maximum(np.maximum(old, new), 1e-300), axis=1)


def rows(
    particles: Any, case: Case, label: str, find: Callable[[Any], Any]
) -> tuple[list[Any], list[Any]]:
    """Return the share of events changed by each change, and details of the last."""
    rng, counts, result = np.random.default_rng(0), ak.num(particles), find(particles)
    before = partitions(result, counts)
    cells = []
    for name, change in CHANGES.items():
        if name == "Boost" and case.kinematics == "spherical":
            cells.append("")
            continue
        after = find(change(particles, case, rng))
        pairs = zip(before, partitions(after, counts), strict=True)
        is_changed = np.array([a != b for a, b in pairs])
        cells.append(f"{is_changed.mean():.2%}" if is_changed.any() else "0")
    shift = pt_change(result, after, case)
    median = f"{np.median(shift[is_changed]):.2%}" if is_changed.any() else ""
    details = [median, f"{shift.max():.2%}", f"{np.mean(shift > 0.01):.2%}"]
    if "certified" in result.fields:
        details.append(ak.sum(~(result.certified & after.certified)))
    return [label, len(particles), *cells], [label, *details]


def finders(
    method: dict[str, Any], beta: int | None
) -> Iterator[tuple[Case, str, Callable[[Any], Any]]]:
    """Yield each row's case, its label, and what finds its jets."""
    for case, rule in STUDIED if method else STUDIED + CROWDED:
        if beta in (None, rule.get("beta", 2)):
            label = str(case) if case.n_jets else f"`{case.sample}`, R = {case.R:g}"
            label += "".join(f", `{name}={value:g}`" for name, value in rule.items())
            yield case, label, partial(one_reading, case=case, **rule, **method)
    if not method and beta != 1:  # configurations have neither a proof nor a β
        for case in CONFIGURED:
            yield case, f"{case}, configurations", partial(configurations, case=case)


def study(folder: Path, method: dict[str, Any], share: float, beta: int | None) -> None:
    """Print both tables for one method."""
    results = []
    for case, label, find in finders(method, beta):
        size = max(round(share * SIZES[case.sample]), 1)
        particles = massless(load(folder, case.sample)[:size])
        results.append(rows(particles, case, label, find))
    print_table(["Case", "Events", *CHANGES], (shares for shares, _ in results))
    header = ["Case", "Median change", "Largest change", "Events over 1%"]
    print_table(header + ["Not proved"] * bool(method), (pt for _, pt in results))


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--certified", action="store_true", help="use that method")
    options.add_argument("--share", type=float, default=1, help="of the usual events")
    options.add_argument("--beta", type=int, choices=(1, 2), help="only those rows")
    arguments = options.parse_args()
    warnings.simplefilter("ignore", oj.UncertifiedWarning)  # they are counted
    study(
        arguments.folder,
        CERTIFIED if arguments.certified else {},
        arguments.share,
        arguments.beta,
    )
