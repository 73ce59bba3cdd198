"""Four-momenta from pt, η and φ, in a loop without calls, which LLVM vectorises.

The C library's sin, cos and sinh take longer than unpacking the file. These Taylor
series agree with them to a few units in the last place.
"""

from __future__ import annotations

import math

from ..compiler.jit import Buffer, Kernel, inlined
from ..core.momenta import ETA, MASS, POLAR, Batch, four_momentum

_ROUNDER = 1.5 * 2.0**52  # adding it rounds to an integer
# Each as a short part, whose small multiples are exact, and the rest.
_HALF_PI, _HALF_PI_REST = 1.5707963267341256, 6.077100506506192e-11
_LN2, _LN2_REST = 0.6931471803691238, 1.9082149292705877e-10
_MOST_ETA, _MOST_PHI = 10.0, 7.0


@inlined
def _series(x: float, square: float) -> tuple[float, float]:
    """Return sinh and cosh of |x| ≤ π/4; or sin and cos, if the square is negated."""
    odd = 1 / 6227020800 + square * (1 / 1307674368000)
    odd = 1 / 5040 + square * (1 / 362880 + square * (1 / 39916800 + square * odd))
    odd = 1 / 6 + square * (1 / 120 + square * odd)
    even = 1 / 479001600 + square * (1 / 87178291200 + square * (1 / 20922789888000))
    even = 1 / 720 + square * (1 / 40320 + square * (1 / 3628800 + square * even))
    even = 1 / 2 + square * (1 / 24 + square * even)
    return x + x * square * odd, 1 + square * even


@inlined
def _nearest(x: float) -> float:
    return (x + _ROUNDER) - _ROUNDER


@inlined
def _sine(phi: float, turn: float) -> float:
    """Return the sine of φ plus so many quarter turns."""
    quarters = _nearest(phi * (2 / math.pi))
    rest = (phi - quarters * _HALF_PI) - quarters * _HALF_PI_REST
    sine, cosine = _series(rest, -rest * rest)
    quarters += turn - 4 * _nearest((quarters + turn) / 4)  # from -2 to 2
    return sine * (1 - abs(quarters)) + cosine * (quarters * (2 - abs(quarters)))


@inlined
def _sinh(eta: float) -> float:
    doublings = _nearest(abs(eta) * (1 / _LN2))
    rest = (abs(eta) - doublings * _LN2) - doublings * _LN2_REST
    sinh, cosh = _series(rest, rest * rest)
    power = 256.0 if doublings >= 8 else 1.0
    doublings -= 8.0 if doublings >= 8 else 0.0
    power *= 16.0 if doublings >= 4 else 1.0
    doublings -= 4.0 if doublings >= 4 else 0.0
    power *= 1 + doublings * (5 + doublings * doublings) / 6  # 1, 2, 4 or 8
    inverse = 1 / power
    total = sinh * (power + inverse) + cosh * (power - inverse)
    return math.copysign(total / 2, eta)


@Kernel
def convert(batch: Batch, px: Buffer, py: Buffer, pz: Buffer, energy: Buffer) -> int:
    """Write the four-momenta of a batch, in any system. Return how many there are."""
    size = len(batch.system)
    is_polar = size > 0 and batch.system[0] | MASS == POLAR | ETA | MASS
    n_polar = size if is_polar else 0
    for index in range(n_polar):
        px[index] = py[index] = batch.azimuthal[index]
        pz[index] = batch.longitudinal[index]
    # Kernels are compiled for size, so LLVM vectorises only loops over one array.
    for index in range(n_polar):
        px[index] = _sine(px[index], 1.0)
    for index in range(n_polar):
        py[index] = _sine(py[index], 0.0)
    for index in range(n_polar):
        pz[index] = _sinh(pz[index])
    for index in range(size):
        pt, mass = batch.radial[index], batch.temporal[index]
        x, y, z = pt * px[index], pt * py[index], pt * pz[index]
        total = math.sqrt(pt * pt + z * z + mass * abs(mass))
        is_usual = (
            is_polar
            and batch.system[index] == batch.system[0]
            and pt > 1e-100
            and total < 1e100
            and abs(batch.longitudinal[index]) < _MOST_ETA
            and abs(batch.azimuthal[index]) < _MOST_PHI
        )
        if not is_usual:
            x, y, z, total = four_momentum(batch, index)
        px[index], py[index], pz[index], energy[index] = x, y, z, total
    return size
