"""What either route is asked to load or compile."""

from __future__ import annotations

from typing import Any, NamedTuple

from . import notice
from .policy import Function
from .sources import Snapshot


class Request(NamedTuple):
    """One kernel, for one set of argument types.

    Attributes
    ----------
    sources
        The files that decide its machine code, as they were when they were imported.
    fills_the_cache
        Whether the aim is to leave code for this very processor on disk.
    """

    function: Function
    signature: tuple[Any, ...]
    sources: tuple[Snapshot, ...]
    fills_the_cache: bool

    @property
    def hashes(self) -> list[str]:
        """A hash of each of those files."""
        return [each for source in self.sources for each in source.hashes]

    def is_outdated(self) -> bool:
        """Whether the files have changed on disk since."""
        return any(source.has_changed() for source in self.sources)

    def may_use_cache(self) -> bool:
        """Whether the hashes surely describe the code that this process has."""
        is_known = all(source.hashes for source in self.sources)
        return is_known and not self.is_outdated()

    def announce(self) -> None:
        """Say that it has to be compiled. ``--compile`` has lines of its own."""
        if not self.fills_the_cache:
            notice.announce(self.function)
