"""Errors that name their file, and none of its secrets."""

from __future__ import annotations

import contextlib
import os
import tempfile
from collections.abc import Iterator

from .credentials import is_url, scrubbed


def temporary_folder_failed(error: OSError) -> str:
    """Say that the fault lies with the local copy of a file, and what to do."""
    if tempfile.tempdir is None:  # none was found, and the error lists those tried
        problem = str(error)
    else:
        reason = os.strerror(error.errno) if error.errno else error
        problem = f"the temporary folder {tempfile.tempdir} cannot hold it: {reason}"
    return f"{problem}. Set TMPDIR to a folder with room for a copy"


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
        address = str(getattr(place, "address", place))
        cause = scrubbed(str(error) or type(error).__name__, address)
        # For a URL, the traceback would show what the message hides.
        raise ValueError(f"{place}: {cause}") from (None if is_url(address) else error)
