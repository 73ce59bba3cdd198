"""The gradient method over events: random starts, given starts and jet counts."""

from __future__ import annotations

import math

import numpy as np

from ..compiler.jit import Buffer, Kernel, inlined, subroutine
from ..core.event import LEFT_OUT, UNDIRECTED
from ..core.given import Start, enter_start
from ..core.momenta import Batch
from ..core.record import DONE, SOFT, Output, enter, measure, open_event, write
from ..core.task import FIXED, LOCAL_MINIMA, OMEGA_CUT, SCAN, Task
from .descent import GradientWorkspace, descend


@inlined
def _scramble(key: np.uint64) -> np.uint64:
    """Mix 64 bits thoroughly, with the constants of SplitMix64."""
    key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return key ^ (key >> np.uint64(31))


@inlined
def _draw_start(work: GradientWorkspace, n_jets: int, attempt: int, task: Task) -> None:
    """Draw z uniformly on each simplex, from the site's own direction and the seed."""
    stream = _scramble(_scramble(np.uint64(task.seed)) + np.uint64(attempt))
    for s in range(work.event.totals.n_sites):
        place = np.uint64(work.event.sites[s].key * 2.0**20)  # deaf to rounding
        state = _scramble(place ^ stream)
        total = 0.0
        for j in range(n_jets + 1):
            word = _scramble(state + np.uint64(j)) >> np.uint64(12)
            work.z[s, j] = -math.log((word + 0.5) * 2.0**-52)
            total += work.z[s, j]
        for j in range(n_jets + 1):
            work.z[s, j] /= total


@subroutine
def _measure(
    work: GradientWorkspace, z: Buffer, output: Output, n_jets: int, task: Task
) -> float:
    """Return the Ω of a z that is laid out as ``work.z``."""
    event = work.event
    output.used.entries = 0
    for a in range(event.totals.n_particles):
        site = event.particles[a].site
        if site == UNDIRECTED:
            enter(output, a, SOFT, 1.0)
        elif site != LEFT_OUT:
            for j in range(n_jets + 1):
                if z[site, j] > 0:
                    enter(output, a, j, z[site, j])
    return measure(output, event, n_jets, task)


@subroutine
def _copy(work: GradientWorkspace, source: Buffer, target: Buffer, n_jets: int) -> None:
    """Copy z and clear the other columns, so that it can start one more jet."""
    for s in range(work.event.totals.n_sites):
        for j in range(work.z.shape[1]):
            target[s, j] = source[s, j] if j <= n_jets else 0.0


@subroutine
def _try(
    work: GradientWorkspace, output: Output, n_jets: int, attempt: int, task: Task
) -> tuple[float, bool]:
    """Descend from a random start, or from ``work.best`` if ``attempt`` is negative."""
    if attempt >= 0:
        _draw_start(work, n_jets, attempt, task)
    else:
        _copy(work, work.best, work.z, n_jets)
    converged = descend(work, n_jets, task)
    return _measure(work, work.z, output, n_jets, task), converged


@subroutine
def _best_of_tries(
    work: GradientWorkspace, output: Output, n_jets: int, ceiling: float, task: Task
) -> tuple[float, bool]:
    """Leave the lowest minimum in ``work.best``, and measured.

    If ``ceiling`` is finite, it is the Ω of ``work.best`` with one jet fewer. That is
    then one more start, so that Ω cannot rise with the count.
    """
    lowest = np.inf
    converged = True
    for attempt in range(-1 if ceiling < np.inf else 0, task.n_tries):
        if task.cancelled[0]:
            return 0.0, False
        omega, ended = _try(work, output, n_jets, attempt, task)
        if omega < lowest:
            lowest = omega
            converged = ended
            _copy(work, work.z, work.best, n_jets)
    return _measure(work, work.best, output, n_jets, task), converged


@inlined
def _signature(work: GradientWorkspace, n_jets: int) -> np.uint64:
    """Hash the partition of the sites, in a way that the jets' numbers do not enter."""
    signature = np.uint64(0)
    for j in range(1, n_jets + 1):
        members = np.uint64(0)
        for s in range(work.event.totals.n_sites):
            percent = np.uint64(100 * work.z[s, j] + 0.5)
            members += _scramble(np.uint64(s + 1)) * percent
        signature += _scramble(members)
    return signature


@inlined
def _list_minima(
    work: GradientWorkspace, output: Output, index: int, n_jets: int, task: Task
) -> None:
    first = output.used.records
    n_seen = 0
    n_tries = task.n_tries if n_jets else 1  # an empty event has only one start
    for attempt in range(n_tries):
        _, converged = _try(work, output, n_jets, attempt, task)
        signature = _signature(work, n_jets)
        place = 0
        while place < n_seen and work.seen[place] != signature:
            place += 1
        if place == n_seen:
            write(output, work.event, index, n_jets, task, (converged, True))
            work.seen[place] = signature
            n_seen += 1
        if output.used.status != DONE or task.cancelled[0]:
            return
        output.records[first + place].share += 1
    for place in range(n_seen):
        output.records[first + place].share /= n_tries


@inlined
def _climb(work: GradientWorkspace, output: Output, index: int, task: Task) -> None:
    """Try 0, 1, 2, ... jets, and write what the rule asks for."""
    totals = work.event.totals
    used = output.used
    # Where this event's output starts.
    first_jet = used.jets
    first_constituent = used.constituents
    first = used.records
    first_cone = used.cones
    omega = lowest = np.inf
    for count in range(task.n_jets + (1 if task.rule in (SCAN, OMEGA_CUT) else 2)):
        n_jets = min(count, totals.n_sites)
        converged = True
        if n_jets == count:
            omega, converged = _best_of_tries(work, output, n_jets, omega, task)
        if output.used.status != DONE or task.cancelled[0]:
            return
        if task.rule == SCAN:
            if count > 0:
                write(output, work.event, index, n_jets, task, (converged, True))
        elif task.rule == OMEGA_CUT:
            met = omega < task.threshold
            if met or count == min(task.n_jets, totals.n_sites):
                write(output, work.event, index, n_jets, task, (converged, met))
                return
        elif omega * totals.scale + task.threshold * count < lowest:
            if count > task.n_jets:
                output.records[first].satisfied = False
                return
            lowest = omega * totals.scale + task.threshold * count
            used.jets = first_jet
            used.constituents = first_constituent
            used.records = first
            used.cones = first_cone
            output.records_per_event[index] = 0  # this record replaces the last
            write(output, work.event, index, n_jets, task, (converged, True))
        elif task.threshold * (count + 1) >= lowest:  # not even Ω = 0 would pay
            return


@Kernel
def find(batch: Batch, task: Task, work: GradientWorkspace, output: Output) -> None:
    """Write the records of each event, from random starts."""
    for index in range(len(batch.offsets) - 1):
        if not open_event(output, work.event, batch, index, task):
            return
        n_jets = min(task.n_jets, work.event.totals.n_sites)
        if task.rule == LOCAL_MINIMA:
            _list_minima(work, output, index, n_jets, task)
        elif task.rule == FIXED:
            _, converged = _best_of_tries(work, output, n_jets, np.inf, task)
            if not task.cancelled[0]:
                write(output, work.event, index, n_jets, task, (converged, True))
        else:
            _climb(work, output, index, task)


@inlined
def _adopt_entries(work: GradientWorkspace, output: Output, n_jets: int) -> None:
    """Set z from the entries. A site takes the weighted mean of its particles' rows."""
    event = work.event
    z = work.z
    for s in range(event.totals.n_sites):
        for j in range(n_jets + 1):
            z[s, j] = 0.0
    for position in range(output.used.entries):
        entry = output.entries[position]
        particle = event.particles[entry.particle]
        if particle.site >= 0:
            z[particle.site, entry.jet] += max(entry.z, 0.0) * particle.weight
    for s in range(event.totals.n_sites):
        total = 0.0
        for j in range(n_jets + 1):
            total += z[s, j]
        for j in range(n_jets + 1):
            z[s, j] /= total


@Kernel
def descend_from(
    batch: Batch, start: Start, task: Task, work: GradientWorkspace, output: Output
) -> None:
    """Write the record of each event, from its given start."""
    for index in range(len(batch.offsets) - 1):
        if not open_event(output, work.event, batch, index, task):
            return
        n_jets = enter_start(output, work.event, batch, start, index, task)
        _adopt_entries(work, output, n_jets)
        converged = descend(work, n_jets, task)
        _measure(work, work.z, output, n_jets, task)
        write(output, work.event, index, n_jets, task, (converged, True))
