"""Results in Parquet, as awkward itself stores arrays."""

from __future__ import annotations

import json
import shutil
import tempfile
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import awkward as ak

from .._extras import require

_ATTRS = b"AWKWARD_ATTRS"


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
    with path.open("r+b") as file:
        if not read_attrs(file):  # an older awkward drops them
            _add_attrs(file, attrs, path.parent)


def _add_attrs(file: Any, attrs: dict[str, Any], scratch: Path) -> None:
    """Write the file again, a row group at a time, with attrs in its schema."""
    parquet = require("pyarrow.parquet", "files")
    with tempfile.TemporaryFile(dir=scratch) as copy:
        stored = parquet.ParquetFile(file)
        schema = stored.schema_arrow
        with parquet.ParquetWriter(
            copy,
            schema.with_metadata(
                {**(schema.metadata or {}), _ATTRS: json.dumps(attrs)}
            ),
            # As awkward writes it.
            compression="zstd",
            use_compliant_nested_type=False,
            use_dictionary=False,
            version="2.4",
        ) as writer:
            for group in range(stored.num_row_groups):
                writer.write_table(stored.read_row_group(group))
        copy.seek(0)
        file.seek(0)
        shutil.copyfileobj(copy, file)
        file.truncate()


def read_attrs(file: Any) -> dict[str, Any]:
    """Return the stored attrs, without reading any event."""
    stored = require("pyarrow.parquet", "files").read_schema(file).metadata or {}
    return dict(json.loads(stored.get(_ATTRS, b"{}")))


def read(file: Any) -> Any:
    """Read the array. awkward would expand a real name, so it gets one in memory."""
    memory, name = require("fsspec", "files").filesystem("memory"), uuid.uuid4().hex
    file.seek(0)
    memory.pipe_file(f"/{name}.parquet", file.read())
    try:
        return ak.from_parquet(f"memory://{name}.parquet")
    finally:
        memory.rm_file(f"/{name}.parquet")
