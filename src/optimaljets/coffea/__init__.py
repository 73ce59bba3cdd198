"""Optimal jets in a coffea analysis. Needs the extra ``coffea``."""

from .. import _extras

_extras.require("coffea", "coffea")

from ._candidates import as_candidates
from ._kept import KeptJets
from ._processor import OptimalJetProcessor

__all__ = ["KeptJets", "OptimalJetProcessor", "as_candidates"]

# Saved outputs are pickles, which name the class: let that be its public name.
KeptJets.__module__ = __name__
