"""From the rounded candidates to exact jets, in a time that is linear in the sites."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...compiler.jit import Buffer, inlined
from ...compiler.simd import bits, load_pair, minimum, pair, store, where
from ...compiler.structs import Struct, fields
from ...core.kinematics import (
    Direction,
    direction_at,
    distance,
    load_direction_pair,
    lone_gain,
    set_direction,
)
from ...core.record import SOFT
from ...core.task import Task
from ...search.columns import count_pairs
from ...search.hartigan import MOST_RIVALS, Clump, Jets, allocate_jets, hartigan, sweep
from ...search.tuning import tuning_record
from .relaxation import Relaxation
from .tiled import TiledPoints, pairs_around, tile_of

# In R². If the polish moves an axis farther than this, the sites are labelled again.
_DRIFT = 0.01
# In R². A site may join a jet from this far, to cover that drift: (1 + 0.1)² = 1.21.
# An axis recoils towards a heavy site, so its weight in prices is added, up to 1.
_RANGE = 1.25
_NO_ROOM = -1  # in place of a count
_MOST_POLISHES = 8  # it takes two, or three if a jet goes


class BestState(Struct, align=True):
    """What is known of the best jets."""

    layout = fields("net")  # their gain, less their price
    layout += fields("n_jets", np.int64)  # their count
    layout += fields("converged", np.bool_)  # their polish came to an end


class Best(NamedTuple):
    """The jets that *net* most so far: their gain, less their price."""

    state: BestState
    labels: Buffer  # by site of the event
    trial: Jets  # the solution being polished


def allocate_best(max_particles: int) -> Best:
    """Make room for any event up to this size."""
    return Best(
        state=BestState.zeros(1)[0],
        labels=np.empty(max_particles, np.int32),
        trial=allocate_jets(
            max_particles, max_particles, tuning_record(), is_local=True
        ),
    )


@inlined
def _claim(
    sites: TiledPoints, jets: Jets, j: int, axis: Direction, price: float, task: Task
) -> bool:
    """Give jet j the sites to which its axis is the nearest so far.

    It also becomes a *rival* for each pair of blocks in its range, so that the polish
    offers it those sites. Return false if a pair has no room for another.
    """
    columns = sites.columns
    first, stop = pairs_around(sites, tile_of(sites, axis, task.cylindrical), 3)
    for place in range(first, stop):
        block = sites.near[place]
        to_axis = distance(load_direction_pair(columns, block), axis)
        recoil = minimum(load_pair(columns.weight, block) * (1 / price), 1)
        if bits(to_axis < (_RANGE + recoil) * task.r_squared):
            row = block >> 1
            gap = load_pair(columns.gap, block)
            if jets.n_rivals[row] == MOST_RIVALS:
                return False
            jets.rivals[row * MOST_RIVALS + jets.n_rivals[row]] = j
            jets.n_rivals[row] += 1
            label = where(to_axis < gap, j, load_pair(columns.label, block))
            store(columns.label, block, label)
            store(columns.gap, block, minimum(to_axis, gap))
    return True


@inlined
def _label(
    sites: TiledPoints, jets: Jets, work: Relaxation, price: float, task: Task
) -> int:
    """Make jets of the candidates with an opening over 1/2.

    Return their count, or ``_NO_ROOM``.
    """
    n_jets = 0
    n_sites = sites.event.totals.n_sites
    for row in range(count_pairs(n_sites)):
        jets.n_rivals[row] = 0
        store(sites.columns.label, 2 * row, pair(SOFT, SOFT))
        store(sites.columns.gap, 2 * row, pair(task.r_squared, task.r_squared))
    for c in range(work.state.count):
        if work.candidates.opening[c] > 0.5:
            n_jets += 1
            axis = direction_at(work.candidates, c)
            if n_jets > n_sites or not _claim(sites, jets, n_jets, axis, price, task):
                return _NO_ROOM
    return n_jets


@inlined
def _revise(work: Relaxation, jets: Jets, price: float, task: Task) -> bool:
    """Drop the candidates whose jets do not pay, and move those that have drifted.

    Return whether there were any.
    """
    candidates = work.candidates
    has_changed = False
    j = 0
    for c in range(work.state.count):
        if candidates.opening[c] > 0.5:
            j += 1
            drift = distance(jets.rough[j], direction_at(candidates, c))
            if lone_gain(jets.exact[j], task.r_squared) < price:
                candidates.opening[c] = 0
                has_changed = True
            elif drift > _DRIFT * task.r_squared:
                set_direction(candidates, c, jets.rough[j])
                has_changed = True
    return has_changed


@inlined
def _keep_if_best(
    best: Best,
    sites: TiledPoints,
    n_jets: int,
    converged: bool,
    price: float,
    task: Task,
) -> float:
    """Save the trial jets if they net the most so far. Return what they net."""
    net = 0.0
    for j in range(1, n_jets + 1):
        net += lone_gain(best.trial.exact[j], task.r_squared) - price
    if net > best.state.net:
        best.state.net = net
        best.state.n_jets = n_jets
        best.state.converged = converged
        for s in range(sites.event.totals.n_sites):
            best.labels[sites.tiles.points[s].site] = sites.columns.label[s]
    return net


@inlined
def finish(
    best: Best, sites: TiledPoints, work: Relaxation, price: float, task: Task
) -> float:
    """Polish the rounded jets, then move clumps, and keep the better result.

    Return what that nets; -inf if there is none.
    """
    event = sites.event
    columns = sites.columns
    jets = best.trial
    clump = Clump(work.tuning.clump_factor, work.tuning.clump * price)
    n_jets = 0
    needs_labels = True
    has_clumped = False
    most = -np.inf
    for _ in range(_MOST_POLISHES):
        if needs_labels:
            n_jets = _label(sites, jets, work, price, task)
        if n_jets == _NO_ROOM:
            break
        _, converged = hartigan(event, columns, jets, n_jets, np.inf, task)
        needs_labels = _revise(work, jets, price, task)
        if needs_labels:
            continue
        most = max(most, _keep_if_best(best, sites, n_jets, converged, price, task))
        if has_clumped or not sweep(event, columns, jets, n_jets, clump, task):
            break
        has_clumped = True
    return float(most)
