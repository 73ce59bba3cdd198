"""The constants of the fast search. They trade time for hits, and nothing else.

A *unit* is the most that one more axis would gain, which is the natural scale of the
differences between an event's minima. The values were fitted for few misses in little
time on e⁺e⁻ and pp events, soft and hard, with R from 0.4 to 2 and up to 12 jets.
``python -m benchmarks.tune`` refits them, and shows what each one does.
"""

from __future__ import annotations

import numpy as np

from ..compiler.structs import Struct, fields

#: The search for one count.
SEARCH = {
    # Groups are split until the worst-served site costs this fraction of what it does
    # with one group per jet. So a simple event gets few, and a diffuse one many.
    "grain": 0.1,
    "many_jets_grain": 0.05,  # seven or more have many edges between them
    "lone_jet_groups": 24.0,  # over n_jets; one wide jet may span several narrow ones
    "least_groups_per_jet": 2.3,  # a jet needs a few parts in order to be split
    "most_groups": 54.0,  # diffuse events reach this, plus the next for each jet
    "most_groups_per_jet": 6.0,
    "attach": 0.5,  # of R²; farther sites would blur a group, and wait for the polish
    # A group is set aside unless a candidate within this many R² of it gains this
    # fraction of what the weakest jet is sure to gain.
    "strong_range": 1.7,
    "strong_gain": 0.64,
    "least_expanded": 1e-4,  # priority from which Lloyd's step multiplies distances out
    "start_noise": 0.07,  # keeps a light group from winning a start by luck alone
    # Each round of swaps is eight descents side by side.
    "swaps_per_jet": 3.4,  # a ceiling, which only events with many close minima reach
    "patience": 5.9,  # rounds from the best minimum; the others get one
    "parent_margin": 0.25,  # units; the best is often reached via a worse minimum
    "same_parent": 0.45,  # units; a minimum this close to an earlier parent is skipped
    "unit_growth": 0.0,  # on the unit, for each jet past six; it widens every margin
    "least_rating": 0.43,  # gain over loss; a round of swaps needs a higher rating
    "tabu": 0.3,  # each try of a candidate adds this to the divisor of its ratings,
    "same_gain": 0.074,  # until its gain changes by this fraction
    "loss_floor": 0.081,  # units; or only the cheapest axis would ever be given up
    "swap_noise": 0.68,  # ratings are rough, and close groups lead to the same minimum
    # A new axis first sees distances shrunk by this, plus up to the noise. It can then
    # take in a hard particle just outside R, or split a jet in the middle.
    "pull": 0.16,
    "pull_noise": 0.35,
    # A *perturbation* grows or shrinks a few jets, to move clumps across their edges.
    "perturbations": 1.0,  # rounds, plus the next for each jet; the sum is rounded down
    "perturbations_per_jet": 0.12,
    "perturbed_jets": 11.0,  # more at once, and one harmful change hides a helpful one
    "perturbation_size": 0.75,  # a jet may all but vanish, or reach far beyond R
    "keep_margin": 0.4,  # units; about the error of a cost that is taken on groups
    "polish_margin": 0.1,  # units; what polishing can gain on a rescored minimum
    "same_polish": 0.22,  # units; one this close to a polished minimum is skipped
    "sweeps_ahead": 2.4,  # a polish ends if this many more like its last would not win
    # The last moves judge each site with companions: up to this many times its own
    # weight, and up to this fraction of the event. Harder clumps are the search's job.
    "clump_factor": 2.3,
    "clump": 0.019,
    "clump_rounds": 3.0,  # around that factor; they steady the jets against splitting
    "sites_per_round": 200.0,  # a small event has few sites at an edge
}

#: What only β = 1 reads, as fractions of a trial's cost.
MEDIANS = {
    "smoothing": 0.045,  # is added to each angle in Weiszfeld's weights
    "settled": 0.0025,  # a descent ends with a step that gains less
}

#: What only omega_cut reads.
COUNTING = {
    "first_count": 5.0,  # Ward's mergers start from groups that suit this many jets
    "ward_groups": 1.4,  # for each jet; with fewer, the mergers are redone
    "ward_detail": 0.31,  # on the detail of those groups
    "ward_excess": 0.05,  # of the step from one jet fewer; the usual error of their Ω
    "ward_doubt": 0.54,  # of that step; what a search may gain on their Ω
    "descent_doubt": 0.45,  # the same, on the Ω of its first descent
    "polish_hope": 0.13,  # units; a minimum this far over the goal stays rough
    "parent_hope": 0.23,  # units; a minimum this far over the goal is no parent
    "clump_hope": 0.037,  # units; one this far over it is spared the last moves
}

#: What only min_gain reads. The first two are fractions of it.
PRICING = {
    "clear_gain": 0.04,  # a jet that nets this much is added with no search
    "gain_doubt": 0.35,  # how far an estimated gain may be off
    "window_effort": 0.3,  # for a patch among others, which get their own turns
    "crowded_effort": 1.7,  # on that and on the groups' detail: many jets, many misses
}

CONSTANTS = SEARCH | MEDIANS | COUNTING | PRICING

#: What is switched on or off, and not fitted.
CHOICES = {"brief_descents": True}  # for many jets

#: Cylindrical jets of a larger radius count as wide.
WIDE_R = 1.0

#: What differs for those. They cover the event, and their edges cut through diffuse
#: particles. So they have many close minima, towards which the axes only creep.
WIDE = {
    "attach": 0.2,
    "parent_margin": 0.35,
    "polish_margin": 0.2,
    "brief_descents": False,
}

#: What differs for min_gain's patches. They start from a good solution, and so can take
#: coarser groups.
PRICED = {
    "grain": 0.25,
    "many_jets_grain": 0.26,
    "least_groups_per_jet": 6.0,
    "attach": 0.3,
}

#: What differs for scan, whose searches start from the last count's jets.
SCAN = {
    "many_jets_grain": 0.06,
    "lone_jet_groups": 9.0,
    "parent_margin": 0.2,
    "same_parent": 0.6,
    "perturbations": 0.2,
    "polish_margin": 0.08,
}

#: What differs for omega_cut, whose searches start from Ward's mergers.
CUT = {
    "grain": 0.045,
    "lone_jet_groups": 11.0,
    "same_parent": 0.55,
    "unit_growth": 0.023,
    "swap_noise": 1.0,
    "pull": 0.09,
    "perturbations": 0.5,
    "perturbations_per_jet": 0.04,
    "keep_margin": 0.25,
    "polish_margin": 0.065,
}

#: What differs again if cylindrical. Diffuse events have steps in Ω from count to count
#: that are small beside the error of Ward's mergers.
CYLINDRICAL_CUT = {
    "same_parent": 0.4,
    "unit_growth": 0.1,
    "keep_margin": 0.3,
    "ward_groups": 2.0,
    "ward_detail": 1.0,
    "ward_doubt": 0.8,
    "descent_doubt": 0.8,
}

#: What differs for β = 1. Groups say less of a median, so they are finer.
LINEAR = {
    "grain": 0.085,
    "many_jets_grain": 0.065,
    "least_groups_per_jet": 7.5,
    "least_expanded": 0.001,
    "patience": 2.0,
    "parent_margin": 0.11,
    "same_parent": 1.3,
    "least_rating": 0.66,
    "swap_noise": 0.25,
    "perturbations": 0.2,
    "polish_margin": 0.055,
    "clump_rounds": 0.0,
    "brief_descents": False,  # a median hardly recoils
    # Ward's axes are means, at which Ω is well above that at the medians.
    "ward_excess": 1.2,
    "ward_doubt": 1.0,
}


class Tuning(Struct, align=True):
    """The constants above, as a kernel reads them."""

    layout = fields(" ".join(CONSTANTS))
    layout += fields(" ".join(CHOICES), np.bool_)


#: The changes to the constants, by name.
TABLES: dict[str, dict[str, float]] = {
    "wide": WIDE,
    "priced": PRICED,
    "linear": LINEAR,
    "scan": SCAN,
    "cut": CUT,
    "cylindrical_cut": CYLINDRICAL_CUT,
}


def tuning_record(*tables: str) -> Tuning:
    """Return the constants for a kernel. They are data, so a refit compiles nothing."""
    values = CONSTANTS | CHOICES
    for name in tables:
        values.update(TABLES[name])
    return Tuning.of(*values.values())
