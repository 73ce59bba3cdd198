"""Find the momentum in an array's records, and in lists of Python objects."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from awkward.contents import Content

from .coordinates import (
    HOLDERS,
    Coordinates,
    find_collections,
    find_coordinates,
    find_towers,
    split_name,
)

# Attributes or methods of vector's objects, FastJet's PseudoJet and ROOT's vectors.
_ATTRIBUTES = {
    "px": ("px", "Px", "x"),
    "py": ("py", "Py", "y"),
    "pz": ("pz", "Pz", "z"),
    "E": ("E", "e", "t"),
}


@functools.lru_cache(maxsize=256)
def _holders(fields: tuple[str, ...]) -> frozenset[str]:
    return frozenset(field for field in fields if field.lower() in HOLDERS)


def _leaves(layout: Content) -> tuple[str, ...]:
    """Return the fields, with those of a nested momentum as ``momentum.x``."""
    fields = tuple(layout.fields)
    holders = _holders(fields)
    if not holders:
        return fields
    leaves: list[str] = []
    for field in fields:
        inner = _leaves(layout[field]) if field in holders else ()
        leaves += [f"{field}.{leaf}" for leaf in inner] or [field]
    return tuple(leaves)


def leaf_of(layout: Content, field: str) -> Content:
    """Return a field that :func:`coordinates_of` named, without loading it."""
    if "." in field and field not in layout.fields:
        holder, _, rest = field.partition(".")
        return leaf_of(layout[holder], rest)
    return layout.content(field) if layout.is_record else layout[field]


def records_in(layout: Content) -> Iterator[Content]:
    """Yield the outermost records: several, if there is a union."""
    if layout.is_record:
        yield layout
    elif layout.is_union:
        for content in layout.contents:
            yield from records_in(content)
    elif not layout.is_numpy and not layout.is_unknown:
        yield from records_in(layout.content)


def coordinates_of(records: Content, name: str) -> Coordinates:
    """Find the coordinates of particles, or of a record with a list for each."""
    leaves = _leaves(records)
    plain = find_collections(leaves).get("")
    if plain is not None and not plain.doubtful:
        return plain
    if plain is None:
        # In a table of events, the particles are the lists and not the numbers.
        deep = tuple(f for f in leaves if leaf_of(records, f).purelist_depth > 1)
        if find_collections(deep) or (
            find_towers(deep) and not find_collections(leaves)
        ):
            return find_coordinates(deep, name)
        if not find_collections(leaves) and not find_towers(leaves):
            _refuse_nested_momenta(records, name)
        _refuse_whole_events(records, deep, name)
    return find_coordinates(leaves, name)


def _holds_momenta(layout: Content) -> bool:
    """Whether these records have coordinates, or are Pythia's particles."""
    return bool(find_collections(_leaves(layout))) or _is_pythias(layout)


def _is_pythias(layout: Content) -> bool:
    fields = layout.fields
    return "status" in fields and "p" in fields and _holds_momenta(layout["p"])


def _refuse_whole_events(records: Content, lists: tuple[str, ...], name: str) -> None:
    """Name the collections, if some of these lists are of particles."""
    collections = [f for f in lists if _holds_momenta(leaf_of(records, f))]
    if collections:
        raise ValueError(
            f"{name} holds whole events, and so has missing coordinates; pass one "
            f"collection, as in events[{collections[0]!r}]. "
            f"It has: {', '.join(collections)}"
        )


def _refuse_nested_momenta(records: Content, name: str) -> None:
    """Name the field to pass, if each record holds a momentum under another name."""
    if _is_pythias(records):
        raise ValueError(
            f"{name} has missing coordinates, since Pythia's records keep the momentum "
            f"in .p. Pass that of the final particles, {name}[{name}.status > 0].p, "
            f"or read_particles({name}), which also leaves out neutrinos"
        )
    fields = {field: leaf_of(records, field) for field in records.fields}
    if any(layout.purelist_depth > 1 for layout in fields.values() if layout.fields):
        return  # whole events, in which the like of MET is no particle
    holders = [
        field
        for field, layout in fields.items()
        if any(not c.doubtful for c in find_collections(_leaves(layout)).values())
    ]
    if holders:
        raise ValueError(
            f"{name} has missing coordinates; pass the field that holds the momentum, "
            f"as in {name}[{holders[0]!r}]. It has: {', '.join(holders)}"
        )


def fields_beside(records: Content, coordinates: Coordinates) -> list[str]:
    """Return the lists that, by their names, are of the coordinates' collection."""
    prefix = split_name(coordinates.fields[0])[0]
    return [
        field
        for field in _leaves(records)
        if (field.startswith(prefix) or not split_name(field)[0])
        and leaf_of(records, field).purelist_depth > 1
    ]


def _is_sequence(value: Any) -> bool:
    is_objects = isinstance(value, np.ndarray) and value.dtype == object
    # The sequence that FastJet's classic interface returns is a tuple or a SWIG vector.
    is_swig = type(value).__name__ == "vectorPJ"
    return isinstance(value, (list, tuple)) or is_swig or (is_objects and value.ndim)


def holds_objects(value: Any) -> bool | None:
    """Whether nested lists hold momentum objects; None if they hold nothing."""
    if _is_sequence(value):
        return next((a for a in map(holds_objects, value) if a is not None), None)
    if value is None:
        return None
    if hasattr(value, "__len__") or hasattr(value, "layout"):
        return False
    return any(hasattr(value, attribute) for attribute in _ATTRIBUTES["px"])


def from_objects(value: Any) -> Any:
    """Replace each momentum object in nested lists by a dictionary."""
    if _is_sequence(value):
        return [from_objects(item) for item in value]
    if not holds_objects(value):
        return value
    record = {}
    for field, attributes in _ATTRIBUTES.items():
        attribute = next((a for a in attributes if hasattr(value, a)), None)
        if attribute is not None:
            number = getattr(value, attribute)
            record[field] = float(number() if callable(number) else number)
    return record
