"""Particles among the columns of a ROOT or Parquet file."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import awkward as ak
import numpy as np
from awkward.contents import Content, IndexedArray, RecordArray
from awkward.index import Index64
from numpy.typing import NDArray

from ..._arrays import generators
from ..._arrays.agreement import StaleCoordinateError, are_positions, four_momenta
from ..._arrays.nesting import Integers, offsets_of, ragged, split
from ..._arrays.particles import Events, column_reader
from ..._kernels.core.momenta import ENERGY, MISSING
from ..request import Request
from ..selection import OF_THE_VECTOR, Record, Rows, Selector, flavour_ghosts
from ..source import Chunk, Source, check_sizes, when_full
from ..species import FLAVOURS
from . import podio, truth
from .collections import Collection, choose, collections_of, is_among, matching
from .identity import identity_of
from .table import Table, flat, to_integers

_PARTICLES_AT_ONCE = 2**15  # their float64 copies then stay in the cache
_MEV = 0  # HepMC3's momentum_unit


@dataclass
class _Reader:
    """Makes records from one collection's columns. None is for what is not read."""

    collection: Collection
    request: Request
    unit: str | None
    codes: str | None = None
    status: str | None = None
    charge: str | None = None
    links: truth.Links | None = None
    fields: dict[str, str] = field(default_factory=dict)

    def _own_columns(self) -> list[str]:
        """Return those that hold a value for each particle."""
        optional = filter(None, (self.codes, self.status, self.charge))
        return [*self.collection.coordinates.needed, *optional, *self.fields.values()]

    @property
    def _needs_codes(self) -> bool:
        request = self.request
        return bool(self.status or request.drop or request.charged or request.fields)

    def columns(self) -> list[str]:
        others = filter(None, (self.unit, self.collection.subset))
        return [
            *self._own_columns(),
            *others,
            *(self.links.columns if self.links else ()),
        ]

    def _flat(
        self, columns: Mapping[str, Any], start: int
    ) -> tuple[Integers, dict[str, Content]]:
        lists = {name: flat(columns[name]) for name in self._own_columns()}
        first = self.collection.coordinates.fields[0]
        counts, contents = lists[first][0], {}
        for name, (own, content) in lists.items():
            if not (differs := own != counts).any():
                contents[name] = content
            # Codes that nothing asks for may be those of other particles.
            elif name != self.codes or self._needs_codes:
                event = int(differs.argmax())
                raise ValueError(
                    f"event {start + event} has {own[event]} values of {name}, "
                    f"but {counts[event]} of {first}"
                )
        if (subset := self.collection.subset) is None:
            return counts, contents
        sizes, index = flat(columns[subset])
        places = to_integers(index, subset)
        if ((places < 0) | (places >= np.repeat(counts, sizes))).any():
            raise ValueError(f"{subset} points outside {self.collection.name}")
        places += np.repeat(offsets_of(counts)[:-1], sizes)
        return sizes, {name: values[places] for name, values in contents.items()}

    def _momenta(self, lists: Content, start: int) -> tuple[NDArray[np.float64], Any]:
        coordinates, ignore = self.collection.coordinates, self.request.spell("ignore")
        events = Events(*split(lists, "particles"), "particles", coordinates)
        offsets = offsets_of(events.counts)
        momenta, missing = np.empty((4, offsets[-1])), np.empty(offsets[-1], bool)
        cuts = when_full(events.counts, _PARTICLES_AT_ONCE)
        for first, last in itertools.pairwise([0, *cuts, len(events)]):
            try:
                batch = events.batch(slice(first, last))
            except StaleCoordinateError as error:
                raise ValueError(
                    f"event {start + error.event}, {error.problem}. Leave the stale "
                    f"field out with {ignore}"
                ) from None
            rows = slice(offsets[first], offsets[last])
            momenta[:, rows] = four_momenta(batch)
            missing[rows] = batch.system == MISSING
        if (
            coordinates.doubtful
            and coordinates.system & ENERGY
            and are_positions(list(momenta))
        ):
            raise ValueError(
                f"{', '.join(coordinates.doubtful)} must be a position or a time: with "
                "them, most particles have far less energy than momentum. "
                f"Leave out a field with {ignore}"
            )
        return momenta, missing if missing.any() else None

    def record(self, columns: Mapping[str, Any], start: int) -> Record:
        counts, contents = self._flat(columns, start)
        needed = list(dict.fromkeys(self.collection.coordinates.needed))
        stored = RecordArray([contents[name] for name in needed], needed)

        def momenta(rows: Rows) -> tuple[NDArray[np.float64], Any]:
            # Only these rows are converted, and checked: beams often fail the checks.
            check_sizes(sizes := record.counts_of(rows), start)
            chosen = (
                stored
                if isinstance(rows, slice)
                else IndexedArray(Index64(rows), stored)
            )
            values, missing = self._momenta(ragged(sizes, chosen), start)
            if self.unit is not None:
                is_mev = ak.to_numpy(columns[self.unit]) == _MEV
                values /= np.repeat(np.where(is_mev, 1000, 1), sizes)
            return values, missing

        def integers(name: str) -> tuple[Integers, Integers]:
            sizes, values = flat(columns[name])
            return sizes, to_integers(values, name)

        record = Record(counts, momenta)
        record.fields = {name: contents[column] for name, column in self.fields.items()}
        record.codes, record.status = (
            to_integers(contents[name], name) if name and name in contents else None
            for name in (self.codes, self.status)
        )
        if self.charge is not None:
            record.charges = column_reader(contents[self.charge], self.charge)(
                slice(None)
            )[0]
        if self.links is not None and record.codes is not None:
            record.decays = self.links.read(integers, counts, record.codes)
        return record


def _reader(table: Table, collection: Collection, request: Request) -> _Reader:
    units = (c for c in table.numbers if c.endswith("momentum_unit"))
    is_hepmc3 = collection.coordinates.is_hepmc3
    return _Reader(collection, request, next(units, None) if is_hepmc3 else None)


def _particle_reader(
    table: Table, collection: Collection, selector: Selector
) -> _Reader:
    """Choose the columns that the selection and the further fields need."""
    request, members = selector.request, collection.members
    reader = _reader(table, collection, request)
    stored = members | {column: column for column in members.values()}
    names = [name for name in request.fields if name not in OF_THE_VECTOR]
    reader.fields = {name: stored[name] for name in names if name in stored}
    others = set(names) - set(stored)

    if request.charged or "charge" in others:
        reader.charge = collection.member("charge", "q")
    lacks_charge = (request.charged or "charge" in others) and reader.charge is None
    if selector.drops_invisible or request.drop or lacks_charge or "pdgId" in others:
        reader.codes = truth.code_column(table, collection)
    if selector.final is not None or "status" in others:
        reader.status = collection.member(*generators.STATUS)

    offered = {"pdgId": reader.codes, "status": reader.status}
    offered["charge"] = reader.charge or reader.codes
    for name in sorted(name for name in others if not offered.get(name)):
        raise ValueError(
            f"{collection} has no field {name!r}; it has: {', '.join(members)}"
        )
    if not offered["charge"]:
        request.refuse(
            "charged", reason=f"{collection} has no charges or particle codes"
        )
    return reader


def _flavour_reader(
    table: Table, record: Collection, request: Request, source: Source
) -> _Reader:
    reader = _reader(table, record, request)
    reader.codes = record.member(*generators.CODE)
    reader.status = record.member(*generators.STATUS)
    reader.links = truth.links_of(table, record)
    source.notes.append(f"Took the ghosts from {record}")
    if reader.links is None:
        source.warnings.append(
            f"{record} does not say which particle came from which, so ghosts are "
            "chosen by their codes, and a particle that is listed twice counts twice"
        )
    return reader


def _describe(
    readers: Sequence[_Reader], selectors: Sequence[Selector], source: Source
) -> None:
    """Say what is left out, and which options find nothing to act on."""
    request, name = selectors[0].request, source.collection or "the collection"
    if not any(selector.is_truth for selector in selectors):
        reason = f"{name} is no generator record with particle codes"
        source.warnings += request.idle("keep_neutrinos", reason=reason)
    for reader, selector in zip(readers, selectors, strict=True):
        if selector.drops_invisible and selector.final is None:
            source.notes.append(f"Left out any invisible particles of {selector.label}")
        if reader.codes is None:
            reason = f"{selector.label} has no particle codes"
            if not any(other.codes for other in readers):
                request.refuse("drop", reason=reason)
            source.warnings += request.idle("drop", reason=reason)
    if any(truth.ATLAS.search(r.collection.coordinates.fields[0]) for r in readers):
        source.notes.append("ATLAS files are in MeV, and so are thresholds and results")


def _choose_all(
    tables: Mapping[str, Table], request: Request
) -> tuple[list[Collection], Collection | None, str | None]:
    """Return the collections to cluster, that of the ghosts, and their flavour."""
    found, subsets = collections_of(tables, request.ignore), podio.subsets_of(tables)

    def named(name: str | None, option: str) -> Collection:
        if name is not None and name in subsets and not matching(found, name):
            return podio.open_subset(name, tables, found)
        return choose(found, name, request.spell(option), subsets)

    chosen = [named(name, "collection") for name in request.collection or [None]]
    labels = [collection.label for collection in chosen]
    if len(set(labels)) < len(labels):
        option = request.spell("collection")
        raise ValueError(f"{option} names a collection twice: {', '.join(labels)}")
    ghosts, flavour = None, None
    if request.ghosts in FLAVOURS and not matching(found, request.ghosts):
        table, flavour = tables[chosen[0].tree], request.ghosts
        ghosts = truth.record_for_ghosts(
            table, chosen[0], found, request.spell("ghosts")
        )
    elif request.ghosts is not None:
        ghosts = named(request.ghosts, "ghosts")
    if len({collection.tree for collection in (*chosen, ghosts) if collection}) > 1:
        raise ValueError("collections that are read together must be in one tree")
    return chosen, ghosts, flavour


def open_particles(tables: Mapping[str, Table], request: Request) -> Source:
    """Read collections. If several tables have any, names are ``tree/collection``."""
    chosen, ghosts, flavour = _choose_all(tables, request)
    table, is_hepmc3 = tables[chosen[0].tree], chosen[0].coordinates.is_hepmc3
    labels = (
        identity_of(table, request, is_hepmc3=is_hepmc3) if request.identity else {}
    )
    name = ",".join(collection.label for collection in chosen)
    source = Source(name, table.n_events, iter(()), tuple(labels))
    selectors = [truth.selector_of(table, c, request, source) for c in chosen]
    readers = [
        _particle_reader(table, *pair) for pair in zip(chosen, selectors, strict=True)
    ]
    _describe(readers, selectors, source)
    for name in request.ignore:
        if not any(is_among(c, [name]) for t in tables.values() for c in t.lists):
            reason = f"the file has no field {name!r}"
            source.warnings += request.idle("ignore", reason=reason)
    ghost_reader = ghosts and (
        _flavour_reader(table, ghosts, request, source)
        if flavour
        else _reader(table, ghosts, request)
    )
    needed = [
        c for reader in (*readers, ghost_reader) if reader for c in reader.columns()
    ]
    needed += [label.column for label in labels.values()]

    n_ghosts = 0

    def read_ghosts(columns: Mapping[str, Any], start: int) -> Any:
        nonlocal n_ghosts
        if not ghost_reader:
            return None
        record = ghost_reader.record(columns, start)
        if not flavour:
            return record.particles(slice(None))
        found = flavour_ghosts(record, flavour)
        n_ghosts += found.layout.content.length
        return found

    def read() -> Iterator[Chunk]:
        start, size = 0, request.chunk_size
        # If all is to be held anyway, joining chunks would only be one more copy.
        if not request.from_command and not any(s.is_selective for s in selectors):
            size = size or max(table.n_events, 1)
        for columns in table.chunks(list(dict.fromkeys(needed)), size):
            parts = [
                selector.particles(reader.record(columns, start))
                for reader, selector in zip(readers, selectors, strict=True)
            ]
            yield Chunk(
                ak.concatenate(parts, axis=1) if len(parts) > 1 else parts[0],
                {
                    f: label.read(f, columns[label.column])
                    for f, label in labels.items()
                },
                read_ghosts(columns, start),
            )
            start += len(parts[0])
        source.warnings += [text for s in selectors for text in s.warnings()]
        if flavour and ghosts and not n_ghosts and truth.is_pruned(ghosts):
            source.warnings.append(
                f"{ghosts} has no {flavour} ghosts, but it is a pruned record"
            )

    source.chunks = read()
    return source
