"""Where the command may write."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from .._locations import Location
from .._storage import stored


def check_output(name: str, places: Sequence[Location | str]) -> Path:
    """Return the output's place, unless it cannot be written or is an input."""
    output = stored.check_output(name)
    inputs = [place.address for place in places if isinstance(place, Location)]
    paths = [address for address in inputs if isinstance(address, Path)]
    if output.exists() and any(map(output.samefile, paths)):
        raise ValueError(f"{output}: the output would replace the input")
    return output
