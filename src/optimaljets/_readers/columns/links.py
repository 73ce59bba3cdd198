"""The columns that say which particle came from which. No link leaves its event."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._arrays.nesting import Integers, offsets_of, positions
from ..record import Decays
from .collections import Collection
from .table import Table, flat, to_integers

_MOTHERS = (
    *("m1", "m2", "mother1", "mother2", "genpartidxmother", "parentidx"),
    *("mother", "motheridx", "motherindex", "firstmother"),
)
_PYTHIA_SYSTEM = 90
# podio's ranges do not overlap. This many more parents for each particle do no harm.
_MOST_SHARED_PARENTS = 16


class _Column(NamedTuple):
    name: str
    counts: Integers
    values: Integers

    def having(self, counts: Integers) -> Integers:
        """Return the values, of which each event must have so many."""
        if (self.counts != counts).any():
            raise ValueError(
                f"{self.name} does not have the length that its links need"
            )
        return self.values


class Links(NamedTuple):
    """Some columns, and the function that makes links of them."""

    decays: Callable[..., Decays]
    columns: tuple[str, ...]

    def read(
        self, columns: Mapping[str, Any], counts: Integers, codes: Integers | None
    ) -> Decays:
        """Return the links of some events."""

        def integers(name: str) -> _Column:
            sizes, values = flat(columns[name])
            return _Column(name, sizes, to_integers(values, name))

        is_pythia = codes is not None and _PYTHIA_SYSTEM in codes[:1]
        return self.decays(counts, is_pythia, *map(integers, self.columns))


def _events_of(counts: Integers) -> Integers:
    return np.repeat(np.arange(len(counts)), counts)


def _by_mothers(counts: Integers, is_pythia: bool, *columns: _Column) -> Decays:
    mothers = np.array([column.having(counts) for column in columns])
    # Where none is -1, a 0 means none; only Pythia has a particle 0 to go with that.
    from_one = mothers.min(initial=0) == 0 and not is_pythia
    return Decays.of_mothers(counts, mothers - int(from_one))


def _by_vertices(counts: Integers, _is_pythia: bool, *columns: _Column) -> Decays:
    """HepMC3 counts an event's particles up from 1, and its vertices down from -1."""
    n_links = columns[0].counts
    ends = np.array([column.having(n_links) for column in columns])
    events = _events_of(n_links)
    # An event has no more linked vertices than links.
    is_outside = (ends > counts[events]) | (ends < -n_links[events]) | (ends == 0)
    broken = np.unique(events[is_outside.any(axis=0)])
    first_particle = offsets_of(counts)[events]
    first_vertex = counts.sum() + offsets_of(n_links)[events]
    nodes = np.where(ends > 0, first_particle, first_vertex) + abs(ends) - 1
    if len(broken):
        nodes = nodes[:, ~np.isin(events, broken)]
    return Decays(nodes[0], nodes[1], broken)


def _by_ranges(
    counts: Integers, _is_pythia: bool, begins: _Column, ends: _Column, index: _Column
) -> Decays:
    """Podio gives each particle a range in its event's list of parents."""
    begin, end = begins.having(counts), ends.having(counts)
    events = _events_of(counts)
    sizes = end - begin
    # The ranges are checked first, since a damaged one can ask for any memory.
    is_outside = (sizes < 0) | (begin < 0) | (end > index.counts[events])
    n_links = np.bincount(events, sizes, len(counts))
    is_broken = n_links > index.counts + _MOST_SHARED_PARENTS * counts
    is_broken[events[is_outside & (sizes != 0)]] = True
    sizes[is_broken[events]] = 0

    children = np.repeat(np.arange(len(sizes)), sizes)
    parents = index.values[positions(offsets_of(index.counts)[events] + begin, sizes)]
    events = events[children]
    is_broken[events[parents >= counts[events]]] = True
    is_linked = (parents >= 0) & ~is_broken[events]
    parents = offsets_of(counts)[events] + parents
    return Decays(parents[is_linked], children[is_linked], np.flatnonzero(is_broken))


def links_of(table: Table, collection: Collection) -> Links | None:
    """Find how the record stores its decays, if it does."""
    name, member = collection.name, collection.member
    ranges = member("parentsbegin"), member("parentsend")
    for index in (f"_{name}_parents.index", f"{name}#0.index"):
        if all(ranges) and index in table.lists:
            return Links(_by_ranges, (*filter(None, ranges), index))
    hepmc3 = sorted(c for c in table.lists if c.endswith(("links1", "links2")))
    if collection.coordinates.is_hepmc3 and len(hepmc3) == 2:
        return Links(_by_vertices, tuple(hepmc3))
    mothers = tuple(filter(None, map(member, _MOTHERS)))
    return Links(_by_mothers, mothers) if mothers else None
