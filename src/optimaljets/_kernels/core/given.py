"""A recombination matrix given by the caller, directly or as jet axes."""

from __future__ import annotations

from typing import NamedTuple

from ..compiler.jit import Buffer, Kernel, inlined, subroutine
from .event import LEFT_OUT, Event
from .kinematics import Point, aim_along, distance
from .momenta import MISSING, Batch, four_momentum
from .record import SOFT, Output, enter, measure, open_event, write
from .task import Task

# A row whose sum is this close to 1 leaves nothing soft.
_ROUNDING = 1e-15


class Start(NamedTuple):
    """Starts for the events of one batch."""

    widths: Buffer  # jets per event
    rows: Buffer  # offsets into z, one row per particle
    z: Buffer  # the rows, one after another
    axes: Batch
    by_axes: bool  # the start is the axes, and not z


@inlined
def _enter_matrix(output: Output, event: Event, start: Start, first_row: int) -> None:
    """Enter an event's rows of z, which begin at ``first_row`` of the batch."""
    output.used.entries = 0
    for a in range(event.totals.n_particles):
        if event.particles[a].site == LEFT_OUT:
            continue
        begin = start.rows[first_row + a]
        soft = 1.0
        for j in range(start.rows[first_row + a + 1] - begin):
            if start.z[begin + j] > 0:
                enter(output, a, j + 1, start.z[begin + j])
                soft -= start.z[begin + j]
        if abs(soft) > _ROUNDING:
            enter(output, a, SOFT, soft)  # eq. 2.5


@inlined
def nearest_axis(output: Output, particle: Point, n_jets: int, task: Task) -> int:
    """Return the tallied jet whose axis is nearest, or SOFT if none is within R."""
    nearest = SOFT
    gap = task.r_squared
    for j in range(1, n_jets + 1):
        if output.tallies[j].size and distance(particle, output.tallies[j]) < gap:
            nearest = j
            gap = distance(particle, output.tallies[j])
    return nearest


@inlined
def _enter_nearest(
    output: Output, event: Event, axes: Batch, index: int, task: Task
) -> None:
    """Give each particle to the nearest axis within R."""
    first = axes.offsets[index]
    n_axes = axes.offsets[index + 1] - first
    for j in range(n_axes):
        axis = output.tallies[j + 1]
        is_aimed = aim_along(axis, four_momentum(axes, first + j), task.cylindrical)
        # nearest_axis passes over a tally whose size is zero.
        axis.size = is_aimed and not axes.system[first + j] & MISSING
    output.used.entries = 0
    for a in range(event.totals.n_particles):
        if event.particles[a].site != LEFT_OUT:
            jet = nearest_axis(output, event.particles[a], n_axes, task)
            enter(output, a, jet, 1.0)


@subroutine
def enter_start(
    output: Output, event: Event, batch: Batch, start: Start, index: int, task: Task
) -> int:
    """Make the entries of an event's start; return how many jets to descend with."""
    if start.by_axes:
        _enter_nearest(output, event, start.axes, index, task)
    else:
        _enter_matrix(output, event, start, batch.offsets[index])
    return int(max(start.widths[index], task.n_jets))


@Kernel
def evaluate(
    batch: Batch, start: Start, task: Task, event: Event, output: Output
) -> None:
    """Write the record of each event's given z."""
    for index in range(len(batch.offsets) - 1):
        if not open_event(output, event, batch, index, task):
            return
        n_jets = enter_start(output, event, batch, start, index, task)
        measure(output, event, n_jets, task)
        write(output, event, index, n_jets, task, (True, True))
