"""The processor's standard histograms."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from typing import Any

import awkward as ak
import hist

from .._arrays.lazy import is_dask
from .._extras import require

_FRACTIONS = ("omega", "soft_energy")
_PER_GEV = {"GeV": 1, "MeV": 1000}
# Growing axes cannot be added up, so a rule with no ceiling gets a generous one.
_MOST_JETS = 200


def choose_axes(
    options: Mapping[str, Any], changes: Mapping[str, Any], unit: str
) -> dict[str, Any]:
    """Return each histogram's axis: the default, or the user's."""
    if unit not in tuple(_PER_GEV):
        raise ValueError(f"unit must be 'GeV' or 'MeV', not {unit!r}")
    regular, GeV = hist.axis.Regular, _PER_GEV[unit]
    most = options["n_jets"] or options["max_jets"] or _MOST_JETS
    if options["min_pt"] is not None or options["min_energy"] is not None:
        most = min(most, _MOST_JETS)
    if options["kinematics"] == "cylindrical":
        hardness = regular(100, 0, 1000 * GeV, name="pt", label=f"jet $p_T$ [{unit}]")
    else:
        hardness = regular(
            100, 0, 200 * GeV, name="energy", label=f"jet energy [{unit}]"
        )
    defaults = [
        hist.axis.Integer(0, most + 1, name="n_jets", label="jets per event"),
        hardness,
        regular(50, -5, 5, name="eta", label=r"jet $\eta$"),
        regular(100, 0, 200 * GeV, name="mass", label=f"jet mass [{unit}]"),
        regular(100, 0, 1, name="omega", label=r"$\Omega$"),
        regular(100, 0, 1, name="soft_energy", label="soft energy fraction"),
        regular(50, 0, min(options["R"], math.pi), name="width", label="jet width"),
    ]
    if options["areas"]:
        largest = 1.25 * math.pi * options["R"] ** 2  # a lone jet has about πR²
        if options["kinematics"] == "spherical":
            largest = min(largest, 5 * math.pi)
        defaults.append(regular(50, 0, largest, name="area", label="jet area"))
    axes = {axis.name: axis for axis in defaults}
    for name, axis in changes.items():
        if name not in axes:
            raise ValueError(f"axes has {name!r}; the histograms are {', '.join(axes)}")
        if not hasattr(axis, "edges"):
            raise TypeError(f"axes[{name!r}] must be a hist axis, not {axis!r}")
    return axes | dict(changes)


def fill_histograms(
    axes: Mapping[str, Any], result: Any, weights: Any
) -> dict[str, Any]:
    """Histogram the events of a chunk, none of which is missing."""
    make = require("hist.dask", "dask").Hist if is_dask(result) else hist.Hist
    jets, histograms = result.jets, {}
    per_jet = ak.flatten(ak.ones_like(jets.E) * weights)
    for name, axis in axes.items():
        if name == "n_jets":
            values, weight = ak.num(jets), weights
        elif name in _FRACTIONS:
            values, weight = _with_one_inside(result[name], axis), weights
        else:
            values, weight = ak.flatten(getattr(jets, name)), per_jet
        histograms[name] = make(axis, storage=hist.storage.Weight())
        histograms[name].fill(values, weight=weight)
    return histograms


def _with_one_inside(fractions: Any, axis: Any) -> Any:
    """Put events with no jets, whose fraction is 1, in the bin that ends there."""
    if axis.edges[-1] != 1:
        return fractions
    return ak.where(abs(fractions - 1) < 1e-9, axis.centers[-1], fractions)


def warn_of_overflow(dataset: str, histograms: Mapping[str, Any]) -> None:
    """Say so if most jets are off the scale, or any event has too many."""
    for name in ("pt", "energy", "n_jets"):
        histogram = histograms.get(name)
        if histogram is None or not histogram.axes[0].traits.overflow:
            continue
        # Sums of squares, so that negative weights do not cancel.
        squares, top = histogram.variances(flow=True), histogram.axes[0].edges[-1]
        if name == "n_jets" and squares[-1] > 0:
            problem = f"some events have {top:g} jets or more"
        elif name != "n_jets" and squares[-1] > 0.9 * squares.sum():
            problem = f'nearly all jets are above {top:g}; for MeV, pass unit="MeV"'
        else:
            continue
        warnings.warn(
            f"{dataset}: the {name} histogram overflows: {problem}. "
            f"axes={{{name!r}: ...}} sets another range.",
            stacklevel=2,
        )
