"""Parquet files of particles, and of results."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import awkward as ak

from .._extras import require
from .collections import Columns, choose_collection, find_collections
from .source import PARTICLES_PER_CHUNK, RECORD_SIZE, Source

_LIST = re.compile(r"\.list\.(?:item|element)")


@contextlib.contextmanager
def open_particles(
    path: Path, wanted: str | None, chunk_size: int | None
) -> Iterator[Source]:
    """Read one collection. A null event is read as an empty one."""
    parquet = require("pyarrow.parquet", "files")
    # Buffered, so that a large row group is not read at once.
    with parquet.ParquetFile(path, buffer_size=2**20, pre_buffer=False) as file:
        leaves = [file.schema.column(i) for i in range(len(file.schema))]
        lists = {
            _LIST.sub("", leaf.path): (place, leaf.path)
            for place, leaf in enumerate(leaves)
            if leaf.max_repetition_level == 1
        }
        found = find_collections(lists)
        collection = choose_collection(found, wanted)
        columns, metadata = found[collection], file.metadata
        place = lists[next(iter(columns.values()))][0]
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        busiest = max(
            (g.column(place).num_values // max(g.num_rows, 1) for g in groups),
            default=0,
        )
        batches = file.iter_batches(
            chunk_size or max(1, PARTICLES_PER_CHUNK // (RECORD_SIZE + busiest)),
            columns=[lists[name][1] for name in columns.values()],
        )
        chunks = (_particles(batch, columns) for batch in batches)
        yield Source(
            collection,
            metadata.num_rows,
            chunks if metadata.num_rows else iter([ak.Array([])]),
        )


def _particles(batch: Any, columns: Columns) -> Any:
    # Without awkward's own metadata, which describes columns that were not read.
    table = {n: ak.from_arrow(batch[n]) for n in batch.schema.names}
    fields = {}
    for field, name in columns.items():
        top = (
            name
            if name in table
            else next(t for t in table if name.startswith(f"{t}."))
        )
        values = table[top]
        for part in name[len(top) :].split(".")[1:]:
            values = values[part]
        fields[field] = ak.fill_none(values, [], axis=0)
    return ak.drop_none(ak.zip(fields), axis=0)


def write_results(path: Path, chunks: Iterable[Any], metadata: dict[str, Any]) -> None:
    """Write a row group per chunk, with the metadata among the array's attrs."""
    require("pyarrow.parquet", "files")
    labelled = (ak.Array(chunk, attrs={"optimaljets": metadata}) for chunk in chunks)
    ak.to_parquet_row_groups(labelled, path)


def read_results(path: Path) -> Any:
    """Read the records, with their attrs."""
    require("pyarrow.parquet", "files")
    return ak.from_parquet(path)
