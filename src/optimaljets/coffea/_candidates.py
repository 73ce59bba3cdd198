"""Jets as NanoEvents objects."""

from __future__ import annotations

from typing import Any

import awkward as ak
from coffea.nanoevents.methods import nanoaod

from .._arrays.coordinates import find_coordinates
from .._arrays.fields import MOMENTUM
from .._arrays.lazy import is_dask
from .._arrays.old_vector import without_leftovers


class _Behavior(dict[Any, Any]):
    """coffea's methods. They hold lambdas, so they are pickled by name."""

    def __reduce__(self) -> str:
        return "_BEHAVIOR"


# Saved candidates name this: it must not move.
_BEHAVIOR = _Behavior(nanoaod.behavior)


def as_candidates(jets: Any) -> Any:
    """Return jets that work with NanoEvents objects.

    Parameters
    ----------
    jets : array
        ``result.jets`` or a selection of it, also if scaled, boosted or subtracted.

    Returns
    -------
    ak.Array
        coffea's ``PtEtaPhiMCandidate`` with zero charge, so ``delta_r``,
        ``nearest``, ``metric_table``, ``sum`` and ``+`` work, as does concatenation
        with ``events.Jet``. ``area``, ``constituents`` and all other fields are kept.
    """
    fields = list(without_leftovers(getattr(jets, "fields", [])))
    coordinates = _four_momentum(fields)
    if is_dask(jets):
        return jets.map_partitions(as_candidates, label="as-candidates")
    if isinstance(jets, ak.Record):
        return as_candidates(ak.Array(jets.layout.array))[jets.layout.at]
    momenta = ak.with_name(jets[list(coordinates)], "Momentum4D")
    columns = {name: getattr(momenta, name) for name in ("pt", "eta", "phi", "mass")}
    columns["charge"] = ak.zeros_like(columns["pt"], dtype="int32")
    columns |= {name: jets[name] for name in fields if name not in coordinates}
    return ak.zip(
        columns,
        depth_limit=jets.ndim,
        with_name="PtEtaPhiMCandidate",
        behavior=_BEHAVIOR,
        optiontype_outside_record=True,
    )


def _four_momentum(fields: list[str]) -> tuple[str, ...]:
    """Pick out the coordinates, which vector renames in every operation."""
    if set(MOMENTUM) <= set(fields):
        return MOMENTUM
    try:
        coordinates = find_coordinates(fields, "jets").fields
    except ValueError:
        coordinates = ()
    if len(coordinates) != len(MOMENTUM):
        raise TypeError(
            "as_candidates needs jets with one four-momentum, such as result.jets; "
            f"found the fields {fields}"
        )
    return coordinates
