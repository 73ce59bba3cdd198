"""Bring records that an earlier release stored up to today's layout."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import awkward as ak

from .._arrays.fields import FIELDS
from .._arrays.result import build_records


def upgrade(records: Any) -> Any:
    """Add what format version 1 lacks: each jet's copy of ``n_particles``."""
    is_whole = {"jets", "n_particles"} <= set(records.fields)
    if not is_whole or "input_size" in records["jets"].fields:
        return records
    jets = ak.with_field(records["jets"], records["n_particles"], "input_size")
    return ak.with_field(records, jets, "jets")[records.fields]


def read_unplanned_tree(stored: Mapping[str, Any]) -> Any:
    """Rebuild a ROOT file of version 1, which has only the table's own branches."""
    columns = {
        field.path: ak.to_numpy(ak.ravel(stored[field.branch])).astype(field.dtype)
        for field in FIELDS
        if field.branch in stored
    }
    return ak.Array(build_records(columns))
