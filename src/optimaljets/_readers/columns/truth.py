"""Recognise a generator's record among columns: its final state, and its decays."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ..._arrays import generators
from ..._arrays.coordinates import split_name
from ..._arrays.nesting import Integers, offsets_of, positions
from ..._limits import MAX_RECORD_LENGTH
from ..request import Request
from ..selection import Decays, Selector
from ..source import Source
from .collections import Collection
from .table import Table, first_values

ATLAS = re.compile(r"Aux(Dyn)?[.:]")

# These have codes too, but nothing invisible; so the codes need not be read.
_RECONSTRUCTED = re.compile(
    r"(?!.*(?i:gen|truth|mc|lhe))(.*PF|EFlow|.*Reco|Electron|Muon|.*Track)"
)
_OF_A_PRUNED_RECORD = ("genpartidxmother", "statusflags", "parentidx")
_MOTHERS = (
    *("m1", "m2", "mother1", "mother2", "genpartidxmother", "parentidx"),
    *("mother", "motheridx", "motherindex", "firstmother"),
)
_COMMON_CODES = (*range(1, 7), *range(11, 17), *range(21, 26), 111, 130, 211, 321, 2212)
_PYTHIA_SYSTEM = 90

#: Gives a column's counts and flat integers.
Read = Callable[[str], tuple[Integers, Integers]]


def code_column(table: Table, collection: Collection) -> str | None:
    """Return the column of PDG codes, if there is one."""
    column = collection.member(*generators.CODE)
    if column is None or collection.member(*generators.SURE_CODE, *generators.STATUS):
        return column
    # Serial numbers and Geant 3's codes have 7 to 10, and PDG's do not.
    codes = abs(first_values(table, column))
    is_pdg = (
        np.isin(codes, _COMMON_CODES).any() and not np.isin(codes, range(7, 11)).any()
    )
    return column if is_pdg or not codes.any() else None


def is_pruned(collection: Collection, *, is_selected: bool = True) -> bool:
    """Whether a record is of a kind from which most particles have been removed."""
    # Of ATLAS's truth collections, only TruthParticles can be the whole record.
    is_atlas = ATLAS.search(collection.coordinates.fields[0])
    is_extract = is_atlas and not collection.name.endswith("TruthParticles")
    return bool(
        collection.member(*_OF_A_PRUNED_RECORD)
        or collection.name.endswith("GenPart")
        or (is_extract and is_selected)
    )


def _final_statuses(
    table: Table, status: str, *, is_sure: bool
) -> tuple[int, ...] | None:
    """Return a ``Selector``'s ``final``, as far as the first particles tell."""
    seen = first_values(table, status)
    if generators.is_pythia(seen):
        return ()
    return (1,) if is_sure or not len(seen) or (seen == 1).any() else None


def selector_of(
    table: Table, collection: Collection, request: Request, source: Source
) -> Selector:
    """Decide which particles are final and visible, and tell the source of doubts."""
    selector = Selector(request, str(collection))
    is_truth = not _RECONSTRUCTED.match(collection.name)
    has_codes = collection.member(*generators.CODE) is not None
    status = collection.member(*generators.STATUS)
    is_sure = collection.member(*generators.SURE_STATUS) is not None
    if status is None or not (is_sure or has_codes or request.status):
        source.warnings += request.idle("status", reason=f"{collection} has no status")
        ignored = {generators.plain(split_name(name)[2]) for name in request.ignore}
        if is_truth and ignored.isdisjoint(generators.STATUS):  # or all is asked for
            selector.is_truth = code_column(table, collection) is not None
        return selector

    selector.final = request.status or _final_statuses(table, status, is_sure=is_sure)
    is_selected = selector.final is not None
    selector.is_truth = has_codes and (is_selected or is_truth)
    source.final_state |= is_selected
    if is_pruned(collection, is_selected=is_selected):
        selector.is_truth &= is_selected
        source.warnings.append(
            f"{collection} is a pruned generator record. Most of the final state is "
            "missing from it, so these are not the event's generator-level jets"
        )
    elif not is_selected and is_truth:
        source.warnings.append(
            f"{collection} has no particles of status 1, so every status is read. If "
            f"some have decayed, choose the final ones with {request.spell('status')}"
        )
    if is_sure and not has_codes and not request.keep_neutrinos:
        source.warnings.append(
            f"{collection} has no particle codes, so any neutrinos are kept"
        )
    return selector


class Links(NamedTuple):
    """The columns that say which particle came from which."""

    decays: Callable[..., Decays]
    columns: tuple[str, ...]

    def read(self, read: Read, counts: Integers, codes: Integers) -> Decays:
        """Return the links of the events in a chunk."""
        return self.decays(counts, codes, *map(read, self.columns))


def _by_mothers(
    counts: Integers, codes: Integers, *columns: tuple[Integers, Integers]
) -> Decays:
    mothers = np.array([values for _, values in columns])
    # Where none is -1, a 0 means none; only Pythia has a particle 0 to go with that.
    from_one = mothers.min(initial=0) == 0 and _PYTHIA_SYSTEM not in codes[:1]
    return Decays.of_mothers(counts, mothers - int(from_one))


def _by_vertices(
    counts: Integers, codes: Integers, *columns: tuple[Integers, Integers]
) -> Decays:
    """HepMC3 counts an event's particles up from 1, and its vertices down from -1."""
    n_links = columns[0][0]
    # An event has no more linked vertices than links.
    starts = offsets_of(counts)[:-1], len(codes) + offsets_of(n_links)[:-1]
    particle, vertex = np.repeat(starts, n_links, axis=1)
    ends = np.array([values for _, values in columns])
    if (ends > np.repeat(counts, n_links)).any() or (
        ends < -2 * MAX_RECORD_LENGTH
    ).any():
        raise ValueError("links1 or links2 names a particle that its event lacks")
    return Decays(*(np.where(ends > 0, particle, vertex) + abs(ends) - 1))


def _by_ranges(
    counts: Integers, _codes: Integers, *columns: tuple[Integers, Integers]
) -> Decays:
    """Podio gives each particle a range in its event's list of parents."""
    (_, begin), (_, end), (n_links, index) = columns
    first, first_link = np.repeat(
        [offsets_of(counts)[:-1], offsets_of(n_links)[:-1]], counts, axis=1
    )
    children = np.repeat(np.arange(len(begin)), end - begin)
    parents = index[positions(first_link + begin, end - begin)]
    return Decays((first[children] + parents)[parents >= 0], children[parents >= 0])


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


def record_for_ghosts(
    table: Table, chosen: Collection, found: Mapping[str, Collection], option: str
) -> Collection:
    """Return the generator's record: the particles themselves, or else the tree's."""
    records = [
        collection
        for collection in found.values()
        if collection.tree == chosen.tree
        and collection.member(*generators.CODE)
        and (collection.member(*generators.STATUS) or links_of(table, collection))
    ]
    records = [record for record in records if links_of(table, record)] or records
    records = [record for record in records if record == chosen] or records
    if len(records) != 1:
        names = ", ".join(record.label for record in records) or "none"
        raise ValueError(
            f"{option} needs one generator's record, with particle codes and a status, "
            f"and the file has {names}; name a collection of ghosts instead"
        )
    return records[0]
