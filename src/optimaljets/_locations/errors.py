"""Errors that name their file, and none of its secrets."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from .credentials import is_url, scrubbed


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
