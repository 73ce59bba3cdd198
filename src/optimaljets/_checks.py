"""Checks on single values. Each returns the plain value, and knows its kind of flag."""

from __future__ import annotations

import math
import numbers
from typing import Any, NamedTuple

import numpy as np


class Choice(NamedTuple):
    """One of a few strings."""

    allowed: tuple[str, ...]

    def __call__(self, name: str, value: Any) -> str:
        """Return the value of the keyword with this name, or refuse it."""
        if not isinstance(value, str) or value not in self.allowed:
            choices = " or ".join(map(repr, self.allowed))
            raise ValueError(f"{name} must be {choices}, not {value!r}")
        return value

    def flag(self) -> dict[str, Any]:
        """Return argparse's keywords."""
        return {"choices": self.allowed}


class Integer(NamedTuple):
    """A Python or NumPy integer in a range."""

    low: int
    high: int

    def __call__(self, name: str, value: Any) -> int:
        """Return the value of the keyword with this name, or refuse it."""
        if isinstance(value, bool) or not isinstance(value, (int, numbers.Integral)):
            raise TypeError(f"{name} must be an integer, not {value!r}")
        if not self.low <= int(value) <= self.high:
            raise ValueError(
                f"{name} must be from {self.low} to the limit {self.high}, not {value}"
            )
        return int(value)

    def flag(self) -> dict[str, Any]:
        """Return argparse's keywords."""
        return {"type": int}


class Positive(NamedTuple):
    """A finite number above zero, or if allowed zero, in a range."""

    low: float = 0
    high: float = math.inf
    or_zero: bool = False

    def __call__(self, name: str, value: Any) -> float:
        """Return the value of the keyword with this name, or refuse it."""
        if isinstance(value, bool) or not isinstance(value, (float, int, numbers.Real)):
            raise TypeError(f"{name} must be a number, not {value!r}")
        if not (0 < float(value) < math.inf or (self.or_zero and value == 0)):
            sign = "zero or positive" if self.or_zero else "positive"
            raise ValueError(f"{name} must be {sign} and finite, not {value}")
        if not self.low <= float(value) <= self.high:
            raise ValueError(
                f"{name} must be from {self.low:g} to {self.high:g}, not {value}"
            )
        return float(value)

    def flag(self) -> dict[str, Any]:
        """Return argparse's keywords."""
        return {"type": float}


class Power:
    """The number 1 or 2, of any type."""

    def __call__(self, name: str, value: Any) -> int:
        """Return the value of the keyword with this name, or refuse it."""
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if not is_number or value not in (1, 2):
            error = ValueError if is_number else TypeError
            raise error(f"{name} must be 2, as published, or 1; not {value!r}")
        return int(value)

    def flag(self) -> dict[str, Any]:
        """Return argparse's keywords."""
        return {"type": float, "metavar": "{1,2}"}


class Switch:
    """True or False."""

    def __call__(self, name: str, value: Any) -> bool:
        """Return the value of the keyword with this name, or refuse it."""
        if not isinstance(value, (bool, np.bool_)):
            raise TypeError(f"{name} must be True or False, not {value!r}")
        return bool(value)

    def flag(self) -> dict[str, Any]:
        """Return argparse's keywords."""
        return {"action": "store_true", "default": None}


Check = Choice | Integer | Positive | Power | Switch
