"""Any result as flat, NanoAOD-style branches, and back.

A *plan* is a tree of dictionaries, which is stored as JSON. It has a node for each
record, list, option and number of the array's type, with the branch that holds it.
Each list starts a *group*: the branches with one value for each of its items.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import awkward as ak
import numpy as np
from awkward.contents import (
    Content,
    EmptyArray,
    IndexedOptionArray,
    NumpyArray,
    RecordArray,
    RegularArray,
)
from awkward.index import Index64
from numpy.typing import NDArray

from .._arrays.fields import FIELDS
from .._arrays.nesting import Integers, as_lists, flatten, offsets_of, pointers, ragged

Plan = dict[str, Any]

_BRANCHES = {field.path: field.branch for field in FIELDS}
# For "jets", the "Jet" of "Jet_px".
_PREFIXES = {f.parent: f.branch.partition("_")[0] for f in FIELDS if f.parent}
_PREFIXES["jets.axis"] = "Jet_axis"
_DTYPES = {"bool", "float32", "float64"}
_DTYPES |= {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}


class _Place(NamedTuple):
    """Where a node's values go."""

    group: str  # empty for the event's own branches
    per_event: Integers  # the group's number of items
    rows: Integers  # the items that have this node; a None above it leaves zeros
    is_optional: bool = False


def _join(*parts: str, mark: str = "_") -> str:
    return mark.join(part for part in parts if part)


class _Flattener:
    def __init__(self) -> None:
        self.plain: dict[str, Any] = {}
        self.groups: dict[str, dict[str, Any]] = {}
        self._taken: set[str] = set()

    def _claim(self, name: str, path: str = "") -> str:
        """Return a name that ROOT accepts and that nothing else has, or will need."""
        name = re.sub(r"\W", "_", name, flags=re.ASCII) or "value"
        reserved = set(_BRANCHES.values()) - {_BRANCHES.get(path)}
        while name in self._taken or name in reserved:
            name += "_"
        self._taken.add(name)
        return name

    def _put(
        self, name: str, values: NDArray[Any], place: _Place, path: str = ""
    ) -> str:
        name = self._claim(name, path)
        column = np.zeros(place.per_event.sum(), values.dtype)
        column[place.rows] = values
        if place.group:
            self.groups[place.group][name] = ak.unflatten(column, place.per_event)
        else:
            self.plain[name] = ak.Array(column)
        return name

    def add(self, layout: Content, path: str, name: str, place: _Place) -> Plan:
        """Store a node, under ``name`` unless the table of fields has its ``path``."""
        plan: Plan = (
            {"parameters": dict(layout.parameters)} if layout.parameters else {}
        )
        if layout.is_unknown:
            return {"kind": "unknown"}
        if layout.is_option:
            present = pointers(layout) >= 0
            branch = self._put(_join(name, "present"), present, place)
            place = place._replace(rows=place.rows[present], is_optional=True)
            content = self.add(layout.project(), path, name, place)
            return plan | {"kind": "option", "branch": branch, "content": content}
        if layout.is_indexed:
            return self.add(layout.project(), path, name, place)
        if layout.is_record:
            prefix = _PREFIXES.get(path, name) if path in _PREFIXES else name
            fields = {
                field: self.add(
                    layout.content(field),
                    _join(path, field.replace(".", "_"), mark="."),
                    _join(prefix, field),
                    place,
                )
                for field in layout.fields
            }
            return plan | {
                "kind": "tuple" if layout.is_tuple else "record",
                "fields": fields,
            }
        if layout.is_numpy and layout.purelist_depth > 1:
            layout = layout.to_RegularArray()
        if layout.is_list:
            return plan | self._add_list(layout, path, name, place)
        if not layout.is_numpy or layout.dtype.name not in _DTYPES:
            raise TypeError(
                f"a ROOT tree cannot hold {path or 'the array'}, "
                f"of type {layout.form.type}"
            )
        branch = self._put(_BRANCHES.get(path, name), ak.to_numpy(layout), place, path)
        return plan | {"kind": "number", "branch": branch, "dtype": layout.dtype.name}

    def _add_list(self, layout: Content, path: str, name: str, place: _Place) -> Plan:
        is_plain = not place.group and not place.is_optional
        if layout.parameter("__array__") == "string" and is_plain:
            branch = self._claim(name)
            self.plain[branch] = ak.Array(layout)
            return {"kind": "string", "branch": branch}
        lists, _ = as_lists(layout)
        fields = lists.content.fields
        if not path and not name:  # a bare list: of jets, or of a scan's records
            path = "jets" if "constituents" in fields else ""
        wanted = _PREFIXES.get(path) or name or ("Record" if fields else "value")
        counts = np.zeros(place.per_event.sum(), np.int64)
        counts[place.rows] = lists.counts
        per_event = np.diff(offsets_of(counts)[offsets_of(place.per_event)])
        branch = group = self._claim(f"n{wanted}", path if path == "jets" else "")
        if place.group:  # else the group's own counter says the same
            is_named = path in _BRANCHES and path != "jets"
            label = _BRANCHES[path] if is_named else f"{wanted}_count"
            branch = self._put(label, lists.counts, place, path if is_named else "")
        self.groups[group] = {}
        inner = _Place(group, per_event, np.arange(per_event.sum()))
        bare = f"{path}.[]" if path and not fields else path
        content = self.add(flatten(lists), bare, wanted, inner)
        if not self.groups[group]:  # uproot writes a counter only beside a branch
            self._put(f"{wanted}_unused", np.zeros(len(inner.rows), np.bool_), inner)
        size = {"size": layout.size} if layout.is_regular else {}
        return {"kind": "list", "branch": branch, "content": content, **size}


def to_branches(array: Any) -> tuple[Plan, dict[str, Any]]:
    """Return the plan and the data. Each group is records, named as ``[nJet]``."""
    flattener, size = _Flattener(), len(array)
    place = _Place("", np.ones(size, np.int64), np.arange(size))
    plan = flattener.add(ak.to_packed(array, highlevel=False), "", "", place)
    groups = {f"[{name}]": ak.zip(group) for name, group in flattener.groups.items()}
    return plan, groups | flattener.plain


def from_branches(plan: Plan, stored: Mapping[str, Any], rows: Integers) -> Content:
    """Rebuild a node from these items of its group."""
    kind, parameters = plan["kind"], plan.get("parameters")
    if kind == "unknown":
        return EmptyArray()
    if kind in ("record", "tuple"):
        contents = [from_branches(p, stored, rows) for p in plan["fields"].values()]
        names = list(plan["fields"]) if kind == "record" else None
        return RecordArray(contents, names, len(rows), parameters=parameters)
    if kind == "string":
        return ak.enforce_type(stored[plan["branch"]], "string", highlevel=False)
    values = ak.to_numpy(ak.ravel(stored[plan["branch"]]))[rows]
    if kind == "number":
        return NumpyArray(values.astype(plan["dtype"]), parameters=parameters)
    if kind == "option":
        present = values.astype(np.bool_)
        content = from_branches(plan["content"], stored, rows[present])
        index = Index64(np.where(present, np.cumsum(present) - 1, -1))
        return IndexedOptionArray(index, content, parameters=parameters)
    content = from_branches(
        plan["content"], stored, np.arange(values.sum(dtype=np.int64))
    )
    if "size" in plan:
        return RegularArray(content, plan["size"], len(rows), parameters=parameters)
    return ragged(values.astype(np.int64), content).copy(parameters=parameters)
