"""Estimate and subtract pile-up."""

from __future__ import annotations

import functools
import math
import numbers
from typing import Any, Literal

import awkward as ak
import numpy as np

from ._arrays import lazy
from ._arrays.coordinates import Coordinates, find_coordinates
from ._arrays.particles import SKIP_ADVICE, as_layout
from ._arrays.weights import read_events, weights_by_name
from ._checks import Positive
from ._kernels.core.momenta import ETA, POLAR, THETA, TRANSVERSE_ENERGY
from ._kernels.regions.density import Grid, fill_cells, make_grid
from ._options import OPTIONS

_MAX_ETA = 40  # beyond it, a particle is on the beam
_MAX_CELLS = 1_000_000
_BATCH_SIZE = 2**15  # particles and cells; they then stay in the cache
_ANGLES = ("phi", "eta", "theta", "rapidity")


def pileup_density(
    particles: Any,
    *,
    eta_max: float,
    cell: float = 0.55,
    particle_weights: Any = None,
    on_invalid: Literal["raise", "skip"] = "raise",
) -> Any:
    """Return ρ for each event: the median of pt per area over a grid in η and φ.

    Parameters
    ----------
    particles : array
        As for :func:`find_jets`.
    eta_max : float
        The grid covers ``-eta_max`` < η < ``eta_max``. Keep it inside the particles'
        acceptance, since empty cells count.
    cell : float
        The side of a cell, which is rounded so that a whole number of them fit.
    particle_weights, on_invalid
        As for :func:`find_jets`. Pass the weights that the jets were found with.

    Returns
    -------
    ak.Array
        One number per event, in the units of the input per unit area.

    Examples
    --------
    >>> import optimaljets as oj
    >>> ring = [{"pt": 2, "eta": 0, "phi": phi + 0.5} for phi in range(6)]
    >>> round(float(oj.pileup_density(ring, eta_max=0.5, cell=1)), 2)  # 12 / 2π
    1.91
    """
    eta_max = Positive(high=_MAX_ETA)("eta_max", eta_max)
    cell = Positive()("cell", cell)
    skip_invalid = OPTIONS["on_invalid"].check("on_invalid", on_invalid) == "skip"
    shape = [max(np.floor(side / cell + 0.5), 1) for side in (2 * eta_max, math.tau)]
    if max(shape) > _MAX_CELLS or shape[0] * shape[1] > _MAX_CELLS:
        raise ValueError(
            f"cell={cell:g} is too small: the grid may have up to {_MAX_CELLS:,} cells"
        )
    grid = make_grid(eta_max, *map(int, shape))
    weights = weights_by_name(particles, particle_weights)
    arrays = [particles] if weights is None else [particles, weights]
    compute = functools.partial(_density, grid, skip_invalid)
    return lazy.apply(compute, "pileup_density", *arrays)


def _density(grid: Grid, skip_invalid: bool, *arrays: Any) -> Any:
    events = read_events(*arrays)
    shape = len(grid.rows.ends), len(grid.columns.ends)
    n_cells = math.prod(shape)
    batch_numbers = np.cumsum(events.counts + n_cells) // _BATCH_SIZE
    starts = np.flatnonzero(np.diff(batch_numbers, prepend=-1)).tolist()
    medians = np.empty(len(events))
    for span in map(slice, starts, [*starts[1:], len(events)]):
        cells = np.zeros((span.stop - span.start, *shape))
        if not fill_cells(events.batch(span), grid, cells) and not skip_invalid:
            events.check(span, advice=SKIP_ADVICE)
        ranked = cells.reshape(-1, n_cells)
        ranked.sort(axis=1)  # in place, unlike np.median
        medians[span] = (ranked[:, (n_cells - 1) // 2] + ranked[:, n_cells // 2]) / 2
    cell_area = 2 * grid.eta_max * math.tau / n_cells
    return events.nesting.finish(ak.contents.NumpyArray(medians / cell_area))


def subtract(jets: Any, rho: Any) -> Any:
    """Return the jets, each scaled so that its pt falls by ρ × area.

    Parameters
    ----------
    jets : array
        ``result.jets`` of a call with ``areas=True``, or any selection of it.
    rho : array or float
        One number per event, as from :func:`pileup_density`, or one per jet, or one
        for all.

    Returns
    -------
    ak.Array
        The same jets in the same order, with only their four-momenta changed. A jet
        with less pt than ρ × area gets zero.

    Examples
    --------
    >>> import awkward as ak, optimaljets as oj
    >>> particles = oj.datasets.load("pp_ttbar")[:3]
    >>> options = {"kinematics": "cylindrical", "R": 0.4, "n_jets": 2, "areas": True}
    >>> jets = oj.find_jets(particles, **options).jets
    >>> ak.almost_equal(oj.subtract(jets, 10.0).pt, jets.pt - 10 * jets.area)
    True
    """
    fields = getattr(jets, "fields", [])
    if "area" not in fields:
        raise TypeError(
            "jets must have the field 'area', as result.jets does with areas=True; "
            f"found the fields {fields}"
        )
    if isinstance(rho, np.ndarray) and rho.ndim == 0:
        rho = rho.item()
    is_number = isinstance(rho, numbers.Real)
    if lazy.is_dask(jets) or lazy.is_dask(rho):
        if not lazy.is_dask(jets) or not (lazy.is_dask(rho) or is_number):
            raise TypeError("subtract needs all its arrays to be dask arrays, or none")
        return lazy.map_partitions(subtract, "subtract", jets, rho)
    if isinstance(jets, ak.Record):
        layout, at = jets.layout.array, jets.layout.at
        alone = ak.Array(layout[at : at + 1], behavior=jets.behavior, attrs=jets.attrs)
        return subtract(alone, rho)[0]

    coordinates = find_coordinates(fields, "jets")
    if coordinates.system & TRANSVERSE_ENERGY:
        raise TypeError(f"jets must have pt, or px and py; found the fields {fields}")
    transverse = [jets[name] for name in coordinates.fields[:2]]
    pt = transverse[0] if coordinates.system & POLAR else np.hypot(*transverse)
    offset = _offsets(jets["area"], float(rho) if is_number else rho)
    with np.errstate(all="ignore"):  # the quotient is not used where pt is zero
        factor = ak.where(offset < pt, 1 - offset / pt, 1.0 * (offset == 0))
    for name in _scalable_fields(coordinates):
        jets = ak.with_field(jets, jets[name] * factor, name)
    return jets


def _scalable_fields(coordinates: Coordinates) -> list[str]:
    """Return the fields of a four-momentum that are not angles."""
    system = coordinates.system
    is_angle = (False, system & POLAR, system & (ETA | THETA), False)
    chosen = zip(coordinates.fields, is_angle, strict=False)
    spares = ((name, quantity in _ANGLES) for quantity, name in coordinates.spares)
    return [name for name, angle in (*chosen, *spares) if not angle]


def _offsets(area: Any, rho: Any) -> Any:
    """Return ρ × area for each jet."""
    if isinstance(rho, float):
        if not 0 <= rho < math.inf:
            raise ValueError(f"rho must be finite and not negative, not {rho:g}")
        return area * rho
    rho = ak.Array(as_layout(rho, "rho"))
    if rho.fields or rho.ndim > area.ndim:
        raise TypeError(f"rho must hold a number per event or per jet, not {rho.type}")
    if not lazy.is_tracer(rho):
        if len(rho) != len(area):
            raise ValueError(f"rho has {len(rho)} events, but jets has {len(area)}")
        bad = ~((rho >= 0) & (rho < math.inf))
        while bad.ndim > 1:
            bad = ak.any(bad, axis=-1)
        if ak.any(bad):
            event = int(ak.argmax(bad))
            raise ValueError(
                f"rho must be finite and not negative, but is {rho[event]} "
                f"in event {event}"
            )
    # Regular dimensions would otherwise be matched from the right, as in NumPy.
    return ak.from_regular(area, axis=None) * rho
