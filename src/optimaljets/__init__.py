"""Particle jets by the Optimal Jet Definition, on awkward arrays."""

import typing as _typing

from . import _namespace, datasets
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

if _typing.TYPE_CHECKING:
    from . import coffea as coffea
    from . import plot as plot
else:  # a type checker that saw __getattr__ would accept any name
    __getattr__ = _namespace.load_subpackage


def __dir__() -> list[str]:
    return [*_namespace.own_names(globals()), *_namespace.usable_subpackages()]
