"""The criterion in both kinematics. Equation numbers are the paper's.

A direction is four numbers ``(u, v, x, y)``:

=========== ======= ======== ============= =============
kinematics  u       v        x             y
=========== ======= ======== ============= =============
spherical   cos θ   -cos θ   sin θ cos φ   sin θ sin φ
cylindrical exp(η)  exp(-η)  cos φ         sin φ
=========== ======= ======== ============= =============

Then one quadratic form, :func:`distance`, gives 2 p·q per unit weight in both, and
a jet is a few sums that are linear in z.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple, TypeAlias

from ..compiler.jit import inlined, subroutine
from ..compiler.simd import Lanes, load, load_pair, root, store, where
from ..compiler.structs import Struct, fields

# Beyond this, sin θ is under float64's resolution of θ: the particle is on the beam.
# Squared distances up to here also fit float32.
_MAX_BOOST = math.exp(40.0)

# A jet that keeps less than this fraction of its weight has only rounding in its sums.
EMPTY_FRACTION = 1e-9
#: The least weight in float32: times a distance, it stays out of the slow subnormals.
FLOAT32_FLOOR = 1e-24
#: The least length of a float32 sum that has a direction: its square stays in range.
LEAST_LENGTH = 1e-18
#: Beyond any distance, which is under _MAX_BOOST², and yet finite in float32.
FAR = 1e37
#: A float64 sum of squares above this has lost no digit to underflow, near 1e-308.
LEAST_SQUARE = 1e-290
# The squares of a smaller momentum come close to underflow, so it is magnified. Even
# the least float64 then has a square in range, and a direction is free of the scale.
_TINY_MOMENTUM = 1e-130
_MAGNIFICATION = 1e200


class Point(Struct):
    """A weight with a direction."""

    layout = fields("weight")  # E, or E sin θ if cylindrical (eq. 2.1)
    layout += fields("u v x y")  # the direction, as in the table above
    layout += fields("eta")  # zero in spherical kinematics


class Particle(Point):
    """A four-momentum, with the point that :func:`orient` derives from it."""

    layout = fields("px py pz energy")  # in the units of the input


class Jet(Point):
    """A jet's sums, and as a point the axis that :func:`aim` derives from them."""

    layout = fields("sum_u sum_v sum_x sum_y sum_eta")  # Σ z × weight × each of these
    layout += fields("length")  # |p|, or |p⊥| if cylindrical
    layout += fields("energy_term")  # Y + 2 length
    layout += fields("tilt")  # ∂Y/∂η, eq. 3.25


JET = Jet.dtype
#: Whatever has u, v, x and y: a struct, or a `Direction` of numbers or lanes.
Directed: TypeAlias = Any
#: Whatever has u, v, x and y as arrays.
Directions: TypeAlias = Any


class Direction(NamedTuple):
    """A direction, or eight of them in lanes."""

    u: Lanes
    v: Lanes
    x: Lanes
    y: Lanes


@inlined
def distance(a: Directed, b: Directed) -> Lanes:
    """Return 2(1 - cos Δθ) or 2(cosh Δη - cos Δφ), in a form that does not cancel."""
    dx, dy = a.x - b.x, a.y - b.y
    return (a.u - b.u) * (b.v - a.v) + dx * dx + dy * dy


@inlined
def cost_of(gap: float) -> float:
    """Return the cost of unit weight at this distance; at R², that of soft weight.

    Here and in other small steps, ``linear/`` puts another function for β = 1.
    """
    return gap


@inlined
def costs_of(gap: Lanes) -> Lanes:
    """Return the same in each lane."""
    return gap


@inlined
def distance_of(cost: float) -> float:
    """Undo :func:`cost_of`."""
    return cost


@inlined
def square(a: Directed) -> Lanes:
    """Return the part of a distance that depends on this direction alone."""
    return a.x * a.x + a.y * a.y - a.u * a.v


@inlined
def between(a: Direction, b: Direction, part: Lanes) -> Direction:
    """Return the mean direction that lies this part of the way from a to b."""
    u, v = a.u + part * (b.u - a.u), a.v + part * (b.v - a.v)
    return Direction(u, v, a.x + part * (b.x - a.x), a.y + part * (b.y - a.y))


@inlined
def where_direction(flags: Lanes, yes: Direction, no: Direction) -> Direction:
    """Choose between two directions, lane by lane."""
    u, v = where(flags, yes.u, no.u), where(flags, yes.v, no.v)
    return Direction(u, v, where(flags, yes.x, no.x), where(flags, yes.y, no.y))


@inlined
def direction_at(points: Directions, index: int) -> Direction:
    """Read one direction from columns."""
    return Direction(points.u[index], points.v[index], points.x[index], points.y[index])


@inlined
def set_direction(points: Directions, index: int, value: Directed) -> None:
    """Write one direction to columns."""
    points.u[index], points.v[index] = value.u, value.v
    points.x[index], points.y[index] = value.x, value.y


@inlined
def load_directions(points: Directions, block: int) -> Direction:
    """Read eight directions from columns."""
    u, v = load(points.u, block), load(points.v, block)
    return Direction(u, v, load(points.x, block), load(points.y, block))


@inlined
def load_direction_pair(points: Directions, block: int) -> Direction:
    """Read sixteen directions from columns."""
    u, v = load_pair(points.u, block), load_pair(points.v, block)
    return Direction(u, v, load_pair(points.x, block), load_pair(points.y, block))


@inlined
def store_directions(points: Directions, block: int, value: Direction) -> None:
    """Write eight directions to columns."""
    store(points.u, block, value.u)
    store(points.v, block, value.v)
    store(points.x, block, value.x)
    store(points.y, block, value.y)


@inlined
def norm(a: float, b: float) -> float:
    """Return hypot(a, b), which is slow and so kept for squares that underflow."""
    total = a * a + b * b
    return math.sqrt(total) if total > LEAST_SQUARE else math.hypot(a, b)


@inlined
def orient(particle: Particle, cylindrical: bool) -> bool:
    """Set a particle's weight and direction (eq. 2.1). False if it has no direction.

    :func:`set_eta` completes it; in a loop of its own, the logarithm stalls nothing.
    """
    px, py, pz = particle.px, particle.py, particle.pz
    if abs(px) + abs(py) + abs(pz) < _TINY_MOMENTUM:
        px, py, pz = px * _MAGNIFICATION, py * _MAGNIFICATION, pz * _MAGNIFICATION
    pt_squared = px * px + py * py
    p = math.sqrt(pt_squared + pz * pz)
    particle.weight = 0.0 if cylindrical else particle.energy
    particle.eta = 0.0
    if cylindrical:
        pt = math.sqrt(pt_squared)
        forward = p + abs(pz)
        if forward < _MAX_BOOST * pt:
            per_pt = 1 / pt
            large, small = forward * per_pt, pt / forward
            particle.u = large if pz > 0 else small
            particle.v = small if pz > 0 else large
            particle.x, particle.y = px * per_pt, py * per_pt
            particle.weight = particle.energy * (pt / p)
            return True
    elif p > 0:
        per_p = 1 / p
        particle.u, particle.v = pz * per_p, -pz * per_p
        particle.x, particle.y = px * per_p, py * per_p
        return True
    particle.u = particle.v = particle.x = particle.y = 0.0
    return False


@inlined
def set_eta(particle: Particle) -> None:
    """Set the pseudorapidity of a particle oriented in cylindrical kinematics."""
    particle.eta = math.log(particle.u) if particle.u > 0 else 0.0


@inlined
def undirected_fuzziness(particle: Particle, jet: Jet, cylindrical: bool) -> float:
    """Return 2 p·q, in input units, for a particle at rest or on the beam."""
    if not cylindrical:
        return float(2 * particle.energy)
    if particle.pz == 0:
        return 0.0
    return float(2 * particle.energy * (jet.v if particle.pz > 0 else jet.u))


@inlined
def clear(jet: Jet) -> None:
    """Empty a jet."""
    jet.weight = jet.sum_u = jet.sum_v = jet.sum_x = jet.sum_y = jet.sum_eta = 0.0


@inlined
def add(jet: Jet | Any, point: Point | Any, amount: float) -> None:
    """Add weight in a point's direction to a jet's sums (eqs. 2.6, 2.9).

    Python may call this and :func:`aim` with any objects that have those fields.
    """
    u, v, x, y = point.u, point.v, point.x, point.y  # read first, to be added as one
    jet.sum_eta += amount * point.eta
    jet.weight += amount
    jet.sum_u += amount * u
    jet.sum_v += amount * v
    jet.sum_x += amount * x
    jet.sum_y += amount * y


@inlined
def copy_point(source: Point, target: Point) -> None:
    """Copy a weight and its direction."""
    target.weight = source.weight
    target.eta = source.eta
    target.u, target.v, target.x, target.y = source.u, source.v, source.x, source.y


@inlined
def merge_point(site: Point, point: Point) -> None:
    """Move a site to the weighted mean, which keeps every jet's sums exact."""
    site.weight += point.weight
    part = point.weight / site.weight
    site.u += part * (point.u - site.u)
    site.v += part * (point.v - site.v)
    site.x += part * (point.x - site.x)
    site.y += part * (point.y - site.y)
    site.eta += part * (point.eta - site.eta)


@inlined
def copy_jet(source: Jet, target: Jet) -> None:
    """Copy a jet's sums and axis."""
    copy_point(source, target)
    target.sum_u, target.sum_v = source.sum_u, source.sum_v
    target.sum_x, target.sum_y = source.sum_x, source.sum_y
    target.length = source.length
    target.tilt = source.tilt
    target.sum_eta = source.sum_eta
    target.energy_term = source.energy_term


@inlined
def aim_along(
    jet: Jet, momentum: tuple[float, float, float, float], cylindrical: bool
) -> bool:
    """Set a jet's axis from its four-momentum alone. False if that gives none."""
    px, py, pz, energy = momentum
    size = math.sqrt(px * px + py * py + (0.0 if cylindrical else pz * pz))
    jet.x, jet.y = px / size, py / size
    jet.u, jet.v = pz / size, -pz / size
    if cylindrical:
        # A wide jet's rapidity is much closer to eq. 2.9 than its pseudorapidity.
        transverse = math.sqrt(max((energy - pz) * (energy + pz), size * size))
        jet.u = math.exp(math.asinh(pz / transverse))
        jet.v = 1 / jet.u
    return size > 0


@subroutine
def aim(jet: Jet | Any, cylindrical: bool) -> None:
    """Set a jet's axis from its sums (eqs. 2.7-2.9)."""
    along_beam = 0.0 if cylindrical else jet.sum_u
    jet.length = math.sqrt(jet.sum_x**2 + jet.sum_y**2 + along_beam**2)
    if jet.length > 0:
        jet.x, jet.y = jet.sum_x / jet.length, jet.sum_y / jet.length
        jet.u = along_beam / jet.length
    else:  # the momenta cancel, so every axis gives the same Y
        jet.x, jet.y, jet.u = 1.0, 0.0, 0.0
    if cylindrical:
        jet.eta = jet.sum_eta / jet.weight if jet.weight > 0 else 0.0
        jet.u = math.exp(jet.eta)
        jet.v = 1 / jet.u
        jet.energy_term = jet.sum_v * jet.u + jet.sum_u * jet.v
        jet.tilt = jet.sum_v * jet.u - jet.sum_u * jet.v
    else:
        jet.v = -jet.u
        jet.eta = 0.0
        jet.tilt = 0.0
        jet.energy_term = 2 * jet.weight


@inlined
def fuzziness(jet: Jet) -> float:
    """Return a jet's term of Y (eq. 2.10), to about 1e-16 of its weight."""
    return float(jet.energy_term - 2 * jet.length)


@inlined
def lone_gain(jet: Jet, r_squared: float) -> float:
    """Return by how much Ω would rise if a jet's particles became soft."""
    return float(jet.weight - fuzziness(jet) / r_squared)


@inlined
def derivative(jet: Jet, point: Point) -> float:
    """Return ∂Y/∂z per unit of the point's weight."""
    if jet.weight <= 0:
        return 0.0  # the jet would take the point's own direction
    axis_term = jet.tilt * (point.eta - jet.eta) / jet.weight  # eqs. 3.24-3.26
    return float(distance(point, jet) + axis_term)  # eq. 3.23


@subroutine
def secant(jet: Jet, point: Point, amount: float, cylindrical: bool) -> float:
    """Return the exact ΔY / amount on adding weight to a jet, or taking it out.

    Nothing cancels as the amount shrinks, so the softest particle is placed as
    surely as the hardest.
    """
    if jet.weight + amount <= EMPTY_FRACTION * jet.weight:
        return float(max(fuzziness(jet), 0.0) / -amount)
    chord = (point.x - jet.x) ** 2 + (point.y - jet.y) ** 2
    if not cylindrical:
        chord += (point.u - jet.u) ** 2
    aligned = jet.length + amount
    length = math.sqrt(max(aligned * aligned - amount * jet.length * chord, 0.0))
    # The two forms are equal. The first cannot cancel while `aligned` is well above 0.
    if aligned > 0.5 * jet.length:
        turn = 2 * jet.length * chord / (aligned + length)
    else:
        turn = 2 * (aligned - length) / amount
    if not cylindrical:
        return float(turn)

    shift = amount * (point.eta - jet.eta) / (jet.weight + amount)  # eq. 2.9
    growth = math.expm1(abs(shift))
    cosh_excess = growth * growth / (2 + 2 * growth)
    sinh = math.copysign(growth - cosh_excess, shift)
    others = (jet.energy_term * cosh_excess + jet.tilt * sinh) / amount
    ratio = point.u * jet.v * (1 / (1 + growth) if shift > 0 else 1 + growth)
    return float(turn + others + (ratio - 1) ** 2 / ratio)


@inlined
def direction_of(height: float, phi: float, cylindrical: bool) -> Direction:
    """Return the direction at this φ, and this η or latitude π/2 - θ."""
    if cylindrical:
        u = math.exp(height)
        return Direction(u, 1 / u, math.cos(phi), math.sin(phi))
    u = math.sin(height)
    across = math.cos(height)
    return Direction(u, -u, across * math.cos(phi), across * math.sin(phi))


@inlined
def closest_axes(mean: Direction, cylindrical: bool) -> tuple[Direction, Lanes]:
    """Return the axes nearest to eight mean directions, and the means' lengths.

    In cylindrical kinematics this is the jet's rapidity, which differs from
    eq. 2.9 only at third order in its width, and needs no exponential.
    """
    across = mean.x * mean.x + mean.y * mean.y
    if cylindrical:
        length = root(across)
        u = root(mean.u / mean.v)
        return Direction(u, 1 / u, mean.x / length, mean.y / length), length
    length = root(across + mean.u * mean.u)
    u = mean.u / length
    return Direction(u, 0 - u, mean.x / length, mean.y / length), length
