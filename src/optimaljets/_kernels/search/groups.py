"""Gather an event's sites into a few groups, by farthest-first traversal.

Each new leader is the site with the largest weight times distance to its nearest
leader. Very soft particles therefore come last, and do not change the groups.
"""

from __future__ import annotations

import numpy as np

from ..compiler.jit import inlined, subroutine
from ..compiler.simd import (
    LANES,
    Lanes,
    largest,
    load_pair,
    maximum,
    minimum,
    pair,
    store,
    where,
)
from ..compiler.structs import Struct, fields
from ..core.kinematics import (
    FAR,
    Direction,
    cost_of,
    costs_of,
    direction_at,
    distance,
    distance_of,
    load_direction_pair,
    set_direction,
    square,
    store_directions,
)
from ..core.task import Task
from .columns import Columns, count_pairs, index_of
from .tuning import Tuning

MAX_GROUPS = 1024
# Columns a power of two apart would compete for the same cache lines.
GROUP_SLOTS = MAX_GROUPS + 2 * LANES
#: Lloyd's step takes this many groups at a time, as two pairs.
GROUPS_AT_ONCE = 4
#: More jets than this count as many.
FEW_JETS = 6
_NO_GROUP = -1  # of a site that is far from every leader
_NOT_STARTED = -1  # in place of the number of leaders: not even one is nominated


class SpreadGroups(Struct):
    """Groups with each number filling a block, so that two load as one pair."""

    # These are as in Groups.
    layout = fields("weight u v x y reach scatter", np.float32, GROUP_SLOTS * LANES)
    layout += fields("square", np.float32, GROUP_SLOTS * LANES)  # of the direction


class Groups(Struct, align=True):
    """The groups of an event, in columns."""

    layout = fields("spread", SpreadGroups.dtype)  # a copy, for Lloyd's steps
    layout += fields("weight", np.float32, GROUP_SLOTS)  # the sum over its sites
    # The mean direction. Because the distance is a quadratic form, a group's cost at
    # any axis is weight * distance(mean, axis) plus a constant.
    layout += fields("u v x y", np.float32, GROUP_SLOTS)
    # The distance at which it costs as much as when soft.
    layout += fields("reach", np.float32, GROUP_SLOTS)
    # The mean distance of its sites from the mean direction.
    layout += fields("scatter", np.float32, GROUP_SLOTS)
    # By number of leaders: the largest weight * gap of a site.
    layout += fields("priority", np.float32, GROUP_SLOTS)
    layout += fields("leader", np.int32, GROUP_SLOTS)  # the site that it formed around
    layout += fields("count", np.int64)  # of groups, less those set aside
    layout += fields("n_leaders", np.int64)  # or _NOT_STARTED
    layout += fields("detail")  # a factor on the detail of every call for this event
    layout += fields("tuning", Tuning.dtype)


@inlined
def group_cost(gap: Lanes, _scatter: Lanes) -> Lanes:
    """Return the cost of a group's unit weight at this distance, less a constant."""
    return gap


@inlined
def _adopt(groups: Groups, columns: Columns, n_sites: int) -> None:
    """Hand sites to the newest leader, and nominate the one now served worst."""
    newest = groups.n_leaders - 1
    leader = direction_at(columns, groups.leader[newest] if newest >= 0 else 0)
    worst = pair(0, 0)
    worst_block = pair(0, 0)
    for block in range(0, 2 * count_pairs(n_sites), 2):
        gap = load_pair(columns.gap, block)
        if newest >= 0:
            to_leader = distance(load_direction_pair(columns, block), leader)
            group = where(to_leader < gap, newest, load_pair(columns.group, block))
            gap = minimum(to_leader, gap)
            store(columns.group, block, group)
            store(columns.gap, block, gap)
        priority = load_pair(columns.weight, block) * costs_of(gap)
        worst_block = where(priority > worst, block, worst_block)
        worst = maximum(priority, worst)
    top = largest(worst)
    groups.priority[newest + 1] = top
    groups.leader[newest + 1] = index_of(top, worst, worst_block)


@inlined
def _average(groups: Groups, columns: Columns, n_sites: int, r_squared: float) -> None:
    """Make each leader's group from its sites. ``reach`` first sums their costs."""
    count = groups.n_leaders
    groups.count = count
    for block in range(2 * count_pairs(count + 1)):
        store(groups.weight, block, 0)
        store_directions(groups, block, Direction(0, 0, 0, 0))
        store(groups.reach, block, 0)
    for s in range(n_sites):
        g = int(columns.group[s])
        weight = columns.weight[s]
        g = count if g < 0 else g  # with _NO_GROUP, it goes to a spare slot
        groups.weight[g] += weight
        groups.u[g] += weight * columns.u[s]
        groups.v[g] += weight * columns.v[s]
        groups.x[g] += weight * columns.x[s]
        groups.y[g] += weight * columns.y[s]
        groups.reach[g] += weight * cost_of(columns.gap[s])
    for g in range(count):
        inverse = np.float32(1) / groups.weight[g]
        sums = direction_at(groups, g)
        mean = Direction(
            sums.u * inverse, sums.v * inverse, sums.x * inverse, sums.y * inverse
        )
        set_direction(groups, g, mean)
        off_centre = distance(mean, direction_at(columns, groups.leader[g]))
        scatter = distance_of(groups.reach[g] * inverse) - off_centre
        groups.reach[g] = r_squared - scatter
        groups.scatter[g] = scatter


@subroutine
def spread_groups(groups: Groups) -> None:
    """Fill ``spread``, once the groups and their count are set."""
    count = groups.count
    wide = groups.spread
    for g in range(count, count_pairs(count + 1) * 2 * LANES):
        groups.weight[g] = 0
        groups.reach[g] = -FAR  # padding never joins an axis
        groups.scatter[g] = 0
    n_steps = (count + GROUPS_AT_ONCE - 1) // GROUPS_AT_ONCE
    for g in range(n_steps * GROUPS_AT_ONCE):
        store(wide.weight, g, groups.weight[g])
        store(wide.reach, g, groups.reach[g])
        store(wide.scatter, g, groups.scatter[g])
        store(wide.square, g, square(direction_at(groups, g)))
        store_directions(wide, g, direction_at(groups, g))


@inlined
def _is_fine(groups: Groups, count: int, n_jets: int, detail: float) -> bool:
    """Whether this many groups are small beside what one more jet would gain.

    ``detail`` multiplies the least and the most groups, and its square divides the
    grain.
    """
    tuning = groups.tuning
    most = detail * (tuning.most_groups + tuning.most_groups_per_jet * n_jets)
    if count >= min(most, MAX_GROUPS):
        return True
    least = max(tuning.least_groups_per_jet * n_jets, tuning.lone_jet_groups / n_jets)
    if count <= n_jets or count < least * detail:
        return bool(groups.priority[count] <= 0)
    grain = tuning.grain if n_jets <= FEW_JETS else tuning.many_jets_grain
    return bool(groups.priority[count] * detail**2 <= grain * groups.priority[n_jets])


@inlined
def forget_groups(groups: Groups) -> None:
    """Discard the leaders of the last event."""
    groups.n_leaders = _NOT_STARTED
    groups.detail = 1.0


@inlined
def coarsen(groups: Groups, n_jets: int, detail: float) -> None:
    """Discard the leaders if fewer would do."""
    count = groups.n_leaders - 1
    if count >= 0 and _is_fine(groups, count, n_jets, detail * groups.detail):
        groups.n_leaders = _NOT_STARTED


@subroutine
def refine(
    groups: Groups,
    columns: Columns,
    n_sites: int,
    n_jets: int,
    detail: float,
    task: Task,
) -> None:
    """Add leaders until the groups are fine enough for this many jets."""
    detail *= groups.detail
    is_intact = groups.count == groups.n_leaders  # each leader has its group
    if groups.n_leaders < 0:
        for block in range(2 * count_pairs(n_sites)):
            store(columns.gap, block, groups.tuning.attach * task.r_squared)
            store(columns.group, block, _NO_GROUP)
    while groups.n_leaders < 0 or not _is_fine(
        groups, groups.n_leaders, n_jets, detail
    ):
        groups.n_leaders += 1
        is_intact = False
        _adopt(groups, columns, n_sites)
    if not is_intact:
        _average(groups, columns, n_sites, task.r_squared)


@inlined
def farthest_first(
    groups: Groups,
    columns: Columns,
    n_sites: int,
    n_jets: int,
    detail: float,
    task: Task,
) -> None:
    """Form groups just fine enough for this many jets.

    The sequence of leaders depends on the event alone, so going on from the last
    call's leaders gives the same groups as starting afresh.
    """
    coarsen(groups, n_jets, detail)
    refine(groups, columns, n_sites, n_jets, detail, task)
