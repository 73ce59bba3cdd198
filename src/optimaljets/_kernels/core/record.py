"""From an assignment of particles to the numbers of a result record."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import Buffer, inlined, subroutine
from ..compiler.structs import Array, Struct, fields
from .event import LEFT_OUT, UNDIRECTED, Event, load_event
from .kinematics import (
    Jet,
    add,
    aim,
    clear,
    copy_jet,
    cost_of,
    distance,
    distance_of,
    undirected_fuzziness,
)
from .momenta import Batch
from .sorting import shell_sort
from .task import Task

#: As in the paper, soft energy is jet 0 and the jets count from 1.
SOFT = 0
#: The place of a jet whose particles count as soft. Its cone is still written.
DISMISSED = -1

# How a kernel ended.
DONE, INVALID_PARTICLE, OUTPUT_FULL = range(3)


class Momentum(Struct):
    """A sum of four-momenta, in the units of the input."""

    layout = fields("px py pz E")


class Record(Struct, align=True):
    """One result. Its fields are the public ones, with "__" for a dot."""

    layout = fields("soft__px soft__py soft__pz soft__E")  # what no jet holds
    # Ω, its Y and its soft term (eq. 2.11), and the event's weight in input units.
    # share: the fraction of starts that end here. gap: the proved limit on Ω's excess.
    layout += fields("omega fuzziness soft_energy scale share gap")
    # The rows that it has in the lists of jets and cones; and as in Totals.
    layout += fields("jets cones n_particles n_skipped", np.int64)
    # The descent ended by itself; max_jets left room for the rule; gap ≤ tolerance.
    layout += fields("converged satisfied certified", np.bool_)


class JetRow(Momentum):
    """One jet of a result."""

    layout = fields("fuzziness width")  # its term of Y; (that / weight)^(1/β)
    layout += fields("axis__px axis__py axis__pz")  # a unit vector
    layout += fields("constituents input_size", np.int64)  # its particles; the event's


class Cone(Jet):
    """A jet as areas and ghosts need it. ``min_pt`` lists them in order of finding."""

    layout = fields("place", np.int64)  # among the record's jets, or DISMISSED


class Tally(Momentum, Jet):
    """A jet, or the soft part, as summed from the entries."""

    layout = fields("fuzziness")  # its term of Y
    # Its number of entries; where the next goes in the output; its rank, or DISMISSED.
    layout += fields("size next place", np.int64)


class Entry(Struct):
    """The element z[particle, jet] of the recombination matrix."""

    layout = fields("particle jet", np.uint32) + fields("z")


class Cursor(Struct):
    """How far each buffer of an output is used, and the status, such as DONE."""

    layout = fields("entries records jets cones constituents status", np.int64)


class Output(NamedTuple):
    """The records of one batch, and room to work on the next."""

    used: Cursor
    records_per_event: Buffer  # a count for each event
    records: Array[Record]
    jets: Array[JetRow]
    cones: Array[Cone]  # written only if there is room for any
    index: Buffer  # by constituent, jet after jet: its particle
    z: Buffer  # and its element of the recombination matrix
    entries: Array[Entry]  # one event's non-zero z, soft included, in particle order
    tallies: Array[Tally]  # by jet number
    ranking: Buffer  # jet numbers, hardest first
    softness: Buffer  # by jet number: the key of that ranking


class Capacity(NamedTuple):
    """Sizes of the buffers of an :class:`Output`."""

    events: int
    records: int
    jets: int
    cones: int
    constituents: int
    entries: int
    jets_per_record: int


def allocate_output(capacity: Capacity) -> Output:
    """Make empty output buffers."""
    return Output(
        used=Cursor.zeros(1)[0],
        records_per_event=np.zeros(capacity.events, np.int64),
        records=Record.empty(capacity.records),
        jets=JetRow.empty(capacity.jets),
        cones=Cone.empty(capacity.cones),
        index=np.empty(capacity.constituents, np.int64),
        z=np.empty(capacity.constituents, np.float64),
        entries=Entry.empty(capacity.entries),
        tallies=Tally.empty(capacity.jets_per_record + 1),
        ranking=np.empty(capacity.jets_per_record, np.int32),
        softness=np.empty(capacity.jets_per_record + 1),
    )


@inlined
def open_event(
    output: Output, event: Event, batch: Batch, index: int, task: Task
) -> bool:
    """Load an event for the next record. False if the kernel must stop."""
    if not load_event(event, batch, index, task):
        output.used.status = INVALID_PARTICLE
    return output.used.status == DONE and not task.cancelled[0]


@inlined
def enter(output: Output, particle: int, jet: int, z: float) -> None:
    """Append one element of the recombination matrix."""
    entry = output.entries[output.used.entries]
    entry.particle, entry.jet, entry.z = particle, jet, z
    output.used.entries += 1


@inlined
def _sum_fuzziness(output: Output, n_jets: int) -> float:
    total = 0.0
    for j in range(1, n_jets + 1):
        if output.tallies[j].place >= 0:
            total += output.tallies[j].fuzziness
    return total


@inlined
def aim_tally(output: Output, _event: Event, j: int, cylindrical: bool) -> None:
    """Set a tallied jet's axis."""
    aim(output.tallies[j], cylindrical)


@subroutine
def measure(output: Output, event: Event, n_jets: int, task: Task) -> float:
    """Tally the jets that the entries describe, and return Ω."""
    tallies, particles, scale = output.tallies, event.particles, event.totals.scale
    for j in range(n_jets + 1):
        tally = tallies[j]
        clear(tally)
        tally.px = tally.py = tally.pz = tally.E = tally.fuzziness = 0.0
        tally.size, tally.place = 0, DISMISSED if j == SOFT else 0
    for position in range(output.used.entries):
        entry = output.entries[position]
        particle, tally, z = particles[entry.particle], tallies[entry.jet], entry.z
        px, py, pz, energy = particle.px, particle.py, particle.pz, particle.energy
        add(tally, particle, z * particle.weight)
        tally.px += z * px  # read first, to be added as one
        tally.py += z * py
        tally.pz += z * pz
        tally.E += z * energy
        tally.size += 1
    for j in range(n_jets + 1):
        aim_tally(output, event, j, task.cylindrical)

    # Eq. 2.10 particle by particle: unlike the jet's sums, this cannot cancel.
    for position in range(output.used.entries):
        entry = output.entries[position]
        particle, tally = particles[entry.particle], tallies[entry.jet]
        if particle.site != UNDIRECTED:
            term = particle.weight * cost_of(max(distance(particle, tally), 0.0))
            tally.fuzziness += entry.z * term
        elif scale > 0 and particle.x == particle.y == particle.u == 0:
            term = undirected_fuzziness(particle, tally, task.cylindrical)
            tally.fuzziness += entry.z * term / scale
    total = _sum_fuzziness(output, n_jets)
    return float(total / cost_of(task.r_squared) + tallies[SOFT].weight)  # eq. 2.11


@inlined
def hardness(tally: Tally, cylindrical: bool) -> float:
    """Return a measured jet's pt, or its energy if spherical."""
    return math.sqrt(tally.px**2 + tally.py**2) if cylindrical else float(tally.E)


@inlined
def sum_soft(output: Output, event: Event) -> None:
    """Tally the soft part again, with the particles of dismissed jets."""
    px = py = pz = energy = weight = 0.0
    size = 0
    for position in range(output.used.entries):
        entry = output.entries[position]
        is_soft = output.tallies[entry.jet].place == DISMISSED
        particle, z = event.particles[entry.particle], entry.z * is_soft
        px, py, pz = px + z * particle.px, py + z * particle.py, pz + z * particle.pz
        energy, weight = energy + z * particle.energy, weight + z * particle.weight
        size += is_soft
    soft = output.tallies[SOFT]
    soft.px, soft.py, soft.pz, soft.E = px, py, pz, energy
    soft.weight, soft.size = weight, size


@subroutine
def rank_jets(output: Output, n_jets: int, cylindrical: bool) -> int:
    """Order the jets that are neither empty nor dismissed; return their number."""
    n_filled = 0
    for j in range(1, n_jets + 1):
        tally = output.tallies[j]
        if tally.size > 0 and tally.place >= 0:
            output.ranking[n_filled] = j
            output.softness[j] = -hardness(tally, cylindrical)
            n_filled += 1
    shell_sort(output.ranking, output.softness, n_filled, n_filled)
    return n_filled


@inlined
def _write_cones(output: Output, n_jets: int) -> int:
    first = output.used.cones
    for j in range(1, n_jets + 1 if len(output.cones) else 1):
        tally = output.tallies[j]
        if tally.size > 0:
            cone = output.cones[output.used.cones]
            copy_jet(tally, cone)
            cone.place = tally.place
            output.used.cones += 1
    return int(output.used.cones - first)


@inlined
def _write_axis(row: JetRow, tally: Tally, cylindrical: bool) -> None:
    across = 2 / (tally.u + tally.v) if cylindrical else 1.0
    row.axis__px, row.axis__py = across * tally.x, across * tally.y
    row.axis__pz = across * (tally.u - tally.v) / 2


@subroutine
def write(
    output: Output,
    event: Event,
    index: int,
    n_jets: int,
    task: Task,
    flags: tuple[bool, bool],
) -> None:
    """Append the record last measured. ``flags`` are (converged, satisfied)."""
    used, tallies, soft = output.used, output.tallies, output.tallies[SOFT]
    n_filled, totals = rank_jets(output, n_jets, task.cylindrical), event.totals
    if (
        used.constituents + used.entries - soft.size > len(output.index)
        or used.records == len(output.records)
        or used.jets + n_filled > len(output.jets)
        or 0 < len(output.cones) < used.cones + n_jets
    ):
        used.status = OUTPUT_FULL
        return

    for place in range(n_filled):
        tally, row = tallies[output.ranking[place]], output.jets[used.jets + place]
        row.px, row.py, row.pz, row.E = tally.px, tally.py, tally.pz, tally.E
        row.fuzziness, row.constituents = tally.fuzziness, tally.size
        mean_cost = tally.fuzziness / tally.weight if tally.weight else 0.0
        row.width = math.sqrt(distance_of(mean_cost))
        _write_axis(row, tally, task.cylindrical)
        row.input_size = totals.n_particles
        tally.place, tally.next = place, used.constituents
        used.constituents += tally.size
    for position in range(used.entries):
        entry = output.entries[position]
        tally = tallies[entry.jet]
        if tally.place >= 0:
            slot, tally.next = tally.next, tally.next + 1
            output.index[slot], output.z[slot] = entry.particle, entry.z

    record = output.records[used.records]
    record.soft__px, record.soft__py = soft.px, soft.py
    record.soft__pz, record.soft__E = soft.pz, soft.E
    record.fuzziness, record.soft_energy = _sum_fuzziness(output, n_jets), soft.weight
    record.omega = record.fuzziness / cost_of(task.r_squared) + soft.weight
    record.scale, record.jets, record.share = totals.scale, n_filled, 0.0
    record.cones = _write_cones(output, n_jets)
    record.gap, record.certified = 1.0, False
    record.n_particles, record.n_skipped = totals.n_particles, totals.n_skipped
    record.converged, record.satisfied = flags
    used.jets += n_filled
    used.records += 1
    output.records_per_event[index] += 1


@subroutine
def measure_labels(
    output: Output, event: Event, labels: Buffer, n_jets: int, task: Task
) -> float:
    """Measure whole particles, from one jet number per site, and return Ω."""
    output.used.entries = 0
    for a in range(event.totals.n_particles):
        site = event.particles[a].site
        if site != LEFT_OUT:
            enter(output, a, int(labels[site]) if site >= 0 else SOFT, 1.0)
    return measure(output, event, n_jets, task)
