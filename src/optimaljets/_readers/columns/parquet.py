"""A Parquet file, as a table of columns."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any

import awkward as ak

from ..._extras import require
from ..._limits import MAX_PARTICLES
from ..source import PARTICLES_PER_CHUNK, RECORD_SIZE, too_many
from .parquet_levels import list_lengths

_LIST = re.compile(r"\.list\.(?:item|element)")
_NUMBERS = ("INT32", "INT64", "FLOAT", "DOUBLE")


class ParquetTable:
    """Reads columns by their dotted paths. A null event is read as an empty one."""

    def __init__(self, file: Any) -> None:
        self._file = file
        # Buffered, so that a large row group is not read at once.
        self._parquet = require("pyarrow.parquet", "files").ParquetFile(
            file, buffer_size=2**20, pre_buffer=False
        )
        schema = self._parquet.schema
        leaves = [schema.column(place) for place in range(len(schema))]
        self._leaves = {_LIST.sub("", leaf.path): leaf for leaf in leaves}
        self._places = {leaf.path: place for place, leaf in enumerate(leaves)}
        self.n_events = int(self._parquet.metadata.num_rows)
        self.lists = [n for n, c in self._leaves.items() if c.max_repetition_level == 1]
        self.numbers = [
            name
            for name, leaf in self._leaves.items()
            if leaf.max_repetition_level == 0 and leaf.physical_type in _NUMBERS
        ]

    def _cuts(self, column: Any, first_row: int) -> Iterator[int]:
        """Yield the rows at which a chunk is full, and refuse a huge event."""
        row, size = 0, 0
        for length, n_rows in list_lengths(self._file, column):
            if length > MAX_PARTICLES:
                raise too_many(first_row + row, length)
            row, size = row + n_rows, size + length * n_rows
            if size >= PARTICLES_PER_CHUNK:
                yield row
                size = 0

    def _plan(self, paths: Sequence[str]) -> Iterator[tuple[int, list[int]]]:
        """Yield, for each row group, its batches' most rows and where they must end."""
        metadata, first_row = self._parquet.metadata, 0
        for group in map(metadata.row_group, range(metadata.num_row_groups)):
            columns = [group.column(self._places[path]) for path in paths]
            ends = {group.num_rows}
            for column in columns:
                # At a byte or more for each value, the file's size bounds the memory.
                if column.num_values > max(MAX_PARTICLES, column.total_compressed_size):
                    ends.update(self._cuts(column, first_row))
            most = max(column.num_values for column in columns) // max(
                group.num_rows, 1
            )
            yield max(1, PARTICLES_PER_CHUNK // (RECORD_SIZE + most)), sorted(ends)
            first_row += group.num_rows

    def _batches(
        self, paths: list[str], plan: list[tuple[int, list[int]]]
    ) -> Iterator[Any]:
        for group, (most, ends) in enumerate(plan):
            sizes = [
                min(most, stop - row)
                for start, stop in itertools.pairwise([0, *ends])
                for row in range(start, stop, most)
            ]
            batches = self._parquet.iter_batches(next(iter(sizes), 1), [group], paths)
            for number, batch in enumerate(batches, 1):
                yield batch
                self._parquet.reader.set_batch_size(sizes[min(number, len(sizes) - 1)])

    def chunks(
        self, columns: Sequence[str], size: int | None
    ) -> Iterator[dict[str, Any]]:
        """Read these columns, in at least one chunk."""
        table = require("pyarrow", "files").Table.from_batches
        paths = [self._leaves[name].path for name in columns]
        plan = list(
            self._plan([self._leaves[n].path for n in columns if n in self.lists])
        )
        if self.n_events == 0:
            yield self._columns(self._parquet.schema_arrow.empty_table(), columns)
        elif size is not None:
            for batch in self._parquet.iter_batches(size, columns=paths):
                yield self._columns(table([batch]), columns)
        else:
            held, n_bytes = [], 0  # small row groups are joined
            for batch in self._batches(paths, plan):
                held.append(batch)
                n_bytes += batch.nbytes + 4 * RECORD_SIZE * len(batch)
                if n_bytes >= 4 * PARTICLES_PER_CHUNK:
                    yield self._columns(table(held), columns)
                    held, n_bytes = [], 0
            if held:
                yield self._columns(table(held), columns)

    def _columns(self, batch: Any, names: Sequence[str]) -> dict[str, Any]:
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
