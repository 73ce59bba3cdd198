"""What the header of a Les Houches file says about its events: weights and charges."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from ..._arrays.nesting import Integers
from .. import species
from ..request import Request
from .lines import DamageError, to_number

_NAME = r"""\b{}\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s>]+))"""
_NAMES = re.compile(_NAME.format("id")), re.compile(_NAME.format("name"))
# A model describes each new particle in such a block of its SLHA card.
_BLOCK = re.compile(r"\s*(?:block\s+qnumbers\s+(-?\d+)|block\b|decay\b)", re.IGNORECASE)
_THREE_TIMES_CHARGE = re.compile(r"\s*1\s+([-+]?\d+)(\.0*)?\s*(#|$)")


def _name_in(tag: str) -> str | None:
    found = next(filter(None, (name.search(tag) for name in _NAMES)), None)
    return None if found is None else "".join(found.groups(""))


class Header:
    """Gathers the names of the weights, and the charges of a model's new particles."""

    def __init__(self) -> None:
        self.charges: dict[int, float] = {}
        self._names: dict[str, str] = {}  # in order, each with the tag that gave it
        self._code: int | None = None  # of the block that is being read

    def add(self, tag: str | None, text: str) -> None:
        """Take the next piece of the header."""
        if tag in ("weight", "weightinfo"):
            if (name := _name_in(text)) is not None:
                self._names[name] = tag
        elif tag == "header":  # joined files may order their weights differently
            self._names.clear()
        elif block := _BLOCK.match(text):
            self._code = int(block[1]) if block[1] else None
        elif self._code and (charge := _THREE_TIMES_CHARGE.match(text)):
            self.charges[self._code] = int(charge[1]) / 3

    def names_for(self, n_weights: int) -> list[str]:
        """Name the entries of a compact list as the header does, or else by place."""
        if not self._names:
            return [str(place) for place in range(n_weights)]
        compact = [name for name, tag in self._names.items() if tag == "weightinfo"]
        for names in (list(self._names), compact):
            if len(names) == n_weights:
                return names
        raise DamageError(
            f"it lists {n_weights} weights, but the header names {len(self._names)}"
        )

    def charges_of(self, codes: Integers) -> NDArray[np.float64]:
        """Return each charge: the model's own, or else that of the code."""
        charges = species.charges(codes)
        for code, charge in self.charges.items():
            charges[codes == code] = charge
            charges[codes == -code] = 0 - charge
        return charges


class Weights:
    """Gathers one event's weights: tagged one by one, or in a compact list."""

    def __init__(self, header: Header) -> None:
        self._header = header
        self._named: dict[str, tuple[str, int]] = {}  # each with its text and line
        self._listed: list[tuple[str, int]] = []
        self._tag: str | None = None  # the last one
        self._name: str | None = None

    def add(self, line: int, tag: str | None, text: str) -> None:
        """Take the next piece that follows the particles."""
        if tag is not None:
            self._tag = tag
            self._name = _name_in(text) if tag in ("wgt", "weight") else None
        elif self._name is not None:
            self._named[self._name] = text.strip(), line
        elif self._tag == "weights":
            self._listed += [(word, line) for word in text.partition("#")[0].split()]

    def choose(self, request: Request) -> float:
        """Return the one that was asked for."""
        weights = self._named
        if self._listed and request.weight.strip() not in weights:
            names = self._header.names_for(len(self._listed))
            weights = dict(zip(names, self._listed, strict=True)) | weights
        place = request.choose_weight(list(weights)) or 0
        return to_number(*list(weights.values())[place])
