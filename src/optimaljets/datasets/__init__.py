"""Small generated samples, for trying things out.

========== ======================================= ======
Name       Process                                 Events
========== ======================================= ======
ee_z       e⁺e⁻ → Z → qq̄ at 91 GeV                 100
ee_ww      e⁺e⁻ → WW → 4 quarks at 180 GeV         250
ee_zh      e⁺e⁻ → ZH → qq̄ bb̄ at 240 GeV            450
ee_ww_240  e⁺e⁻ → WW → 4 quarks at 240 GeV         400
ee_zz_240  e⁺e⁻ → ZZ → 4 quarks at 240 GeV         400
pp_ttbar   all-hadronic tt̄ at 13 TeV, ``|η|`` < 4  75
pp_ttbar_b other such events, with ``b_hadrons``   50
pp_minbias minimum bias at 13 TeV, ``|η|`` < 4     120
========== ======================================= ======

They hold the visible final-state particles from Pythia 8.317, in GeV. The
``b_hadrons`` are those that decay weakly, at any η. ``ee_zh`` also has ``partons``: the
Higgs boson's two b quarks, then the Z's two quarks. Overlay ``pp_minbias`` events on
another sample to make pile-up.
"""

from __future__ import annotations

from importlib import resources
from typing import Any

import awkward as ak
import numpy as np

__all__ = ["NAMES", "load"]

_COLLECTIONS = {
    "ee_z": ("particles",),
    "ee_ww": ("particles",),
    "ee_zh": ("particles", "partons"),
    "ee_ww_240": ("particles",),
    "ee_zz_240": ("particles",),
    "pp_ttbar": ("particles",),
    "pp_ttbar_b": ("particles", "b_hadrons"),
    "pp_minbias": ("particles",),
}

#: Every sample. The command also takes each by name.
NAMES = tuple(_COLLECTIONS)


def load(name: str, collection: str = "particles") -> Any:
    """Return a sample's collection as events × ``Momentum4D`` with px, py, pz and E.

    Examples
    --------
    >>> import optimaljets as oj
    >>> len(oj.datasets.load("ee_ww"))
    250
    >>> len(oj.datasets.load("pp_ttbar_b", "b_hadrons"))
    50
    """
    if name not in _COLLECTIONS:
        names = ", ".join(_COLLECTIONS)
        raise ValueError(f"there is no sample {name!r}; choose from {names}")
    if collection not in _COLLECTIONS[name]:
        names = ", ".join(_COLLECTIONS[name])
        raise ValueError(f"sample {name!r} has no {collection!r}; it has {names}")
    stem = name if collection == "particles" else f"{name}.{collection}"
    path = resources.files(__name__) / f"{stem}.npz"
    with path.open("rb") as file, np.load(file) as stored:
        columns = {field: stored[field] for field in ("px", "py", "pz", "E")}
        return ak.unflatten(ak.zip(columns, with_name="Momentum4D"), stored["counts"])
