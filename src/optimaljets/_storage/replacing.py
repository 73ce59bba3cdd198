"""Replace a file whole, or leave it as it was."""

from __future__ import annotations

import contextlib
import os
import stat
import uuid
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield an empty file to write, which takes the path's place if all goes well.

    A symbolic link is followed, and an earlier file's permissions are kept.
    """
    target = Path(os.path.realpath(path))
    try:
        earlier = target.stat()
    except FileNotFoundError:
        earlier = None
    if earlier is not None and not stat.S_ISREG(earlier.st_mode):
        raise ValueError(f"{path} is not a regular file, and will not be replaced")
    # Hidden and with another suffix, so that no reader of the folder picks it up.
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        partial.touch(0o666 if earlier is None else 0o600, exist_ok=False)
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        if earlier is not None:
            _copy_access(earlier, partial)
        partial.replace(target)
    finally:
        with contextlib.suppress(OSError):  # which would hide the first error
            partial.unlink()


def _copy_access(earlier: os.stat_result, path: Path) -> None:
    if hasattr(os, "chown"):
        for owner, group in ((-1, earlier.st_gid), (earlier.st_uid, -1)):
            with contextlib.suppress(OSError):  # only root may give a file away
                os.chown(path, owner, group)
    if stat.S_IMODE(path.stat().st_mode) != stat.S_IMODE(earlier.st_mode):
        path.chmod(stat.S_IMODE(earlier.st_mode))


def first_cause(error: BaseException) -> OSError | None:
    """Return the system's own error, which a library's clean-up may have buried."""
    found = None
    link: BaseException | None = error
    while link is not None:
        if isinstance(link, OSError) and link.errno is not None:
            found = link
        link = link.__cause__ or link.__context__
    return found
