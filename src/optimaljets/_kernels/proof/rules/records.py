"""Read what the search found, and pass it on unchanged.

Throughout the rules, ``found`` is the search's output, and ``at`` a bookmark in it.
"""

from __future__ import annotations

from ...compiler.jit import Buffer, inlined, subroutine
from ...core.event import Event
from ...core.kinematics import cost_of
from ...core.record import OUTPUT_FULL, SOFT, Cursor, Output
from ..points import ZERO


def allocate_bookmark() -> Cursor:
    """Make a place in the search's output: where the current record's parts start."""
    return Cursor.zeros(1)[0]


@inlined
def _count_constituents(found: Output, at: Cursor) -> int:
    count = 0
    for j in range(found.records[at.records].jets):
        count += found.jets[at.jets + j].constituents
    return count


@subroutine
def next_record(found: Output, at: Cursor) -> None:
    """Go on to the next record."""
    record = found.records[at.records]
    at.constituents += _count_constituents(found, at)
    at.jets += record.jets
    at.cones += record.cones
    at.records += 1


@subroutine
def read_labels(found: Output, at: Cursor, event: Event, labels: Buffer) -> int:
    """Label the sites with the record's jets, hardest first; return their number."""
    for s in range(event.totals.n_sites):
        labels[s] = SOFT
    n_jets = found.records[at.records].jets
    position = at.constituents
    for j in range(n_jets):
        for _ in range(found.jets[at.jets + j].constituents):
            labels[event.particles[found.index[position]].site] = j + 1
            position += 1
    return int(n_jets)


@subroutine
def copy_record(found: Output, at: Cursor, output: Output, index: int) -> None:
    """Append the record as it stands, for event ``index`` of the batch."""
    record = found.records[at.records]
    used = output.used
    n_constituents = _count_constituents(found, at)
    if (
        used.constituents + n_constituents > len(output.index)
        or used.jets + record.jets > len(output.jets)
        or used.cones + record.cones > len(output.cones)
    ):
        used.status = OUTPUT_FULL
        return
    for c in range(n_constituents):
        output.index[used.constituents + c] = found.index[at.constituents + c]
        output.z[used.constituents + c] = found.z[at.constituents + c]
    for j in range(record.jets):
        output.jets[used.jets + j] = found.jets[at.jets + j]
    for c in range(record.cones):
        output.cones[used.cones + c] = found.cones[at.cones + c]
    output.records[used.records] = record
    used.constituents += n_constituents
    used.jets += record.jets
    used.cones += record.cones
    used.records += 1
    output.records_per_event[index] += 1


@inlined
def relative_gap(total: float, bound: float) -> float:
    """Return (total - bound) / total, for totals in R²Ω."""
    if total <= cost_of(ZERO):
        return 0.0
    return max(1 - bound / total, 0.0) if bound > 0 else 1.0


@inlined
def set_gap(output: Output, gap: float, tolerance: float) -> None:
    """Give the last record its gap."""
    record = output.records[output.used.records - 1]
    record.gap = gap
    record.certified = gap <= tolerance
