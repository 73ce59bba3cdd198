"""Particle jets by the Optimal Jet Definition, on awkward arrays."""

from __future__ import annotations

import importlib
from typing import Any

from . import datasets
from ._api import configurations, evaluate, find_jets, local_minima, scan
from ._arrays.provenance import constituents, ghosts, z_matrix
from ._pileup import pileup_density, subtract
from ._readers.reading import read_particles
from ._storage.stored import read_result, write_result
from ._subjettiness import subjettiness
from ._summary import summary
from ._version import __version__
from ._warnings import MaxJetsWarning, UncertifiedWarning

__all__ = [
    "MaxJetsWarning",
    "UncertifiedWarning",
    "__version__",
    "configurations",
    "constituents",
    "datasets",
    "evaluate",
    "find_jets",
    "ghosts",
    "local_minima",
    "pileup_density",
    "read_particles",
    "read_result",
    "scan",
    "subjettiness",
    "subtract",
    "summary",
    "write_result",
    "z_matrix",
]


def __getattr__(name: str) -> Any:
    if name in ("coffea", "plot"):  # these need extras, so they load on first use
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
