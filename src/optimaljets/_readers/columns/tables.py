"""Particles among the columns of a ROOT file, a Parquet file or an array."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import awkward as ak

from ..._arrays import generators
from ..ghosts import FlavourGhosts
from ..options import Need
from ..record import OF_THE_VECTOR, Particles
from ..request import Request
from ..selection import Selector
from ..source import Chunk, Source
from ..species import FLAVOURS
from . import podio, truth
from .collections import Collection, choose, collections_of, is_among, matching
from .identity import identity_of
from .links import links_of
from .records import Columns, RecordReader
from .table import Table


def _joined(parts: Sequence[Any]) -> Any:
    return ak.concatenate(parts, axis=1) if len(parts) > 1 else parts[0]


def _particle_reader(
    table: Table, collection: Collection, selector: Selector
) -> RecordReader:
    """Choose the columns that the selection and the further fields need."""
    request, members = selector.request, collection.members
    reader = RecordReader(table, collection, request)
    stored = members | {column: column for column in members.values()}
    names = [name for name in request.fields if name not in OF_THE_VECTOR]
    reader.fields = {name: stored[name] for name in names if name in stored}
    others = set(names) - set(stored)

    reader.charge = collection.member("charge", "q")
    wants_charges = request.needing(Need.CHARGES) or "charge" in others
    if wants_charges and reader.charge:
        reader.in_advance = [reader.charge]
    wants_codes = request.needing(Need.CODES) or "pdgId" in others
    if selector.is_truth or wants_codes or (wants_charges and not reader.charge):
        reader.codes = truth.code_column(table, collection)
    if selector.final is not None or "status" in others:
        reader.status = collection.member(*generators.STATUS)
    if selector.audit is not None:
        reader.links = links_of(table, collection)

    offered = {"pdgId": reader.codes, "status": reader.status}
    offered["charge"] = reader.charge or reader.codes
    for name in sorted(name for name in others if not offered.get(name)):
        raise ValueError(
            f"{collection} has no field {name!r}; it has: {', '.join(members)}"
        )
    if not offered["charge"]:
        reason = f"{collection} has no charges or particle codes"
        request.refuse(*request.needing(Need.CHARGES), reason=reason)
    return reader


@dataclass
class _Ghosts:
    """Reads whole collections as ghosts, or else the flavours of a record."""

    readers: list[RecordReader]
    finder: FlavourGhosts | None = None

    def read(self, columns: Columns, start: int) -> Any:
        records = [reader.record(columns, start) for reader in self.readers]
        if self.finder is not None:
            return self.finder.find(records[0])
        parts = [Particles(record).as_array() for record in records]
        return _joined(parts) if parts else None

    def warnings(self) -> list[str]:
        if self.finder is None:
            return []
        record = self.readers[0].collection
        if not self.finder.n_found and truth.is_pruned(record):
            flavours = " or ".join(self.finder.flavours)
            return [f"{record} has no {flavours} ghosts, but it is a pruned record"]
        return self.finder.warnings()


def _flavour_ghosts(
    table: Table, record: Collection, request: Request, source: Source
) -> _Ghosts:
    reader = RecordReader(table, record, request)
    reader.codes = record.member(*generators.CODE)
    reader.status = record.member(*generators.STATUS)
    reader.links = links_of(table, record)
    source.notes.append(f"Took the ghosts from {record}")
    if reader.links is None:
        source.warnings.append(
            f"{record} does not say which particle came from which, so ghosts are "
            "chosen by their codes, and a particle that is listed twice counts twice"
        )
    else:
        reader.in_advance = reader.links.columns
    return _Ghosts([reader], FlavourGhosts(request.flavours, str(record)))


class _Catalogue:
    """The collections of a file, among which the request chooses."""

    def __init__(self, tables: Mapping[str, Table], request: Request) -> None:
        self._tables = tables
        self._request = request
        self.found = collections_of(tables, request.ignore)
        self._subsets = podio.subsets_of(tables)

    def _named(self, name: str | None, option: str) -> Collection:
        if (
            name is not None
            and name in self._subsets
            and not matching(self.found, name)
        ):
            return podio.open_subset(name, self._tables, self.found)
        return choose(self.found, name, self._request.spell(option), self._subsets)

    def particles(self) -> list[Collection]:
        """Return the collections to cluster."""
        names = self._request.collection or [None]
        chosen = [self._named(name, "collection") for name in names]
        labels = [collection.label for collection in chosen]
        if len(set(labels)) < len(labels):
            option = self._request.spell("collection")
            raise ValueError(f"{option} names a collection twice: {', '.join(labels)}")
        return chosen

    def ghosts(self, beside: Collection, source: Source) -> _Ghosts:
        """Return the reader of ghosts. A collection's name comes before a flavour's."""
        request, table = self._request, self._tables[beside.tree]
        option = request.spell("ghosts")
        flavours = [
            name
            for name in request.ghosts
            if name in FLAVOURS and not matching(self.found, name)
        ]
        if not flavours:
            chosen = [self._named(name, "ghosts") for name in request.ghosts]
            return _Ghosts([RecordReader(table, c, request) for c in chosen])
        if len(flavours) < len(request.ghosts):
            raise ValueError(
                f"{option} takes any of b, c and tau, or else collections, "
                f"but not {', '.join(request.ghosts)}"
            )
        record = truth.record_for_ghosts(table, beside, self.found, option)
        return _flavour_ghosts(table, record, request, source)


def _describe(
    readers: Sequence[RecordReader], selectors: Sequence[Selector], source: Source
) -> None:
    """Say what is left out, and which options find nothing to act on."""
    request, name = selectors[0].request, source.collection or "the collection"
    if not any(selector.is_truth for selector in selectors):
        reason = f"{name} is no generator record with particle codes"
        source.warnings += request.idle("keep_neutrinos", reason=reason)
    by_code = request.needing(Need.CODES)
    for reader, selector in zip(readers, selectors, strict=True):
        if selector.drops_invisible and selector.final is None:
            source.notes.append(f"Left out any invisible particles of {selector.label}")
        if reader.codes is None:
            reason = f"{selector.label} has no particle codes"
            if not any(other.codes for other in readers):
                request.refuse(*by_code, reason=reason)
            source.warnings += request.idle(*by_code, reason=reason)
    if any(truth.ATLAS.search(r.collection.coordinates.fields[0]) for r in readers):
        source.notes.append("ATLAS files are in MeV, and so are thresholds and results")


def _idle_ignores(tables: Mapping[str, Table], request: Request) -> Iterator[str]:
    for name in request.ignore:
        if not any(is_among(c, [name]) for t in tables.values() for c in t.lists):
            yield from request.idle("ignore", reason=f"the file has no field {name!r}")


def open_particles(tables: Mapping[str, Table], request: Request) -> Source:
    """Read collections. If several tables have any, names are ``tree/collection``."""
    catalogue = _Catalogue(tables, request)
    chosen = catalogue.particles()
    table = tables[chosen[0].tree]
    source = Source(",".join(c.label for c in chosen), table.n_events, iter(()))
    ghosts = catalogue.ghosts(chosen[0], source)
    if len({c.tree for c in (*chosen, *(r.collection for r in ghosts.readers))}) > 1:
        raise ValueError("collections that are read together must be in one tree")
    labels = identity_of(table, chosen[0], catalogue.found.values(), request, source)
    source.identity = tuple(labels)
    selectors = [truth.selector_of(table, c, request, source) for c in chosen]
    readers = [
        _particle_reader(table, *pair) for pair in zip(chosen, selectors, strict=True)
    ]
    removal = podio.removal_of(tables, catalogue.found, chosen, request)
    for reader in readers:
        reader.removal = removal
    _describe(readers, selectors, source)
    source.warnings += _idle_ignores(tables, request)

    def read() -> Iterator[Chunk]:
        needed = [c for reader in (*readers, *ghosts.readers) for c in reader.columns()]
        needed += [label.column for label in labels.values()]
        size = request.chunk_size
        # If all is to be held anyway, joining chunks would only be one more copy.
        if not request.from_command and not any(s.is_selective for s in selectors):
            size = size or max(table.n_events, 1)
        start = 0
        for columns in table.chunks(list(dict.fromkeys(needed)), size):
            parts = [
                selector.particles(reader.record(columns, start))
                for reader, selector in zip(readers, selectors, strict=True)
            ]
            identity = {f: label.read(f, columns) for f, label in labels.items()}
            yield Chunk(_joined(parts), identity, ghosts.read(columns, start))
            start += len(parts[0])
        for selector in selectors:
            source.warnings += selector.warnings()
        for label in labels.values():
            source.warnings += label.warnings()
        source.warnings += ghosts.warnings()
        source.warnings += removal.warnings() if removal else []

    source.chunks = read()
    return source
