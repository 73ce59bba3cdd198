"""podio's subset collections, which only point at particles of another collection."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._arrays.nesting import Integers, offsets_of
from ..._extras import require
from ..record import Mask
from ..request import Request, list_choices
from .collections import Collection
from .table import Table, flat, to_integers

_SUBSET = re.compile(r"(.+)(?:_objIdx|#0)\.index")
# Where podio's versions list the collections' numbers and names, as ends of columns.
_ID_TABLES = (
    ("events___CollectionTypeInfo.collectionID", "events___CollectionTypeInfo.name"),
    ("events___idTable", "events_collectionNames"),
    ("m_collectionIDs", "m_names"),
)


def subsets_of(tables: Mapping[str, Table]) -> dict[str, tuple[str, str]]:
    """Return the tree and the column of indices of each subset."""
    subsets = {}
    for tree, table in tables.items():
        for column in table.lists:
            match = _SUBSET.fullmatch(column) if column.endswith(".index") else None
            # In old files, X#0 is a relation if X has columns of its own.
            if match and not any(c.startswith(f"{match[1]}.") for c in table.lists):
                subsets[match[1]] = tree, column
    return subsets


def _names(tables: Mapping[str, Table], found: list[Collection]) -> dict[int, str]:
    """Return each collection's name, by its number."""
    for table in (tables[n] for n in ("podio_metadata", "metadata") if n in tables):
        for ends in _ID_TABLES:
            # The table of the events comes before those of runs, or is marked.
            columns = [
                min(own, key=lambda column: "events" not in column)
                for end in ends
                if (own := [column for column in table.lists if column.endswith(end)])
            ]
            if len(columns) == len(ends) and table.n_events:
                first = next(table.chunks(columns, 1))
                numbers, names = (first[column][0].tolist() for column in columns)
                return dict(zip((n % 2**32 for n in numbers), names, strict=True))
    # Files are often skimmed without that list, but newer numbers are hashes.
    murmur = require("mmh3", "files").hash
    return {murmur(c.name, signed=False): c.name for c in found}


def _ids_beside(index: str) -> str:
    """Name the column that says into which collection each index points."""
    return index.removesuffix("index") + "collectionID"


def open_subset(
    label: str, tables: Mapping[str, Table], found: Mapping[str, Collection]
) -> Collection:
    """Return the collection that a subset points into, restricted to the subset."""
    tree, column = subsets_of(tables)[label]
    ids = _ids_beside(column)
    if ids not in tables[tree].lists:
        raise ValueError(f"{label} does not say where it points: {ids} is missing")
    numbers = set[int]()
    for columns in tables[tree].chunks([ids], None):
        numbers.update((to_integers(flat(columns[ids])[1], ids) % 2**32).tolist())
    own = {c.name: c for c in found.values() if c.tree == tree}
    names = _names(tables, list(own.values()))
    targets = sorted(names.get(number, f"number {number}") for number in numbers)
    if not targets:  # it is empty, so any will do; this one has the usual fields
        targets = sorted(own, key=lambda name: "Reco" not in name)[:1]
    if len(targets) != 1 or targets[0] not in own:
        raise ValueError(
            f"{label} must point into one collection of particles in this file, "
            f"but points into: {', '.join(targets)}"
        )
    return replace(own[targets[0]], label=label, subset=column)


@dataclass
class Removal:
    """Marks the particles that some subsets point to, chunk after chunk."""

    option: str
    indices: dict[str, str]  # each subset's column
    names: dict[int, str]  # of the collections, by number
    chosen: Sequence[str]  # the collections that are read
    _targets: dict[str, set[int]] = field(default_factory=dict)  # seen, by subset

    @property
    def columns(self) -> list[str]:
        """Those that ``mark`` needs."""
        return [*self.indices.values(), *map(_ids_beside, self.indices.values())]

    def mark(
        self, columns: Mapping[str, Any], name: str, counts: Integers, start: int
    ) -> Mask:
        """Mark those of this collection, in a chunk that starts at this event."""
        own = [number for number, known in self.names.items() if known == name]
        is_marked = np.zeros(counts.sum(), bool)
        for subset, column in self.indices.items():
            sizes, index = flat(columns[column])
            places = to_integers(index, column)
            ids = _ids_beside(column)
            numbers = to_integers(flat(columns[ids])[1], ids) % 2**32
            is_set = places >= 0  # podio has negative indices for no object
            self._targets.setdefault(subset, set()).update(numbers[is_set].tolist())
            is_own = is_set & np.isin(numbers, own)
            events = np.repeat(np.arange(len(sizes)), sizes)[is_own]
            places = places[is_own]
            if (is_outside := places >= counts[events]).any():
                event = start + events[is_outside.argmax()]
                raise ValueError(f"event {event}: {subset} points outside {name}")
            is_marked[offsets_of(counts)[events] + places] = True
        return is_marked

    def warnings(self) -> list[str]:
        """Name, after the last chunk, the subsets that pointed only elsewhere."""
        texts = []
        for subset, numbers in self._targets.items():
            targets = sorted(self.names.get(n, f"number {n}") for n in numbers)
            if targets and set(targets).isdisjoint(self.chosen):
                texts.append(
                    f"{self.option} has no effect for {subset}, which points into "
                    f"{', '.join(targets)}, and not into {', '.join(self.chosen)}"
                )
        return texts


def removal_of(
    tables: Mapping[str, Table],
    found: Mapping[str, Collection],
    chosen: Sequence[Collection],
    request: Request,
) -> Removal | None:
    """Find the subsets that ``remove`` names, if it was given."""
    if not request.remove:
        return None
    tree, option = chosen[0].tree, request.spell("remove")
    subsets = {
        name: column
        for name, (_, column) in subsets_of({tree: tables[tree]}).items()
        if _ids_beside(column) in tables[tree].lists
    }
    if not subsets:
        request.refuse("remove", reason="the file has no podio subset collections")
    for name in (name for name in request.remove if name not in subsets):
        choices = list_choices(sorted(subsets))
        raise ValueError(f"no subset {name!r}; choose with {option} from: {choices}")
    names = _names(tables, [c for c in found.values() if c.tree == tree])
    indices = {name: subsets[name] for name in request.remove}
    return Removal(option, indices, names, [collection.name for collection in chosen])
