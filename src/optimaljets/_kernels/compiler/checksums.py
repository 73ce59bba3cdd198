"""Notice damage to a cached file before numba reads it.

numba checks nothing, and damaged machine code crashes or gives wrong results. So each
file gets a checksum at its end, where pickle does not look. A file vouches for itself
and is replaced whole, so that processes which save at the same time need no lock.
"""

from __future__ import annotations

import hashlib
import uuid
from pathlib import Path

_SIZE = hashlib.sha256().digest_size


def _checksum(path: Path, contents: bytes) -> bytes:
    # With the name, so that one kernel's file cannot pass for another's.
    return hashlib.sha256(path.name.encode() + contents).digest()


def _ends_in_checksum(path: Path, whole: bytes) -> bool:
    return whole[-_SIZE:] == _checksum(path, whole[:-_SIZE])


def is_intact(path: Path) -> bool:
    """Whether a file is as it was when it got its checksum."""
    try:
        return _ends_in_checksum(path, path.read_bytes())
    except OSError:
        return False


def add_checksum(path: Path) -> None:
    """Vouch for a file that numba has just written."""
    contents = path.read_bytes()
    if _ends_in_checksum(path, contents):
        return
    partial = path.with_name(f"{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(contents + _checksum(path, contents))
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
