"""Results in ROOT, as a NanoAOD-style TTree."""

from __future__ import annotations

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np

from .._extras import require
from .._readers.columns.root import open_directory
from .branches import from_branches, to_branches
from .migrations import read_unplanned_tree

_METADATA, _PLAN, _OTHER_ATTRS = "optimaljets", "optimaljets_layout", "attrs"


def write(path: Path, chunks: Iterable[Any], attrs: dict[str, Any]) -> None:
    """Write the tree ``Events``, and strings that say what it holds."""
    uproot = require("uproot", "files")
    with path.open("r+b") as stream, uproot.recreate(stream) as file:
        file[_METADATA] = json.dumps(attrs[_METADATA])
        if others := {key: v for key, v in attrs.items() if key != _METADATA}:
            file[_OTHER_ATTRS] = json.dumps(others)
        tree, first_plan = None, None
        for chunk in chunks:
            plan, branches = to_branches(chunk)
            if tree is None:
                file[_PLAN], first_plan = json.dumps(plan), plan
                tree = file.mktree(
                    "Events",
                    {name: array.type.content for name, array in branches.items()},
                    counter_name=lambda group: group.strip("[]"),
                    field_name=lambda _group, branch: branch,
                )
            if plan != first_plan:
                raise ValueError("the chunks of the result differ in their fields")
            if len(chunk):
                tree.extend(branches)


def read_attrs(file: Any) -> dict[str, Any]:
    """Return the stored attrs, without reading any event."""
    with open_directory(file) as directory:
        names = directory.keys(cycle=False, recursive=False)
        if _METADATA not in names:
            return {}
        others = json.loads(directory[_OTHER_ATTRS]) if _OTHER_ATTRS in names else {}
        return {_METADATA: json.loads(directory[_METADATA]), **others}


def read(file: Any) -> Any:
    """Rebuild the array."""
    with open_directory(file) as directory:
        tree = directory["Events"]
        stored = {branch.name: branch.array() for branch in tree.branches}
        if _PLAN not in directory:
            return read_unplanned_tree(stored)
        plan = json.loads(directory[_PLAN])
        return ak.Array(from_branches(plan, stored, np.arange(tree.num_entries)))
