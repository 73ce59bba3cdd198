"""Run a rule's calls with other constants, and measure their misses and time."""

from __future__ import annotations

import functools
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import awkward as ak
import numpy as np

import optimaljets as oj
from optimaljets._engine import workspaces
from optimaljets._kernels.priced.relaxed.tuning import RELAXED
from optimaljets._kernels.search import tuning
from optimaljets._kernels.search.tuning import CONSTANTS

from ..cases import HIT, Case, load
from ..linear import fat_jets
from .rules import RULES, Call

#: Values by table and name.
Values = Mapping[tuple[str, str], float]

TABLES = {"common": CONSTANTS, "relaxed": RELAXED, **tuning.TABLES}
GAIN_TOLERANCE = 0.02  # of min_gain
_WRONG_COUNT = 1e6  # tolerances; more than any difference in Ω
_LEAST_OMEGA = 1e-12  # below this, Ω is rounding


class Outcome(NamedTuple):
    """How one call did."""

    misses: float  # the share of results that are over one tolerance too high
    near_misses: float  # the same, but a smaller excess counts in proportion
    seconds: float  # for each event


def own_values(rule: str) -> Values:
    """Return the constants that are fitted on a rule."""
    own = RULES[rule]
    values = {
        (table, name): value
        for table in own.tables
        for name, value in TABLES[table].items()
    }
    values |= {("common", name): CONSTANTS[name] for name in own.common}
    return {key: value for key, value in values.items() if value > 0}  # 0 means off


@contextmanager
def using(values: Values) -> Iterator[None]:
    """Let the searches have these constants for a while."""
    with ExitStack() as stack:
        for (table, name), value in values.items():
            stack.enter_context(mock.patch.dict(TABLES[table], {name: value}))
        stack.callback(workspaces.spare.clear)
        workspaces.spare.clear()  # the spare workspace holds a copy of the constants
        yield


@functools.cache
def _sample(folder: Path, name: str) -> Any:
    return fat_jets(folder, 400) if name == "fat" else load(folder, name)


class Trial:
    """A call on every second event of its sample, with the lowest results known.

    The fit has the even events, and the report the odd ones.
    """

    def __init__(self, call: Call, folder: Path, *, is_held_out: bool) -> None:
        self.call = call
        half = _sample(folder, call.sample)[int(is_held_out) :: 2]
        starts = range(0, max(len(half) - call.n_events, 0) + 1, call.n_events)
        self._slices = [ak.to_packed(half[s : s + call.n_events]) for s in starts[:8]]
        self.n_slices = len(self._slices)
        self._lowest = [self._scores(s, effort=10, seed=1)[0] for s in self._slices]

    def _scores(self, particles: Any, **more: Any) -> tuple[Any, float]:
        """Return what the rule minimises, in tolerances, and the call's time."""
        sample, options = self.call.sample, self.call.options
        kinematics = Case(sample, 0, 0).kinematics
        function = getattr(oj, self.call.function)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", oj.MaxJetsWarning)
            start = time.process_time()
            result = function(particles, kinematics=kinematics, **options, **more)
            seconds = time.process_time() - start
        omega = ak.to_numpy(result.omega)
        if "min_gain" in options:
            total = omega * ak.to_numpy(result.scale) / options["min_gain"]
            return (total + ak.to_numpy(ak.num(result.jets))) / GAIN_TOLERANCE, seconds
        scores = np.log(np.maximum(omega, _LEAST_OMEGA)) / np.log(HIT)
        if "omega_cut" in options:
            scores += _WRONG_COUNT * ak.to_numpy(ak.num(result.jets))
        return scores, seconds

    def run(self, turn: int) -> Outcome:
        """Run one slice of the events. Each turn has other random numbers."""
        place = turn % self.n_slices
        scores, seconds = self._scores(self._slices[place], seed=2 + turn)
        excess = scores - self._lowest[place]
        return Outcome(
            misses=float(np.mean(excess > 1)),
            near_misses=float(np.mean(np.clip(excess, 0, 1))),
            seconds=seconds / len(scores),
        )


def compare(trials: list[Trial], settings: list[Values], turns: range) -> Any:
    """Return mean outcomes as settings × trials × fields. Turns cancel any drift."""
    outcomes = np.zeros((len(settings), len(trials), len(turns), len(Outcome._fields)))
    for t, turn in np.ndindex(len(trials), len(turns)):
        trials[t].run(turns[turn])  # or the first setting would pay for cold caches
        for s in np.random.default_rng([t, turns[turn]]).permutation(len(settings)):
            with using(settings[s]):
                outcomes[s, t, turn] = trials[t].run(turns[turn])
    return outcomes.mean(axis=2)
