"""Hartigan's method, in float64: move single sites until no move lowers Ω."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiler.jit import Buffer, inlined, subroutine
from ..compiler.simd import (
    LANES,
    Lanes,
    bits,
    first_bit,
    load_pair,
    minimum,
    pair,
    store,
    total,
    where,
)
from ..compiler.structs import Array, Struct, fields
from ..core.event import Event, Site
from ..core.kinematics import (
    EMPTY_FRACTION,
    Jet,
    add,
    aim,
    clear,
    cost_of,
    costs_of,
    direction_at,
    distance,
    fuzziness,
    load_direction_pair,
    secant,
)
from ..core.record import SOFT
from ..core.sorting import shell_sort
from ..core.task import Task
from .columns import Columns, count_pairs
from .lloyd import Minimum
from .tuning import Tuning

# A move must gain this much per unit weight, so that rounding cannot make it cycle.
_MIN_GAIN = 1e-13
# Covers float32's error in a distance, with room to spare.
_ROUNDING = 4e-6
# √gap ≤ gap + 1/4, because (√gap - 1/2)² ≥ 0. This spares the screen a root.
_ROOT_EXCESS = 0.25
# Without a site, its jet's axis is farther from it by up to length / (length - weight).
# On a sphere that is a bound, so the weight needs only a margin for rounding.
_SPHERE_RECOIL = 1.01
# Along η, cosh grows faster than a square, so the weight counts as this plus the gap,
# up to a ceiling. These two are margins, and not proved: were they too small for a
# site, a move of it would go untried.
_CYLINDER_RECOIL = 1.15
_MOST_CYLINDER_RECOIL = 2
# The square of the sphere's diameter. No site costs more, per unit weight.
_LARGEST_SPHERE_GAP = 4
# The soft part does not recoil. Weights sum to 1, so none changes this in float32.
_SOFT_LENGTH = 1e9
_MAX_SWEEPS = 1000  # every move lowers Ω, so this is only a safeguard
#: The length of a row of ``Jets.rivals``.
MOST_RIVALS = 512


class RoughJet(Struct):
    """A jet's axis, number and length in float32, to screen moves."""

    layout = fields("u v x y", np.float32)  # the axis
    layout += fields("number", np.float32)  # as in the sites' labels
    layout += fields("length", np.float32)  # as in Jet
    # What the term of eq. 3.25 and rounding can add, per unit of √distance.
    layout += fields("slack", np.float32)


class Clump(NamedTuple):
    """A site's supposed companions: ``factor`` times its weight, up to ``most``."""

    factor: float
    most: float


class Jets(NamedTuple):
    """The jets being polished. Number 0 is the soft energy."""

    exact: Array[Jet]  # by jet number
    rough: Array[RoughJet]  # their copies in float32
    movable: Buffer  # the sites that a sweep, or a sum of the jets, will visit
    lightness: Buffer  # by site: the key that orders them
    rivals: Buffer  # the jets that a site may join: all, or a row per pair of blocks
    n_rivals: Buffer  # the length of each row; empty if there are no rows
    tuning: Tuning


def allocate_jets(
    max_particles: int, max_jets: int, tuning: Tuning, *, is_local: bool = False
) -> Jets:
    """Make room for this many jets. If ``is_local``, the caller lists the rivals."""
    if is_local:
        n_rows = count_pairs(max_particles)
        rivals = np.empty(n_rows * MOST_RIVALS, np.int32)
    else:
        n_rows = 0
        rivals = np.arange(1, max_jets + 1, dtype=np.int32)
    return Jets(
        exact=Jet.empty(max_jets + 1),
        rough=RoughJet.empty(max_jets + 1),
        movable=np.empty(max_particles, np.uint32),
        lightness=np.empty(max_particles),
        rivals=rivals,
        n_rivals=np.empty(n_rows, np.int64),
        tuning=tuning,
    )


@inlined
def _rivals_of(jets: Jets, block: int, n_jets: int) -> tuple[int, int]:
    """Return the part of ``rivals`` that holds for a block."""
    if len(jets.n_rivals) == 0:
        return 0, n_jets
    row = block >> 1
    first = row * MOST_RIVALS
    return first, first + jets.n_rivals[row]


@inlined
def label_by_axes(
    columns: Columns, n_sites: int, axes: Minimum, n_jets: int, r_squared: float
) -> float:
    """Give each site to the nearest axis within R; return R²Ω, roughly."""
    cost = pair(0, 0)
    for block in range(0, 2 * count_pairs(n_sites), 2):
        here = load_direction_pair(columns, block)
        gap = pair(r_squared, r_squared)
        label = pair(SOFT, SOFT)
        for j in range(n_jets):
            to_axis = distance(here, direction_at(axes, j))
            label = where(to_axis < gap, j + 1, label)
            gap = minimum(to_axis, gap)
        store(columns.label, block, label)
        cost += load_pair(columns.weight, block) * costs_of(gap)
    return float(total(cost))


@subroutine
def _refresh(jets: Jets, j: int, cylindrical: bool) -> None:
    """Bring a jet's axis and its float32 copy up to date with its sums."""
    jet = jets.exact[j]
    rough = jets.rough[j]
    aim(jet, cylindrical)
    rough.u, rough.v, rough.x, rough.y = jet.u, jet.v, jet.x, jet.y
    rough.number = j
    rough.length = jet.length
    rough.slack = abs(jet.tilt) / jet.weight + _ROUNDING


@inlined
def aim_labelled(
    _event: Event, _labels: Buffer, jets: Jets, j: int, cylindrical: bool
) -> None:
    """Set the axis of a jet whose sites have been summed."""
    _refresh(jets, j, cylindrical)


@inlined
def _joining_bound(rough: RoughJet, gap: Lanes, weight: Lanes) -> Lanes:
    """Bound from below the cost, per unit weight, of joining a jet at this distance."""
    closest = gap - rough.slack * (gap + np.float32(_ROOT_EXCESS))
    # The site pulls on the axis with up to weight × cosh Δη, and cosh Δη ≤ 1 + gap / 2.
    return closest * rough.length / (rough.length + weight + 0.5 * weight * gap)


@inlined
def _movable(
    columns: Columns, block: int, jets: Jets, n_jets: int, clump: Clump, task: Task
) -> int:
    """Return a bit for each site of a pair of blocks that a move might help.

    An axis recoils towards a site by a factor of about length / (length ± weight).
    That bounds the cost of staying from above and the cost of joining from below.
    """
    here = load_direction_pair(columns, block)
    weight = load_pair(columns.weight, block)
    weight += minimum(clump.factor * weight, clump.most)
    label = load_pair(columns.label, block)
    r_squared = task.r_squared
    leave = where(label == SOFT, np.inf, r_squared)
    own_gap = pair(r_squared, r_squared)
    own_length = pair(_SOFT_LENGTH, _SOFT_LENGTH)
    slack = np.float32(0)
    first, stop = _rivals_of(jets, block, n_jets)
    for place in range(first, stop):
        rough = jets.rough[jets.rivals[place]]
        gap = distance(here, rough)
        own = label == rough.number
        leave = minimum(where(own, np.inf, _joining_bound(rough, gap, weight)), leave)
        own_gap = where(own, gap, own_gap)
        own_length = where(own, rough.length, own_length)
        slack = max(slack, rough.slack)
    if task.cylindrical:
        recoil = minimum(_CYLINDER_RECOIL + own_gap, _MOST_CYLINDER_RECOIL)
    else:
        recoil = pair(_SPHERE_RECOIL, _SPHERE_RECOIL)
    rest = own_length - recoil * weight
    farthest = where(label == SOFT, own_gap, own_gap + slack * (own_gap + _ROOT_EXCESS))
    stay = where(rest > 0, farthest * own_length / rest, np.inf)
    if not task.cylindrical:
        stay = minimum(stay, _LARGEST_SPHERE_GAP)
    return int(bits((leave < stay) & (weight > 0)))


@inlined
def _best_move(
    site: Site, weight: float, own: int, jets: Jets, rivals: tuple[int, int], task: Task
) -> int:
    """Return the jet in which a site of this weight costs least.

    ``own`` is its present jet, which it never leaves empty. ``rivals`` is the part of
    ``jets.rivals`` to try.
    """
    cost = task.r_squared
    if own != SOFT:
        if jets.exact[own].weight - weight <= EMPTY_FRACTION * jets.exact[own].weight:
            return own
        cost = secant(jets.exact[own], site, -weight, task.cylindrical)
    cost -= _MIN_GAIN * (1 + abs(cost))
    best = own
    if task.r_squared < cost:
        best = SOFT
        cost = task.r_squared
    for place in range(rivals[0], rivals[1]):
        j = jets.rivals[place]
        jet = jets.exact[j]
        rough = jets.rough[j]
        if j != own and _joining_bound(rough, distance(site, jet), weight) < cost:
            joined = secant(jet, site, weight, task.cylindrical)
            if joined < cost:
                best = j
                cost = joined
    return best


@inlined
def _sum_labelled(event: Event, labels: Buffer, jets: Jets, n_jets: int) -> None:
    """Sum each jet's sites, and the soft weight."""
    sites = event.sites
    for j in range(n_jets + 1):
        clear(jets.exact[j])
    # Most sites are soft, and need no other sum. The others are listed with no branch.
    soft = 0.0
    n_members = 0
    for s in range(event.totals.n_sites):
        is_soft = labels[s] == SOFT
        soft += sites[s].weight * is_soft
        jets.movable[n_members] = s
        n_members += not is_soft
    jets.exact[SOFT].weight = soft
    for place in range(n_members):
        s = jets.movable[place]
        add(jets.exact[np.uint32(labels[s])], sites[s], sites[s].weight)


@inlined
def _costliest_site(event: Event, labels: Buffer, jets: Jets, r_squared: float) -> int:
    """Return the site that costs most, of those that are not alone in a jet."""
    highest = -1.0  # under any cost
    chosen = 0
    for s in range(event.totals.n_sites):
        site = event.sites[s]
        j = int(labels[s])
        gap = r_squared if j == SOFT else max(distance(site, jets.exact[j]), 0.0)
        can_leave = j == SOFT or site.weight < jets.exact[j].weight
        if can_leave and site.weight * gap > highest:
            highest = site.weight * gap
            chosen = s
    return chosen


@subroutine
def sum_jets(event: Event, labels: Buffer, jets: Jets, n_jets: int, task: Task) -> None:
    """Build the jets from each site's label; an empty jet takes the costliest site."""
    while True:
        _sum_labelled(event, labels, jets, n_jets)
        empty = SOFT  # which stands for none
        for j in range(1, n_jets + 1):
            aim_labelled(event, labels, jets, j, task.cylindrical)
            if jets.exact[j].weight == 0:
                empty = j
        if empty == SOFT:
            return
        labels[_costliest_site(event, labels, jets, task.r_squared)] = empty


@inlined
def _list_movable(
    event: Event, columns: Columns, jets: Jets, n_jets: int, clump: Clump, task: Task
) -> int:
    """Fill ``jets.movable``, heaviest first, and return its length."""
    n_movable = 0
    for block in range(0, 2 * count_pairs(event.totals.n_sites), 2):
        movable = _movable(columns, block, jets, n_jets, clump, task)
        while movable:
            s = block * LANES + first_bit(movable)
            jets.movable[n_movable] = s
            jets.lightness[s] = -event.sites[s].weight
            n_movable += 1
            movable &= movable - 1
    shell_sort(jets.movable, jets.lightness, n_movable, n_movable)
    return n_movable


@subroutine
def sweep(
    event: Event, columns: Columns, jets: Jets, n_jets: int, clump: Clump, task: Task
) -> bool:
    """Move each movable site to its best jet. False if none moved.

    The heaviest go first: unlike the sites' own order, this survives a rotation.
    Each is judged as if its ``clump`` would follow it.
    """
    n_movable = _list_movable(event, columns, jets, n_jets, clump, task)
    moved = False
    for place in range(n_movable):
        s = jets.movable[place]
        site = event.sites[s]
        old = int(columns.label[s])
        weight = site.weight + min(clump.factor * site.weight, clump.most)
        rivals = _rivals_of(jets, s // LANES, n_jets)
        new = _best_move(site, weight, old, jets, rivals, task)
        if new != old:
            columns.label[s] = new
            moved = True
            for j, amount in ((old, -site.weight), (new, site.weight)):
                add(jets.exact[j], site, amount)
                if j != SOFT:
                    _refresh(jets, j, task.cylindrical)
    return moved


@inlined
def _cost(jets: Jets, n_jets: int, r_squared: float) -> float:
    """Return the R²Ω of the jets as they are."""
    cost = jets.exact[SOFT].weight * cost_of(r_squared)
    for j in range(1, n_jets + 1):
        cost += fuzziness(jets.exact[j])
    return float(cost)


@subroutine
def hartigan(
    event: Event, columns: Columns, jets: Jets, n_jets: int, bar: float, task: Task
) -> tuple[float, bool]:
    """Descend from ``columns.label``; return the sites' R²Ω, and whether it converged.

    It gives up once it clearly will not get under ``bar``. There must be at least as
    many sites as jets.
    """
    sum_jets(event, columns.label, jets, n_jets, task)
    cost = _cost(jets, n_jets, task.r_squared)
    for _ in range(_MAX_SWEEPS):
        if not sweep(event, columns, jets, n_jets, Clump(0.0, 0.0), task):
            return cost, True
        previous = cost
        cost = _cost(jets, n_jets, task.r_squared)
        hope = jets.tuning.sweeps_ahead * max(previous - cost, 0.0)
        if cost - hope > bar or task.cancelled[0]:
            break
    return cost, False
