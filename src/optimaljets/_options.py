"""Each option's one definition: its default, check, flag and place in a ``Task``."""

from __future__ import annotations

import numbers
import os
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from . import _limits
from ._checks import Check, Choice, Integer, Positive, Power, Switch

DEFAULT_MAX_JETS = 30
DEFAULT_TRIES = 10
DEFAULT_TOLERANCE = 1e-3
DEFAULT_EXTRA_JETS = 2
DEFAULT_KEEP = 10


class Option(NamedTuple):
    """One keyword of the public functions.

    Attributes
    ----------
    check
        Refuses a bad value, and says what the command's flag takes.
    help
        For that flag. An option without one has no flag among the jets' options.
    default
        For the functions that lack the keyword.
    in_task
        Gives the fields of ``Task`` that a checked value sets. Without it, the value
        goes to the field of the same name, if there is one.
    """

    check: Check
    help: str | None
    default: Any = None
    in_task: Callable[[Any], dict[str, Any]] | None = None


OPTIONS = {
    "kinematics": Option(
        Choice(("spherical", "cylindrical")),
        "spherical for e+e- collisions, cylindrical for hadrons; required for files",
        in_task=lambda kinematics: {"cylindrical": kinematics == "cylindrical"},
    ),
    "R": Option(
        Positive(_limits.MIN_R, _limits.MAX_R),
        "the radius of a jet: a soft particle joins if it is within R of the axis",
        1,
        lambda R: {"r_squared": R**2},
    ),
    "beta": Option(
        Power(),
        "the power of the angle: 2 as published, or 1 with --n-jets or --omega-cut",
        2,
    ),
    "n_jets": Option(
        Integer(1, _limits.MAX_JETS),
        "find this many jets, or fewer if an event has too few particles",
    ),
    "min_pt": Option(
        Positive(or_zero=True),
        "find inclusive jets above this pt; for cylindrical kinematics",
    ),
    "min_energy": Option(
        Positive(or_zero=True),
        "find inclusive jets above this energy; for spherical kinematics",
    ),
    "omega_cut": Option(Positive(), "find the fewest jets with Omega below this"),
    "min_gain": Option(
        Positive(),
        "keep a jet only if it lowers Omega times the event's total energy (transverse "
        "if cylindrical) by more than this",
    ),
    "max_jets": Option(
        Integer(1, _limits.MAX_PARTICLES),
        f"the most jets in an event (default: {DEFAULT_MAX_JETS} with --omega-cut or "
        "--min-gain, otherwise no limit)",
    ),
    "areas": Option(Switch(), "add each jet's area", False),
    "method": Option(
        Choice(("fast", "gradient", "certified")),
        "the tuned search, the paper's descent from random starts, or the tuned search "
        "followed by a proof",
        "fast",
    ),
    "tolerance": Option(
        Positive(_limits.MIN_TOLERANCE, 1),
        "with --method certified: the relative gap at which an event counts as proved",
        DEFAULT_TOLERANCE,
    ),
    "effort": Option(
        Positive(high=_limits.MAX_EFFORT),
        "multiplies the work of the search and of a proof; not for --method gradient",
        1.0,
    ),
    "n_tries": Option(
        Integer(1, _limits.MAX_TRIES),
        "with --method gradient: the number of random starts",
        DEFAULT_TRIES,
    ),
    "seed": Option(Integer(0, 2**63 - 1), "the seed of the search's random numbers", 0),
    "threads": Option(
        Integer(-1, 4096), "how many threads share the events; -1 for every core", 1
    ),
    "extra_jets": Option(Integer(0, _limits.MAX_JETS - 1), None, DEFAULT_EXTRA_JETS),
    "keep": Option(Integer(1, 2**63 - 1), None, DEFAULT_KEEP),
    "progress": Option(Switch(), None, False),
    "on_invalid": Option(
        Choice(("raise", "skip")),
        "what to do with particles that are not finite or have negative energy",
        "raise",
        lambda on_invalid: {"skip_invalid": on_invalid == "skip"},
    ),
}
_DEFAULTS = {name: option.default for name, option in OPTIONS.items()}


class Options:
    """The checked keywords of one call, as attributes. The others have their defaults.

    ``keywords`` has those given, as plain values that would repeat the call.
    """

    def __init__(self, **keywords: Any) -> None:
        self.__dict__.update(_DEFAULTS)
        for name, value in keywords.items():
            if value is not None or name == "kinematics" or _DEFAULTS[name] is not None:
                self.__dict__[name] = OPTIONS[name].check(name, value)
        self.keywords = {k: _plain(v) for k, v in keywords.items() if k != "progress"}
        if "beta" in keywords:  # so that 1.0 and 1 are stored alike
            self.keywords["beta"] = self.beta
        self.gradient = self.method == "gradient"
        self.certified = self.method == "certified"
        if self.threads == 0:
            raise ValueError("threads must be positive, or -1 for every core; not 0")
        if self.gradient and self.beta != 2:
            raise ValueError(
                "method='gradient' is the paper's algorithm, for beta=2; for beta=1 "
                "use method='fast' or 'certified'"
            )
        if self.gradient and self.effort != 1:
            raise ValueError("effort is for method='fast'; for 'gradient' set n_tries")
        if self.n_tries != DEFAULT_TRIES and not self.gradient:
            raise ValueError(
                f"n_tries is for method='gradient'; for {self.method!r} set effort"
            )
        if not self.certified and self.tolerance != DEFAULT_TOLERANCE:
            raise ValueError("tolerance is for method='certified'")

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(name)  # tells type checkers that attributes are dynamic

    def task_fields(self) -> dict[str, Any]:
        """Return the options as the kernels take them."""
        fields = dict(self.__dict__)
        for name, option in OPTIONS.items():
            if option.in_task is not None:
                fields |= option.in_task(fields[name])
        return fields | {"tolerance": self.tolerance * self.certified}

    def count_threads(self) -> int:
        """Resolve ``threads=-1``, on the machine that does the work."""
        if self.threads != -1:
            return int(self.threads)
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1


def _plain(value: Any) -> Any:
    """Return a checked value as JSON can hold it."""
    if value is None or type(value) in (str, int, float, bool):
        return value
    if isinstance(value, np.generic):
        value = value.item()
    is_exotic = isinstance(value, numbers.Real) and not isinstance(value, (int, float))
    return float(value) if is_exotic else value
