"""Find each event's pieces, rank the ways to merge them, and write the lowest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiler.jit import Buffer, Kernel, inlined
from ..compiler.structs import Array
from ..core.kinematics import copy_jet
from ..core.momenta import Batch
from ..core.record import DONE, SOFT, Output, Tally, write
from ..core.task import Task
from ..counted.solutions import load_for_search, measure_lowest
from ..search import fixed_count
from ..search.fixed_count import SearchWorkspace, minimise
from .pieces import absorb, copy_tally, merge
from .ways import NO_CHANGE, Ways, list_ways

#: A configuration's share falls with this power of its Ω.
SHARE_EXPONENT = 4


class ConfigurationWorkspace(NamedTuple):
    """Buffers for ``configurations``."""

    search: SearchWorkspace
    ways: Ways
    pieces: Array[Tally]  # by number; 0 is what the search left soft
    piece_of: Buffer  # by entry of the output: the piece that holds its particle
    jet_of: Buffer  # by piece: its jet in the configuration being written
    rises: Buffer  # by change: how much it adds to Ω
    kept: Buffer  # the lowest ways, in order
    kept_omega: Buffer  # and their Ω


def allocate_workspace(
    max_particles: int, n_jets: int, extra_jets: int, keep: int, seed: int, *tables: str
) -> ConfigurationWorkspace:
    """Make buffers for any event up to this size, with these tables of constants."""
    n_pieces = n_jets + extra_jets
    ways = list_ways(n_jets, extra_jets)
    return ConfigurationWorkspace(
        search=fixed_count.allocate_workspace(max_particles, n_pieces, seed, *tables),
        ways=ways,
        pieces=Tally.empty(n_pieces + 1),
        piece_of=np.empty(max_particles, np.uint32),
        jet_of=np.empty(n_pieces + 1, np.uint32),
        rises=np.empty(len(ways.sizes)),
        kept=np.empty(keep, np.int64),
        kept_omega=np.empty(keep),
    )


@inlined
def _find_pieces(
    work: ConfigurationWorkspace, output: Output, n_pieces: int, task: Task
) -> float:
    """Find and keep the optimal jets for this count, and return their Ω."""
    minimise(work.search, n_pieces, task.effort, task)
    omega = measure_lowest(work.search, output, n_pieces, task)
    for piece in range(n_pieces + 1):
        copy_tally(output.tallies[piece], work.pieces[piece])
    for position in range(output.used.entries):
        work.piece_of[position] = output.entries[position].jet
    return omega


@inlined
def _price_changes(
    work: ConfigurationWorkspace, surplus: int, scratch: Tally, task: Task
) -> None:
    """Find how much each change adds to Ω (eq. 2.11)."""
    ways = work.ways
    pieces = work.pieces
    work.rises[NO_CHANGE] = 0.0
    for change in range(NO_CHANGE + 1, ways.n_changes[surplus]):
        before = 0.0
        for place in range(ways.sizes[change]):
            before += pieces[ways.members[change, place]].fuzziness
        if ways.sizes[change] == 1:
            after = pieces[ways.members[change, 0]].weight * task.r_squared
        else:
            merge(pieces, ways, change, scratch, task.cylindrical)
            after = scratch.fuzziness
        work.rises[change] = (after - before) / task.r_squared


@inlined
def _keep_lowest(work: ConfigurationWorkspace, surplus: int, unmerged: float) -> int:
    """Keep the ways of lowest Ω, by insertion sort, and return their number.

    ``unmerged`` is the Ω of the pieces themselves. Of equal ways, the first wins.
    """
    ways = work.ways
    kept = work.kept
    kept_omega = work.kept_omega
    n_kept = 0
    for way in range(ways.first_way[surplus], ways.first_way[surplus + 1]):
        omega = unmerged
        for column in range(surplus):
            omega += work.rises[ways.changes[way, column]]
        if n_kept < len(kept):
            n_kept += 1
        elif not omega < kept_omega[n_kept - 1]:
            continue
        place = n_kept - 1
        while place > 0 and omega < kept_omega[place - 1]:
            kept[place] = kept[place - 1]
            kept_omega[place] = kept_omega[place - 1]
            place -= 1
        kept[place] = way
        kept_omega[place] = omega
    return n_kept


@inlined
def _make_change(
    work: ConfigurationWorkspace, output: Output, change: int, task: Task
) -> None:
    """Move a change's pieces to their jet, which takes the number of the first."""
    ways = work.ways
    tallies = output.tallies
    first = ways.members[change, 0]
    jet = SOFT if ways.sizes[change] == 1 else int(first)
    for place in range(ways.sizes[change]):
        piece = ways.members[change, place]
        work.jet_of[piece] = jet
        tallies[piece].size = 0
        tallies[piece].fuzziness = 0.0
    if jet == SOFT:
        absorb(tallies[SOFT], work.pieces[first])
    else:
        merge(work.pieces, ways, change, tallies[jet], task.cylindrical)


@inlined
def _assemble(
    work: ConfigurationWorkspace, output: Output, way: int, n_pieces: int, task: Task
) -> None:
    """Leave a configuration in the output, as if its particles had been measured."""
    for piece in range(n_pieces + 1):
        copy_tally(work.pieces[piece], output.tallies[piece])
        work.jet_of[piece] = piece
    for column in range(work.ways.changes.shape[1]):
        change = work.ways.changes[way, column]
        if change != NO_CHANGE:
            _make_change(work, output, change, task)
    for position in range(output.used.entries):
        output.entries[position].jet = work.jet_of[work.piece_of[position]]


@inlined
def _use_cones_of_pieces(
    work: ConfigurationWorkspace, output: Output, n_pieces: int
) -> None:
    """Replace the last record's cones.

    A very soft particle joins a piece and goes wherever that goes. So a jet's area and
    ghosts are those of its pieces, and not those of a cone around its own axis.
    """
    record = output.records[output.used.records - 1]
    first = output.used.cones - record.cones
    for piece in range(1, n_pieces + 1):
        cone = output.cones[first + piece - 1]
        copy_jet(work.pieces[piece], cone)
        cone.place = output.tallies[work.jet_of[piece]].place
    record.cones = n_pieces
    output.used.cones = first + n_pieces


@inlined
def _share_out(work: ConfigurationWorkspace, output: Output, n_kept: int) -> None:
    """Give the event's records their shares."""
    first = output.used.records - n_kept
    lowest = max(work.kept_omega[0], 0.0)
    total = 0.0
    for place in range(n_kept):
        record = output.records[first + place]
        # The Ω that ranked it. The record's own may round a tie the other way.
        record.omega = max(work.kept_omega[place], 0.0)
        ratio = lowest / record.omega if record.omega > lowest else 1.0
        record.share = ratio**SHARE_EXPONENT
        total += record.share
    for place in range(n_kept):
        output.records[first + place].share /= total


@Kernel
def find(
    batch: Batch, task: Task, work: ConfigurationWorkspace, output: Output
) -> None:
    """Write the configurations of each event, lowest Ω first."""
    event = work.search.event
    for index in range(len(batch.offsets) - 1):
        if not load_for_search(work.search, batch, index, task, output):
            return
        n_pieces = min(len(work.pieces) - 1, event.totals.n_sites)
        surplus = max(n_pieces - task.n_jets, 0)
        unmerged = _find_pieces(work, output, n_pieces, task)
        _price_changes(work, surplus, output.tallies[SOFT], task)
        n_kept = _keep_lowest(work, surplus, unmerged)
        flags = work.search.found.converged, True
        for place in range(n_kept):
            _assemble(work, output, work.kept[place], n_pieces, task)
            write(output, event, index, n_pieces, task, flags)
            if output.used.status != DONE or task.cancelled[0]:
                return
            if len(output.cones) > 0:
                _use_cones_of_pieces(work, output, n_pieces)
        _share_out(work, output, n_kept)
