"""``optimaljets --compile``: fill the cache with every kernel."""

from __future__ import annotations

import argparse
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import awkward as ak

from .. import datasets
from .._api import configurations, evaluate, find_jets
from .._arrays.provenance import z_matrix
from .._kernels.compiler.fingerprint import setting
from .._kernels.compiler.jit import NO_CACHE, filling_the_cache
from .._kernels.compiler.processors import BASELINES
from .._pileup import pileup_density
from .._readers.reading import read_particles
from .._subjettiness import subjettiness

_HEPMC2 = """HepMC::Version 2.06.09
HepMC::IO_GenEvent-START_EVENT_LISTING
E 1 0 0 0 0 0 0 1 0 0 0 0
U GEV MM
V -1 0 0 0 0 0 0 1 0
P 1 22 3 0 4 5 0 1 0 0 0 0
HepMC::IO_GenEvent-END_EVENT_LISTING
"""


def _find(particles: Any, **options: Any) -> Any:
    return find_jets(particles, kinematics="cylindrical", **options)


def _start(particles: Any) -> Any:
    return _find(particles, n_jets=2).jets


def _evaluate(particles: Any, **options: Any) -> Any:
    z = z_matrix(_find(particles, n_jets=2))
    return evaluate(particles, z, kinematics="cylindrical", **options)


def _read(write: Callable[[Path], Any]) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, "events"))
        return read_particles(path)


def _with_spare_coordinate(particles: Any) -> Any:
    return ak.zip({n: getattr(particles, n) for n in ("px", "py", "pz", "E", "pt")})


#: Between them, these calls reach every kernel. A test holds them to that.
CALLS: dict[str, Callable[[Any], Any]] = {
    "n_jets": lambda p: _find(p, n_jets=2),
    "one jet": lambda p: _find(p, n_jets=1, effort=2),
    "initial": lambda p: _find(p, initial=_start(p)),
    "min_pt": lambda p: _find(p, min_pt=20),
    "min_gain": lambda p: _find(p, min_gain=20),
    "configurations": lambda p: configurations(p, kinematics="cylindrical", n_jets=2),
    "proof": lambda p: _find(p, n_jets=2, method="certified"),
    "proof of min_pt": lambda p: _find(p, min_pt=20, method="certified"),
    "gradient": lambda p: _find(p, n_jets=2, method="gradient"),
    "gradient from initial": lambda p: _find(p, initial=_start(p), method="gradient"),
    "evaluate": _evaluate,
    "beta=1 and its proof": lambda p: _find(p, n_jets=2, beta=1, method="certified"),
    "beta=1 from initial": lambda p: _find(p, initial=_start(p), beta=1),
    "beta=1 in evaluate": lambda p: _evaluate(p, beta=1),
    "subjettiness": lambda p: subjettiness(p, R=1),
    "areas and ghosts": lambda p: _find(p, min_pt=20, areas=True, ghosts=p),
    "pile-up density": lambda p: pileup_density(p, eta_max=4),
    "checks of the input": lambda p: _find(_with_spare_coordinate(p), n_jets=2),
    "reading text": lambda _: _read(lambda path: path.write_text(_HEPMC2)),
}


class Compile(argparse.Action):
    """Compile and exit. Like ``--version``, it needs no source."""

    def __init__(self, option_strings: list[str], dest: str, **more: Any) -> None:
        more.setdefault("help", "fill the cache with all compiled code, and exit")
        super().__init__(
            option_strings, dest, nargs=0, default=argparse.SUPPRESS, **more
        )

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        """Make each call on a few events."""
        if setting("CPU_NAME") in BASELINES and setting("CPU_FEATURES") is None:
            # numba would add this machine's features to those of the baseline.
            os.environ["NUMBA_CPU_FEATURES"] = ""
        particles = datasets.load("pp_ttbar")[:2]
        try:
            with filling_the_cache() as folders:
                for number, (name, call) in enumerate(CALLS.items(), 1):
                    print(f"[{number}/{len(CALLS)}] {name}", flush=True)
                    try:
                        call(particles)
                    except ImportError:
                        print("  left out, as the extra optimaljets[files] is missing")
                    if None in folders:
                        parser.exit(1, f"{parser.prog}: error: {NO_CACHE}\n")
        except KeyboardInterrupt:
            parser.exit(130, f"{parser.prog}: interrupted\n")
        for folder in dict.fromkeys(folders):
            print(f"The compiled code is in {folder}")
        parser.exit()
