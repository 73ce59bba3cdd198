"""A Parquet file, as a table of columns."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any

import awkward as ak

from ..._extras import require
from ..._limits import MAX_PARTICLES
from ..source import PARTICLES_PER_CHUNK, RECORD_SIZE, check_sizes, too_many

_LIST = re.compile(r"\.list\.(?:item|element)")
_NUMBERS = ("INT32", "INT64", "FLOAT", "DOUBLE")
# pyarrow reads no less than an event, and a few bytes can stand for this many numbers.
_MOST_TO_RISK = 250 * MAX_PARTICLES
_FEWEST_ROWS = 64  # to read at once, on the way to a later event


def _rows(longest: int) -> int:
    return max(1, PARTICLES_PER_CHUNK // (RECORD_SIZE + longest))


class ParquetTable:
    """Reads columns by their dotted paths. A null event is read as an empty one."""

    def __init__(self, file: Any) -> None:
        # Buffered, so that a large row group is not read at once.
        self._parquet = require("pyarrow.parquet", "files").ParquetFile(
            file, buffer_size=2**20, pre_buffer=False
        )
        schema = self._parquet.schema
        leaves = [schema.column(place) for place in range(len(schema))]
        self._leaves = {_LIST.sub("", leaf.path): leaf for leaf in leaves}
        self._places = {_LIST.sub("", leaf.path): n for n, leaf in enumerate(leaves)}
        self.n_events = int(self._parquet.metadata.num_rows)
        self.lists = [n for n, c in self._leaves.items() if c.max_repetition_level == 1]
        self.numbers = [
            name
            for name, leaf in self._leaves.items()
            if leaf.max_repetition_level == 0 and leaf.physical_type in _NUMBERS
        ]

    def _batch_sizes(self, lists: Sequence[str]) -> Iterator[int]:
        """Yield how many events to read at once from each row group.

        A giant event is refused from the metadata, or else after reading one column.
        """
        metadata, first = self._parquet.metadata, 0
        for number in range(metadata.num_row_groups):
            group = metadata.row_group(number)
            columns = {n: group.column(self._places[n]) for n in lists}
            name = max(columns, key=lambda name: columns[name].num_values)
            count, rows = columns[name].num_values, group.num_rows
            n_bytes = sum(column.total_compressed_size for column in columns.values())
            longest = count // max(rows, 1)
            if longest > MAX_PARTICLES and count > 10 * MAX_PARTICLES:
                raise too_many(first, rows, count)
            if count > max(_MOST_TO_RISK, 100 * n_bytes):
                raise ValueError(
                    f"events {first} to {first + rows - 1} pack {count:,} particles "
                    f"into {n_bytes:,} bytes, so one may be far above the limit of "
                    f"{MAX_PARTICLES:,}; write the file with smaller row groups"
                )
            # At a byte or more for each particle, the file's size bounds the memory.
            if count > max(MAX_PARTICLES, n_bytes):
                path = [self._leaves[name].path]
                batches = self._parquet.iter_batches(_rows(longest), [number], path)
                counts = [ak.num(self._columns([b], [name])[name]) for b in batches]
                longest = check_sizes(ak.to_numpy(ak.concatenate(counts)), first)
            yield _rows(longest)
            first += rows

    def chunks(
        self, columns: Sequence[str], size: int | None
    ) -> Iterator[dict[str, Any]]:
        """Read these columns, in at least one chunk."""
        paths = [self._leaves[name].path for name in columns]
        sizes = self._batch_sizes([name for name in columns if name in self.lists])
        if self.n_events == 0:
            yield self._columns([], columns)
        elif size is not None:
            list(sizes)  # for its checks
            for batch in self._parquet.iter_batches(size, columns=paths):
                yield self._columns([batch], columns)
        else:
            held, n_bytes = [], 0  # small batches are joined
            for group, rows in enumerate(sizes):
                for batch in self._parquet.iter_batches(rows, [group], paths):
                    held.append(batch)
                    n_bytes += batch.nbytes + 4 * RECORD_SIZE * len(batch)
                    if n_bytes >= 4 * PARTICLES_PER_CHUNK:
                        yield self._columns(held, columns)
                        held, n_bytes = [], 0
            if held:
                yield self._columns(held, columns)

    def read(self, columns: Sequence[str], start: int, stop: int) -> dict[str, Any]:
        """Read these columns for some events, from the start of their row group."""
        metadata = self._parquet.metadata
        sizes = [metadata.row_group(n).num_rows for n in range(metadata.num_row_groups)]
        paths = [self._leaves[name].path for name in columns]
        rows = max(stop - start, _FEWEST_ROWS)
        held = []
        for group, (first, last) in enumerate(pairwise(accumulate(sizes, initial=0))):
            if last <= start or first >= stop:
                continue
            for batch in self._parquet.iter_batches(rows, [group], paths):
                if first + len(batch) > start:
                    held.append(batch[max(start - first, 0) : stop - first])
                first += len(batch)
                if first >= stop:
                    break
        return self._columns(held, columns)

    def _columns(self, batches: list[Any], names: Sequence[str]) -> dict[str, Any]:
        schema = None if batches else self._parquet.schema_arrow
        batch = require("pyarrow", "files").Table.from_batches(batches, schema)
        columns, arrays = {}, {}
        for name in names:
            tops = (t for t in batch.schema.names if f"{name}.".startswith(f"{t}."))
            top = max(tops, key=len)
            if top not in arrays:
                # Without awkward's own metadata, which describes columns not read.
                arrays[top] = ak.from_arrow(batch[top].combine_chunks())
            values, rest = arrays[top], name[len(top) + 1 :]
            while rest:
                inner = (f for f in values.fields if f"{rest}.".startswith(f"{f}."))
                field = max(inner, key=len)
                values, rest = values[field], rest[len(field) + 1 :]
            if name in self.lists:
                values = ak.drop_none(ak.fill_none(values, [], axis=0), axis=0)
            columns[name] = values
        return columns
