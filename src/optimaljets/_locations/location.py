"""One input, opened as a stream or as a file."""

from __future__ import annotations

import contextlib
import io
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

from .._extras import require
from . import xrootd
from .credentials import identity, is_url
from .errors import temporary_folder_failed
from .places import Place
from .url import Url

STDIN = "-"

_BLOCK = 2**20


class _Rewound(io.RawIOBase):
    """A stream, with the bytes that were taken from its start put back."""

    def __init__(self, head: bytes, rest: Any) -> None:
        self._head = head
        self._rest = rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head[: len(buffer)] or self._rest.read(len(buffer))
        self._head = self._head[len(data) :]
        buffer[: len(data)] = data
        return len(data)


def peek(stream: Any, size: int) -> tuple[bytes, BinaryIO]:
    """Return the first bytes and a stream that still has them, even for a pipe."""
    head = b""
    while len(head) < size and (more := stream.read(size - len(head))):
        head += more
    return head, io.BufferedReader(_Rewound(head, stream), _BLOCK // 16)


@dataclass(frozen=True)
class Location:
    """One input. As a string, it is safe to show and to store."""

    address: Path | str = STDIN  # a string is a URL, or standard input
    namesakes: int = 0  # earlier inputs that differ from it only in their credentials
    listed: Url | None = field(default=None, compare=False)  # spares parsing its name

    @classmethod
    def of(cls, place: Place) -> Location:
        """Return the input at a path or a URL."""
        if isinstance(place, Url):
            return cls(place.address, listed=place)
        return cls(place)

    @property
    def _url(self) -> Url:
        return self.listed or Url(str(self.address))

    def __str__(self) -> str:
        if isinstance(self.address, Path):
            return str(self.address)
        number = f" ({self.namesakes + 1})" if self.namesakes else ""
        return identity(self.address) + number

    @property
    def is_remote(self) -> bool:
        """Whether fsspec has to open it."""
        return is_url(self.address)

    @property
    def is_pipe(self) -> bool:
        """Whether it can be read only once."""
        if isinstance(self.address, Path):
            return not self.address.is_file()
        return not self.is_remote

    @contextlib.contextmanager
    def stream(self) -> Iterator[Any]:
        """Open it, to be read from start to end."""
        if isinstance(self.address, Path):
            with self.address.open("rb") as file:
                yield file
        elif self.is_remote:
            url = self._url
            with url.reading(block_size=0 if url.is_http else None) as file:
                yield file
        else:
            yield sys.stdin.buffer

    @contextlib.contextmanager
    def seekable(self, stream: BinaryIO) -> Iterator[tuple[Any, str | None]]:
        """Yield a file that can be read in any order, and its URL if that can be too.

        A pipe, a member of an archive, or a file whose server sends no ranges, is
        copied from ``stream``.
        """
        if isinstance(self.address, Path) and not self.is_pipe:
            with self.address.open("rb") as file:
                yield file, None
            return
        if self.is_remote and not _is_in_archive(self._url):
            with self._url.reading(cache_type="none") as file:
                if _can_seek(file):
                    with _for_a_library(self._url) as address:
                        yield file, address
                    return
        with _temporary_copy(stream) as file:
            yield file, None


def _for_a_library(url: Url) -> contextlib.AbstractContextManager[str | None]:
    """Give an address at which a library finds this file as it is now, if any."""
    if not url.is_unambiguous:
        return contextlib.nullcontext(None)
    if url.given.startswith("root://"):
        return xrootd.single_use(url.address)
    return contextlib.nullcontext(url.address)


@contextlib.contextmanager
def _temporary_copy(stream: BinaryIO) -> Iterator[BinaryIO]:
    with _blaming_the_copy():
        file = tempfile.TemporaryFile()  # noqa: SIM115
    try:
        while block := stream.read(_BLOCK):
            with _blaming_the_copy():
                file.write(block)
                file.flush()
        file.seek(0)
        yield file
    finally:
        with contextlib.suppress(OSError):  # it tries a failed write again
            file.close()


@contextlib.contextmanager
def _blaming_the_copy() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OSError(temporary_folder_failed(error)) from None


def _is_in_archive(url: Url) -> bool:
    """Whether each step back in it would unpack it again from the start."""
    archive = require("fsspec.archive", "files").AbstractArchiveFileSystem
    return issubclass(url.kind_of_system, archive)


def _can_seek(file: Any) -> bool:
    try:
        file.seek(1)
        file.read(1)
        file.seek(0)
    except ValueError:
        return False
    return True
