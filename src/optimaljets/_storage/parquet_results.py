"""Results in Parquet, as awkward itself stores arrays."""

from __future__ import annotations

import json
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import awkward as ak

from .._extras import require


def write(path: Path, chunks: Iterable[Any], attrs: dict[str, Any]) -> None:
    """Write a row group per chunk."""
    require("pyarrow.parquet", "files")
    # awkward takes only a URL, in which "::" is syntax. So the folder goes round it.
    folder = {
        "path": str(path.parent),
        "fs": require("fsspec", "files").filesystem("file"),
    }
    ak.to_parquet_row_groups(
        (ak.Array(ak.to_layout(chunk), attrs=attrs) for chunk in chunks),
        f"dir://{path.name}",
        storage_options=folder | {"skip_instance_cache": True},
    )


def read_attrs(file: Any) -> dict[str, Any]:
    """Return the stored attrs, without reading any event."""
    stored = require("pyarrow.parquet", "files").read_schema(file).metadata or {}
    return dict(json.loads(stored.get(b"AWKWARD_ATTRS", b"{}")))


def read(file: Any) -> Any:
    """Read the array. awkward would expand a real name, so it gets one in memory."""
    memory, name = require("fsspec", "files").filesystem("memory"), uuid.uuid4().hex
    file.seek(0)
    memory.pipe_file(f"/{name}.parquet", file.read())
    try:
        return ak.from_parquet(f"memory://{name}.parquet")
    finally:
        memory.rm_file(f"/{name}.parquet")
