"""The rule ``min_pt``, or ``min_energy``, over events."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..compiler.jit import Kernel, inlined, subroutine
from ..core.event import Event, allocate_event
from ..core.momenta import Batch
from ..core.record import (
    DISMISSED,
    Output,
    hardness,
    measure_labels,
    open_event,
    rank_jets,
    sum_soft,
    write,
)
from ..core.task import Task
from .sequence import Sequence, allocate_sequence, begin, next_jet

#: The best cone gains over this fraction of its weight. The extreme, 0.27, is a thin
#: ring of particles; any wider, and a cone on the ring itself would gain more.
LEAST_GAIN_FRACTION = 0.25
_THRESHOLD_MARGIN = 1 - 1e-9  # so that rounding loses no jet just at the threshold


class SequenceWorkspace(NamedTuple):
    """Buffers for jets one at a time."""

    event: Event
    sequence: Sequence


def allocate_workspace(max_particles: int) -> SequenceWorkspace:
    """Make buffers for any event up to this size."""
    return SequenceWorkspace(
        allocate_event(max_particles), allocate_sequence(max_particles)
    )


@inlined
def least_weight(event: Event, task: Task) -> float:
    """Return the weight under which no jet can reach the threshold.

    A jet's pt is at most its weight, but for particles with E below ``|p|``.
    """
    excess = 0.0
    scale = event.totals.scale
    for a in range(event.totals.n_particles if task.cylindrical else 0):
        particle = event.particles[a]
        if particle.site >= 0:
            pt = math.sqrt(particle.px**2 + particle.py**2)
            excess += max(pt - particle.weight * scale, 0.0)
    return float(max(task.threshold * _THRESHOLD_MARGIN - excess, 0.0) / scale)


@subroutine
def keep_hard_jets(output: Output, event: Event, n_jets: int, task: Task) -> bool:
    """Dismiss the measured jets under the threshold, and those past the ceiling.

    Return whether the ceiling left room for all.
    """
    n_hard = 0
    for j in range(1, n_jets + 1):
        if hardness(output.tallies[j], task.cylindrical) >= task.threshold:
            n_hard += 1
        else:
            output.tallies[j].place = DISMISSED
    if n_hard > task.n_jets:
        for place in range(task.n_jets, rank_jets(output, n_jets, task.cylindrical)):
            output.tallies[output.ranking[place]].place = DISMISSED
    if min(n_hard, task.n_jets) < n_jets:
        sum_soft(output, event)
    return n_hard <= task.n_jets


@Kernel
def find(batch: Batch, task: Task, work: SequenceWorkspace, output: Output) -> None:
    """Write the record of each event."""
    event = work.event
    sequence = work.sequence
    state = work.sequence.state
    for index in range(len(batch.offsets) - 1):
        if not open_event(output, event, batch, index, task):
            return
        weight = least_weight(event, task)
        # A proof goes through every step, so it is given those that do not matter too.
        wanted = 0.0 if task.tolerance else weight
        begin(sequence, event, LEAST_GAIN_FRACTION * weight, wanted, task)
        while next_jet(sequence, event, task):
            pass
        measure_labels(output, event, sequence.labels, state.n_jets, task)
        # It also needs their particles, so it dismisses the soft jets itself.
        satisfied = True
        if task.tolerance == 0:
            satisfied = keep_hard_jets(output, event, state.n_jets, task)
        flags = state.converged > 0, satisfied
        write(output, event, index, state.n_jets, task, flags)
