"""Fit a rule's constants for few misses in little time, with CMA-ES."""

from __future__ import annotations

import math
import time
from pathlib import Path
from typing import Any

import cma
import numpy as np

from ..cases import print_table
from .rules import RULES
from .trials import TABLES, Outcome, Trial, Values, compare, own_values

#: In the loss, 1% of misses counts as this many per cent of time.
MISS_COST = 20.0
# Above this rate a call's misses count double, so that none is given up for the mean.
_MANY_MISSES = 0.01
_FIRST_STEP = 0.2  # in the logarithm of each value
_POPULATION = 16
# A weak pull towards the present values, so that those with no effect do not drift.
_INERTIA = 0.002
_REPORT_TURNS = range(16)


def loss(outcomes: Any, miss_cost: float) -> Any:
    """Return what the fit minimises, for each setting that ``compare`` has run."""
    outcome = Outcome(*np.moveaxis(outcomes, -1, 0))
    misses = outcome.near_misses + np.maximum(outcome.near_misses - _MANY_MISSES, 0)
    return np.mean(np.log(outcome.seconds) + miss_cost * misses, axis=-1)


def minimise(
    trials: list[Trial], start: Values, minutes: float, miss_cost: float
) -> Values:
    """Return the centre of the search, which is less noisy than its best point."""

    def values_at(steps: Any) -> Values:
        factors = zip(start.items(), np.exp(steps), strict=True)
        return {key: value * factor for (key, value), factor in factors}

    options = {"popsize": _POPULATION, "seed": 1, "verbose": -9}
    search = cma.CMAEvolutionStrategy(np.zeros(len(start)), _FIRST_STEP, options)
    deadline = time.monotonic() + 60 * minutes
    while search.countiter == 0 or time.monotonic() < deadline:
        population = search.ask()
        turn = range(search.countiter, search.countiter + 1)
        outcomes = compare(trials, [values_at(steps) for steps in population], turn)
        inertia = _INERTIA * np.sum(np.square(population), axis=1)
        search.tell(population, list(loss(outcomes, miss_cost) + inertia))
    return {key: _rounded(value) for key, value in values_at(search.mean).items()}


def _rounded(value: float) -> float:
    """Keep two digits; the fit cannot tell more."""
    return float(round(value, 1 - math.floor(math.log10(value))))


def report(trials: list[Trial], values: Values) -> None:
    """Compare the present constants with these."""
    before, after = compare(trials, [{}, values], _REPORT_TURNS)
    rows = []
    for trial, old, new in zip(trials, before, after, strict=True):
        old, new = Outcome(*old), Outcome(*new)
        speed = f"{old.seconds / new.seconds:.2f}×"
        rows.append([trial.call, f"{old.misses:.2%}", f"{new.misses:.2%}", speed])
    print_table(["Events that the fit did not see", "Misses", "After", "Speed"], rows)
    rows = [[*key, TABLES[key[0]][key[1]], value] for key, value in values.items()]
    print_table(["Table", "Constant", "Present", "Fitted"], rows)


def refit(rule: str, folder: Path, minutes: float, miss_cost: float) -> Values:
    """Fit on half of the events, report on the other half, and return the values."""
    calls = RULES[rule].calls
    trials = [Trial(call, folder, is_held_out=False) for call in calls]
    values = minimise(trials, own_values(rule), minutes, miss_cost)
    report([Trial(call, folder, is_held_out=True) for call in calls], values)
    return values
