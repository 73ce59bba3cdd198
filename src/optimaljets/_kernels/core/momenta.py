"""Stored coordinates to four-momenta, by vector's conventions."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..compiler.jit import Buffer, Kernel, inlined, subroutine
from .kinematics import LEAST_SQUARE, norm
from .trigonometry import cos_and_sin, sinh

# A particle's coordinate system is a sum of these. Zero is massless (px, py, pz).
POLAR, ETA, THETA, ENERGY, MASS, MISSING = (1 << bit for bit in range(6))
# These qualify ETA and POLAR: the number is a rapidity, or E sin θ in place of pt.
RAPIDITY = 1 << 6
TRANSVERSE_ENERGY = 1 << 7

# Beside pt = 0, an η past this only says which way along the beam: 999.9, ±23000.
SENTINEL_ETA = 40.0

# Sums and squares of components up to this size cannot overflow.
MAX_COMPONENT = 1e150
# Coordinates under these give components under 1e100 × cosh 100, which is 1e143.
_ORDINARY_SIZE = 1e100
_ORDINARY_ETA = 100


class Batch(NamedTuple):
    """Consecutive events, with float64 coordinates as they were stored."""

    offsets: Buffer  # by event: its first particle; and last, the end
    system: Buffer  # by particle: its coordinate system
    radial: Buffer  # px, pt or ET
    azimuthal: Buffer  # py or phi
    longitudinal: Buffer  # pz, eta, theta or rapidity
    temporal: Buffer  # energy or mass


@inlined
def four_momentum(batch: Batch, index: int) -> tuple[float, float, float, float]:
    """Return (px, py, pz, E)."""
    system = batch.system[index]
    px, py = batch.radial[index], batch.azimuthal[index]
    pz, energy = batch.longitudinal[index], batch.temporal[index]
    if system == ENERGY:
        return px, py, pz, energy
    return _convert(system, px, py, pz, energy)


@subroutine
def _convert(
    system: int, radial: float, azimuthal: float, longitudinal: float, temporal: float
) -> tuple[float, float, float, float]:
    """Return (px, py, pz, E) from coordinates as in :class:`Batch`.

    A negative pt gives a negative energy, so that the particle counts as invalid.
    """
    is_negative = system & POLAR and radial < 0  # as in a tower, less its noise
    if system & TRANSVERSE_ENERGY and system & MASS and not is_negative:
        sine = 1 / math.cosh(longitudinal) if system & ETA else math.sin(longitudinal)
        radial = _add_mass(radial, -temporal * abs(sine))
    if system & POLAR:
        cos, sin = cos_and_sin(azimuthal)
        pt = radial
        px, py = radial * cos, radial * sin
    else:
        pt = norm(radial, azimuthal)
        px, py = radial, azimuthal
    pz = longitudinal
    if system & ETA and pt == 0 and abs(longitudinal) > SENTINEL_ETA:
        pz = math.copysign(temporal, longitudinal) if system & ENERGY else 0.0
    elif system & RAPIDITY and system & ENERGY:
        pz = temporal * math.tanh(longitudinal)
    elif system & RAPIDITY and system & MASS:
        pz = _add_mass(abs(pt), temporal) * math.sinh(longitudinal)
    elif system & ETA:
        pz = pt * sinh(longitudinal)
    elif system & THETA:
        pz = 0.0 if pt == 0 and longitudinal == 0 else pt / math.tan(longitudinal)
    if is_negative:
        return px, py, pz, -norm(pt, pz)
    if system & ENERGY:
        return px, py, pz, temporal
    p_squared = pt * pt + pz * pz
    squared = p_squared + temporal * abs(temporal)
    # If over half of p² remains, a negative m² has cancelled one bit at most.
    if system & MASS and p_squared / 2 + LEAST_SQUARE < squared < math.inf:
        return px, py, pz, math.sqrt(squared)
    p = norm(pt, pz)
    return px, py, pz, _add_mass(p, temporal) if system & MASS else p


@subroutine
def _add_mass(p: float, mass: float) -> float:
    """Return √(p² + m²). A negative mass stands for a negative m²."""
    if -math.inf < mass < 0:
        return math.sqrt(max(p + mass, 0.0) * (p - mass))
    return norm(p, mass)


@inlined
def is_valid(px: float, py: float, pz: float, energy: float) -> bool:
    """Whether a four-momentum is finite and its energy is not negative."""
    return abs(px) + abs(py) + abs(pz) + energy < MAX_COMPONENT and energy >= 0


@Kernel
def to_cartesian(batch: Batch, out: Buffer) -> int:
    """Write every px, then every py, pz and E. Return the number of particles."""
    size = len(batch.system)
    for index in range(size):
        px, py, pz, energy = four_momentum(batch, index)
        out[index], out[size + index] = px, py
        out[2 * size + index], out[3 * size + index] = pz, energy
    return size


@Kernel
def first_invalid(batch: Batch) -> int:
    """Return the first invalid particle's position in the batch, or -1."""
    for index in range(len(batch.system)):
        system = batch.system[index]
        size = abs(batch.radial[index]) + abs(batch.azimuthal[index])
        size += abs(batch.longitudinal[index]) + abs(batch.temporal[index])
        surely_valid = (  # spares ordinary particles the conversion
            size < _ORDINARY_SIZE
            and not system & THETA
            and (not system & POLAR or batch.radial[index] >= 0)
            and (not system & ETA or abs(batch.longitudinal[index]) < _ORDINARY_ETA)
            and (not system & ENERGY or batch.temporal[index] >= 0)
        )
        if not surely_valid and not system & MISSING:
            px, py, pz, energy = four_momentum(batch, index)
            if not is_valid(px, py, pz, energy):
                return index
    return -1
