"""The constants of the fast search. They trade time for hits, and nothing else.

A pair means ``first + second * n_jets``. A *unit* is the most that one more axis
would gain, which is the natural scale of the differences between an event's minima.
The values minimise misses plus time over e⁺e⁻ and pp events, soft and hard, for R from
0.4 to 2 and up to 12 jets.
"""

from __future__ import annotations

import numpy as np

from .jit import formula

# Groups
MOST_GROUPS = (50.0, 6.1)
LEAST_GROUPS = (2.7, 4.2)
GRAIN = 0.177
GRAIN_PER_PAIR = 0.003
RESIDUE_LEFT = 0.002
RESIDUE_JETS = 0.002
ATTACH = 0.3
# Starts
STARTS = (1.15, 0.084)
START_NOISE = 0.05
# Swaps
SWAPS = (2.8, 3.6)
PARENT_MARGIN = 0.52
PATIENCE = (0.48, 0.28)
REFINED_PATIENCE = 0.5
LOSS_FLOOR = 0.6
SWAP_NOISE = 1.8
PULL = 0.38
PULL_NOISE = 0.26
KEEP_MARGIN = 0.25
# Breaths
BREATHS = (0.9, 0.12)
REFINED_BREATHS = 1.0
BREATH_DEPTH = 0.85
BREATHING_JETS = 2.9
# Finish
POLISHES = (1.85, 3.25)
POLISH_MARGIN = 0.25
DOUBT_WIDTH = 0.2
UPSET = 1.0
DOUBT = (3.0, 0.2)
DOUBT_GROWTH = 1.0
REFINEMENT = 2.0
RELOAD_MARGIN = 0.5
# min_gain
SURE_ABOVE = 1.5
SURE_BELOW = 0.7


@formula
def scaled(pair: tuple[float, float], n_jets: int, strength: float) -> int:
    """Return a count that grows with the number of jets; at least 1."""
    return max(int(np.int64(strength * (pair[0] + pair[1] * n_jets))), 1)
