"""Follow jets back to their particles and ghosts."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import awkward as ak
import numpy as np
from awkward.contents import Content, IndexedArray, NumpyArray
from awkward.index import Index64

from .._limits import MAX_Z_CELLS
from . import lazy
from .nesting import Nesting, flatten, name_event, offsets_of, ragged, split
from .particles import particle_layout


class _Link(NamedTuple):
    """How jets refer to a collection, and the words for its errors."""

    path: tuple[str, ...]  # of the field that holds the indices
    size: str  # the field that holds the length of the collection's event
    argument: str
    items: str
    holder: str
    advice: str


_CONSTITUENTS = _Link(
    path=("constituents", "index"),
    size="input_size",
    argument="particles",
    items="particles",
    holder="result.jets does",
    advice="pass the same particles that the jets were found in, with the same cuts",
)
_GHOSTS = _Link(
    path=("ghosts",),
    size="ghost_input_size",
    argument="collection",
    items="ghosts",
    holder="result.jets does if ghosts were given",
    advice="pass the same collection that was given as ghosts, with the same cuts",
)


def constituents(particles: Any, jets: Any) -> Any:
    """Return the particles of each jet, as the caller's own records.

    Parameters
    ----------
    particles : array
        The array that the jets were found in, or one that is aligned with it, such
        as the same particles with other momenta. One whose events have other lengths
        is refused; a change of order cannot be seen.
    jets : array
        ``result.jets`` or any selection of it: cut, sorted, or one jet per event.

    Returns
    -------
    ak.Array
        events × jets × particles, with all fields and behaviours of ``particles``.
        A particle that is shared appears in each of its jets; the fractions are
        in ``jets.constituents.z``.

    Examples
    --------
    >>> import awkward as ak, optimaljets as oj
    >>> particles = oj.datasets.load("ee_ww")[:5]
    >>> jets = oj.find_jets(particles, kinematics="spherical", n_jets=4).jets
    >>> members = oj.constituents(particles, jets)
    >>> ak.almost_equal(ak.sum(members.E, axis=-1), jets.E, dtype_exact=False)
    True
    """
    return _follow(_CONSTITUENTS, particles, jets)


def ghosts(collection: Any, jets: Any) -> Any:
    """Return the ghosts of each jet, as the caller's own records.

    Parameters
    ----------
    collection : array
        The array that was passed as ``ghosts``, or one that is aligned with it.
    jets : array
        ``result.jets`` of that call, or any selection of it.

    Returns
    -------
    ak.Array
        events × jets × ghosts, with all fields and behaviours of ``collection``.

    Examples
    --------
    >>> import optimaljets as oj
    >>> event = [{"px": 50, "py": 0, "pz": 0}, {"px": -40, "py": 0, "pz": 0}]
    >>> quarks = [{"px": -9, "py": 1, "pz": 0, "pdgId": 5}]
    >>> jets = oj.find_jets(event, kinematics="spherical", n_jets=2, ghosts=quarks).jets
    >>> oj.ghosts(quarks, jets).pdgId.tolist()
    [[], [5]]
    """
    return _follow(_GHOSTS, collection, jets)


def _follow(link: _Link, collection: Any, jets: Any) -> Any:
    if lazy.is_dask(collection) or lazy.is_dask(jets):
        function = functools.partial(_follow, link)
        return lazy.map_events(function, link.path[0], collection, jets)
    layout = particle_layout(collection, link.argument, all_fields=True)
    fields = ak.fields(jets) if isinstance(jets, (ak.Array, ak.Record)) else []
    if link.path[0] not in fields:
        raise TypeError(
            f"jets must have the field {link.path[0]!r}, as {link.holder}; "
            f"found the fields {fields}"
        )
    index = _unnamed(jets[link.path])
    # Jets from the first release do not know the size of their input.
    sizes = jets[link.size] if link.size in fields else None
    find = _trace_members if lazy.is_tracer(layout) else _find_members
    members = ak.Array(
        find(link, layout, index, sizes),
        behavior=getattr(collection, "behavior", None),
        attrs=getattr(collection, "attrs", None) or None,
    )
    return _name_axes(members, collection, jets)


def _unnamed(array: Any) -> Any:
    """Drop names and regularity, so that dimensions are matched from the left."""
    return ak.from_regular(ak.Array(ak.to_layout(array)), axis=None)


def _find_members(link: _Link, layout: Content, index: Any, sizes: Any) -> Content:
    lists, nesting = split(layout, link.argument)
    if nesting.single:
        index, sizes = _unnamed(index[np.newaxis]), _as_one_event(sizes)
    starts, counts = (ak.Array(nesting.wrap(NumpyArray(a))) for a in lists[:2])
    if len(index) != len(starts):
        raise ValueError(
            f"jets has {len(index)} events, but {link.argument} has {len(starts)}"
        )
    try:
        if counts.ndim >= index.ndim:
            raise ValueError("it has too many dimensions")
        past_the_end = index >= counts
    except ValueError as error:
        raise ValueError(
            f"{link.argument} is not nested like jets; {link.advice}"
        ) from error
    if ak.any(past_the_end):
        raise ValueError(
            f"jets refer to {link.items} past the end of "
            f"{_place(_first(past_the_end)[: counts.ndim], nesting)}; {link.advice}"
        )
    if sizes is not None:
        _check_sizes(link, _unnamed(sizes), counts, nesting)
    members = point_into(lists.content, index + starts)
    return members[0] if nesting.single else members


def _as_one_event(sizes: Any) -> Any:
    if isinstance(sizes, ak.Array):
        return sizes[np.newaxis]
    return None if sizes is None else ak.Array([sizes])


def _check_sizes(link: _Link, sizes: Any, counts: Any, nesting: Nesting) -> None:
    differs = sizes != counts
    if ak.any(differs):
        jet = _first(differs)
        event = jet[: counts.ndim]
        raise ValueError(
            f"{link.argument} is not aligned with jets: it has {counts[event]} "
            f"{link.items} in {_place(event, nesting)}, but the jets were found with "
            f"{sizes[jet]}; {link.advice}"
        )


def _first(flags: Any) -> tuple[int, ...]:
    """Return the position of the first true value."""
    outer = flags
    while outer.ndim > 1:
        outer = ak.any(outer, axis=-1)
    place = int(ak.argmax(ak.fill_none(outer, False)))
    return (place, *_first(flags[place])) if flags.ndim > 1 else (place,)


def _place(position: tuple[int, ...], nesting: Nesting) -> str:
    return "the event" if nesting.single else name_event(position)


def point_into(content: Content, index: Any) -> Content:
    """Replace each number by the record at that position, which is not loaded."""

    def replace(layout: Content, **_context: Any) -> Content | None:
        if not layout.is_numpy:
            return None
        return IndexedArray.simplified(Index64(layout.data), content)

    return ak.transform(replace, index, highlevel=False)


def _trace_members(_link: _Link, layout: Content, index: Any, sizes: Any) -> Content:
    """Do the same on typetracers, so that dask sees which fields are used later."""
    ak.typetracer.touch_data(index)
    if isinstance(sizes, ak.Array):
        ak.typetracer.touch_data(sizes)
    records = array = ak.Array(layout)
    while records.ndim > 1:
        records = ak.flatten(records, axis=1)
    shape = ak.num(array, axis=-1) if array.ndim > 1 else 0
    return point_into(records.layout, index + shape)


def _name_axes(members: Any, collection: Any, jets: Any) -> Any:
    """Keep the names of both arrays' axes. The collection's last stays the last."""
    names: dict[int, Any] = {}
    if isinstance(jets, ak.Array):
        names = {axis % jets.ndim: name for name, axis in jets.named_axis.items()}
    if isinstance(collection, ak.Array):
        last = collection.ndim - 1
        for name, axis in collection.named_axis.items():
            is_last = axis % collection.ndim == last
            names[members.ndim - 1 if is_last else axis % collection.ndim] = name
    if not names:
        return members
    by_name = {name: axis for axis, name in sorted(names.items())}
    return ak.with_named_axis(ak.without_named_axis(members), by_name)


def z_matrix(result: Any) -> Any:
    """Return the dense recombination matrix z.

    Parameters
    ----------
    result : array
        Records from :func:`find_jets`, :func:`evaluate`, :func:`scan`,
        :func:`configurations` or :func:`local_minima`.

    Returns
    -------
    ak.Array
        events × particles × jets. Rows follow the particles as they were passed
        and columns follow ``result.jets``. What a row lacks of 1 is soft. A list of
        records for each event gives a list of matrices.

    Examples
    --------
    >>> import optimaljets as oj
    >>> event = [
    ...     {"px": 0, "py": 0, "pz": 50},
    ...     {"px": 1, "py": 0, "pz": 0},
    ...     {"px": 0, "py": 0, "pz": -40},
    ... ]
    >>> oj.z_matrix(oj.find_jets(event, kinematics="spherical", n_jets=2)).tolist()
    [[1.0, 0.0], [0.0, 0.0], [0.0, 1.0]]
    """
    fields = getattr(result, "fields", [])
    if "jets" not in fields or "n_particles" not in fields:
        raise TypeError(
            "z_matrix needs the whole result, with 'jets' and 'n_particles'; "
            f"found the fields {fields}"
        )
    if lazy.is_dask(result):
        return lazy.map_partitions(z_matrix, "z_matrix", result)
    if isinstance(result, ak.Record):
        at = result.layout.at
        return z_matrix(ak.Array(result.layout.array[at : at + 1]))[0]
    members, n_particles = result["jets", "constituents"], result["n_particles"]
    if lazy.is_tracer(result):
        ak.typetracer.touch_data(members)
        ak.typetracer.touch_data(n_particles)
        return lazy.as_tracer(
            z_matrix(lazy.without_events(result)), result.layout.length
        )

    jets, nesting = split(result["jets"][["constituents"]].layout, "result")
    heights = ak.to_numpy(ak.drop_none(ak.ravel(n_particles))).astype(np.int64)
    first_cell = offsets_of(heights * jets.counts)
    if first_cell[-1] > MAX_Z_CELLS:
        raise ValueError(
            f"a dense z would hold {first_cell[-1]:,} numbers, above the limit of "
            f"{MAX_Z_CELLS:,}; slice the result, or use jets.constituents"
        )
    members = ak.fill_none(ak.Array(flatten(jets))["constituents"], [], axis=0)
    sizes, flat = ak.to_numpy(ak.num(members)), ak.flatten(members)
    event = np.repeat(np.arange(len(heights)), jets.counts)
    column = np.arange(len(event)) - offsets_of(jets.counts)[event]
    cell = np.repeat(first_cell[event] + column, sizes)
    z = np.zeros(first_cell[-1])
    if len(flat):
        cell += ak.to_numpy(flat["index"]) * np.repeat(jets.counts[event], sizes)
        z[cell] = ak.to_numpy(flat["z"])
    return nesting.finish(ragged(heights, ragged(np.repeat(jets.counts, heights), z)))
