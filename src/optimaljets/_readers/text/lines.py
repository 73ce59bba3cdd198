"""What HepMC and Les Houches files share: lines, numbers and events one by one."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._extras import require
from ..._limits import MAX_LINE_LENGTH
from ..._locations import peek
from ..source import PARTICLES_PER_CHUNK, RECORD_SIZE, Chunk, Request, as_particles

#: Each line with its number, counted from 1.
Lines = Iterator[tuple[int, str]]

#: The columns of an event's table.
PDG_ID, MOMENTUM, STATUS = 0, slice(1, 5), 5
_FIELDS = {"pdgId": PDG_ID, "status": STATUS}

_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_ZSTD = (b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18")  # the second is pzstd's
_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class DamageError(ValueError):
    """A fault in the text, to which the reader adds the event."""


class TextEvent(NamedTuple):
    """One event's whole record, in GeV."""

    table: NDArray[np.float64]  # a row for each particle
    identity: dict[str, float]


def _decompress(stream: BinaryIO) -> Any:
    head, stream = peek(stream, 5)
    if head.startswith(_ZSTD):
        zstd = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
        return require(zstd, "files").open(stream, "rb")
    for magic, module in _COMPRESSIONS.items():
        if head.startswith(magic):
            return module.open(stream, "rb")
    return stream


def read_lines(stream: BinaryIO) -> Lines:
    """Decompress and decode. Any line end will do, and is given as a newline."""
    number = 0
    try:
        head, stream = peek(_decompress(stream), 4)
        marked = (name for mark, name in _ENCODINGS.items() if head.startswith(mark))
        text = io.TextIOWrapper(stream, next(marked, "utf-8-sig"), errors="replace")
        while line := text.readline(MAX_LINE_LENGTH + 1):
            number += 1
            if len(line) > MAX_LINE_LENGTH:
                raise DamageError(
                    f"line {number} is longer than the limit of {MAX_LINE_LENGTH:,}"
                )
            yield number, line
    except EOFError:
        raise DamageError(
            f"the compressed file is cut off after line {number}"
        ) from None


def to_number(word: str, line: int) -> float:
    """Read a number, also as Fortran writes it: 1.5D+02."""
    try:
        return float(word.lower().replace("d", "e"))
    except ValueError:
        raise DamageError(
            f"line {line} has {word[:40]!r}, which is no number"
        ) from None


def to_integer(word: str, line: int) -> int:
    """Read a count or a code."""
    try:
        value = int(word)
    except ValueError:
        raise DamageError(
            f"line {line} has {word[:40]!r}, which is no integer"
        ) from None
    if abs(value) >= 2**63:
        raise DamageError(f"line {line} has {word[:40]!r}, which is too large")
    return value


def in_chunks(
    events: Iterable[TextEvent], identity: Mapping[str, type], request: Request
) -> Iterator[Chunk]:
    """Select each event's final state, and gather the events."""
    if request.from_command or not set(request.fields) <= set(_FIELDS):
        request.refuse("fields", reason="the particles have only pdgId and status")

    def chunk(held: list[TextEvent]) -> Chunk:
        table = np.concatenate([np.zeros((0, 6)), *(event.table for event in held)])
        counts = np.array([len(event.table) for event in held], np.int64)
        fields = {f: table[:, _FIELDS[f]].astype(np.int64) for f in request.fields}
        return Chunk(
            as_particles(np.ascontiguousarray(table[:, MOMENTUM].T), counts, fields),
            {
                name: np.array([event.identity[name] for event in held], dtype)
                for name, dtype in identity.items()
            },
        )

    def chunks() -> Iterator[Chunk]:
        held: list[TextEvent] = []
        size, is_first = 0, True
        for table, labels in events:
            keep = request.selects(table[:, STATUS], table[:, PDG_ID])
            held.append(TextEvent(table[keep], labels))
            size += RECORD_SIZE + len(held[-1].table)
            is_full = request.chunk_size is None and size >= PARTICLES_PER_CHUNK
            if is_full or len(held) == request.chunk_size:
                yield chunk(held)
                held, size, is_first = [], 0, False
        if held or is_first:
            yield chunk(held)

    return chunks()
