"""The lengths of a Parquet column's lists, found without reading its values.

A few bytes can stand for a billion equal numbers, and pyarrow reads no less than a
row. But each page begins with its repetition levels: 0 where a row starts, and 1
where its list goes on. Those are run-length coded, so they can be counted as they are.
"""

from __future__ import annotations

import io
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._extras import require

# Fields of the Thrift structure PageHeader, and of the two kinds of data page in it.
_RAW_SIZE, _PACKED_SIZE, _PAGE_V1, _PAGE_V2 = 2, 3, 5, 8
_N_VALUES, _V2_LEVELS_SIZE = 1, 6
_INTEGERS, _BINARY, _STRUCT = (4, 5, 6), 8, 12


def _varint(stream: Any) -> int:
    value = 0
    for shift in range(0, 70, 7):
        if not (byte := stream.read(1)):
            break
        value |= (byte[0] & 0x7F) << shift
        if byte[0] < 0x80:
            return int(value)
    raise ValueError("a page of the file is damaged")


def _struct(stream: Any) -> dict[int, Any]:
    """Read the integers of a structure in Thrift's compact protocol."""
    fields: dict[int, Any] = {}
    number = 0
    while mark := stream.read(1).strip(b"\0"):
        step, kind = divmod(mark[0], 16)
        number = number + step if step else _varint(stream) // 2
        if kind in _INTEGERS:
            fields[number] = _varint(stream) // 2  # zigzag, and never negative
        elif kind == _BINARY:
            stream.read(_varint(stream))
        elif kind == _STRUCT:
            fields[number] = _struct(stream)
    return fields


def _levels_v1(page: bytes, raw_size: int, compression: str) -> bytes:
    """Return the levels, which are compressed with the values that follow them."""
    pyarrow, codec = require("pyarrow", "files"), compression.lower()
    if codec == "uncompressed":
        stream = io.BytesIO(page)
    elif codec in ("zstd", "gzip", "brotli"):
        stream = pyarrow.CompressedInputStream(pyarrow.BufferReader(page), codec)
    else:  # these cannot stream, but neither can they shrink much
        codec = "lz4_raw" if codec == "lz4" else codec
        stream = pyarrow.BufferReader(pyarrow.decompress(page, raw_size, codec))
    return stream.read(int.from_bytes(stream.read(4), "little"))


def _pages(file: Any, column: Any) -> Iterator[tuple[bytes, int]]:
    """Yield each data page's levels, and how many there are."""
    file.seek(column.dictionary_page_offset or column.data_page_offset)
    stream = io.BytesIO(file.read(column.total_compressed_size))
    while header := _struct(stream):
        page = stream.read(header[_PACKED_SIZE])
        if _PAGE_V1 in header:
            levels = _levels_v1(page, header[_RAW_SIZE], column.compression)
            yield levels, header[_PAGE_V1][_N_VALUES]
        elif _PAGE_V2 in header:
            details = header[_PAGE_V2]
            yield page[: details[_V2_LEVELS_SIZE]], details[_N_VALUES]


def _runs(levels: bytes, n_values: int) -> Iterator[tuple[int, int]]:
    """Yield (level, how often it repeats)."""
    stream = io.BytesIO(levels)
    while n_values > 0:
        size, is_packed = divmod(_varint(stream), 2)
        if is_packed:
            data = np.frombuffer(stream.read(size), np.uint8)
            bits = np.unpackbits(data, bitorder="little")[:n_values]
            yield from ((bit, 1) for bit in bits.tolist())
        else:
            yield int.from_bytes(stream.read(1), "little"), min(size, n_values)
        n_values -= size * 8 if is_packed else size


def list_lengths(file: Any, column: Any) -> Iterator[tuple[int, int]]:
    """Yield (length, number of rows) along one row group. Empty counts as one."""
    length = 0
    for levels, n_values in _pages(file, column):
        for level, repeats in _runs(levels, n_values):
            if level:
                length += repeats
            elif repeats:
                if length:
                    yield length, 1
                if repeats > 1:
                    yield 1, repeats - 1
                length = 1
    yield length, 1
