"""Ω against the number of jets."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import awkward as ak
import numpy as np

from .._arrays.alternatives import lists_alternatives
from ._common import Floats, axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def omega_scan(
    steps: Any, *, omega_cut: float | None = None, ax: Axes | None = None
) -> Axes:
    """Draw Ω against the number of jets.

    Parameters
    ----------
    steps : array
        From :func:`optimaljets.scan`: one event, or many, which are drawn as their
        median and central 68%. From :func:`optimaljets.configurations` or
        :func:`optimaljets.local_minima`, Ω is drawn against the place in each list.
    omega_cut : float, optional
        Mark this level.
    ax : Axes, optional
    """
    omega = _omega_by_place(steps)
    has_shares = "share" in steps.fields
    places = np.arange(omega.shape[1]) + (0 if has_shares else 1)
    low, median, high = np.nanpercentile(omega, [16, 50, 84], axis=0)
    ax = axes(ax)
    (line,) = ax.plot(places, median, "o-")
    if len(omega) > 1:
        ax.fill_between(places, low, high, color=line.get_color(), alpha=0.2, lw=0)
    if omega_cut is not None:
        ax.axhline(omega_cut, color="0.4", linestyle="--")
    scale = "log" if low.min() > 1e-12 else "linear"
    label = "configuration" if has_shares else "number of jets"
    ax.set(xlabel=label, ylabel=r"$\Omega$", yscale=scale)
    ax.locator_params(axis="x", integer=True)
    return ax


def _omega_by_place(steps: Any) -> Floats:
    """Return Ω with a row for each event, and NaN past the end of a short list."""
    if not isinstance(steps, ak.Array) or "omega" not in steps.fields or steps.ndim > 2:
        raise TypeError("pass the result of scan, for one event or many")
    omega = ak.drop_none(steps.omega if steps.ndim == 2 else steps.omega[None])
    longest = ak.max(ak.num(omega))
    if not longest:
        raise ValueError("there are no events to draw")
    is_flat = steps.ndim == 1 and len(steps) > 1 and "scale" in steps.fields
    if is_flat and not lists_alternatives(ak.drop_none(steps, axis=0)):
        raise ValueError(
            "these records are of different events; pass each event's whole list, "
            "as scan or configurations gave it"
        )
    padded = ak.fill_none(ak.pad_none(omega, int(longest), clip=True), np.nan)
    return np.asarray(ak.to_numpy(padded), float)
