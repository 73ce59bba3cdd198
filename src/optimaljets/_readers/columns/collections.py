"""Find the collections of particles among a table's columns, and choose one."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from ..._arrays.coordinates import (
    Coordinates,
    find_collections,
    find_towers,
    outermost,
    split_name,
    strip_holders,
)
from ..._arrays.generators import plain
from .table import Table

_VERTICES = re.compile(r"(?i)vert(ex|ices)$")
_POSITIONS = re.compile(r"(?i:vert(ex|ices)|vtx|position|hits?$)|(^|[^A-Z])[PS]V")
_SEPARATOR = re.compile(r"(Aux(Dyn)?)?[._:/]*")


@dataclass(frozen=True)
class Collection:
    """The columns that one collection is read from."""

    label: str  # with the tree's name, if several trees have particles
    tree: str
    name: str
    coordinates: Coordinates
    members: dict[str, str]  # every column, by its name within the collection
    subset: str | None = None  # a column that says which of those particles are in it

    def member(self, *names: str) -> str | None:
        """Return the first of these columns that it has, however it is spelt."""
        known = {plain(name): column for name, column in self.members.items()}
        return next((known[name] for name in names if name in known), None)

    def __str__(self) -> str:
        return self.label or "the collection"


def is_among(column: str, names: Sequence[str]) -> bool:
    """Whether a column has one of these names, in full or as its last word."""
    return bool(names) and (column in names or split_name(column)[2] in names)


def _is_particles(name: str, coordinates: Coordinates) -> bool:
    """Tell a momentum called x, y, z from a position, as far as names can."""
    is_spatial = set(coordinates.doubtful) & set(coordinates.fields[:3])
    return not is_spatial or (
        len(coordinates.fields) == 4 and not _POSITIONS.search(name)
    )


def _members(name: str, first: str, columns: Iterable[str]) -> dict[str, str]:
    is_camel_case = first[len(name) :][:1].isupper() and split_name(first)[0] != name
    members = {}
    for column in (column for column in columns if column.startswith(name)):
        tail = column[len(name) :]
        rest = _SEPARATOR.sub("", tail, count=1)
        is_own = is_camel_case and tail[:1].isupper()
        if not name or rest != tail or is_own or split_name(column)[0] == name:
            members[rest] = column
    return members


def collections_of(
    tables: Mapping[str, Table], ignore: Sequence[str]
) -> dict[str, Collection]:
    """Find all collections, by label, as if the ignored fields were not there."""
    found = []
    for tree, table in tables.items():
        columns = tuple(c for c in table.lists if not is_among(c, ignore))
        for name, c in (find_towers(columns) | find_collections(columns)).items():
            if _is_particles(name, c):
                found.append((tree, name, c, _members(name, c.fields[0], columns)))
    trees = {tree for tree, _, c, _ in found if not c.is_tower} or {f[0] for f in found}
    collections = (
        Collection(name if trees == {tree} else f"{tree}/{name}", tree, name, c, own)
        for tree, name, c, own in found
    )
    return {collection.label: collection for collection in collections}


def matching(found: Iterable[str], wanted: str) -> list[str]:
    """Return the labels that a name can mean: with a holder, or without the tree."""
    labels, bare = list(found), strip_holders(wanted)[0]
    if wanted in labels:
        return [wanted]
    return [label for label in labels if bare in (label, label.rpartition("/")[2])]


def choose(
    found: Mapping[str, Collection],
    wanted: str | None,
    option: str,
    more: Iterable[str] = (),
) -> Collection:
    """Return the collection that was asked for, or the only one. Else list them."""
    if not found:
        raise ValueError(
            "no particles: expected lists of px, py, pz or of pt, eta, phi"
        )
    # Towers, and vertices that have their tracks' momentum, give way to particles.
    towers = [label for label in found if found[label].coordinates.is_tower]
    others = [label for label in found if label not in towers]
    offered = [n for n in outermost(others) if not _VERTICES.search(n)] or others
    choices = (offered or towers) if wanted is None else matching(found, wanted)
    if len(choices) == 1:
        return found[choices[0]]
    problem = "several collections" if choices else f"no collection {wanted!r}"
    names = ", ".join(name or "''" for name in sorted({*offered, *towers, *more}))
    raise ValueError(f"{problem}; choose with {option} from: {names}")
