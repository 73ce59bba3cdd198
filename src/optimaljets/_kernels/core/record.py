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
    layout += fields("omega")  # Ω, eq. 2.11
    layout += fields("fuzziness")  # its Y
    layout += fields("soft_energy")  # its soft term
    layout += fields("scale")  # the event's weight, in the units of the input
    layout += fields("share")  # the fraction of starts that end here
    layout += fields("gap")  # the proved limit on Ω's excess
    layout += fields("jets", np.int64)  # how many rows it has in the list of jets
    layout += fields("cones", np.int64)  # and in the list of cones
    layout += fields("n_particles n_skipped", np.int64)  # as in Totals
    layout += fields("converged", np.bool_)  # the descent ended by itself
    layout += fields("satisfied", np.bool_)  # max_jets left room for the rule
    layout += fields("certified", np.bool_)  # gap ≤ tolerance


class JetRow(Momentum):
    """One jet of a result."""

    layout = fields("fuzziness")  # its term of Y
    layout += fields("width")  # (fuzziness / weight)^(1/β)
    layout += fields("axis__px axis__py axis__pz")  # a unit vector
    layout += fields("constituents", np.int64)  # the number of its particles
    layout += fields("input_size", np.int64)  # the number of the event's


class Cone(Jet):
    """A jet as areas and ghosts need it. ``min_pt`` lists them in order of finding."""

    layout = fields("place", np.int64)  # among the record's jets, or DISMISSED


class Tally(Momentum, Jet):
    """A jet, or the soft part, as summed from the entries."""

    layout = fields("fuzziness")  # its term of Y
    layout += fields("size", np.int64)  # its number of entries
    layout += fields("next", np.int64)  # where its next constituent goes in the output
    layout += fields("place", np.int64)  # its rank, or DISMISSED


class Entry(Struct):
    """The element z[particle, jet] of the recombination matrix."""

    layout = fields("particle", np.uint32)  # its index in the event
    layout += fields("jet", np.uint32)  # its number, or SOFT
    layout += fields("z")


class Cursor(Struct):
    """How far each buffer of an output is used, and how the kernel ended."""

    layout = fields("entries records jets cones constituents", np.int64)  # rows in use
    layout += fields("status", np.int64)  # DONE, INVALID_PARTICLE or OUTPUT_FULL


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
    entry.particle = particle
    entry.jet = jet
    entry.z = z
    output.used.entries += 1


@inlined
def _sum_fuzziness(output: Output, n_jets: int) -> float:
    """Return the Y of the tallied jets that are not dismissed.

    Each rule numbers the same jets in its own way. A compensated sum (Knuth's TwoSum)
    keeps that from changing the last digit, on which a cut from ``scan`` depends.
    """
    total = 0.0
    rounding = 0.0
    for j in range(1, n_jets + 1):
        if output.tallies[j].place >= 0:
            term = output.tallies[j].fuzziness
            before = total
            total += term
            added = total - before
            rounding += (before - (total - added)) + (term - added)
    return total + rounding


@inlined
def aim_tally(output: Output, _event: Event, j: int, cylindrical: bool) -> None:
    """Set a tallied jet's axis."""
    aim(output.tallies[j], cylindrical)


@inlined
def _tally_momenta(output: Output, event: Event, n_jets: int) -> None:
    """Start the tallies afresh, and add each entry to its jet's sums."""
    tallies = output.tallies
    particles = event.particles
    for j in range(n_jets + 1):
        tally = tallies[j]
        clear(tally)
        tally.px = tally.py = tally.pz = tally.E = tally.fuzziness = 0.0
        tally.size = 0
        tally.place = DISMISSED if j == SOFT else 0
    for position in range(output.used.entries):
        entry = output.entries[position]
        particle = particles[entry.particle]
        tally = tallies[entry.jet]
        z = entry.z
        px, py, pz, energy = particle.px, particle.py, particle.pz, particle.energy
        add(tally, particle, z * particle.weight)
        tally.px += z * px  # read first, to be added as one
        tally.py += z * py
        tally.pz += z * pz
        tally.E += z * energy
        tally.size += 1


@inlined
def _tally_fuzziness(output: Output, event: Event, task: Task) -> None:
    """Sum eq. 2.10 particle by particle: unlike the jet's sums, this cannot cancel."""
    tallies = output.tallies
    particles = event.particles
    scale = event.totals.scale
    for position in range(output.used.entries):
        entry = output.entries[position]
        particle = particles[entry.particle]
        tally = tallies[entry.jet]
        if particle.site != UNDIRECTED:
            term = particle.weight * cost_of(max(distance(particle, tally), 0.0))
            tally.fuzziness += entry.z * term
        elif scale > 0 and particle.x == particle.y == particle.u == 0:
            term = undirected_fuzziness(particle, tally, task.cylindrical)
            tally.fuzziness += entry.z * term / scale


@subroutine
def measure(output: Output, event: Event, n_jets: int, task: Task) -> float:
    """Tally the jets that the entries describe, and return Ω."""
    _tally_momenta(output, event, n_jets)
    for j in range(n_jets + 1):
        aim_tally(output, event, j, task.cylindrical)
    _tally_fuzziness(output, event, task)
    total = _sum_fuzziness(output, n_jets)
    soft = output.tallies[SOFT].weight
    return float(total / cost_of(task.r_squared) + soft)  # eq. 2.11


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
        particle = event.particles[entry.particle]
        z = entry.z * is_soft
        px, py, pz = px + z * particle.px, py + z * particle.py, pz + z * particle.pz
        energy += z * particle.energy
        weight += z * particle.weight
        size += is_soft
    soft = output.tallies[SOFT]
    soft.px, soft.py, soft.pz, soft.E = px, py, pz, energy
    soft.weight = weight
    soft.size = size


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
    """Append the cones, if the caller wants any; return their number."""
    if len(output.cones) == 0:
        return 0
    first = output.used.cones
    for j in range(1, n_jets + 1):
        tally = output.tallies[j]
        if tally.size > 0:
            cone = output.cones[output.used.cones]
            copy_jet(tally, cone)
            cone.place = tally.place
            output.used.cones += 1
    return int(output.used.cones - first)


@inlined
def _write_axis(row: JetRow, tally: Tally, cylindrical: bool) -> None:
    across = 2 / (tally.u + tally.v) if cylindrical else 1.0  # sin θ = 1 / cosh η
    row.axis__px, row.axis__py = across * tally.x, across * tally.y
    row.axis__pz = across * (tally.u - tally.v) / 2


@inlined
def _is_full(output: Output, n_jets: int, n_filled: int) -> bool:
    """Whether a buffer lacks room for a record with ``n_filled`` ranked jets."""
    used = output.used
    n_constituents = used.entries - output.tallies[SOFT].size
    return bool(
        used.constituents + n_constituents > len(output.index)
        or used.records == len(output.records)
        or used.jets + n_filled > len(output.jets)
        or 0 < len(output.cones) < used.cones + n_jets
    )


@inlined
def _write_jets(output: Output, event: Event, n_filled: int, cylindrical: bool) -> None:
    """Append the ranked jets, and reserve room for each one's constituents."""
    used = output.used
    for place in range(n_filled):
        tally = output.tallies[output.ranking[place]]
        row = output.jets[used.jets + place]
        row.px, row.py, row.pz, row.E = tally.px, tally.py, tally.pz, tally.E
        row.fuzziness = tally.fuzziness
        row.constituents = tally.size
        mean_cost = tally.fuzziness / tally.weight if tally.weight else 0.0
        row.width = math.sqrt(distance_of(mean_cost))
        _write_axis(row, tally, cylindrical)
        row.input_size = event.totals.n_particles
        tally.place = place
        tally.next = used.constituents
        used.constituents += tally.size
    used.jets += n_filled


@inlined
def _write_constituents(output: Output) -> None:
    """Copy each entry of a jet to the room reserved for that jet."""
    for position in range(output.used.entries):
        entry = output.entries[position]
        tally = output.tallies[entry.jet]
        if tally.place >= 0:
            slot = tally.next
            tally.next = slot + 1
            output.index[slot] = entry.particle
            output.z[slot] = entry.z


@inlined
def _write_totals(
    record: Record, output: Output, event: Event, n_jets: int, r_squared: float
) -> None:
    """Fill in the soft part, Ω and the sizes of the event."""
    soft = output.tallies[SOFT]
    record.soft__px, record.soft__py = soft.px, soft.py
    record.soft__pz, record.soft__E = soft.pz, soft.E
    record.fuzziness = _sum_fuzziness(output, n_jets)
    record.soft_energy = soft.weight
    record.omega = record.fuzziness / cost_of(r_squared) + soft.weight  # eq. 2.11
    record.scale = event.totals.scale
    record.n_particles = event.totals.n_particles
    record.n_skipped = event.totals.n_skipped


@subroutine
def write(
    output: Output,
    event: Event,
    index: int,
    n_jets: int,
    task: Task,
    flags: tuple[bool, bool],
) -> None:
    """Append the record last measured, to event ``index`` of the batch.

    ``flags`` are (converged, satisfied).
    """
    n_filled = rank_jets(output, n_jets, task.cylindrical)
    if _is_full(output, n_jets, n_filled):
        output.used.status = OUTPUT_FULL
        return
    _write_jets(output, event, n_filled, task.cylindrical)
    _write_constituents(output)

    record = output.records[output.used.records]
    _write_totals(record, output, event, n_jets, task.r_squared)
    record.jets = n_filled
    record.cones = _write_cones(output, n_jets)
    record.converged, record.satisfied = flags
    record.share = 0.0  # only local_minima counts its starts
    record.gap = 1.0  # nothing is proved yet
    record.certified = False
    output.used.records += 1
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
