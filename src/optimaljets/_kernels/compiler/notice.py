"""Tell a person who is waiting that the time goes into compiling."""

from __future__ import annotations

import contextlib
import multiprocessing
import sys
from collections.abc import Iterator
from contextvars import ContextVar

from . import sources
from .policy import Function

# For kernels that run outside `subject`, by the start of their modules' names. Any
# others compile in a moment, on the way to a search that has its own line.
_SUBJECTS = {
    "optimaljets._kernels.reading.": "the reader of event records",
    "optimaljets._kernels.regions.density": "pileup_density",
}
_NOTEBOOKS = ("ipykernel", "marimo")

_subject: ContextVar[str | None] = ContextVar("subject", default=None)
_announced: set[str] = set()


@contextlib.contextmanager
def subject(words: str) -> Iterator[None]:
    """Say in a user's words what the kernels within are for. They share one line."""
    _announced.discard(words)
    token = _subject.set(words)
    try:
        yield
    finally:
        _subject.reset(token)


def _subject_of(function: Function) -> str | None:
    module = function.__module__
    known = (words for start, words in _SUBJECTS.items() if module.startswith(start))
    return _subject.get() or next(known, None)


def _is_watched() -> bool:
    """Whether this is a terminal or a notebook, and not one of its many workers."""
    if sys.stderr is None or multiprocessing.parent_process() is not None:
        return False
    return type(sys.stderr).__module__.startswith(_NOTEBOOKS) or sys.stderr.isatty()


def _print(line: str) -> None:
    if tqdm := sys.modules.get("tqdm"):  # it moves any progress bar out of the way
        tqdm.tqdm.write(line, file=sys.stderr)
    else:
        print(line, file=sys.stderr)
    sys.stderr.flush()


def announce(function: Function) -> None:
    """Print a line before this kernel is compiled, unless its subject has had one."""
    words = _subject_of(function)
    if words is None or words in _announced:
        return
    _announced.add(words)
    if sources.AT_IMPORT.has_changed():
        outlook = "The package has changed on disk; restart Python to use the new one."
    else:
        outlook = "This happens once, and can take a minute."
    # A stream that is closed, or is somebody's stand-in, must not cost a result.
    with contextlib.suppress(AttributeError, OSError, ValueError):
        if _is_watched():
            _print(f"optimaljets: compiling {words}. {outlook}")
