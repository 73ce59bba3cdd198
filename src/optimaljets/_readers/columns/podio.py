"""podio's subset collections, which only point at particles of another collection."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

from ..._extras import require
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


def open_subset(
    label: str, tables: Mapping[str, Table], found: Mapping[str, Collection]
) -> Collection:
    """Return the collection that a subset points into, restricted to the subset."""
    tree, column = subsets_of(tables)[label]
    ids, numbers = column.removesuffix("index") + "collectionID", set[int]()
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
