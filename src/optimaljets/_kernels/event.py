"""One event, as the minimisers see it.

Particles that share a direction become one *site*, and sites are ordered by a
hash of their direction. So neither the order of the particles nor an exactly
collinear split can steer a search.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .jit import Buffer, Struct, formula, step
from .kinematics import POINT_FIELDS, fields, orient, set_eta
from .momenta import MISSING, Batch, four_momentum, is_valid
from .task import Task

# Directions this close differ in distance by under 1e-15, which is rounding.
_CELLS_PER_RADIAN = 2.0**26
# Lighter particles stay soft: their squared sums would underflow.
_MIN_WEIGHT = 1e-100

# Values of ``particle.site`` for those that have none.
UNDIRECTED, LEFT_OUT = -1, -2

_PARTICLE = np.dtype(
    POINT_FIELDS + fields("px py pz energy") + fields("site", np.int64)
)
_SITE = np.dtype(POINT_FIELDS + fields("key", np.uint64))
_TOTALS = np.dtype(
    fields("n_particles n_skipped n_sites", np.int64)
    # stranded: the weight of particles that have no site, and so are always soft
    + fields("scale stranded")
)


class Event(NamedTuple):
    """Buffers for the current event. Weights are normalised as in eq. 2.2."""

    totals: Struct
    particles: Buffer
    sites: Buffer
    keys: Buffer
    order: Buffer
    buckets: Buffer


def allocate_event(max_particles: int) -> Event:
    """Make buffers for any event up to this size."""
    return Event(
        totals=np.zeros(1, _TOTALS)[0],
        particles=np.zeros(max_particles, _PARTICLE),
        sites=np.empty(max_particles, _SITE),
        keys=np.empty(max_particles, np.uint64),
        order=np.empty(max_particles, np.int32),
        buckets=np.empty(2 * max_particles + 2, np.int32),
    )


@formula
def scramble(key: np.uint64) -> np.uint64:
    """Mix 64 bits thoroughly, with the constants of SplitMix64."""
    key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return key ^ (key >> np.uint64(31))


@formula
def _cell(coordinate: float) -> np.uint64:
    # The offset makes it positive, and keeps round numbers off the cells' edges.
    return np.uint64(np.int64((coordinate + 64) * _CELLS_PER_RADIAN + 0.5))


@formula
def _key(particle: Struct, cylindrical: bool) -> np.uint64:
    across = _cell(particle.x) << np.uint64(32) ^ _cell(particle.y)
    along = _cell(particle.eta if cylindrical else particle.u)
    return scramble(across + along * np.uint64(0x9E3779B97F4A7C15))


@step
def load_event(event: Event, batch: Batch, index: int, task: Task) -> bool:
    """Fill the buffers from one event of a batch. False on a refused particle."""
    start, stop = batch.offsets[index], batch.offsets[index + 1]
    scale, n_skipped = 0.0, 0
    for a in range(stop - start):
        particle = event.particles[a]
        particle.site = LEFT_OUT
        if batch.system[start + a] & MISSING:
            continue
        px, py, pz, energy = four_momentum(batch, start + a)
        if not is_valid(px, py, pz, energy):
            n_skipped += 1
            continue
        particle.px, particle.py, particle.pz, particle.energy = px, py, pz, energy
        particle.site = 0 if orient(particle, task.cylindrical) else UNDIRECTED
        scale += particle.weight
    for a in range(stop - start if task.cylindrical else 0):
        set_eta(event.particles[a])
    totals = event.totals
    totals.n_particles, totals.n_skipped, totals.scale = stop - start, n_skipped, scale
    _merge_sites(event, _sort_by_direction(event, task.cylindrical))
    return n_skipped == 0 or task.skip_invalid


@formula
def _sort_by_direction(event: Event, cylindrical: bool) -> int:
    """Normalise, and order the particles that will have a site; return their number."""
    particles, keys, order = event.particles, event.keys, event.order
    totals, buckets = event.totals, event.buckets
    n_buckets = 2 * totals.n_particles  # mostly one particle each, or none
    for bucket in range(n_buckets + 1):
        buckets[bucket] = 0
    totals.stranded = 0.0
    for a in range(totals.n_particles):
        particle = particles[a]
        if particle.site == LEFT_OUT:
            continue
        particle.weight = particle.weight / totals.scale if totals.scale > 0 else 0.0
        if particle.site == UNDIRECTED or particle.weight < _MIN_WEIGHT:
            particle.site = UNDIRECTED
            totals.stranded += particle.weight
            continue
        keys[a] = _key(particle, cylindrical)
        particle.site = (np.int64(keys[a] >> np.uint64(32)) * n_buckets) >> 32
        buckets[particle.site + 1] += 1

    n_sorted = 0
    for bucket in range(n_buckets + 1):
        n_sorted += buckets[bucket]
        buckets[bucket] = n_sorted
    for a in range(totals.n_particles):
        bucket = particles[a].site
        if bucket >= 0:
            order[buckets[bucket]] = a
            buckets[bucket] += 1
    for end in range(1, n_sorted):  # insertion sort, which only stirs within buckets
        a, place = order[end], end
        while place > 0 and keys[order[place - 1]] > keys[a]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = a
    return n_sorted


@formula
def _merge_sites(event: Event, n_sorted: int) -> None:
    n_sites = 0
    for place in range(n_sorted):
        a = event.order[place]
        particle, key = event.particles[a], event.keys[a]
        if n_sites > 0 and event.sites[n_sites - 1].key == key:
            event.sites[n_sites - 1].weight += particle.weight
        else:
            site = event.sites[n_sites]
            site.key, site.weight, site.eta = key, particle.weight, particle.eta
            site.u, site.v = particle.u, particle.v
            site.x, site.y = particle.x, particle.y
            n_sites += 1
        particle.site = n_sites - 1
    event.totals.n_sites = n_sites
