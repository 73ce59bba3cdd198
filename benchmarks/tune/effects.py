"""What each constant does to the misses and the time of its rule."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from optimaljets._kernels.search.tuning import CONSTANTS

from ..cases import print_table
from .rules import RULES
from .trials import Outcome, Trial, Values, compare, own_values


def _effects(trials: list[Trial], settings: list[Values], turns: int) -> list[str]:
    """Say how each setting changes the time, and the misses in points."""
    outcomes = compare(trials, [{}, *settings], range(turns))
    outcome = Outcome(*np.moveaxis(outcomes, -1, 0))
    times = np.exp(np.mean(np.log(outcome.seconds / outcome.seconds[0]), axis=1))
    misses = 100 * np.mean(outcome.misses - outcome.misses[0], axis=1)
    changes = zip(times[1:] - 1, misses[1:], strict=True)
    return [f"{time:+.1%}, {points:+.2f}" for time, points in changes]


def _rows(rule: str, folder: Path, turns: int) -> Iterator[list[Any]]:
    trials = [Trial(call, folder, is_held_out=True) for call in RULES[rule].calls]
    yield ["no change, which shows the noise", "", *_effects(trials, [{}] * 3, turns)]
    for key, value in own_values(rule).items():
        table, name = key
        others = [value / 2, value * 2]
        if table not in ("common", "relaxed"):
            others.append(CONSTANTS[name])
        cells = _effects(trials, [{key: other} for other in others], turns)
        yield [f"`{name}` in `{table}`", f"{value:g}", *cells, ""][:5]


def print_effects(rule: str, folder: Path, turns: int) -> None:
    """Print the change in time, and in points of misses, for each of a rule's values.

    A rule needs no value of its own where the last column is within the noise.
    """
    header = [f"Constant of {rule}", "Value", "Halved", "Doubled", "The common value"]
    print_table(header, _rows(rule, folder, turns))
