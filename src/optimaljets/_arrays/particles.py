"""From any array of particles to flat float64 batches.

Only the coordinate fields are touched, and only one batch at a time is copied.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import awkward as ak
import numpy as np
from awkward.contents import Content
from numpy.typing import NDArray

from .._kernels.core.momenta import (
    ENERGY,
    ETA,
    MASS,
    MAX_COMPONENT,
    MISSING,
    POLAR,
    RAPIDITY,
    THETA,
    TRANSVERSE_ENERGY,
    Batch,
    first_invalid,
)
from .._limits import MAX_PARTICLES
from .agreement import StaleCoordinateError, are_positions, disagreement, four_momenta
from .coordinates import Coordinates
from .nesting import (
    Integers,
    Lists,
    Nesting,
    integers,
    offsets_of,
    pointers,
    select_ranges,
    split,
)
from .records import (
    coordinates_of,
    fields_beside,
    from_objects,
    holds_objects,
    leaf_of,
    records_in,
)

Selection = slice | Integers
#: Gives the float64 values at a selection, and which of them are None, if any can be.
ColumnReader = Callable[
    [Selection], tuple[NDArray[np.float64], NDArray[np.bool_] | None]
]
# Gives each particle's coordinate system, and then its four coordinates.
_Reader = Callable[[Selection], list[NDArray[Any]]]

_SAMPLE = 64  # particles of a batch, enough to tell vertices from momenta

SKIP_ADVICE = ' Pass on_invalid="skip" to leave such particles out.'


class InvalidParticleError(ValueError):
    """Keeps the place apart from the problem, for callers that work in chunks."""

    event: int
    problem: str


def as_layout(array: Any, name: str) -> Content:
    """Convert whatever awkward can read; refuse data that is not on the CPU."""
    on_gpu = not isinstance(array, ak.Array) and hasattr(
        array, "__cuda_array_interface__"
    )
    if on_gpu or (isinstance(array, ak.Array) and ak.backend(array) in ("cuda", "jax")):
        raise TypeError(
            f"{name} is a GPU or JAX array; move it with ak.to_backend({name}, 'cpu')"
        )
    if isinstance(array, np.ndarray) and array.dtype != object:
        array = _plain(array)
    elif isinstance(array, Mapping):
        array = ak.Array(dict(array))
    try:
        layout = ak.to_layout(
            array, allow_record=False, primitive_policy="error", string_policy="error"
        )
    except (TypeError, ValueError) as error:
        raise TypeError(
            f"{name} must be an array, not {type(array).__name__}"
        ) from error
    return layout


def _plain(array: NDArray[Any]) -> NDArray[Any]:
    """Drop what awkward refuses: subclasses, foreign byte order and object fields."""
    if not isinstance(array, np.ma.MaskedArray):
        array = array.view(np.ndarray)
    if array.dtype.names:
        array = array[
            [name for name in array.dtype.names if array.dtype[name] != object]
        ]
    return array.astype(array.dtype.newbyteorder("="), copy=False)


def _zip_all(layout: Content, coordinates: Coordinates) -> Content:
    """Zip the coordinates with every other field that has a value for each particle."""
    first = leaf_of(layout, coordinates.fields[0])
    depth = first.purelist_depth

    def is_aligned(lists: Content) -> bool:
        if lists.purelist_depth < depth:
            return False
        sizes = [ak.num(each, axis=depth - 1) for each in (first, lists)]
        try:
            return ak.backend(first) == "typetracer" or bool(
                ak.all(sizes[0] == sizes[1])
            )
        except ValueError:  # the outer lists differ
            return False

    fields = [
        f for f in fields_beside(layout, coordinates) if is_aligned(leaf_of(layout, f))
    ]
    lists = {f: leaf_of(layout, f) for f in (*fields, *coordinates.needed)}
    return ak.zip(lists, depth_limit=depth, highlevel=False)


def particle_layout(particles: Any, name: str, *, all_fields: bool = False) -> Content:
    """Convert particles, and zip a record of lists into lists of records."""
    if not isinstance(particles, ak.Array):
        if hasattr(type(particles), "columns") and hasattr(particles, "to_dict"):
            raise TypeError(
                f"{name} must be an array, not a DataFrame; pass "
                "ak.Array(df.to_dict('list')) if a row is an event, or "
                "[g.to_dict('records') for _, g in df.groupby('event')] if a particle"
            )
        if holds_objects(particles):
            particles = from_objects(particles)
    layout = as_layout(particles, name)
    if layout.fields and layout.minmax_depth[1] > layout.purelist_depth > 0:
        first, *others = records_in(layout)
        try:
            coordinates = coordinates_of(first, name)
        except ValueError:
            return layout  # the reader will report it
        fields = coordinates.needed
        is_shared = not others or set(fields) <= set(layout.fields)
        if is_shared and leaf_of(first, fields[0]).purelist_depth > 1:
            if all_fields and not others:
                return _zip_all(layout, coordinates)
            return ak.zip({f: leaf_of(layout, f) for f in fields}, highlevel=False)
    return layout


def column_reader(layout: Content, name: str) -> ColumnReader:
    """Make a reader of a flat array of numbers."""
    if layout.is_unknown:
        return lambda _selection: (np.zeros(0), None)
    if layout.is_indexed or layout.is_option:
        index, inner = pointers(layout), column_reader(layout.content, name)

        def read(selection: Selection) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
            picked = index[selection]
            values, missing = np.zeros(len(picked)), picked < 0
            values[~missing] = inner(picked[~missing])[0]
            return values, missing

        return read
    if layout.is_union:
        layout = ak.values_astype(layout, np.float64, highlevel=False)
    if (
        not layout.is_numpy
        or layout.purelist_depth > 1
        or layout.dtype.kind not in "biuf"
    ):
        raise TypeError(f"{name} must hold real numbers, not {layout.form.type}")
    data = np.asarray(layout.data[:])  # the slice loads a virtual array
    return lambda selection: (np.array(data[selection], np.float64), None)


def _blank(size: int) -> list[NDArray[Any]]:
    return [np.full(size, MISSING, np.uint8), *np.zeros((4, size))]


def _record_reader(layout: Content, name: str, coordinates: Coordinates) -> _Reader:
    system, fields, spares, doubtful, is_tower = coordinates
    readers = [
        column_reader(leaf_of(layout, f), f"field {f!r} of {name}")
        for f in coordinates.needed
    ]
    readers, spare_readers = readers[: len(fields)], readers[len(fields) :]

    def read(selection: Selection) -> list[NDArray[Any]]:
        columns, gaps = zip(*(reader(selection) for reader in readers), strict=True)
        systems = np.full(len(columns[0]), system, np.uint8)
        for missing in gaps:
            if missing is not None:
                systems[missing] = MISSING
        if len(doubtful) == 4 and are_positions([c[:_SAMPLE] for c in columns]):
            raise ValueError(
                f"{', '.join(fields)} of {name} must be a position, as most have "
                "far less energy than momentum. If not, call them px, py, pz and E"
            )
        if is_tower:
            with np.errstate(all="ignore"):
                sine = 1 / np.cosh(columns[2]) if system & ETA else np.sin(columns[2])
                columns = (columns[0] * sine, *columns[1:])
        massless = [np.zeros(len(systems))] if len(columns) == 3 else []
        return [systems, *columns, *massless]

    def read_and_compare(selection: Selection) -> list[NDArray[Any]]:
        columns = read(selection)
        batch = Batch(np.zeros(1, np.int64), *columns)
        momenta = four_momenta(batch)
        for (quantity, field), reader in zip(spares, spare_readers, strict=True):
            stored, missing = reader(selection)
            if missing is not None:
                stored[missing] = np.nan
            if found := disagreement(batch, momenta, quantity, stored):
                error = StaleCoordinateError()
                error.position, error.field = found[0], field
                error.problem = (
                    f"has contradictory coordinates: {field} is {stored[found[0]]:.6g}"
                    f", but {', '.join(fields)} give {found[1]:.6g}, so one is stale"
                )
                raise error
        return columns

    return read_and_compare if spares else read


def _reader(layout: Content, name: str, known: Coordinates | None = None) -> _Reader:
    if layout.is_record and not layout.is_tuple:
        return _record_reader(layout, name, known or coordinates_of(layout, name))
    if layout.is_unknown:
        return lambda _selection: _blank(0)
    if layout.is_union:
        tags, index = integers(layout.tags), integers(layout.index)
        members = [_reader(content, name) for content in layout.contents]
    elif layout.is_indexed or layout.is_option:
        tags, index = None, pointers(layout)
        members = [_reader(layout.content, name, known)]
    else:
        raise TypeError(
            f"{name} must hold records with fields such as px, py, pz and E, "
            f"not {layout.form.type}; name the columns of an array a, in their order, "
            "as in ak.zip({'px': a[..., 0], 'py': a[..., 1], 'pz': a[..., 2], "
            "'E': a[..., 3]})"
        )

    def read(selection: Selection) -> list[NDArray[Any]]:
        picked = index[selection]
        if tags is None and (picked >= 0).all():
            return members[0](picked)
        columns = _blank(len(picked))
        for tag, member in enumerate(members):
            mine = picked >= 0 if tags is None else tags[selection] == tag
            try:
                parts = member(picked[mine])
            except StaleCoordinateError as error:
                error.position = int(np.flatnonzero(mine)[error.position])
                raise
            for column, values in zip(columns, parts, strict=True):
                column[mine] = values
        return columns

    return read


def _diagnose(system: int, stored: list[float]) -> str:
    """Say what is wrong with an invalid particle."""
    radial = "ET" if system & TRANSVERSE_ENERGY else "pt"
    angle = "rapidity" if system & RAPIDITY else "eta" if system & ETA else "theta"
    names = [radial, "phi"] if system & POLAR else ["px", "py"]
    names.append(angle if system & (ETA | THETA) else "pz")
    names += ["E"] if system & ENERGY else ["mass"] if system & MASS else []
    values = ", ".join(f"{n}={v:g}" for n, v in zip(names, stored, strict=False))
    if not np.isfinite(stored).all():
        return f"is not finite ({values})"
    if (system & ENERGY and stored[3] < 0) or (system & POLAR and stored[0] < 0):
        return f"has negative energy ({values})"
    return f"has a momentum that is not finite or exceeds {MAX_COMPONENT:g} ({values})"


class Events:
    """A flat run of events, each a list of momenta."""

    def __init__(
        self,
        lists: Lists,
        nesting: Nesting,
        name: str,
        coordinates: Coordinates | None = None,
    ) -> None:
        self.counts, self.nesting = lists.counts, nesting
        self._name = name
        self.longest = int(self.counts.max(initial=0))
        if self.longest > MAX_PARTICLES:
            raise ValueError(
                f"{nesting.locate(int(self.counts.argmax()))} has {self.longest:,} "
                f"particles, above the limit of {MAX_PARTICLES:,}"
            )
        self.lists = lists
        self._read = _reader(lists.content, name, coordinates)

    @classmethod
    def of(cls, particles: Any) -> Events:
        """Read the ``particles`` argument of a public function."""
        return cls(
            *split(particle_layout(particles, "particles"), "particles"), "particles"
        )

    def __len__(self) -> int:
        return len(self.counts)

    def batch(self, span: slice) -> Batch:
        """Copy a span of events."""
        starts, counts = self.lists.starts[span], self.counts[span]
        offsets = offsets_of(counts)
        try:
            return Batch(offsets, *self._read(select_ranges(starts, counts)))
        except StaleCoordinateError as error:
            event = int(np.searchsorted(offsets, error.position, side="right")) - 1
            error.event = (span.start or 0) + event
            error.problem = (
                f"particle {error.position - offsets[event]} {error.problem}"
            )
            message = (
                f"{self._name}: {self.nesting.locate(error.event)}, {error.problem}. "
                f"Drop that one, as in ak.without_field({self._name}, {error.field!r})"
            )
            error.args = (message,)
            raise

    def check(self, span: slice, *, advice: str = "") -> None:
        """Refuse the first invalid momentum in a span of events, if there is one."""
        batch = self.batch(span)
        position = first_invalid(batch)
        if position < 0:
            return
        event = int(np.searchsorted(batch.offsets, position, side="right")) - 1
        stored = [float(column[position]) for column in batch[2:]]
        diagnosis = _diagnose(batch.system[position], stored)
        problem = f"particle {position - batch.offsets[event]} {diagnosis}"
        place = self.nesting.locate(span.start + event)
        error = InvalidParticleError(f"{self._name}: {place}, {problem}.{advice}")
        error.event, error.problem = span.start + event, problem
        raise error


class Stretch(Events):
    """Consecutive events of a longer run. Errors name their places in that run."""

    def __init__(self, whole: Events, span: slice) -> None:
        self._whole = whole
        self._first = span.start
        self.counts = whole.counts[span]
        self.longest = whole.longest  # so that one workspace serves every stretch

    def _in_whole(self, span: slice) -> slice:
        start, stop, _ = span.indices(len(self))
        return slice(self._first + start, self._first + stop)

    def batch(self, span: slice) -> Batch:
        """Copy a span of these events."""
        return self._whole.batch(self._in_whole(span))

    def check(self, span: slice, *, advice: str = "") -> None:
        """Refuse the first invalid momentum in a span of these events."""
        self._whole.check(self._in_whole(span), advice=advice)
