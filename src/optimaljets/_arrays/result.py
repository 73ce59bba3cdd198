"""From flat columns to result records."""

from __future__ import annotations

from typing import NamedTuple

import awkward as ak
import numpy as np
import vector.backends.awkward
from awkward.contents import Content, NumpyArray, RecordArray

from .fields import FIELDS, RECORD_NAMES, Columns
from .nesting import ragged

# vector's behaviour does not pickle, so results carry none and rely on awkward's
# global table. Entries that the user has set are left alone.
for _key, _value in vector.backends.awkward.behavior.items():
    ak.behavior.setdefault(_key, _value)


class _Node(NamedTuple):
    """A field, with those inside it by name."""

    path: str
    children: dict[str, _Node]


def _tree() -> _Node:
    root = _Node("", {})
    for field in FIELDS:
        node = root
        for name in field.path.split("."):
            path = f"{node.path}.{name}".lstrip(".")
            node = node.children.setdefault(name, _Node(path, {}))
    return root


_TREE = _tree()
_CPU = NumpyArray(np.zeros(0)).backend  # naming it spares a search for each column


def _build(columns: Columns, node: _Node) -> Content | None:
    path, parts = node.path, {}
    for name, child in node.children.items():
        if child.children:
            if (part := _build(columns, child)) is not None:
                parts[name] = part
        elif child.path in columns:
            parts[name] = NumpyArray(columns[child.path], backend=_CPU)
    if not parts:
        return None
    if "[]" in parts:
        return ragged(columns[path], parts["[]"])
    contents = list(parts.values())
    parameters = {"__record__": RECORD_NAMES[path]} if path in RECORD_NAMES else None
    records = RecordArray(
        contents, list(parts), contents[0].length, parameters=parameters, backend=_CPU
    )
    return ragged(columns[path], records) if path in columns else records


def build_records(columns: Columns) -> Content:
    """Return the flat run of records, with every field that has a column."""
    return _build(columns, _TREE)
