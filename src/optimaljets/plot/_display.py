"""One event's particles and jets, on a map."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, Literal

import awkward as ak
import numpy as np

from .._api import evaluate
from .._arrays.particles import as_layout, particle_layout
from .._arrays.weights import weights_by_name
from .._kernels.core.kinematics import distance
from ._common import Floats, axes, dense_z, one_event, title_of
from ._geometry import jet_axis, outline, place_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SOFT_COLOUR = "0.7"
_LARGEST_MARKER = 500  # points²
_JET_COLOURS = [f"C{n}" for n in range(10) if n != 7]  # C7 is grey, like soft
_JETS_LISTED = len(_JET_COLOURS)
_NUMBER_BOX = {"boxstyle": "round,pad=0.1", "fc": "white", "lw": 0, "alpha": 0.8}


def event_display(
    particles: Any,
    result: Any,
    *,
    kinematics: Literal["spherical", "cylindrical"] | None = None,
    R: float | None = None,
    particle_weights: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw one event in η-φ, or on a map of the sphere.

    A particle's area follows its (transverse) energy and its colour its jet; soft
    ones are grey. Crosses mark the axes, and lines the distance R from them. The
    legend lists the first nine jets. If there are more, colours repeat, and those
    nine are numbered.

    Parameters
    ----------
    particles, result : array and record
        One event, such as ``particles[0]`` and ``result[0]``. Of its configurations,
        ``found[0, 2]`` draws the third, and ``found[0]`` the first.
    kinematics, R : optional
        Needed only if the result has lost its ``attrs``, which they may not
        contradict.
    particle_weights : array or str, optional
        This event's weights, if the jets were found with them. Particles of weight
        zero are not drawn.
    ax : Axes, optional
        For the sphere, best with ``projection="mollweide"``.
    """
    record = one_event(result)
    options = _options(record, kinematics=kinematics, R=R)
    cylindrical = options["kinematics"] == "cylindrical"
    alone = _one_by_one(particles, particle_weights, record, options)
    shown = np.asarray((alone.scale > 0) & (alone.soft.p > 0))
    momenta, z = alone.soft[shown], dense_z(record)[shown]
    weight, phi = np.asarray(alone.scale)[shown], np.asarray(momenta.phi)
    height = np.asarray(momenta.eta if cylindrical else np.pi / 2 - momenta.theta)
    area = _LARGEST_MARKER * weight / weight.max(initial=1e-300) + 2

    ax = axes(ax, None if cylindrical else "mollweide")
    order = slice(None, None, -1 if cylindrical else 1)  # η runs along the x axis
    owner = np.argmax(np.column_stack([1 - z.sum(axis=1), z]), axis=1) - 1
    soft = owner < 0
    x, y = (phi, height)[order]
    ax.scatter(x[soft], y[soft], area[soft], color=_SOFT_COLOUR, lw=0, label="soft")
    jet_axes = [jet_axis(weight * share, phi, height, cylindrical) for share in z.T]
    if "axis" in record.jets.fields:  # medians, with beta=1
        for axis, median in zip(jet_axes, record.jets["axis"], strict=True):
            place_axis(axis, median, cylindrical)
    labels = _labels(record.jets, cylindrical)
    for j, (axis, colour) in enumerate(zip(jet_axes, _colours(jet_axes), strict=True)):
        mine, label = owner == j, labels[j] if j < len(labels) else None
        ax.scatter(
            x[mine], y[mine], area[mine], color=colour, alpha=0.65, lw=0, label=label
        )
        if axis.weight > 0:
            place = (axis.phi, axis.height)[order]
            ring = outline(axis, options["R"], cylindrical)
            ax.plot(*ring[order], color=colour, lw=1)
            ax.plot(*place, "k+", markersize=7 if len(jet_axes) < 40 else 4)
            if j < _JETS_LISTED < len(jet_axes):
                ax.annotate(
                    str(j), place, (6, 6), textcoords="offset points", bbox=_NUMBER_BOX
                )
    if cylindrical:
        _frame_cylinder(ax, height, options["R"])
    else:
        _frame_sphere(ax)
    _caption(ax, record)
    return ax


def _options(record: Any, **given: Any) -> dict[str, Any]:
    """Return the result's own options, or else the given ones."""
    known = record.attrs.get("optimaljets", {}).get("options", {})
    for name, value in given.items():
        if value is None and name not in known:
            raise TypeError(
                f'the result has no attrs["optimaljets"] to take {name} from, so pass '
                "kinematics and R as they were passed to find_jets"
            )
        if value is not None and name in known and not _agree(value, known[name]):
            raise ValueError(
                f"{name}={value!r} contradicts the result, which was found with "
                f"{name}={known[name]!r}; leave it out"
            )
    return {name: known.get(name, value) for name, value in given.items()}


def _agree(given: Any, known: Any) -> bool:
    if isinstance(given, str) or isinstance(known, str):
        return bool(given == known)
    return math.isclose(given, known, rel_tol=1e-6)  # float32 is near enough


def _of_this_event(layout: Any, record: Any, name: str) -> Any:
    array = ak.Array(layout)
    array = array[0] if array.ndim == 2 and len(array) == 1 else array
    if array is None or array.ndim != 1 or len(array) != record.n_particles:
        raise ValueError(f"pass the {record.n_particles} {name} of this one event")
    return array[:, np.newaxis]


def _one_by_one(
    particles: Any, weights: Any, record: Any, options: dict[str, Any]
) -> Any:
    """Evaluate each particle as an event with no jets, for its momentum and weight."""
    weights = weights_by_name(particles, weights)
    events = _of_this_event(
        particle_layout(particles, "particles"), record, "particles"
    )
    if weights is not None:
        name = "particle_weights"
        weights = _of_this_event(as_layout(weights, name), record, name)
    z = np.zeros((len(events), 1, 1))
    alone = evaluate(events, z, particle_weights=weights, on_invalid="skip", **options)

    arrays = record.attrs.get("optimaljets", {}).get("arrays", ())
    # Particles that the caller has multiplied by their weights pass this too.
    if not math.isclose(ak.sum(alone.scale), record.scale, rel_tol=1e-5):
        if weights is not None:
            raise ValueError(
                "the jets were not found with these particles and particle_weights"
            )
        if "particle_weights" in arrays:
            raise ValueError(
                "the jets were found with particle_weights, so pass this event's, "
                "such as particle_weights=weights[0]"
            )
    return alone


def _colours(jet_axes: list[Any]) -> list[str]:
    """Give each jet the colour whose nearest earlier jet is farthest away."""
    colours: list[str] = []
    for axis in jet_axes:
        nearest = dict.fromkeys(_JET_COLOURS, math.inf)
        for other, colour in zip(jet_axes, colours, strict=False):
            nearest[colour] = min(nearest[colour], distance(axis, other))
        colours.append(max(nearest, key=nearest.__getitem__))
    return colours


def _labels(jets: Any, cylindrical: bool) -> list[str]:
    symbol, sizes = ("p_T", jets.pt) if cylindrical else ("E", jets.E)
    labels = [f"${symbol}$ = {size:.1f}" for size in sizes[:_JETS_LISTED]]
    if len(jets) > _JETS_LISTED:
        return [f"{j}: {label}" for j, label in enumerate(labels)]
    return labels


def _frame_cylinder(ax: Axes, eta: Floats, R: float) -> None:
    ax.set(xlabel=r"$\eta$", ylabel=r"$\phi$", ylim=(-np.pi, np.pi), aspect="equal")
    # Wide enough for a title, and no wider for the sake of a very large outline.
    margin = min(R, 1.5) + 0.1
    low, high = eta.min(initial=0) - margin, eta.max(initial=0) + margin
    ax.set_xlim(min(low, -2), max(high, 2))


def _frame_sphere(ax: Axes) -> None:
    ax.set(xlabel=r"$\phi$", ylabel=r"$\pi/2 - \theta$")
    if ax.name == "rectilinear":
        ax.set(xlim=(-np.pi, np.pi), ylim=(-np.pi / 2, np.pi / 2))
    else:
        ax.set_xticklabels([])  # they would lie across the equator
    ax.grid(alpha=0.3)


def _caption(ax: Any, record: Any) -> None:
    n_jets = len(record.jets)
    ax.set_title(title_of(record))
    legend = ax.legend(
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        frameon=False,
        title=f"first {_JETS_LISTED} jets" if n_jets > _JETS_LISTED else None,
    )
    for handle in legend.legend_handles:
        if hasattr(handle, "set_sizes"):  # the caller's own Axes may hold lines too
            handle.set_sizes([40])
