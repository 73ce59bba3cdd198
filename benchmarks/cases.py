"""What the benchmarks and studies share: cases, events, FastJet and the clock."""

from __future__ import annotations

import argparse
import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import awkward as ak
import fastjet
import numpy as np

import optimaljets as oj

from . import peers

HIT = 1.001  # a hit is an Ω within this factor of the lowest known

fastjet._swig.ClusterSequence.print_banner()  # now, and not in the middle of a table


class Case(NamedTuple):
    """A sample, with the options for it."""

    sample: str
    R: float
    n_jets: int

    def __str__(self) -> str:
        return f"`{self.sample}`, R = {self.R:g}, {self.n_jets} jets"

    @property
    def kinematics(self) -> Any:
        """Spherical for e⁺e⁻ samples, cylindrical for pp."""
        is_hadronic = self.sample.startswith(("pp", "boosted", "fat", "top"))
        return "cylindrical" if is_hadronic else "spherical"

    def find(self, particles: Any, **options: Any) -> Any:
        """Find this case's jets, unless the options choose the count another way."""
        if not {"omega_cut", "min_gain", "min_pt", "min_energy"} & set(options):
            options = {"n_jets": self.n_jets, **options}
        return oj.find_jets(particles, kinematics=self.kinematics, R=self.R, **options)

    def fastjet(self, particles: Any) -> Any:
        """Find the jets that one would get from FastJet instead."""
        if self.kinematics == "spherical":
            return durham(particles, self.n_jets)
        return anti_kt(particles, self.R)

    def native(self, particles: Any) -> Callable[[], Any]:
        """Prepare the same for native FastJet; time the function that is returned."""
        if self.kinematics == "spherical":
            return peers.prepare("durham", particles, self.n_jets)
        return peers.prepare("anti_kt", particles, float(self.R), 20.0)


CASES = (
    Case("ee_z", 1.0, 3),
    Case("ee_ww", 1.0, 4),
    Case("pp_dijet", 0.7, 2),
    Case("pp_ttbar", 0.5, 6),
    Case("pp_pileup", 0.4, 6),
)


def durham(particles: Any, n_jets: int) -> Any:
    """Return FastJet's exclusive Durham jets."""
    definition = fastjet.JetDefinition0Param(fastjet.ee_kt_algorithm)
    with warnings.catch_warnings():
        warnings.simplefilter(
            "ignore", UserWarning
        )  # it takes Durham for a pp algorithm
        return fastjet.ClusterSequence(particles, definition).exclusive_jets(n_jets)


def anti_kt(particles: Any, R: float = 0.4) -> Any:
    """Return FastJet's anti-kT jets above 20 GeV."""
    definition = fastjet.JetDefinition(fastjet.antikt_algorithm, R)
    return fastjet.ClusterSequence(particles, definition).inclusive_jets(20.0)


def parser(description: str | None) -> argparse.ArgumentParser:
    """Return a parser that takes the folder of events."""
    result = argparse.ArgumentParser(description=description)
    result.add_argument("folder", type=Path, help="Parquet files, one per sample")
    return result


def load(folder: Path, sample: str) -> Any:
    """Read a sample's particles."""
    particles = ak.from_parquet(folder / f"{sample}.parquet").particles
    return ak.with_name(ak.to_packed(particles), "Momentum4D")


def as_nanoaod(particles: Any) -> Any:
    """Return pt, η, φ and mass in float32, which is how pp events come in coffea."""
    polar = {name: getattr(particles, name) for name in ("pt", "eta", "phi", "mass")}
    return ak.values_astype(ak.zip(polar, with_name="Momentum4D"), np.float32)


def read_reference(folder: Path) -> dict[Case, Any]:
    """Return the lowest Ω by case, from ``../reference/minima.parquet``."""
    path = folder.absolute().parent / "reference" / "minima.parquet"
    if not path.is_file():
        return {}
    table = ak.from_parquet(path, columns=[*Case._fields, "event", "omega_best"])
    lowest = defaultdict(list)
    for entry in table[ak.argsort(table.event)].tolist():
        lowest[Case(*(entry[f] for f in Case._fields))].append(entry["omega_best"])
    return {case: np.array(lowest[case]) for case in sorted(lowest)}


def long_search(case: Case, particles: Any) -> Any:
    """Return the lowest Ω from far more effort, and other random numbers."""
    return ak.to_numpy(case.find(particles, effort=30, seed=1, threads=-1).omega)


def race(*calls: Callable[[], Any], rounds: int = 15) -> list[float]:
    """Return each call's best time in seconds. They take turns, to cancel drift."""
    best = [np.inf] * len(calls)
    for _ in range(rounds):
        for place, call in enumerate(calls):
            start = time.perf_counter()
            call()
            best[place] = min(best[place], time.perf_counter() - start)
    return best


def hits(omega: Any, lowest: Any) -> str:
    """Return the share of hits, as text."""
    return f"{np.mean(np.asarray(omega) <= HIT * np.asarray(lowest)):.2%}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
