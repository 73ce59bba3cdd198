"""Small generated samples, for trying things out.

========== ======================================= ======
Name       Process                                 Events
========== ======================================= ======
ee_z       e⁺e⁻ → Z → qq̄ at 91 GeV                 100
ee_ww      e⁺e⁻ → WW → 4 quarks at 180 GeV         250
pp_ttbar   all-hadronic tt̄ at 13 TeV, ``|η|`` < 4  75
========== ======================================= ======

They hold the visible final-state particles from Pythia 8.317, in GeV.
"""

from __future__ import annotations

from importlib import resources
from typing import Any

import awkward as ak
import numpy as np

__all__ = ["NAMES", "load"]

#: The names that :func:`load` takes.
NAMES = ("ee_z", "ee_ww", "pp_ttbar")


def load(name: str) -> Any:
    """Return a sample as events × ``Momentum4D`` with px, py, pz and E.

    Examples
    --------
    >>> import optimaljets as oj
    >>> len(oj.datasets.load("ee_ww"))
    250
    """
    if name not in NAMES:
        raise ValueError(f"there is no sample {name!r}; choose from {', '.join(NAMES)}")
    path = resources.files(__name__) / f"{name}.npz"
    with path.open("rb") as file, np.load(file) as stored:
        columns = {field: stored[field] for field in ("px", "py", "pz", "E")}
        return ak.unflatten(ak.zip(columns, with_name="Momentum4D"), stored["counts"])
