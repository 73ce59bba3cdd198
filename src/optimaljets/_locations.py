"""Where input comes from: a path, a pipe or a URL.

Local files are opened here and handed on as objects, because uproot, fsspec and
awkward would each find syntax of their own in a name such as ``run::1`` or ``a[1]``.
"""

from __future__ import annotations

import contextlib
import io
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from ._extras import require

STDIN = "-"

_URL = re.compile(r"(?:\w+::)*[A-Za-z][\w+]+://")
# The second form is a password with a bare "/" in it.
_USER = re.compile(r"(?<=://)(?:[^/\s]*|[^/\s:]*:(?!\d*/)\S*)@")
_QUERY = re.compile(r"(://[^?#\s]*)[?#][^\s'\"]*")
_PATIENCE = 120  # seconds that a server may stay silent
_BLOCK = 2**20


def is_url(name: object) -> bool:
    """Whether this is a string with a scheme. A ``Path`` is always a path."""
    return isinstance(name, str) and _URL.match(name) is not None


def without_credentials(text: str) -> str:
    """Drop the user, password and query, which may be a token, from every URL."""
    return _QUERY.sub(r"\1", _USER.sub("", text))


@contextlib.contextmanager
def blaming(place: object) -> Iterator[None]:
    """Name the file in any error; each library has its own for a damaged one."""
    try:
        yield
    except (ImportError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and str(error.filename) == str(place):
            raise
        cause = str(error) or type(error).__name__
        message = without_credentials(f"{place}: {cause}")
        # For a URL, the traceback would show what the message hides.
        raise ValueError(message) from (None if is_url(str(place)) else error)


def visible_files(folder: Path) -> list[Path]:
    """List the files in and below a folder, by name, leaving out hidden ones."""

    def fail(error: OSError) -> None:
        raise error

    files, seen = [], set()
    for parent, folders, names in os.walk(folder, onerror=fail, followlinks=True):
        real = Path(parent).resolve()
        is_new = real not in seen  # a link may lead in a circle
        seen.add(real)
        folders[:] = sorted(n for n in folders if is_new and not n.startswith("."))
        files += [Path(parent, n) for n in names if is_new and not n.startswith(".")]
    return sorted(files)


class _Rewound(io.RawIOBase):
    """A stream, with the bytes that were taken from its start put back."""

    def __init__(self, head: bytes, rest: Any) -> None:
        self._head, self._rest = head, rest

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

    def __str__(self) -> str:
        if isinstance(self.address, Path):
            return str(self.address)
        return without_credentials(self.address)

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

    @property
    def _is_http(self) -> bool:
        return self.is_remote and str(self.address).startswith(("http:", "https:"))

    def _open_remote(self, **options: Any) -> Any:
        settings = {}
        if self._is_http:  # by default, aiohttp gives a whole download five minutes
            limit = require("aiohttp", "files").ClientTimeout(
                sock_connect=_PATIENCE, sock_read=_PATIENCE
            )
            settings["client_kwargs"] = {"timeout": limit}
        system, path = require("fsspec", "files").url_to_fs(self.address, **settings)
        try:
            return system.open(path, "rb", **options)
        except FileNotFoundError as error:  # fsspec's word for any failure
            cause = error.__cause__ or "no such file"
            raise OSError(f"cannot be opened: {cause}") from None

    def stream(self) -> contextlib.AbstractContextManager[Any]:
        """Open it, to be read from start to end."""
        if isinstance(self.address, Path):
            return self.address.open("rb")
        if not self.is_remote:
            return contextlib.nullcontext(sys.stdin.buffer)
        return contextlib.closing(
            self._open_remote(block_size=0 if self._is_http else None)
        )

    @contextlib.contextmanager
    def seekable(self, stream: BinaryIO) -> Iterator[tuple[Any, str | None]]:
        """Yield a file that can be read in any order, and its URL if that can be too.

        A pipe, or a file whose server sends no ranges, is copied from ``stream``.
        """
        if isinstance(self.address, Path) and not self.is_pipe:
            with self.address.open("rb") as file:
                yield file, None
            return
        if self.is_remote:
            with self._open_remote(cache_type="none") as file:
                if _can_seek(file):
                    yield file, str(self.address)
                    return
        with tempfile.TemporaryFile() as file:
            shutil.copyfileobj(stream, file, _BLOCK)
            file.seek(0)
            yield file, None


def _can_seek(file: Any) -> bool:
    try:
        file.seek(1)
        file.read(1)
        file.seek(0)
    except ValueError:
        return False
    return True
