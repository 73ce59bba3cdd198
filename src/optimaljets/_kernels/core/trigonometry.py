"""Sines of the usual η and φ, from a table and a short series.

Those of the C library branch on the size of the argument, and would take a quarter of
the time of finding jets. These agree with them to a few units in the last place.
"""

from __future__ import annotations

import math

import numpy as np

from ..compiler.jit import Buffer, inlined

_STEPS = 16  # entries per unit
_LARGEST = 8  # the end of the tables
_NEAR_A_ZERO = 1 / 128  # where the addition theorem loses digits
_NODES = [step / _STEPS for step in range(_STEPS * _LARGEST + 1)]
_CIRCULAR = np.array([f(x) for x in _NODES for f in (math.cos, math.sin)])
_HYPERBOLIC = np.array([f(x) for x in _NODES for f in (math.cosh, math.sinh)])


@inlined
def _look_up(table: Buffer, angle: float, sign: float) -> tuple[float, float]:
    """Return cosh and sinh, or for ``sign`` -1 cos and sin, by the addition theorem."""
    node = int(abs(angle) * _STEPS + 0.5)
    rest = abs(angle) - node * (1 / _STEPS)
    s = sign * rest * rest
    # Taylor series: `even` is the cosine of the rest, less 1, and `odd` is its sine.
    even = s * ((1 / 2 + s * (1 / 24)) + s * s * (1 / 720 + s * (1 / 40320)))
    odd = rest + rest * s * (1 / 6 + s * (1 / 120 + s * (1 / 5040)))
    cos, sin = table[2 * node], table[2 * node + 1]
    sine = (sin + (sin * even + cos * odd)) * math.copysign(1.0, angle)
    return cos + (cos * even + sign * sin * odd), sine


@inlined
def cos_and_sin(phi: float) -> tuple[float, float]:
    """Return both."""
    if abs(phi) < _LARGEST:
        cos, sin = _look_up(_CIRCULAR, phi, -1.0)
        if abs(cos * sin) > _NEAR_A_ZERO:
            return cos, sin
    return math.cos(phi), math.sin(phi)


@inlined
def sinh(eta: float) -> float:
    """Return the hyperbolic sine."""
    if abs(eta) < _LARGEST:
        _, sine = _look_up(_HYPERBOLIC, eta, 1.0)
        return sine
    return math.sinh(eta)
