"""Find the collections of particles among a table's columns, and choose one."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from ..._arrays.coordinates import (
    Coordinates,
    find_collections,
    find_towers,
    outermost,
    split_name,
    strip_holders,
)
from ..._arrays.generators import CODE, SURE_STATUS, plain
from .table import Table, counts_of

_VERTICES = re.compile(r"(?i)vert(ex|ices)$")
_POSITIONS = re.compile(r"(?i:vert(ex|ices)|vtx|position|hits?$)|(^|[^A-Z])[PS]V")
# The last word of a collection that is only the momentum within a larger record.
_MOMENTUM = re.compile(r"(?i)p|p4|mom4?|(four|lorentz)?(momentum|vector|vec)|t?lv")
_PLACE = re.compile(r"(?i:v|x4?|r|v(prod|dec).*|.*(vertex|vtx|pos|position))")
_LAST_PART = re.compile(r"(.*?)[._:/]*([^._:/]+)")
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
    owner: str | None = None  # the record whose momentum it is, as prt for prt.p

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


def _split_last(name: str) -> tuple[str, str]:
    match = _LAST_PART.fullmatch(name)
    return (match[1], match[2]) if match else ("", "")


def _are_aligned(table: Table, first: str, second: str) -> bool:
    columns = next(table.chunks([first, second], None))
    return bool((counts_of(columns[first]) == counts_of(columns[second])).all())


def _with_owner(
    inner: Collection, table: Table, columns: Sequence[str], names: Sequence[str]
) -> Collection:
    """Add the codes and links that lie one level above the momentum, as in Pythia.

    The ``names`` are those of the table's collections.
    """
    owner, word = _split_last(inner.name)
    if not word or owner in names or inner.member(*CODE, *SURE_STATUS):
        return inner
    if not _MOMENTUM.fullmatch(word):  # then it must be the record's only vector
        is_nested = inner.coordinates.fields[0].startswith(f"{inner.name}.")
        rivals = [last for first, last in map(_split_last, names) if first == owner]
        if not is_nested or [w for w in rivals if not _PLACE.fullmatch(w)] != [word]:
            return inner
    above = _members(owner, inner.coordinates.fields[0], columns)
    members = above | inner.members
    whole = replace(inner, members=members, owner=owner)
    mark = whole.member(*CODE, *SURE_STATUS)
    is_record = mark and _are_aligned(table, inner.coordinates.fields[0], mark)
    return whole if is_record else inner


def _collections_in(tree: str, table: Table, ignore: Sequence[str]) -> list[Collection]:
    columns = tuple(c for c in table.lists if not is_among(c, ignore))
    found = [
        Collection(name, tree, name, c, _members(name, c.fields[0], columns))
        for name, c in (find_towers(columns) | find_collections(columns)).items()
        if _is_particles(name, c)
    ]
    names = [collection.name for collection in found]
    return [_with_owner(collection, table, columns, names) for collection in found]


def collections_of(
    tables: Mapping[str, Table], ignore: Sequence[str]
) -> dict[str, Collection]:
    """Find all collections, by label, as if the ignored fields were not there."""
    found = [c for item in tables.items() for c in _collections_in(*item, ignore)]
    trees = {c.tree for c in found if not c.coordinates.is_tower}
    trees = trees or {c.tree for c in found}
    labelled = (
        c if trees == {c.tree} else replace(c, label=f"{c.tree}/{c.name}")
        for c in found
    )
    return {collection.label: collection for collection in labelled}


def matching(found: Mapping[str, Collection], wanted: str) -> list[str]:
    """Return the labels that a name can mean: with a holder, or without the tree."""
    if wanted in found:
        return [wanted]
    bare = strip_holders(wanted)[0]
    return [
        label
        for label, collection in found.items()
        if bare in (label, label.rpartition("/")[2].lstrip("."), collection.owner)
    ]


def _is_place_in_record(collection: Collection, found: Iterable[Collection]) -> bool:
    """Whether it lies beside a record's momentum, as Pythia's vProd does."""
    owner, word = _split_last(collection.name)
    return _PLACE.fullmatch(word) is not None and any(
        (other.tree, other.owner) == (collection.tree, owner) for other in found
    )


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
    offered = [
        label
        for label in outermost(others)
        if not _VERTICES.search(label)
        and not _is_place_in_record(found[label], found.values())
    ] or others
    choices = (offered or towers) if wanted is None else matching(found, wanted)
    if len(choices) == 1:
        return found[choices[0]]
    problem = "several collections" if choices else f"no collection {wanted!r}"
    names = ", ".join(name or "''" for name in sorted({*offered, *towers, *more}))
    raise ValueError(f"{problem}; choose with {option} from: {names}")
