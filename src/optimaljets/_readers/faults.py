"""Tell a fault of the user's file from a fault of this program."""

from __future__ import annotations

import contextlib
import traceback
from collections.abc import Iterator

from .._locations import blaming

# These are raised on purpose, for bad input.
_REFUSALS = (EOFError, OSError, TypeError, ValueError)
# These meet a damaged file with any kind of error, even a failed assertion.
_FILE_LIBRARIES = ("awkward", "fsspec", "pyarrow", "pylhe", "tarfile", "uproot", "zip")


def is_bug(error: Exception) -> bool:
    """Whether no input should have caused this."""
    origin = type(error).__module__
    if isinstance(error, _REFUSALS) or not origin.startswith(("builtins", "numba")):
        return False
    frames = traceback.walk_tb(error.__traceback__)
    modules = (frame.f_globals.get("__name__", "") for frame, _ in frames)
    return not any(module.startswith(_FILE_LIBRARIES) for module in modules)


@contextlib.contextmanager
def blaming_input(place: object, *expected: type[Exception]) -> Iterator[None]:
    """Name the input in any error that it can have caused, and let others pass."""
    bug = None
    with blaming(place):
        try:
            yield
        except Exception as error:
            if isinstance(error, expected) or not is_bug(error):
                raise
            bug = error
    if bug is not None:
        raise bug
