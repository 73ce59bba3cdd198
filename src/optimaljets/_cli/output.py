"""Where the command may write."""

from __future__ import annotations

import posixpath
from collections.abc import Sequence
from pathlib import Path

from .._locations import Location, Place, Url
from .._storage import stored


def _spelling(url: Url) -> str:
    """Return one name for a remote file, whatever its slashes and credentials."""
    return posixpath.normpath(str(url).rpartition("::")[2])


def check_output(name: str, places: Sequence[object]) -> Place:
    """Return the output's place, unless it cannot be written or is an input."""
    output = stored.check_output(name)
    inputs = [place.address for place in places if isinstance(place, Location)]
    if isinstance(output, Url):
        urls = [Url(address) for address in inputs if isinstance(address, str)]
        is_input = _spelling(output) in map(_spelling, urls)
    else:
        paths = [address for address in inputs if isinstance(address, Path)]
        is_input = output.exists() and any(map(output.samefile, paths))
    if is_input:
        raise ValueError(f"{output}: the output would replace the input")
    return output
