"""From the columns of one collection to a ``Record`` for each chunk."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import awkward as ak
import numpy as np
from awkward.contents import Content, IndexedArray, RecordArray
from awkward.index import Index64
from numpy.typing import NDArray

from ..._arrays.agreement import StaleCoordinateError, are_positions, four_momenta
from ..._arrays.coordinates import Coordinates
from ..._arrays.nesting import Integers, offsets_of, ragged, split
from ..._arrays.particles import Events, column_reader
from ..._kernels.core.momenta import ENERGY, MISSING
from ..options import Need
from ..record import Decays, Momenta, Record, Rows
from ..request import Request
from ..source import check_sizes, when_full
from .collections import Collection
from .links import Links
from .podio import Removal
from .table import Table, counts_of, flat, to_integers

_PARTICLES_AT_ONCE = 2**15  # their float64 copies then stay in the cache
_MEV = 0  # HepMC3's momentum_unit

Columns = Mapping[str, Any]


def _convert(lists: Content, coordinates: Coordinates) -> Momenta:
    events = Events(*split(lists, "particles"), "particles", coordinates)
    offsets = offsets_of(events.counts)
    momenta = np.empty((4, offsets[-1]))
    missing = np.empty(offsets[-1], bool)
    cuts = when_full(events.counts, _PARTICLES_AT_ONCE)
    for first, last in itertools.pairwise([0, *cuts, len(events)]):
        batch = events.batch(slice(first, last))
        rows = slice(offsets[first], offsets[last])
        momenta[:, rows] = four_momenta(batch)
        missing[rows] = batch.system == MISSING
    return momenta, missing if missing.any() else None


@dataclass
class RecordReader:
    """Knows which column holds what. None is for what is not read."""

    table: Table
    collection: Collection
    request: Request
    codes: str | None = None
    status: str | None = None
    charge: str | None = None
    links: Links | None = None
    removal: Removal | None = None
    fields: dict[str, str] = field(default_factory=dict)
    #: The charges and links are read only on need, unless they are listed here.
    in_advance: Sequence[str] = ()

    @functools.cached_property
    def _unit(self) -> str | None:
        units = (c for c in self.table.numbers if c.endswith("momentum_unit"))
        return next(units, None) if self.collection.coordinates.is_hepmc3 else None

    def _own_columns(self) -> list[str]:
        """Return those that hold a value for each particle."""
        optional = filter(None, (self.codes, self.status))
        return [*self.collection.coordinates.needed, *optional, *self.fields.values()]

    def columns(self) -> list[str]:
        """Return all that ``record`` must be given."""
        others = filter(None, (self._unit, self.collection.subset))
        pointers = self.removal.columns if self.removal else ()
        return [*self._own_columns(), *others, *pointers, *self.in_advance]

    def _is_needed(self, name: str) -> bool:
        """Codes that nothing asks for may be those of other particles."""
        by_code = self.request.needing(Need.CODES, Need.CHARGES)
        return name != self.codes or bool(self.status or by_code or self.request.fields)

    def _aligned(
        self, columns: Columns, names: Sequence[str], counts: Integers, start: int
    ) -> dict[str, Content]:
        """Flatten columns that must have these counts."""
        contents = {}
        for name in names:
            own, content = flat(columns[name])
            if not (differs := own != counts).any():
                contents[name] = content
            elif self._is_needed(name):
                event = int(differs.argmax())
                raise ValueError(
                    f"event {start + event} has {own[event]} values of {name}, "
                    f"but {counts[event]} of {self.collection.coordinates.fields[0]}"
                )
        return contents

    def _subset(self, columns: Columns, counts: Integers) -> tuple[Integers, Rows]:
        """Return the counts and rows of the particles that are in the collection."""
        if (subset := self.collection.subset) is None:
            return counts, slice(None)
        sizes, index = flat(columns[subset])
        places = to_integers(index, subset)
        if ((places < 0) | (places >= np.repeat(counts, sizes))).any():
            raise ValueError(f"{subset} points outside {self.collection.name}")
        return sizes, places + np.repeat(offsets_of(counts)[:-1], sizes)

    def _checked(self, lists: Content, start: int) -> Momenta:
        coordinates = self.collection.coordinates
        ignore = self.request.spell("ignore")
        try:
            momenta, missing = _convert(lists, coordinates)
        except StaleCoordinateError as error:
            raise ValueError(
                f"event {start + error.event}, {error.problem}. Leave the stale "
                f"field out with {ignore}"
            ) from None
        may_be_positions = coordinates.doubtful and coordinates.system & ENERGY
        if may_be_positions and are_positions(list(momenta)):
            raise ValueError(
                f"{', '.join(coordinates.doubtful)} must be a position or a time: with "
                "them, most particles have far less energy than momentum. "
                f"Leave out a field with {ignore}"
            )
        return momenta, missing

    def _fetch(
        self, columns: Columns, names: Sequence[str], start: int, n_events: int
    ) -> Columns:
        """Return these columns for a chunk's first events, and read them if need be."""
        if all(name in columns for name in names):
            return {name: columns[name][:n_events] for name in names}
        return self.table.read(names, start, start + n_events)

    def record(self, columns: Columns, start: int) -> Record:
        """Make the record of a chunk, whose first event has this number."""
        coordinates = self.collection.coordinates
        listed = counts_of(columns[coordinates.fields[0]])
        contents = self._aligned(columns, self._own_columns(), listed, start)
        counts, members = self._subset(columns, listed)
        if self.collection.subset is not None:
            contents = {name: values[members] for name, values in contents.items()}
        needed = list(dict.fromkeys(coordinates.needed))
        stored = RecordArray([contents[name] for name in needed], needed)

        def momenta(rows: Rows, *, is_checked: bool = True) -> Momenta:
            # Only these rows are converted, and checked: beams often fail the checks.
            sizes = record.counts_of(rows)
            check_sizes(sizes, start)
            is_all = isinstance(rows, slice)
            lists = ragged(
                sizes, stored if is_all else IndexedArray(Index64(rows), stored)
            )
            if is_checked:
                values, missing = self._checked(lists, start)
            else:
                values, missing = _convert(lists, coordinates._replace(spares=()))
            if self._unit is not None:
                is_mev = ak.to_numpy(columns[self._unit]) == _MEV
                values /= np.repeat(np.where(is_mev, 1000, 1), sizes)
            return values, missing

        def integers(name: str | None) -> Integers | None:
            return to_integers(contents[name], name) if name in contents else None

        def charges(name: str) -> NDArray[np.float64]:
            fetched = self._fetch(columns, [name], start, len(counts))
            content = self._aligned(fetched, [name], listed, start)[name]
            return column_reader(content, name)(members)[0]

        def decays(links: Links, n_events: int) -> Decays:
            fetched = self._fetch(columns, links.columns, start, n_events)
            return links.read(fetched, counts[:n_events], codes)

        codes = integers(self.codes)
        record = Record(counts, momenta, codes, integers(self.status))
        record.unchecked_momenta = functools.partial(momenta, is_checked=False)
        record.fields = {name: contents[column] for name, column in self.fields.items()}
        if self.charge is not None:
            record.stored_charges = functools.partial(charges, self.charge)
        if self.links is not None:
            record.decays = functools.partial(decays, self.links)
        if self.removal is not None:
            marked = self.removal.mark(columns, self.collection.name, listed, start)
            record.is_pointed_to = marked[members]
        return record
