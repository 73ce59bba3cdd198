"""The one table of the result's fields. Records and stored files follow from it."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

#: Flat arrays by their field's path. For a list, the array holds its lengths.
Columns = dict[str, NDArray[Any]]

MOMENTUM = ("px", "py", "pz", "E")


class Field(NamedTuple):
    """One number per event, jet or constituent, or the length of a list."""

    path: str  # "[]" stands for the bare numbers of a list
    branch: str  # its name in a ROOT file
    dtype: type = np.float64
    is_list: bool = False
    feature: str | None = None  # it exists only in calls that ask for this

    @property
    def parent(self) -> str:
        """The path of the list or record that holds it; empty for the event."""
        return self.path.rpartition(".")[0]


FIELDS = (
    Field("jets", "nJet", np.int64, is_list=True),
    *(Field(f"jets.{name}", f"Jet_{name}") for name in MOMENTUM),
    Field("jets.constituents", "Jet_nConstituents", np.int64, is_list=True),
    Field("jets.constituents.index", "Constituent_index", np.int64),
    Field("jets.constituents.z", "Constituent_z"),
    Field("jets.fuzziness", "Jet_fuzziness"),
    Field("jets.width", "Jet_width"),
    Field("jets.input_size", "Jet_input_size", np.int64),
    *(
        Field(f"jets.axis.{name}", f"Jet_axis_{name}", feature="axis")
        for name in MOMENTUM[:3]
    ),
    Field("jets.area", "Jet_area", feature="areas"),
    Field("jets.ghosts", "Jet_nGhosts", np.int64, is_list=True, feature="ghosts"),
    Field("jets.ghosts.[]", "Ghost_index", np.int64, feature="ghosts"),
    Field("jets.ghost_input_size", "Jet_ghost_input_size", np.int64, feature="ghosts"),
    *(Field(f"soft.{name}", f"Soft_{name}") for name in MOMENTUM),
    *(Field(name, name) for name in ("omega", "fuzziness", "soft_energy", "scale")),
    *(Field(name, name, np.int64) for name in ("n_particles", "n_skipped")),
    *(Field(name, name, np.bool_) for name in ("converged", "satisfied")),
    Field("share", "share", feature="share"),
    Field("gap", "gap", feature="proof"),
    Field("certified", "certified", np.bool_, feature="proof"),
)

RECORD_NAMES = {"jets": "Momentum4D", "soft": "Momentum4D", "jets.axis": "Momentum3D"}


def fields_of(features: Collection[str]) -> Iterator[Field]:
    """Yield the fields of a call that asks for these features."""
    return (f for f in FIELDS if f.feature is None or f.feature in features)
