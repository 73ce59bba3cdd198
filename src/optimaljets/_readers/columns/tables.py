"""Particles among the columns of a ROOT or Parquet file."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import awkward as ak
import numpy as np

from ..._arrays.agreement import StaleCoordinateError, are_positions, four_momenta
from ..._arrays.coordinates import (
    Coordinates,
    find_collections,
    outermost,
    split_name,
    strip_holders,
)
from ..._arrays.fields import MOMENTUM
from ..._arrays.nesting import split
from ..._arrays.particles import Events
from ..._kernels.core.momenta import ENERGY, MISSING
from ..source import IDENTITY, Chunk, Request, Source, as_particles, check_sizes

_VERTICES = re.compile(r"(?i)vert(ex|ices)$")
_POSITIONS = re.compile(r"(?i:vert(ex|ices)|vtx|position|hits?$)|(^|[^A-Z])[PS]V")
_ATLAS = re.compile(r"Aux(Dyn)?[.:]")
_STATUS = ("generatorstatus", "genstatus", "status")
_PDG_ID = ("pdgid", "pdg_id", "pdg", "pid", "id")
_OF_A_PRUNED_RECORD = ("genpartidxmother", "statusflags", "parentidx")
# In lower case and without underscores, the likeliest first.
_IDENTITY_NAMES = {
    "run": ("run", "runnumber", "runnum"),
    "luminosityBlock": ("luminosityblock", "lumiblock", "lumiblocknum", "lumi"),
    "event": ("event", "eventnumber", "evtnum", "eventid", "evt", "number"),
    "weight": (
        *("genweight", "weight", "eventweight", "evtweight", "mcweight"),
        *("mceventweights", "generatorweight"),
    ),
}
_EVENT_HEADER = re.compile(r"(Event|EventHeader|EventInfo(Aux|AuxDyn)?)[.:]+")


class Table(Protocol):
    """A tree, or a Parquet file."""

    n_events: int
    lists: list[str]  # the columns with one list per event
    numbers: list[str]  # and those with one number

    def chunks(
        self, columns: Sequence[str], size: int | None
    ) -> Iterator[dict[str, Any]]:
        """Read these columns, in at least one chunk."""


def _is_particles(name: str, coordinates: Coordinates) -> bool:
    """Tell a momentum called x, y, z from a position, as far as names can."""
    is_spatial = set(coordinates.doubtful) & set(coordinates.fields[:3])
    return not is_spatial or (
        len(coordinates.fields) == 4 and not _POSITIONS.search(name)
    )


@dataclass
class _Collection:
    """The columns that one collection is read from."""

    label: str
    coordinates: Coordinates
    members: dict[str, str]  # every column, by its name within the collection
    status: str | None = None  # set if only the final state is taken
    pdg_id: str | None = None

    def member(self, *names: str) -> str | None:
        lower = {name.lower(): column for name, column in self.members.items()}
        return next((lower[name] for name in names if name in lower), None)

    def field(self, name: str) -> str:
        if name in MOMENTUM:
            raise ValueError(f"{name} is a coordinate, and not a further field")
        if name not in self.members:
            raise ValueError(
                f"{self.label or 'the collection'} has no field {name!r}; "
                f"it has: {', '.join(self.members)}"
            )
        return self.members[name]

    def columns(self, fields: Sequence[str]) -> list[str]:
        selection = filter(None, (self.status, self.pdg_id))
        return [*self.coordinates.needed, *selection, *map(self.field, fields)]


def _collections(table: Table, ignore: Sequence[str]) -> dict[str, _Collection]:
    """Find the table's collections, as if the ignored fields were not there."""
    columns = tuple(c for c in table.lists if not _is_among(c, ignore))
    found = {}
    for name, coordinates in find_collections(columns).items():
        if not _is_particles(name, coordinates):
            continue
        members = {}
        for column in columns:
            if column.startswith(name):
                rest = re.sub(r"^(Aux(Dyn)?)?[._:/]*", "", column[len(name) :])
                if (
                    split_name(column)[0] == name
                    or rest != column[len(name) :]
                    or not name
                ):
                    members[rest] = column
        found[name] = _Collection(name, coordinates, members)
    return found


def _is_among(column: str, names: Sequence[str]) -> bool:
    return bool(names) and (column in names or split_name(column)[2] in names)


def _choose(
    found: Mapping[str, _Collection], wanted: str | None, option: str
) -> _Collection:
    """Return the collection that was asked for, or the only one."""
    if not found:
        raise ValueError(
            "no particles: expected lists of px, py, pz or of pt, eta, phi"
        )
    # A vertex may have its tracks' momentum, but is read only on request.
    offered = [n for n in outermost(found) if not _VERTICES.search(n)] or list(found)
    if wanted is None or wanted in found:
        choices = offered if wanted is None else [wanted]
    else:  # with the holder, as JetsAuxDyn, or without the tree
        bare = strip_holders(wanted)[0]
        choices = [name for name in found if bare in (name, name.rpartition("/")[2])]
    if len(choices) == 1:
        return found[choices[0]]
    problem = "several collections" if choices else f"no collection {wanted!r}"
    names = ", ".join(name or "''" for name in sorted(offered))
    raise ValueError(f"{problem}; choose with {option} from: {names}")


def _has_final_state(table: Table, status: str) -> bool:
    """Whether any of the first particles has status 1, as in a generator's record."""
    seen = 0
    for columns in table.chunks([status], None):
        if ak.any(columns[status] == 1, axis=None):
            return True
        seen += ak.count(columns[status], axis=None)
        if seen > 100_000:
            break
    return not seen


def _select_final_state(table: Table, collection: _Collection, source: Source) -> None:
    status, pdg_id = collection.member(*_STATUS), collection.member(*_PDG_ID)
    if status is None:
        return
    label = collection.label or "the collection"
    is_ambiguous = status == collection.member("status")
    if is_ambiguous and pdg_id is None:  # tracks and taus have a status too
        return
    if is_ambiguous and not _has_final_state(table, status):
        source.notes.append(f"{label} has no particles of status 1, and is read whole")
    else:
        collection.status, collection.pdg_id, source.final_state = status, pdg_id, True
    if pdg_id is None:
        source.notes.append(f"{label} has no particle codes, so any neutrinos are kept")
    # Of ATLAS's truth collections, only TruthParticles can be the whole record.
    is_extract = (
        collection.status is not None
        and _ATLAS.search(status)
        and not label.endswith("TruthParticles")
    )
    if (
        collection.member(*_OF_A_PRUNED_RECORD)
        or label.endswith("GenPart")
        or is_extract
    ):
        source.warnings.append(
            f"{label} is a pruned generator record. Most of the final state is "
            "missing from it, so these are not the event's generator-level jets"
        )


def _identity_columns(table: Table) -> dict[str, str]:
    headers = [c for c in (*table.numbers, *table.lists) if _EVENT_HEADER.match(c)]
    plain = [column for column in table.numbers if column.lower() != "number"]
    known = {
        _EVENT_HEADER.sub("", column).lower().replace("_", ""): column
        for column in (*headers, *plain)
    }
    return {
        field: column
        for field, names in _IDENTITY_NAMES.items()
        if (column := next((known[name] for name in names if name in known), None))
    }


def _identity(field: str, values: Any) -> Any:
    values = ak.firsts(values) if values.ndim > 1 else values
    dtype = np.float64 if field == "weight" else np.int64
    return ak.to_numpy(
        ak.fill_none(ak.values_astype(values, dtype), IDENTITY[field])
    ).astype(dtype)


def _refuse_positions(collection: _Collection, momenta: Any, request: Request) -> None:
    """Catch by their values the positions and times that names let through."""
    coordinates = collection.coordinates
    if coordinates.doubtful and coordinates.system & ENERGY and are_positions(momenta):
        raise ValueError(
            f"{', '.join(coordinates.doubtful)} must be a position or a time: with "
            "them, most particles have far less energy than momentum. "
            f"Leave out a field with {request.spell('ignore')}"
        )


def _particles(
    collection: _Collection,
    columns: Mapping[str, Any],
    fields: Sequence[str],
    request: Request,
    first_event: int,
) -> Any:
    records = ak.zip({name: columns[name] for name in collection.columns(fields)})
    if collection.status is not None:
        pdg_id = records[collection.pdg_id] if collection.pdg_id else None
        keep = request.selects(records[collection.status], pdg_id)
        records = records[ak.fill_none(keep, False)]
    lists, nesting = split(records.layout, "particles")
    check_sizes(lists.counts, first_event)
    events = Events(lists, nesting, "particles", collection.coordinates)
    try:
        batch = events.batch(slice(0, len(events)))
    except StaleCoordinateError as error:
        raise ValueError(
            f"event {first_event + error.event}, {error.problem}. Leave the stale "
            f"field out with {request.spell('ignore')}"
        ) from None
    momenta = four_momenta(batch)
    _refuse_positions(collection, momenta, request)
    extras = {name: ak.flatten(records[collection.field(name)]) for name in fields}
    particles = as_particles(momenta, events.counts, extras)
    if (missing := batch.system == MISSING).any():
        return ak.mask(particles, ak.unflatten(~missing, events.counts))
    return particles


def open_particles(tables: Mapping[str, Table], request: Request) -> Source:
    """Read collections. If several tables have any, names are ``tree/collection``."""
    per_table = {name: _collections(t, request.ignore) for name, t in tables.items()}
    per_table = {name: found for name, found in per_table.items() if found}
    found, table_of = {}, {}
    for name, collections in per_table.items():
        for collection in collections.values():
            if len(per_table) > 1:
                collection.label = f"{name}/{collection.label}"
            found[collection.label], table_of[collection.label] = collection, name

    option = request.spell("collection")
    chosen = [_choose(found, name, option) for name in request.collections or [None]]
    labels = [collection.label for collection in chosen]
    if len(set(labels)) < len(labels):
        raise ValueError(f"{option} names a collection twice: {', '.join(labels)}")
    ghosts = []
    if request.ghosts is not None:  # a copy: decayed hadrons are the usual ghosts
        ghosts = [replace(_choose(found, request.ghosts, request.spell("ghosts")))]
    if len({table_of[collection.label] for collection in chosen + ghosts}) > 1:
        raise ValueError("collections that are read together must be in one tree")
    table = tables[table_of[labels[0]]]

    identity = _identity_columns(table)
    source = Source(",".join(labels), table.n_events, iter(()), tuple(identity))
    for collection in chosen:
        _select_final_state(table, collection, source)
    if not source.final_state:
        reason = f"{source.collection or 'the collection'} is no generator record"
        source.warnings += request.idle("keep_neutrinos", reason=reason)
    for name in request.ignore:
        if not any(_is_among(c, [name]) for t in tables.values() for c in t.lists):
            reason = f"the file has no field {name!r}"
            source.warnings += request.idle("ignore", reason=reason)
    if any(_ATLAS.search(c.coordinates.fields[0]) for c in chosen):
        source.notes.append("ATLAS files are in MeV, and so are thresholds and results")
    needed = itertools.chain(
        *(collection.columns(request.fields) for collection in chosen),
        *(collection.columns(()) for collection in ghosts),
        identity.values(),
    )
    chunks = table.chunks(list(dict.fromkeys(needed)), request.chunk_size)

    def read() -> Iterator[Chunk]:
        start = 0
        for columns in chunks:
            parts = [
                _particles(c, columns, request.fields, request, start) for c in chosen
            ]
            yield Chunk(
                ak.concatenate(parts, axis=1) if len(parts) > 1 else parts[0],
                {name: _identity(name, columns[c]) for name, c in identity.items()},
                *(_particles(c, columns, (), request, start) for c in ghosts),
            )
            start += len(parts[0])

    source.chunks = read()
    return source
