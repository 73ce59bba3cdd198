"""From a stream of bytes to blocks of whole lines, and from words to numbers."""

from __future__ import annotations

import bz2
import codecs
import itertools
import lzma
import sys
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ..._arrays.nesting import Integers
from ..._extras import require
from ..._limits import MAX_LINE_LENGTH

_BLOCK = 2**21  # bytes; less costs calls, and more leaves the processor's cache
_ZSTD = (b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18")  # the second is pzstd's
_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class DamageError(ValueError):
    """A fault in the text, to which the reader adds the event."""

    def __init__(self, problem: str, line: int = sys.maxsize) -> None:
        super().__init__(problem)
        self.line = line


class Block(NamedTuple):
    """Lines in UTF-8. Each ends in a newline, except perhaps the file's last."""

    text: bytes
    offsets: Integers  # by line: where it starts in the text; and last, the end
    first: int  # the number of the first line, counted from 1

    def row_of(self, position: int) -> int:
        """Return which line holds this byte."""
        return int(np.searchsorted(self.offsets, position, side="right")) - 1

    def part(self, start: int, stop: int = sys.maxsize - 1) -> Block:
        """Return a range of the lines."""
        return Block(self.text, self.offsets[start : stop + 1], self.first + start)

    def decode(self) -> str:
        """Return the lines as one string."""
        return self.text[self.offsets[0] : self.offsets[-1]].decode(errors="replace")


def _decompress(head: bytes, stream: BinaryIO) -> Any:
    if head.startswith(_ZSTD):
        zstd = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
        return require(zstd, "files").open(stream, "rb")
    if head.startswith(b"\x1f\x8b"):
        try:  # with zlib, unpacking takes longer than all the rest
            return require("isal.igzip", "files").open(stream, "rb")
        except ImportError:  # it is not built for every platform
            return require("gzip", "files").open(stream, "rb")
    if head.startswith((b"BZh", b"\xfd7zXZ")):
        return (bz2 if head.startswith(b"BZh") else lzma).open(stream, "rb")
    return stream


def _pieces(head: bytes, raw: BinaryIO) -> Iterator[bytes]:
    """Unpack in small steps, so that little is lost of what comes before a cut."""
    stream = _decompress(head, raw)
    step = _BLOCK if stream is raw else _BLOCK // 32 + 1
    held, size = [], 0
    try:
        while piece := stream.read1(step):
            held.append(piece)
            if (size := size + len(piece)) >= _BLOCK:
                yield b"".join(held)
                held, size = [], 0
    except EOFError:
        yield b"".join(held)
        raise
    yield b"".join(held)


def _in_utf8(pieces: Iterator[bytes]) -> Iterator[bytes]:
    head = next(pieces)
    name = next((n for mark, n in _ENCODINGS.items() if head.startswith(mark)), None)
    decoder = None if name is None else codecs.getincrementaldecoder(name)("replace")
    for piece in itertools.chain([head], pieces):
        yield piece if decoder is None else decoder.decode(piece).encode()


def _block(text: bytes, size: int, first: int) -> Block:
    if b"\r" in text:
        text = text[:size].replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        size = len(text)
    ends = np.flatnonzero(np.frombuffer(text, np.uint8, size - 1) == ord("\n")) + 1
    offsets = np.concatenate([[0], ends, [size]])
    if (lengths := np.diff(offsets)).max() > MAX_LINE_LENGTH:
        line = first + int(lengths.argmax())
        raise DamageError(
            f"line {line} is longer than the limit of {MAX_LINE_LENGTH:,}"
        )
    return Block(text, offsets, first)


def read_blocks(head: bytes, stream: BinaryIO) -> Iterator[Block]:
    """Decompress and decode a stream that starts so. Any line end will do."""
    # Once glibc has freed this much, it stops handing each block's memory back to the
    # system, and that saves a quarter of the time.
    np.empty(30 * 2**20, np.uint8)
    rest, first = b"", 1
    try:
        for piece in _in_utf8(_pieces(head, stream)):
            text = rest + piece
            cut = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1
            cut = len(text) if len(text) - cut > MAX_LINE_LENGTH else cut
            rest = text[cut:]
            if cut:
                yield (block := _block(text, cut, first))
                first += len(block.offsets) - 1
    except EOFError:
        raise DamageError(
            f"the compressed file is cut off after line {first - 1}"
        ) from None
    if rest:
        yield _block(rest, len(rest), first)


def _refuse(word: str, line: int, fault: str) -> DamageError:
    return DamageError(f"line {line} has {word[:40]!r}, which is {fault}", line)


def to_number(word: str, line: int) -> float:
    """Read a number, also as Fortran writes it: 1.5D+02."""
    try:
        return float(word.lower().replace("d", "e"))
    except ValueError:
        raise _refuse(word, line, "no number") from None


def to_integer(word: str, line: int) -> int:
    """Read a count or a code, which may be written as 2.0."""
    try:
        value = int(word)
    except ValueError:
        if not (number := to_number(word, line)).is_integer():
            raise _refuse(word, line, "no integer") from None
        value = int(number)
    if abs(value) >= 2**63:
        raise _refuse(word, line, "too large")
    return value
