"""Replace a file on a server whole, or leave it as it was."""

from __future__ import annotations

import contextlib
import shutil
import tempfile
import uuid
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from .._extras import require
from .._locations import Url, temporary_folder_failed, xrootd
from .replacing import first_cause

_BLOCK = 2**23
_OBJECT_STORES = {"s3", "gs", "abfs"}  # whose libraries make a bucket as any folder


class UploadError(OSError):
    """Writing to a URL failed. The message names the URL and the cause."""


@contextlib.contextmanager
def _on_the_server(url: Url) -> Iterator[None]:
    try:
        yield
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # noqa: BLE001 (each file system has its own)
        is_unable = isinstance(error, NotImplementedError)
        reason = "its file system cannot do that" if is_unable else url.reason(error)
        # The traceback would show what the message hides.
        raise UploadError(f"{url} was not written: {reason}") from None


@contextlib.contextmanager
def _local_copy(url: Url) -> Iterator[Path]:
    try:
        with tempfile.TemporaryDirectory() as folder:
            local = Path(folder, "result")
            local.touch()
            yield local
    except Exception as error:
        if isinstance(error, UploadError) or (cause := first_cause(error)) is None:
            raise
        problem = UploadError(
            f"{url} was not written: {temporary_folder_failed(cause)}"
        )
        problem.errno = cause.errno
        raise problem from error


@contextlib.contextmanager
def uploading(url: Url) -> Iterator[Path]:
    """Yield an empty local file to write, which goes to the URL if all goes well."""
    # Hidden and with another suffix, so that no reader of the folder picks it up.
    partial = url.parent / f".{uuid.uuid4().hex}.partial"
    with _on_the_server(url):
        system, path = partial.connect()
        cached = require("fsspec.implementations.cached", "files").CachingFileSystem
        while isinstance(system, cached):
            system = system.fs
        if not url.is_http and url.is_dir():
            raise IsADirectoryError("it is a folder")
    try:
        _create(system, path, url)  # before the work, which may take hours
        with _local_copy(url) as local:
            yield local
            with _on_the_server(url), local.open("rb") as file:
                _upload(file, system, path)
                _replace(system, path, url, partial)
    finally:
        # A second error would hide the first.
        with contextlib.suppress(Exception):
            partial.unlink(missing_ok=True)


def _create(system: Any, path: str, url: Url) -> None:
    """Make an empty file beside the URL, and any folders that it needs."""
    with _on_the_server(url):
        with contextlib.suppress(OSError):
            # Object stores have no folders, and XRootD makes its own.
            system.open(path, "wb").close()
            return
        bucket = _absent_bucket(system, path)
    if bucket is not None:
        warnings.warn(
            f"{url}: there is no bucket {bucket!r}, so a new one is being created. "
            "Check its spelling.",
            stacklevel=2,
        )
    with _on_the_server(url):
        system.makedirs(url.parent.connect()[1], exist_ok=True)
        system.open(path, "wb").close()


def _absent_bucket(system: Any, path: str) -> str | None:
    protocol = system.protocol
    if _OBJECT_STORES.isdisjoint([protocol] if isinstance(protocol, str) else protocol):
        return None
    bucket = path.partition("/")[0]
    return None if system.exists(bucket) else bucket


def _upload(file: BinaryIO, system: Any, path: str) -> None:
    with system.open(path, "wb") as remote:
        shutil.copyfileobj(file, remote, _BLOCK)
    if (size := system.info(path)["size"]) != file.tell():
        raise OSError(f"the server has {size:,} of its {file.tell():,} bytes")


def _move(system: Any, source: str, target: str) -> None:
    if xrootd.is_xrootd(system):
        xrootd.rename(system, source, target)
    elif type(system).mv is not require("fsspec", "files").AbstractFileSystem.mv:
        system.mv(source, target)
    else:  # an object store. fsspec's own mv would take a name for a pattern
        system.cp_file(source, target)
        system.rm_file(source)


def _replace(system: Any, path: str, url: Url, partial: Url) -> None:
    target = url.connect()[1]
    try:
        _move(system, path, target)
    except OSError:
        if not (url.exists() and partial.exists()):
            raise
    else:
        return
    # Some servers rename only to a free name, so the earlier file steps aside.
    earlier = url.parent / f".{url.name}.{uuid.uuid4().hex[:8]}.earlier"
    aside = earlier.connect()[1]
    _move(system, target, aside)
    try:
        _move(system, path, target)
    except BaseException:
        _move(system, aside, target)
        raise
    earlier.unlink()
