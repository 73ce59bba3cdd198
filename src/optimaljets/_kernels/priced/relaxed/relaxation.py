"""The unknowns of the linear relaxation of facility location.

Jets become *candidates*, each with an axis and an *opening* between 0 and 1. Each group
has a *reach*, as in the proof, and a candidate *covers* the groups that reach it. Its
*profit* is Σ weight × (reach - distance) / R² over them, less 1: weights count
in units of a jet's price.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...compiler.jit import Buffer, inlined
from ...compiler.simd import load_pair, maximum, minimum, pair, store
from ...compiler.structs import Struct, fields
from ...core.kinematics import load_direction_pair, square
from ...core.task import Task
from ...search.columns import count_pairs, unset_columns
from .tiled import TiledPoints, allocate_tiled
from .tuning import RELAXED, RelaxedTuning

# The search for twins is quadratic. Up to here the steps cost about as much.
_MOST_CANDIDATES = 65536


class RelaxationState(Struct, align=True):
    """The counters of the relaxation, and its measures of convergence."""

    # The candidates and the length of their lists; and the room for each.
    layout = fields("count n_listed most most_listed", np.int64)
    layout += fields("blur")  # the width of a reach's edge, as a fraction of it
    layout += fields("n_jets fractionality")  # Σ opening, and Σ opening × (1 - opening)
    layout += fields("rising")  # the profit of the small openings that just grew
    layout += fields("first_phase phase")  # of the sequence that picks the proposals
    layout += fields("is_full", np.bool_)  # a candidate found no room


class Reaches(NamedTuple):
    """Columns by group."""

    ceiling: Buffer  # the reach at which it costs as much as when soft
    steady: Buffer  # the reach without its damping term
    reach: Buffer
    steepness: Buffer  # 1 over the width of the blurred edge
    edge: Buffer  # that width times the weight
    cover: Buffer  # Σ opening over the candidates that cover it


class Sums(NamedTuple):
    """Columns by candidate: sums over what it covers."""

    u: Buffer
    v: Buffer
    x: Buffer
    y: Buffer
    edge: Buffer
    gain: Buffer  # weight × (reach - distance)


class Candidates(NamedTuple):
    """Columns by candidate."""

    u: Buffer
    v: Buffer
    x: Buffer
    y: Buffer
    opening: Buffer
    reach: Buffer  # the mean of its groups'
    widening: Buffer  # a factor on the reaches, for a proposal's first step


class Relaxation(NamedTuple):
    """The groups and the candidates."""

    groups: TiledPoints
    reaches: Reaches
    candidates: Candidates
    sums: Sums
    # What each candidate may cover, in turn: a block, and below it a bit for each group
    # of the pair. Whole blocks would let the tiles, and so φ, steer the search.
    listed: Buffer
    stops: Buffer  # by candidate: where its part of that ends
    state: RelaxationState
    tuning: RelaxedTuning


@inlined
def _room(n_groups: int) -> tuple[int, int]:
    """Return how many candidates an event may have, and how long their lists may be."""
    return min(4 * n_groups + 64, _MOST_CANDIDATES), 32 * n_groups + 4096


def allocate_relaxation(max_particles: int, seed: int) -> Relaxation:
    """Make buffers for any event up to this size."""
    most, most_listed = _room(max_particles)
    state = RelaxationState.zeros(1)[0]
    state["first_phase"] = seed * math.sqrt(2) % 1
    return Relaxation(
        groups=allocate_tiled(max_particles),
        reaches=unset_columns(Reaches, max_particles),
        candidates=unset_columns(Candidates, most),
        sums=unset_columns(Sums, most),
        listed=np.empty(most_listed, np.int64),
        stops=np.empty(most, np.int64),
        state=state,
        tuning=RelaxedTuning.of(*RELAXED.values()),
    )


@inlined
def start(work: Relaxation, task: Task) -> None:
    """Set the first reaches of the arranged groups, with no candidate yet."""
    reaches, columns = work.reaches, work.groups.columns
    state, n_groups = work.state, work.groups.event.totals.n_sites
    state.n_jets, state.is_full = 0.0, False
    state.count = state.n_listed = 0
    state.most, state.most_listed = _room(n_groups)  # the same in every workspace
    for block in range(0, 2 * count_pairs(n_groups), 2):
        mean = load_direction_pair(columns, block)
        scatter = (0.0 if task.cylindrical else 1.0) - square(mean)
        ceiling = maximum(task.r_squared - scatter, 0.5 * task.r_squared)
        alone = task.r_squared / load_pair(columns.weight, block)
        steady = minimum(work.tuning.first_reach * ceiling, alone)
        store(reaches.ceiling, block, ceiling)
        store(reaches.steady, block, steady)
        store(reaches.reach, block, steady)
        store(reaches.cover, block, pair(1, 1))
