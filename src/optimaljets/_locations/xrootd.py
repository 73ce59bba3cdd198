"""Where fsspec-xrootd differs from other file systems."""

from __future__ import annotations

import contextlib
import socket
import time
import uuid
from collections.abc import Iterator
from typing import Any
from urllib.parse import urlsplit

from .._extras import require

_USUAL_PORT = 1094
_GRACE = 5  # seconds, before asking why a server is silent
_answered: dict[str, float] = {}


def is_xrootd(system: Any) -> bool:
    """Whether this is the file system of ``root://``."""
    return bool(system.protocol == "root")


def settings(patience: int) -> dict[str, Any]:
    """Return the options of the file system."""
    return {
        "timeout": patience,
        "use_listings_cache": False,  # it never expires
        # After a failure it would try the usual port for minutes, deaf to Ctrl-C.
        "locate_all_sources": False,
    }


def is_absent(error: OSError) -> bool:
    """Recognise the server's "not found", which comes as a plain ``OSError``."""
    return "[3011]" in str(error)


def check_server(system: Any, path: str) -> None:
    """Fail soon if nothing listens at the address, which XRootD retries for minutes."""
    if time.monotonic() < _answered.get(system.hostid, 0):
        return
    asyn = require("fsspec.asyn", "files")
    try:
        asyn.sync(system.loop, system._info, path, timeout=_GRACE)
    except (asyn.FSTimeoutError, TimeoutError):
        server = urlsplit(f"//{system.hostid}")
        address = server.hostname, server.port or _USUAL_PORT
        try:
            socket.create_connection(address, _GRACE).close()
        except ConnectionRefusedError:
            raise OSError("the server refuses the connection") from None
        except OSError:  # it may be slow, or behind a proxy
            return
    except OSError:  # an answer, which the real request will get too
        pass
    _answered[system.hostid] = time.monotonic() + _GRACE


@contextlib.contextmanager
def single_use(address: str) -> Iterator[str]:
    """Yield a spelling of the address under which no file is open, and close it after.

    fsspec-xrootd keeps a file open for a minute under its URL, and would go on reading
    it after it had been replaced. The client sends no parameter named ``xrdcl.*``.
    """
    mark = "&" if "?" in address else "?"
    unique = f"{address}{mark}xrdcl.opening={uuid.uuid4().hex}"
    try:
        yield unique
    finally:
        with contextlib.suppress(OSError):  # the server may be gone
            system, path = require("fsspec", "files").url_to_fs(unique)
            system.invalidate_cache(path)


def rename(system: Any, source: str, target: str) -> None:
    """Rename on the server, which older versions of fsspec-xrootd cannot."""
    server = require("XRootD.client", "files").FileSystem(f"root://{system.hostid}")
    status, _ = server.mv(source, target, timeout=system.timeout)
    if not status.ok:
        raise OSError(status.message)
