"""The kernels for β = 1: those for β = 2, with these steps replaced."""

from __future__ import annotations

from ..compiler.variants import Variant
from ..core import given, kinematics, record
from ..counted import rules
from ..proof import boxes, cones, peaks
from ..proof.rules import whole_event
from ..search import exhaustive, groups, hartigan, lloyd, moves, pool
from . import bound, criterion, weiszfeld

_LINEAR = Variant(
    "linear",
    {
        kinematics.cost_of: criterion.cost_of,
        kinematics.costs_of: criterion.costs_of,
        kinematics.distance_of: criterion.distance_of,
        kinematics.undirected_fuzziness: criterion.undirected_fuzziness,
        record.aim_tally: criterion.aim_tally,
        hartigan.aim_labelled: criterion.aim_labelled,
        hartigan.sweep: criterion.sweep,
        exhaustive.aim_subset: criterion.aim_subset,
        groups.group_cost: weiszfeld.group_cost,
        lloyd.charge: weiszfeld.charge,
        lloyd.reweigh: weiszfeld.reweigh,
        lloyd.pulls: weiszfeld.pulls,
        pool.unsettled: weiszfeld.unsettled,
        pool.identify: weiszfeld.identify,
        moves.merger_cost: weiszfeld.merger_cost,
        boxes.natural_multiplier: bound.natural_multiplier,
        peaks.sift: bound.sift,
        peaks.climb_in_cell: bound.climb_in_cell,
        peaks.edge_error: bound.edge_error,
        cones.aim_members: bound.aim_members,
    },
)

#: Each kernel that takes β = 1, and its counterpart.
LINEAR_KERNELS = {
    kernel: _LINEAR.kernel(kernel)
    for kernel in (given.evaluate, rules.find, rules.descend_from, whole_event.certify)
}
