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
# Room for candidates and for their lists. An event that needs more goes to the patches.
_CANDIDATES_PER_GROUP = 4
_SPARE_CANDIDATES = 64
_LISTED_PER_GROUP = 32
_SPARE_LISTED = 4096
_LEAST_CEILING = 0.5  # of R²; it keeps the reach of a very wide group positive


class RelaxationState(Struct, align=True):
    """The counters of the relaxation, and its measures of convergence."""

    layout = fields("count", np.int64)  # of the candidates
    layout += fields("n_listed", np.int64)  # the length of all their lists
    layout += fields("most", np.int64)  # the room for candidates
    layout += fields("most_listed", np.int64)  # the room for their lists
    layout += fields("blur")  # the width of a reach's edge, as a fraction of it
    layout += fields("n_jets")  # Σ opening
    layout += fields("fractionality")  # Σ opening × (1 - opening)
    layout += fields("rising")  # the profit of the small openings that just grew
    layout += fields("first_phase")  # the next field's start, which the seed sets
    layout += fields("phase")  # in [0, 1); it picks the group of the next proposal
    layout += fields("is_full", np.bool_)  # a candidate found no room


class Reaches(NamedTuple):
    """Columns by group."""

    ceiling: Buffer  # the reach at which it costs as much as when soft
    steady: Buffer  # the reach without its damping term
    reach: Buffer  # the distance up to which a candidate covers it
    steepness: Buffer  # 1 over the width of the blurred edge
    edge: Buffer  # that width times the weight
    cover: Buffer  # Σ opening over the candidates that cover it


class Sums(NamedTuple):
    """Columns by candidate: sums over what it covers."""

    u: Buffer  # this and the next three: weight × direction
    v: Buffer
    x: Buffer
    y: Buffer
    edge: Buffer  # weight × the width of the blurred edge
    gain: Buffer  # weight × (reach - distance)


class Candidates(NamedTuple):
    """Columns by candidate."""

    u: Buffer  # this and the next three: its axis
    v: Buffer
    x: Buffer
    y: Buffer
    opening: Buffer  # how far it counts as a jet, from 0 to 1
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
    most = min(_CANDIDATES_PER_GROUP * n_groups + _SPARE_CANDIDATES, _MOST_CANDIDATES)
    return most, _LISTED_PER_GROUP * n_groups + _SPARE_LISTED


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
    reaches = work.reaches
    columns = work.groups.columns
    state = work.state
    n_groups = work.groups.event.totals.n_sites
    state.n_jets = 0.0
    state.is_full = False
    state.count = 0
    state.n_listed = 0
    state.most, state.most_listed = _room(n_groups)  # the same in every workspace
    for block in range(0, 2 * count_pairs(n_groups), 2):
        mean = load_direction_pair(columns, block)
        # The mean distance of a group's sites from its centre, which any jet must pay.
        scatter = (0.0 if task.cylindrical else 1.0) - square(mean)
        ceiling = maximum(task.r_squared - scatter, _LEAST_CEILING * task.r_squared)
        # At this reach a group would pay for a jet all by itself.
        alone = task.r_squared / load_pair(columns.weight, block)
        steady = minimum(work.tuning.first_reach * ceiling, alone)
        store(reaches.ceiling, block, ceiling)
        store(reaches.steady, block, steady)
        store(reaches.reach, block, steady)
        store(reaches.cover, block, pair(1, 1))
