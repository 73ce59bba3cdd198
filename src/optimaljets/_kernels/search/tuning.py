"""The constants of the fast search. They trade time for hits, and nothing else.

A *unit* is the most that one more axis would gain, which is the natural scale of the
differences between an event's minima. The values were fitted for few misses in little
time on e⁺e⁻ and pp events, soft and hard, with R from 0.35 to 2.3 and up to 8 jets.
``python -m benchmarks.tune`` shows what each one does.
"""

from __future__ import annotations

import math

from ..compiler.structs import Struct, fields

CONSTANTS = {
    # Groups are split until the worst-served site costs this fraction of what it does
    # with one group per jet. So a simple event gets few, and a diffuse one many.
    "grain": 0.11,
    "many_jets_grain": 0.04,  # seven or more have many edges between them
    "lone_jet_groups": 29.0,  # over n_jets; one wide jet may span several narrow ones
    "least_groups_per_jet": 2.6,  # a jet needs a few parts in order to be split
    "most_groups": 48.0,  # diffuse events reach this, plus the next for each jet
    "most_groups_per_jet": 7.0,
    "attach": 0.23,  # of R²; farther sites would blur a group, and wait for the polish
    # A group is set aside unless a candidate within this many R² of it gains this
    # fraction of what the weakest jet is sure to gain.
    "strong_range": 1.8,
    "strong_gain": 0.7,
    "least_expanded": 1e-4,  # priority from which Lloyd's step multiplies distances out
    "start_noise": 0.09,  # caps the luck of a light group at about tenfold
    # Each round of swaps is eight descents side by side.
    "swaps_per_jet": 5.0,  # a ceiling, which only events with many close minima reach
    "patience": 2.0,  # rounds from the best minimum; the others get one
    "parent_margin": 0.3,  # units; the best is often reached via a worse minimum
    "same_parent": 0.37,  # units; a minimum this close to an earlier parent is skipped
    "unit_growth": 0.0,  # on the unit, for each jet past six; it widens every margin
    "least_rating": 0.0,  # gain over loss; a round of swaps needs one that rates higher
    "trusts_hints": 0.0,  # if 1, the first descents perturb a hint, and none is random
    "keeps_groups": 0.0,  # if 1, those of the last count serve, if they are fine enough
    "brief_from": math.inf,  # jets; a descent is then three steps, one with recoil
    "tabu": 0.0,  # each try of a candidate adds this to the divisor of its ratings,
    "same_gain": 0.076,  # until its gain changes by this fraction
    "loss_floor": 0.066,  # units; or only the cheapest axis would ever be given up
    "swap_noise": 0.91,  # ratings are rough, and close groups lead to the same minimum
    # A new axis first sees distances shrunk by this, plus up to the noise. It can then
    # take in a hard particle just outside R, or split a jet in the middle.
    "pull": 0.21,
    "pull_noise": 0.62,
    # A *perturbation* grows or shrinks a few jets, to move clumps across their edges.
    "perturbations_per_jet": 0.4,  # rounds, but no fewer than the next
    "least_perturbations": 1.0,
    "perturbed_jets": 8.0,  # more at once, and one harmful change hides a helpful one
    "perturbation_size": 0.82,  # a jet may all but vanish, or reach far beyond R
    "keep_margin": 0.42,  # units; about the error of a cost that is taken on groups
    "polish_margin": 0.16,  # units; what polishing can gain on a rescored minimum
    "same_polish": 0.085,  # units; one this close to a polished minimum is skipped
    "sweeps_ahead": 3.0,  # a polish ends if this many more like its last would not win
    # The last moves judge each site with companions: up to this many times its own
    # weight, and up to this fraction of the event. Harder clumps are the search's job.
    "clump_factor": 2.0,
    "clump": 0.014,
    "clump_rounds": 3.0,  # around that factor; they steady the jets against splitting
    "sites_per_round": 200.0,  # a small event has few sites at an edge
    "clump_jets": 256.0,  # more jets get one round, since each round costs a polish
    # For β = 1, as fractions of a trial's cost.
    "smoothing": 0.045,  # is added to each angle in Weiszfeld's weights
    "settled": 0.0025,  # a descent ends with a step that gains less
    # For omega_cut.
    "first_count": 5.0,  # Ward's mergers start from groups that suit this many jets
    "ward_groups": 2.0,  # for each jet; with fewer, the mergers are redone
    "ward_detail": 0.65,  # on the detail of those groups
    "ward_excess": 0.05,  # of the step from one jet fewer; the usual error of their Ω
    "ward_doubt": 0.54,  # of that step; what a search may gain on their Ω
    "descent_doubt": 0.55,  # the same, on the Ω of its first descent
    # For min_gain; the first two are fractions of it.
    "clear_gain": 0.04,  # a jet that nets this much is added with no search
    "gain_doubt": 0.35,  # how far an estimated gain may be off
    "polish_hope": 0.25,  # units; a minimum this far over the best total stays rough
    "parent_hope": 0.29,  # units; a minimum this far over the best total is no parent
    "clump_hope": 0.03,  # units; one this far over it is spared the last moves
    "window_effort": 0.3,  # for a patch among others, which get their own turns
    "crowded_effort": 1.7,  # on that and on the groups' detail: many jets, many misses
}

NARROW_R = 0.7
#: What differs below that R. Narrow jets seldom touch, so they have fewer close minima.
NARROW = {"attach": 0.4, "same_parent": 0.7, "keep_margin": 0.3, "polish_margin": 0.13}

#: What differs for min_gain's patches. They start from a good solution, and so can take
#: coarser groups and fewer minima. But they work among many more jets.
PRICED = {
    "grain": 0.25,
    "many_jets_grain": 0.26,
    "lone_jet_groups": 20.0,
    "least_groups_per_jet": 6.0,
    "most_groups": 60.0,
    "attach": 0.245,
    "patience": 3.0,
    "parent_margin": 0.17,
    "same_parent": 0.85,
    "swap_noise": 0.7,
    "pull": 0.13,
    "pull_noise": 0.5,
    "perturbations_per_jet": 0.1,
    "polish_margin": 0.08,
    "same_polish": 0.32,
    "sites_per_round": 20.0,
    "clump_jets": 5.0,
}

#: What differs for scan, whose searches start from the last count's jets.
SCAN = {
    "grain": 0.064,
    "many_jets_grain": 0.06,
    "lone_jet_groups": 9.0,
    "attach": 0.5,
    "parent_margin": 0.2,
    "same_parent": 0.7,
    "unit_growth": 0.04,
    "least_rating": 0.42,
    "keeps_groups": 1.0,
    "tabu": 0.3,
    "swap_noise": 0.54,
    "pull": 0.16,
    "pull_noise": 0.53,
    "perturbations_per_jet": 0.068,
    "least_perturbations": 0.0,
    "perturbation_size": 0.76,
    "keep_margin": 0.28,
    "polish_margin": 0.075,
    "same_polish": 0.22,
    "sweeps_ahead": 2.1,
}

#: What differs for omega_cut, whose searches start from Ward's mergers.
CUT = {
    "grain": 0.042,
    "many_jets_grain": 0.036,
    "lone_jet_groups": 11.0,
    "least_groups_per_jet": 2.3,
    "attach": 0.76,
    "patience": 6.0,
    "parent_margin": 0.24,
    "same_parent": 0.53,
    "unit_growth": 0.02,
    "least_rating": 0.4,
    "trusts_hints": 1.0,
    "keeps_groups": 1.0,
    "brief_from": 3.0,
    "tabu": 0.21,
    "loss_floor": 0.096,
    "swap_noise": 1.1,
    "pull": 0.097,
    "pull_noise": 0.33,
    "perturbations_per_jet": 0.034,
    "least_perturbations": 0.0,
    "perturbed_jets": 20.0,
    "perturbation_size": 0.5,
    "keep_margin": 0.21,
    "polish_margin": 0.063,
    "same_polish": 0.14,
    "sweeps_ahead": 4.5,
    "clump_factor": 2.5,
    "ward_groups": 1.4,
    "ward_detail": 0.31,
    "descent_doubt": 0.45,
    "polish_hope": 0.13,
    "parent_hope": 0.23,
    "clump_hope": 0.037,
}

#: What differs again if cylindrical. Diffuse events have steps in Ω from count to count
#: that are small beside the error of Ward's mergers.
CYLINDRICAL_CUT = {
    "attach": 0.5,
    "same_parent": 0.4,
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
    "lone_jet_groups": 30.0,
    "least_groups_per_jet": 7.5,
    "attach": 0.78,
    "patience": 2.0,
    "parent_margin": 0.11,
    "same_parent": 1.3,
    "least_rating": 0.66,
    "loss_floor": 0.021,
    "swap_noise": 0.2,
    "pull": 0.3,
    "pull_noise": 0.55,
    "perturbations_per_jet": 0.05,
    "least_perturbations": 0.0,
    "keep_margin": 0.3,
    "polish_margin": 0.052,
    "same_polish": 0.07,
    "sweeps_ahead": 6.5,
    "unit_growth": 0.1,
    "clump_rounds": 0.0,
    "least_expanded": 0.001,
    "brief_from": math.inf,  # a median hardly recoils
    # Ward's axes are means, at which Ω is well above that at the medians.
    "ward_excess": 1.2,
    "ward_doubt": 1.0,
    "descent_doubt": 0.8,
}


class Tuning(Struct):
    """The constants above, as a kernel reads them."""

    layout = fields(" ".join(CONSTANTS))


#: The changes to the constants, by name.
TABLES = {
    "narrow": NARROW,
    "priced": PRICED,
    "linear": LINEAR,
    "scan": SCAN,
    "cut": CUT,
    "cylindrical_cut": CYLINDRICAL_CUT,
}


def tuning_record(*tables: str) -> Tuning:
    """Return the constants for a kernel. They are data, so a refit compiles nothing."""
    values = dict(CONSTANTS)
    for name in tables:
        values.update(TABLES[name])
    return Tuning.of(*values.values())
