"""Events whose four-momenta are each scaled by a weight."""

from __future__ import annotations

from typing import Any

import awkward as ak
import numpy as np
from numpy.typing import NDArray

from .._kernels.core.momenta import ETA, MISSING, POLAR, THETA, Batch
from .lazy import is_dask
from .nesting import offsets_of, select_ranges, split
from .particles import (
    Events,
    InvalidParticleError,
    as_layout,
    column_reader,
    particle_layout,
)
from .records import from_objects, holds_objects, records_in

_NAME = "particle_weights"


class WeightedEvents(Events):
    """A zero weight makes a particle missing, and a bad weight makes it invalid."""

    def __init__(self, particles: Any, weights: Any) -> None:
        layout = particle_layout(particles, "particles")
        super().__init__(*split(layout, "particles"), "particles")
        self._weights = self.nesting.align(as_layout(weights, _NAME), _NAME)
        if self._weights.content.purelist_depth != 1:
            raise ValueError(f"{_NAME} has the wrong shape: too many dimensions")
        wrong = self._weights.counts != self.counts
        if wrong.any():
            event = int(wrong.argmax())
            raise ValueError(
                f"{_NAME} has the wrong shape: {self._weights.counts[event]} weights "
                f"for the {self.counts[event]} particles of "
                f"{self.nesting.locate(event)}"
            )
        self._read_weights = column_reader(self._weights.content, _NAME)

    def _weights_of(
        self, span: slice
    ) -> tuple[NDArray[np.float64], NDArray[np.bool_] | None]:
        starts = self._weights.starts[span]
        return self._read_weights(select_ranges(starts, self.counts[span]))

    def batch(self, span: slice) -> Batch:
        """Copy a span of events, and scale it."""
        batch = super().batch(span)
        factor = _usable(*self._weights_of(span))
        system = batch.system
        with np.errstate(all="ignore"):  # the kernels refuse what is not finite
            return batch._replace(
                system=system | (factor == 0).view(np.uint8) * np.uint8(MISSING),
                radial=batch.radial * factor,
                azimuthal=_scaled(batch.azimuthal, factor, system & POLAR),
                longitudinal=_scaled(
                    batch.longitudinal, factor, system & (ETA | THETA)
                ),
                temporal=batch.temporal * factor,
            )

    def check(self, span: slice, *, advice: str = "") -> None:
        """Refuse the first bad weight in a span of events, or the first momentum."""
        weights, missing = self._weights_of(span)
        bad = np.isnan(_usable(weights, missing))
        if bad.any():
            bad &= super().batch(span).system & MISSING == 0
        if bad.any():
            position, offsets = int(bad.argmax()), offsets_of(self.counts[span])
            event = int(np.searchsorted(offsets, position, side="right")) - 1
            is_none = missing is not None and missing[position]
            problem = (
                f"particle {position - offsets[event]} has the weight "
                f"{'None' if is_none else format(weights[position], 'g')}, "
                "but a weight must be finite and not negative"
            )
            place = self.nesting.locate(span.start + event)
            error = InvalidParticleError(f"{_NAME}: {place}, {problem}.{advice}")
            error.event, error.problem = span.start + event, problem
            raise error
        super().check(span, advice=advice)


def _usable(
    weights: NDArray[np.float64], missing: NDArray[np.bool_] | None
) -> NDArray[np.float64]:
    """Return the weights, with NaN for each bad one."""
    good = (weights >= 0) & (weights < np.inf)
    if missing is not None:
        good &= ~missing
    return weights if good.all() else np.where(good, weights, np.nan)


def _scaled(
    values: NDArray[np.float64], factor: NDArray[np.float64], is_angle: NDArray[Any]
) -> NDArray[np.float64]:
    if is_angle.all():
        return values
    return values * (np.where(is_angle, 1.0, factor) if is_angle.any() else factor)


def weights_by_name(particles: Any, weights: Any) -> Any:
    """Return the field of the particles that a string names; other weights as they are.

    Nothing is loaded. The name may lack the prefix that the fields have.
    """
    if not isinstance(weights, str):
        return weights
    if not is_dask(particles):
        is_objects = not isinstance(particles, ak.Array) and holds_objects(particles)
        particles = ak.Array(
            as_layout(from_objects(particles) if is_objects else particles, "particles")
        )
    fields = list(particles.fields)
    if not fields and not is_dask(particles) and not list(records_in(particles.layout)):
        return particles  # only empty lists
    found = [f for f in fields if f == weights] or [
        f for f in fields if f.endswith(tuple(mark + weights for mark in "._:/"))
    ]
    if len(found) != 1:
        problem = "several fields" if found else "no field"
        raise ValueError(
            f"{_NAME}: the particles have {problem} {weights!r}; "
            f"choose from: {', '.join(found or fields)}"
        )
    return particles[found[0]]


def read_events(particles: Any, weights: Any = None) -> Events:
    """Read the ``particles`` and ``particle_weights`` of a public function."""
    if weights is None:
        return Events.of(particles)
    return WeightedEvents(particles, weights)
