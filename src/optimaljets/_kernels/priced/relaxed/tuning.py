"""The constants of the relaxation. They trade time for hits, and nothing else.

Gains are in *prices*, which is to say in units of ``min_gain``. The values were fitted
on pp events, soft, hard and with pile-up, for R from 0.4 to 1.5 and up to 70 jets.
"""

from __future__ import annotations

from ...compiler.structs import Struct, fields

RELAXED = {
    "grain": 0.0019,  # prices; the most that a site's distance to its leader may cost
    "mean_gap": 0.0011,  # of R²; many light sites would otherwise add up unseen
    "first_leaders": 0.025,  # prices; leaders of this priority start as candidates
    "last_leaders": 0.08,  # prices; and these are tried again before the end
    "first_opening": 0.25,  # of the candidates that start at the first leaders
    "first_reach": 0.8,  # of its ceiling, which is about R²
    "first_blur": 0.65,  # of a reach; a wide edge allows long steps
    "blur": 0.2,  # of a reach; the edge narrows to this before the push begins
    "reach_step": 0.13,  # blurs, for a unit of cover
    "damping": 2.2,  # reach steps, taken back at the next step
    "most_excess": 3.0,  # of cover; more would make the reach collapse
    "opening_step": 0.68,  # more, and openings and reaches swing against each other
    "opening_floor": 0.65,  # a step grows with the opening, plus this
    "stride": 1.2,  # an axis overshoots; more is quicker, but amplifies rounding
    "slack": 0.8,  # of a reach; what it and the axis may move between reviews
    "steps_per_review": 5.0,  # a review drops and merges candidates
    "free_reviews": 10.0,  # before the push begins
    "same_axis": 0.033,  # of a reach; closer candidates merge
    "proposals": 1.6,  # per jet and review
    "late_proposals": 0.2,  # the same, during the push
    "spare_jets": 3.5,  # added to the count, so that a few jets get enough proposals
    "proposal_bias": 1.5,  # a power, which favours leaders of high priority
    "widening": 3.0,  # a proposal first reaches this much farther, to join two jets
    "push": 0.01,  # prices per review, over the root of the number of jets
    "many_jets": 64.0,  # which counts up to here, so that the time stays linear
    "sure_push": 0.025,  # prices; a rounding that needs more is repeated
    "roundings": 5.0,  # up to this many in all
    "same_net": 0.004,  # prices; or until one comes this close to the best before it
    # Prices. Openings settle well before, unless a lattice of towers makes many layouts
    # equal. From here the push grows faster, and openings take shorter steps.
    "hard_push": 0.15,
    # The rounding ends once all three are this small.
    "fractionality": 0.1,  # Σ opening × (1 - opening)
    "rising": 0.02,  # prices; the profit of the small openings that still grow
    "neglected": 0.3,  # prices; what reaches that are too short may hide
    # The last moves judge each site with companions, as in the fast search.
    "clump_factor": 3.0,  # they weigh up to this many times the site,
    "clump": 0.1,  # and up to this many prices
}


class RelaxedTuning(Struct):
    """The constants above. They are data, so a refit compiles nothing."""

    layout = fields(" ".join(RELAXED))
