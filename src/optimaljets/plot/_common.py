"""What the pictures share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

import awkward as ak
import numpy as np
from numpy.typing import NDArray

from .._arrays import provenance
from .._arrays.alternatives import lists_alternatives
from .._extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Floats = NDArray[np.float64]


def axes(ax: Axes | None, projection: str | None = None) -> Axes:
    """Return the given Axes, or those of a new figure."""
    if ax is not None:
        return ax
    figure = require("matplotlib.pyplot", "plot").figure(
        figsize=(8, 4.5), layout="compressed"
    )
    return cast("Axes", figure.add_subplot(projection=projection))


def one_event(result: Any) -> Any:
    """Return the record of a single event, or the first of its configurations."""
    while isinstance(result, ak.Array) and len(result) == 1:
        result = result[0]
    has_shares = isinstance(result, ak.Array) and {"share", "scale"} <= {*result.fields}
    if has_shares and result.ndim == 1 and lists_alternatives(result):
        result = result[0]
    if not isinstance(result, ak.Record) or "jets" not in result.fields:
        raise TypeError(
            "pass the record of one event, such as result[0] or found[0, 1]; "
            "from a dask array, compute it first"
        )
    return result


def title_of(record: Any) -> str:
    """Give a record's number of jets and its Ω, and its share if it has one."""
    n_jets = len(record.jets)
    title = rf"{n_jets} jet{'s' * (n_jets != 1)}, $\Omega$ = {record.omega:.3f}"
    return f"{title}, share {record.share:.2f}" if "share" in record.fields else title


def dense_z(record: Any) -> Floats:
    """Return one event's z, as particles × jets."""
    z = ak.to_numpy(ak.flatten(provenance.z_matrix(record), axis=None))
    return np.asarray(z, float).reshape(record.n_particles, len(record.jets))
