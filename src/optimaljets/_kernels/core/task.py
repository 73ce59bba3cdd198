"""What a kernel is asked to do."""

from __future__ import annotations

from typing import NamedTuple

from ..compiler.jit import Buffer, inlined

# How the number of jets is chosen, and so which records an event gives.
FIXED, OMEGA_CUT, MIN_GAIN, ONE_AT_A_TIME, SCAN, LOCAL_MINIMA = range(6)

MAX_JETS = 256


class Task(NamedTuple):
    """The checked options of one call."""

    cylindrical: bool
    r_squared: float
    rule: int
    n_jets: int  # the count, or its ceiling
    threshold: float  # omega_cut, min_gain, min_pt or min_energy
    tolerance: float  # of the proof that follows; zero if none does
    effort: float
    n_tries: int
    seed: int
    skip_invalid: bool
    cancelled: Buffer  # one flag, which another thread may set
    by_rapidity: bool = False  # take pt and rapidity in place of E sin θ and η


@inlined
def is_far_past_ceiling(n_jets: float, task: Task) -> bool:
    """Whether a rough count is so high that the ceiling will surely bind."""
    return n_jets > 1.25 * task.n_jets + 2
