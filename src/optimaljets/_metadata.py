"""What a result says about its origin, in ``attrs["optimaljets"]`` and in files."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ._version import __version__

#: Raise this with any change of layout, and teach ``read_result`` the old one.
FORMAT_VERSION = 2
#: The options that earlier releases did not store, with the values that they had.
IMPLIED_OPTIONS = {"beta": 2}


def describe(options: Mapping[str, Any], **more: Any) -> dict[str, Any]:
    """Return the metadata of a result with these checked options."""
    return {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "options": dict(options),
        **more,
    }
