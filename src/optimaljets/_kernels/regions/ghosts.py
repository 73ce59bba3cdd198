"""Give each ghost to the jet that a vanishingly soft particle would join."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiler.jit import Buffer, Kernel, inlined, subroutine
from ..compiler.structs import Array
from ..core.kinematics import Particle, derivative, orient, set_eta
from ..core.momenta import MISSING, Batch, four_momentum, is_valid
from ..core.record import Cone, Record
from ..core.task import ONE_AT_A_TIME, Task
from .lookup import Lookup, find_near, index_cones

_NO_JET = -1


class Placement(NamedTuple):
    """The ghosts of one batch's jets, and room to work on one record."""

    counts: Buffer  # per jet
    index: Buffer  # the ghosts' places in their events, jet after jet
    ghost: Particle
    owners: Buffer  # per ghost: the place of its jet
    next: Buffer  # per jet: where its next index goes


def allocate_placement(n_jets: int, n_indices: int, max_ghosts: int) -> Placement:
    """Make empty buffers for one batch."""
    return Placement(
        counts=np.zeros(n_jets, np.int64),
        index=np.empty(n_indices, np.int64),
        ghost=Particle.zeros(1)[0],
        owners=np.empty(max_ghosts, np.int32),
        next=np.empty(n_jets, np.int64),
    )


@inlined
def _load(ghost: Particle, batch: Batch, position: int, cylindrical: bool) -> bool:
    """Read a ghost's direction. False if it has none."""
    if batch.system[position] & MISSING:
        return False
    px, py, pz, energy = four_momentum(batch, position)
    ghost.px, ghost.py, ghost.pz, ghost.energy = px, py, pz, energy
    if not is_valid(px, py, pz, energy) or not orient(ghost, cylindrical):
        return False
    if cylindrical:
        set_eta(ghost)
    return True


@subroutine
def _owner(lookup: Lookup, cones: Array[Cone], ghost: Particle, task: Task) -> int:
    """Return the place of the jet that takes a direction."""
    along = ghost.eta if task.cylindrical else ghost.u
    best = _NO_JET
    lowest = task.r_squared
    for place in range(find_near(lookup, along, ghost.x, ghost.y, 0.0)):
        j = lookup.near[place]
        cost = derivative(cones[j], ghost)
        if task.rule == ONE_AT_A_TIME and cost < task.r_squared:
            cost = 0.0  # so the earliest cone wins
        if cost < lowest or (cost == lowest and j < best):
            best = j
            lowest = cost
    return _NO_JET if best == _NO_JET else int(cones[best].place)


@Kernel
def place_ghosts(
    batch: Batch,
    events: Buffer,
    records: Array[Record],
    all_cones: Array[Cone],
    task: Task,
    lookup: Lookup,
    out: Placement,
) -> int:
    """List each jet's ghosts, given each record's event; return how many in all."""
    first_cone = first_jet = n_placed = 0
    for index in range(len(records)):
        if task.cancelled[0]:
            break
        record = records[index]
        start = batch.offsets[events[index]]
        n_ghosts = batch.offsets[events[index] + 1] - start
        cones = all_cones[first_cone : first_cone + record.cones]
        index_cones(lookup, cones, task)
        for g in range(n_ghosts):
            out.owners[g] = _NO_JET
            if _load(out.ghost, batch, start + g, task.cylindrical):
                out.owners[g] = _owner(lookup, cones, out.ghost, task)
            if out.owners[g] != _NO_JET:
                out.counts[first_jet + out.owners[g]] += 1
        for place in range(record.jets):
            out.next[place] = n_placed
            n_placed += out.counts[first_jet + place]
        for g in range(n_ghosts):
            if out.owners[g] != _NO_JET:
                out.index[out.next[out.owners[g]]] = g
                out.next[out.owners[g]] += 1
        first_cone += record.cones
        first_jet += record.jets
    return n_placed
