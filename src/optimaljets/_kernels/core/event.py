"""One event, as the minimisers see it.

Particles that share a direction become one *site*, and sites are ordered by a key
that depends on the direction alone. So neither the order of the particles nor a
collinear split can steer a search.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import Buffer, inlined, subroutine
from ..compiler.structs import Array, Struct, fields
from .kinematics import (
    Particle,
    Point,
    copy_point,
    distance,
    merge_point,
    norm,
    orient,
    set_eta,
)
from .momenta import MISSING, Batch, four_momentum, is_valid
from .sorting import shell_sort
from .task import Task

# Directions within this angle, times R if R < 1, are the same. It is well above the
# rounding of float32 input, and keeping such twins together costs under 1e-12 of Ω.
_TWIN_ANGLE = 2e-6
# A key is the phase of a short wave across the directions: twins get close keys, yet
# a narrow jet fills the whole range. The offset keeps it positive up to |η| = 40.
_WAVE = (math.sqrt(701), math.sqrt(1103), math.sqrt(1709))
_PHASE = 700 * math.pi
_TWIN_KEYS = _TWIN_ANGLE * math.hypot(*_WAVE)  # the most by which twins' keys differ
_LOOK_BACK = 16  # sites searched for a twin; keeps the time linear in any event
# Lighter particles stay soft: their squared sums would underflow.
_MIN_WEIGHT = 1e-100

# Values of ``particle.site`` for those that have none.
UNDIRECTED = -1  # at rest, on the beam or too light: it stays soft
LEFT_OUT = -2  # missing or invalid: it is in no sum


class LoadedParticle(Particle):
    """A particle of the current event."""

    layout = fields("site", np.int64)  # its index there, or UNDIRECTED or LEFT_OUT


class Site(Point):
    """The particles of one direction, summed."""

    layout = fields("key")  # in [0, 1); it orders the sites, and seeds their draws


class Totals(Struct):
    """The sizes of the current event."""

    layout = fields("n_particles", np.int64)  # in the input, with those left out
    layout += fields("n_skipped", np.int64)  # as invalid
    layout += fields("n_sites", np.int64)
    layout += fields("scale")  # the sum of the weights, before they are normalised


class Event(NamedTuple):
    """Buffers for the current event. Weights are normalised as in eq. 2.2."""

    totals: Totals
    particles: Array[LoadedParticle]
    sites: Array[Site]
    keys: Buffer  # by particle: the key of its direction
    order: Buffer  # the particles that have a site, sorted by key
    buckets: Buffer  # counters for that sort
    members: Array[Point]  # of the jet whose median is sought, for β = 1


def allocate_event(max_particles: int) -> Event:
    """Make buffers for any event up to this size."""
    return Event(
        totals=Totals.zeros(1)[0],
        particles=LoadedParticle.zeros(max_particles),
        sites=Site.empty(max_particles),
        keys=np.empty(max_particles),
        order=np.empty(max_particles, np.int32),
        buckets=np.empty(2 * max_particles + 2, np.int32),
        members=Point.empty(max_particles),
    )


@subroutine
def load_event(event: Event, batch: Batch, index: int, task: Task) -> bool:
    """Fill the buffers from one event of a batch. False on a refused particle."""
    start, stop = batch.offsets[index], batch.offsets[index + 1]
    scale = 0.0
    n_skipped = 0
    for a in range(stop - start):
        particle = event.particles[a]
        particle.site = LEFT_OUT
        if batch.system[start + a] & MISSING:
            continue
        px, py, pz, energy = four_momentum(batch, start + a)
        if not is_valid(px, py, pz, energy):
            n_skipped += 1
            continue
        if task.by_rapidity:
            pz, energy = _without_mass(norm(px, py), pz, energy)
        particle.px, particle.py, particle.pz, particle.energy = px, py, pz, energy
        particle.site = 0 if orient(particle, task.cylindrical) else UNDIRECTED
        scale += particle.weight
    if task.cylindrical:
        for a in range(stop - start):
            set_eta(event.particles[a])
    totals = event.totals
    totals.n_particles = stop - start
    totals.n_skipped = n_skipped
    totals.scale = scale
    _make_keys(event, task.cylindrical)
    n_sorted = _sort_by_key(event)
    _merge_sites(event, n_sorted, _TWIN_ANGLE**2 * min(task.r_squared, 1.0))
    return n_skipped == 0 or task.skip_invalid


@inlined
def _without_mass(pt: float, pz: float, energy: float) -> tuple[float, float]:
    """Return pz and E of the massless particle with the same pt and rapidity."""
    transverse_mass = math.sqrt(max((energy - pz) * (energy + pz), 0.0))
    if transverse_mass > pt:
        pz *= pt / transverse_mass
    return pz, norm(pt, pz)


@inlined
def _make_keys(event: Event, cylindrical: bool) -> None:
    """Normalise the weights, and give a key to each particle that will have a site."""
    totals = event.totals
    for a in range(totals.n_particles):
        particle = event.particles[a]
        if particle.site == LEFT_OUT:
            continue
        particle.weight = particle.weight / totals.scale if totals.scale > 0 else 0.0
        if particle.weight < _MIN_WEIGHT:
            particle.site = UNDIRECTED
        along = particle.eta if cylindrical else particle.u
        phase = (
            _PHASE + _WAVE[0] * particle.x + _WAVE[1] * particle.y + _WAVE[2] * along
        )
        event.keys[a] = phase - int(phase)


@inlined
def _sort_by_key(event: Event) -> int:
    """Order the particles that have a key; return their number.

    This is a bucket sort. Until the sites are made, ``particle.site`` is the bucket.
    """
    particles = event.particles
    keys = event.keys
    order = event.order
    buckets = event.buckets
    n_particles = event.totals.n_particles
    n_buckets = 2 * n_particles  # mostly one particle each, or none
    for bucket in range(n_buckets + 1):
        buckets[bucket] = 0
    for a in range(n_particles):
        if particles[a].site >= 0:
            particles[a].site = int(keys[a] * n_buckets)
            buckets[particles[a].site + 1] += 1
    n_sorted = 0
    fullest = 0  # no particle ends up farther than this from its place
    for bucket in range(n_buckets + 1):
        n_sorted += buckets[bucket]
        fullest = max(fullest, buckets[bucket])
        buckets[bucket] = n_sorted
    for a in range(n_particles):
        bucket = particles[a].site
        if bucket >= 0:
            order[buckets[bucket]] = a
            buckets[bucket] += 1

    shell_sort(order, keys, n_sorted, fullest)
    return n_sorted


@inlined
def _merge_sites(event: Event, n_sorted: int, twin_distance: float) -> None:
    """Add each sorted particle to a site within ``twin_distance``, or to a new one."""
    sites = event.sites
    n_sites = 0
    for place in range(n_sorted):
        a = event.order[place]
        particle = event.particles[a]
        key = event.keys[a]
        particle.site = n_sites
        for s in range(n_sites - 1, max(n_sites - _LOOK_BACK, 0) - 1, -1):
            if key - sites[s].key > _TWIN_KEYS:
                break
            if distance(particle, sites[s]) < twin_distance:
                particle.site = s
                merge_point(sites[s], particle)
                break
        if particle.site == n_sites:
            copy_point(particle, sites[n_sites])
            sites[n_sites].key = key
            n_sites += 1
    event.totals.n_sites = n_sites
