"""The cones seen so far, from which a proximal bundle method chooses the reaches.

Its dual is a *mixture* of those cones: each has an *opening*, and those in a zone add
up to its number of jets. ``balance`` finds the openings.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiler.jit import Buffer, inlined, subroutine
from ..compiler.structs import Array, Struct, fields
from .boxes import Axis, StoredAxis, store_axis
from .points import (
    StoredSums,
    Sums,
    count_words,
    first_point,
    store_sums,
    without_first,
)
from .space import SearchSpace

MAX_DEPTH = 40
#: Each branching can add a zone. A zone's first cone is the empty one.
MAX_ZONES = MAX_DEPTH + 1
#: The box of an empty cone.
NOWHERE = -1
#: The mobility of a reach that is held at R².
HELD = 0.02
# A mixture has room for this many cones, and so many more for each jet.
_LEAST_ROOM = 128
_ROOM_PER_JET = 8
# The residual is only a guess, so a mixture's cost counts it this many times.
_RESIDUAL_FACTOR = 2


class MixedCone(StoredSums, StoredAxis):
    """A set of points with its axis: one cutting plane of the bundle."""

    layout = fields("cost")  # Σ weight × distance, plus the price of a jet
    layout += fields("profit")  # Σ weight × reach, minus that cost
    layout += fields("anchored")  # the same with the anchors for reaches
    layout += fields("opening")  # its part in the mixture
    layout += fields("score")  # scratch, for rounding and for choosing a window
    layout += fields("phi")  # of its axis; set only while a window is chosen
    layout += fields("zone", np.int64)  # the zone of its axis
    layout += fields("box", np.int64)  # the box of its axis, or NOWHERE
    layout += fields("idle", np.int64)  # the rounds since it had an opening


class Zone(Struct, align=True):
    """A region for axes."""

    layout = fields("count")  # the jets that are confined to it
    layout += fields("level")  # its cones' highest profit
    layout += fields("anchored")  # the same with the anchors for reaches
    layout += fields("ceiling")  # a proved limit on the profit of any axis in it
    layout += fields("is_optional", np.bool_)  # it may have fewer jets than its count


class MixtureState(Struct):
    """The counters of the bundle method."""

    layout = fields("n_cones", np.int64)  # the cones in use
    layout += fields("n_zones", np.int64)  # the zones in use
    layout += fields("room", np.int64)  # the most cones that are kept
    layout += fields("price")  # of a jet; zero but for min_gain
    layout += fields("first_step")  # the step that a node starts with: a mean reach
    layout += fields("step")  # the change of a reach for a unit of cover
    layout += fields("credit")  # Σ weight × reach
    layout += fields("anchored")  # Σ weight × anchor
    layout += fields("residual")  # roughly, the cost of bringing every cover to 1


class Estimate(NamedTuple):
    """What the bound would be, if there were no cones but those in the mixture."""

    value: float  # at the reaches
    anchored: float  # at the anchors


class Mixture(NamedTuple):
    """The cones, and the zones that they lie in."""

    state: MixtureState
    cones: Array[MixedCone]
    zones: Array[Zone]
    members: Buffer  # cones × words
    overlap: Buffer  # cones × cones: Σ weight × mobility over the points in both
    holders: Buffer  # the cones that hold one point
    starts: Buffer  # the cones that a round has climbed from
    in_use: Buffer  # one zone's cones that have an opening
    heights: Buffer  # by cone: the key that orders those
    trial: Buffer  # the members of a cone that may be added


@inlined
def room_for(n_jets: int) -> int:
    """Return how many cones are kept in a proof for this many jets."""
    return _LEAST_ROOM + _ROOM_PER_JET * n_jets


def allocate_mixture(max_particles: int, max_jets: int) -> Mixture:
    """Make buffers for any event up to this size."""
    room = room_for(max_jets)
    words = count_words(max_particles)
    return Mixture(
        state=MixtureState.zeros(1)[0],
        cones=MixedCone.empty(room),
        zones=Zone.empty(MAX_ZONES),
        members=np.empty((room, words), np.int64),
        overlap=np.empty((room, room)),
        holders=np.empty(room, np.uint32),
        starts=np.empty(room, np.int64),
        in_use=np.empty(room, np.int64),
        heights=np.empty(room),
        trial=np.zeros(words, np.int64),
    )


@inlined
def clear_trial(mix: Mixture, space: SearchSpace) -> None:
    """Make ``trial`` the empty set."""
    for word in range(count_words(space.state.n_points)):
        mix.trial[word] = 0


@inlined
def copy_to_trial(mix: Mixture, space: SearchSpace, k: int) -> None:
    """Make ``trial`` the set of cone ``k``."""
    for word in range(count_words(space.state.n_points)):
        mix.trial[word] = mix.members[k, word]


@inlined
def _free_slot(mix: Mixture) -> int:
    """Return a new slot, or that of the cone longest out of use; -1 if all are in."""
    state = mix.state
    if state.n_cones < state.room:
        state.n_cones += 1
        return int(state.n_cones - 1)
    slot = -1
    longest = 0
    for k in range(state.n_cones):
        cone = mix.cones[k]
        if cone.idle > longest and cone.opening == 0 and cone.box != NOWHERE:
            slot = k
            longest = cone.idle
    return slot


@inlined
def _measure_overlaps(mix: Mixture, space: SearchSpace, slot: int) -> None:
    """Fill in the overlaps of the cone in this slot, whose set is ``trial``."""
    n_words = count_words(space.state.n_points)
    visits = 0
    for k in range(mix.state.n_cones):
        weight = 0.0
        for word in range(n_words):
            bits = mix.members[k, word] & mix.trial[word]
            while bits:
                point = first_point(space.points, word, bits)
                weight += point.weight * point.mobility
                visits += 1
                bits = without_first(bits)
        mix.overlap[slot, k] = mix.overlap[k, slot] = weight
    space.state.spent += visits + n_words * mix.state.n_cones


@subroutine
def add_cone(
    mix: Mixture, space: SearchSpace, sums: Sums, axis: Axis, cost: float, box: int
) -> int:
    """Keep the set ``trial``, with no opening. Return its slot; -1 if none is free.

    ``cost`` includes the price of a jet.
    """
    slot = _free_slot(mix)
    if slot < 0:
        return slot
    cone = mix.cones[slot]
    store_sums(cone, sums)
    store_axis(cone, axis)
    cone.cost = cost
    cone.profit = sums.credit - cost
    cone.opening = 0.0
    cone.idle = 0
    cone.box = box
    cone.zone = 0 if box == NOWHERE else space.boxes[box].zone
    cone.anchored = -cost
    for word in range(count_words(space.state.n_points)):
        bits = mix.trial[word]
        mix.members[slot, word] = bits
        while bits:
            point = first_point(space.points, word, bits)
            cone.anchored += point.weight * point.anchor
            bits = without_first(bits)
    _measure_overlaps(mix, space, slot)
    return slot


@subroutine
def estimate(mix: Mixture) -> Estimate:
    """Set each zone's highest profits, and return the bounds that they would give."""
    state = mix.state
    zones = mix.zones
    for k in range(state.n_zones):
        zones[k].level = zones[k].anchored = -np.inf
    for k in range(state.n_cones):
        cone = mix.cones[k]
        zone = zones[cone.zone]
        zone.level = max(zone.level, cone.profit)
        zone.anchored = max(zone.anchored, cone.anchored)
    value = state.credit
    anchored = state.anchored
    for k in range(state.n_zones):
        value -= zones[k].count * zones[k].level
        anchored -= zones[k].count * zones[k].anchored
    return Estimate(value, anchored)


@inlined
def mixture_cost(mix: Mixture) -> float:
    """Return about what the mixture costs. No reaches can prove more than that."""
    cost = mix.state.credit + _RESIDUAL_FACTOR * mix.state.residual
    for k in range(mix.state.n_cones):
        cost -= mix.cones[k].opening * mix.cones[k].profit
    return float(cost)


@inlined
def move_anchors(mix: Mixture, space: SearchSpace) -> None:
    """Accept the reaches as the best so far."""
    for a in range(space.state.n_points):
        space.points[a].anchor = space.points[a].reach
    for k in range(mix.state.n_cones):
        mix.cones[k].anchored = mix.cones[k].profit
    mix.state.anchored = mix.state.credit
