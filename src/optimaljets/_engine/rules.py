"""One class for each rule that chooses an event's jets.

A rule holds all that the engine needs to know of it: its checks, its kernel and
workspace, the room for its output, its cost and its prover. Each says only where
it differs from :class:`Rule`.
"""

# ruff: noqa: ARG002 (every rule takes the same arguments)

from __future__ import annotations

import numpy as np

from .._checks import Integer
from .._kernels.compiler.jit import Kernel
from .._kernels.configurations import rule as configurations
from .._kernels.configurations.ways import count_ways
from .._kernels.core import given, task
from .._kernels.core.event import allocate_event
from .._kernels.core.task import Task
from .._kernels.counted import rules as counted
from .._kernels.gradient import descent
from .._kernels.gradient import rules as gradient
from .._kernels.linear.kernels import LINEAR_KERNELS
from .._kernels.priced import local_search, min_gain
from .._kernels.proof import incumbent
from .._kernels.proof.rules import one_at_a_time as stepwise_proof
from .._kernels.proof.rules import whole_event
from .._kernels.search import fixed_count
from .._kernels.search.tuning import WIDE_R
from .._kernels.sequence import one_at_a_time, single_jet
from .._limits import MAX_JETS, MAX_PARTICLES, MAX_WAYS
from .._options import DEFAULT_MAX_JETS, Options
from .workspaces import Stage

_USUAL_MINIMA = 100  # reserved at first for each event


class Rule:
    """What holds for most rules.

    Attributes
    ----------
    keyword
        The option that asked for the rule.
    count
        The number of jets, or its ceiling; 0 if a given start sets it.
    threshold
        The value of that option, if it is no count.
    """

    code = task.FIXED  # what the kernels call it
    gives_lists = False  # of records for each event, and not one
    needs_sorting = False  # by Ω, as the kernel writes them in the order of finding
    by_rapidity = False  # as in Task
    tuning: tuple[str, ...] = ()  # its own table of constants for the search
    cylindrical_tuning: tuple[str, ...] = ()  # and what differs in those kinematics
    takes_beta = True  # other than 2
    features: frozenset[str] = frozenset()  # of the result, as in ``fields``
    searches, descents = counted.find, gradient.find

    def __init__(self, options: Options, keyword: str) -> None:
        self.options, self.keyword = options, keyword
        if options.max_jets is not None:
            Integer(1, self._highest_ceiling())("max_jets", options.max_jets)
        if options.beta != 2 and not self.takes_beta:
            raise ValueError(
                f"{keyword} does not take beta=1; use n_jets or omega_cut, or beta=2"
            )
        self.count, self.threshold = self._check()

    def _highest_ceiling(self) -> int:
        return MAX_JETS

    def _check(self) -> tuple[int, float]:
        """Refuse the options that do not suit; return the count and the threshold."""
        count, ceiling = self.options.n_jets or 0, self.options.max_jets
        if ceiling not in (None, DEFAULT_MAX_JETS) and count > ceiling:
            raise ValueError(f"n_jets={count} conflicts with max_jets={ceiling}")
        return count, 0.0

    def new_task(self) -> Task:
        """Return what the kernels need, with a new flag to cancel them."""
        fields = self.options.task_fields()
        fields.update(rule=self.code, n_jets=self.count, threshold=self.threshold)
        fields.update(by_rapidity=self.by_rapidity, cancelled=np.zeros(1, np.bool_))
        return Task(*[fields[name] for name in Task._fields])

    def search(self, longest: int, jets: int) -> Stage:
        """Choose the kernel, for events of up to so many particles and jets."""
        options = self.options
        if options.gradient:
            sizes = (jets, options.n_tries)
            return Stage(self.descents, descent.allocate_workspace, longest, sizes)
        return self._fast_search(longest, jets)

    def _fast_search(self, longest: int, jets: int) -> Stage:
        options = self.options
        sizes = (jets, options.seed, *self._tuning())
        return Stage(
            self._for_beta(self.searches),
            fixed_count.allocate_workspace,
            longest,
            sizes,
        )

    def _tuning(self) -> list[str]:
        """Name the tables that change the search's constants."""
        tables = list(self.tuning)
        if self.options.kinematics == "cylindrical":
            tables += self.cylindrical_tuning
            if self.options.R > WIDE_R:
                tables.insert(0, "wide")  # first, so that the rule's own values win
        if self.options.beta == 1:
            tables.append("linear")
        return tables

    def _for_beta(self, kernel: Kernel) -> Kernel:
        return kernel if self.options.beta == 2 else LINEAR_KERNELS[kernel]

    def prover(self, longest: int, jets: int) -> Stage:
        """Choose the kernel of the proof."""
        return Stage(
            self._for_beta(whole_event.certify),
            incumbent.allocate_workspace,
            longest,
            (jets,),
        )

    def most_jets(self, longest: int) -> int:
        """Return the most jets that the search can have in an event of this size."""
        return self.count

    def records(self, growth: int) -> int:
        """Return the records to reserve for each event."""
        return 1

    def usual_jets(self, events: int, particles: int) -> float:
        """Return the jets to reserve at first, if that is fewer than the most."""
        return np.inf

    def seconds(self, jets: int) -> tuple[float, float]:
        """Guess the search's time for each particle, and for each event."""
        tries = self.options.n_tries
        if self.options.gradient:
            return 0.3e-6 * (jets + 1) * tries, 1e-6 + 0.1e-6 * tries
        return (0.1e-6 + 0.02e-6 * jets**1.5) * max(self.options.effort, 1), 2e-6

    def _seconds_for_each_count(self, jets: int) -> tuple[float, float]:
        per_particle, per_event = Rule.seconds(self, jets)
        # Each search but the paper's starts from the last count's jets.
        searches = jets / 2 if self.options.gradient else jets / 4
        return per_particle * searches, per_event * jets


class FixedCount(Rule):
    """A given number of jets."""

    def _fast_search(self, longest: int, jets: int) -> Stage:
        if self.count == 1 and self.options.effort > 1 and self.options.beta == 2:
            return Stage(single_jet.find, single_jet.allocate_workspace, longest)
        return super()._fast_search(longest, jets)


class Descent(Rule):
    """Descend from a given start."""

    searches, descents = counted.descend_from, gradient.descend_from

    def seconds(self, jets: int) -> tuple[float, float]:
        """Guess the time of one descent."""
        return 0.3e-6 * (jets + 1), 1e-6


class Evaluation(Descent):
    """Only measure a given z."""

    def search(self, longest: int, jets: int) -> Stage:
        """Choose the kernel that minimises nothing."""
        return Stage(self._for_beta(given.evaluate), allocate_event, longest)


class Scan(Rule):
    """A record for each count up to ``max_jets``."""

    code, gives_lists, tuning = task.SCAN, True, ("scan",)
    seconds = Rule._seconds_for_each_count

    def _check(self) -> tuple[int, float]:
        return Integer(1, MAX_JETS)("max_jets", self.options.max_jets), 0.0

    def records(self, growth: int) -> int:
        """Return one record for each count."""
        return self.count


class Subjettiness(Scan):
    """A scan that, if cylindrical, uses pt and rapidity, as the experiments do."""

    def __init__(self, options: Options, keyword: str) -> None:
        super().__init__(options, keyword)
        self.by_rapidity = options.kinematics == "cylindrical"


class LocalMinima(Rule):
    """A record for each minimum that the paper's random starts reach."""

    code = task.LOCAL_MINIMA
    gives_lists = True
    needs_sorting = True
    features = frozenset({"share"})

    def _check(self) -> tuple[int, float]:
        return Integer(1, MAX_JETS)("n_jets", self.options.n_jets), 0.0

    def records(self, growth: int) -> int:
        """Return fewer records than starts, as most end where another did."""
        return int(min(self.options.n_tries, _USUAL_MINIMA * growth))


class Configurations(Rule):
    """A record for each of the lowest ways to merge a few more jets than asked for."""

    gives_lists = True
    features = frozenset({"share"})

    def _check(self) -> tuple[int, float]:
        count = Integer(1, MAX_JETS)("n_jets", self.options.n_jets)
        extra = self.options.extra_jets
        request = f"n_jets={count} with extra_jets={extra}"
        if count + extra > MAX_JETS:
            raise ValueError(f"{request} passes the limit of {MAX_JETS} jets in all")
        self._n_ways = count_ways(count, extra)
        if self._n_ways > MAX_WAYS:
            most = max(e for e in range(extra) if count_ways(count, e) <= MAX_WAYS)
            raise ValueError(
                f"{request} has too many ways of merging, above the limit of "
                f"{MAX_WAYS:,}; use at most extra_jets={most}"
            )
        return count, 0.0

    def _fast_search(self, longest: int, jets: int) -> Stage:
        options = self.options
        sizes = (self.count, options.extra_jets, self.records(1), options.seed)
        allocate = configurations.allocate_workspace
        return Stage(configurations.find, allocate, longest, (*sizes, *self._tuning()))

    def most_jets(self, longest: int) -> int:
        """Return the number of pieces."""
        return int(self.count + self.options.extra_jets)

    def records(self, growth: int) -> int:
        """Return the number of configurations that are kept."""
        return int(min(self.options.keep, self._n_ways))

    def seconds(self, jets: int) -> tuple[float, float]:
        """Guess the time of the search, of ranking the ways and of writing some."""
        per_particle, per_event = super().seconds(jets)
        per_particle += 0.01e-6 * self.records(1)
        per_event += 0.02e-6 * self._n_ways + 0.2e-6 * self.records(1)
        return per_particle, per_event


class OmegaCut(Rule):
    """The fewest jets with Ω under a cut (eq. 2.12)."""

    code = task.OMEGA_CUT
    tuning: tuple[str, ...] = ("cut",)
    cylindrical_tuning: tuple[str, ...] = ("cylindrical_cut",)

    def _check(self) -> tuple[int, float]:
        ceiling = self.options.max_jets or DEFAULT_MAX_JETS
        return ceiling, getattr(self.options, self.keyword)

    def seconds(self, jets: int) -> tuple[float, float]:
        """Guess the time. The paper's method goes through every count."""
        if self.options.gradient:
            return self._seconds_for_each_count(jets)
        usual = 3 + 0.15 / max(self.threshold * self.options.R**2, 1e-9)
        return super().seconds(int(min(usual, jets)))


class MinGain(OmegaCut):
    """A price for each jet."""

    code, takes_beta = task.MIN_GAIN, False
    tuning = cylindrical_tuning = ()

    def _highest_ceiling(self) -> int:
        return MAX_PARTICLES if self.options.method == "fast" else MAX_JETS

    def _fast_search(self, longest: int, jets: int) -> Stage:
        sizes = (self.options.seed, *self._tuning())
        return Stage(min_gain.find, local_search.allocate_workspace, longest, sizes)

    def most_jets(self, longest: int) -> int:
        """Return the ceiling, but no more jets than particles if it is high."""
        return min(self.count, longest) if self.count > MAX_JETS else self.count

    def usual_jets(self, events: int, particles: int) -> float:
        """Return enough for all but events of tiny jets."""
        return 32 * events + particles // 16

    def seconds(self, jets: int) -> tuple[float, float]:
        """Guess the time, which hardly depends on the ceiling."""
        if self.options.gradient:
            return super().seconds(jets)
        return 0.5e-6 * max(self.options.effort, 1), 2e-6


class OneAtATime(Rule):
    """Inclusive jets above ``min_pt`` or ``min_energy``."""

    code, takes_beta = task.ONE_AT_A_TIME, False
    usual_jets = MinGain.usual_jets

    def _highest_ceiling(self) -> int:
        return MAX_PARTICLES

    def _check(self) -> tuple[int, float]:
        options, name = self.options, self.keyword
        suitable = "min_pt" if options.kinematics == "cylindrical" else "min_energy"
        if name != suitable:
            raise ValueError(
                f"{name} is not for {options.kinematics} kinematics; use {suitable}"
            )
        if options.gradient:
            raise ValueError(
                f"{name} needs the global optimum at each step, which random starts "
                "miss; use method='fast' or 'certified', not 'gradient'"
            )
        return options.max_jets or MAX_PARTICLES, getattr(options, name)

    def _fast_search(self, longest: int, jets: int) -> Stage:
        return Stage(one_at_a_time.find, one_at_a_time.allocate_workspace, longest)

    def prover(self, longest: int, jets: int) -> Stage:
        """Choose the proof of each step."""
        return Stage(stepwise_proof.certify, stepwise_proof.allocate_workspace, longest)

    def most_jets(self, longest: int) -> int:
        """Return a jet for each particle, as the ceiling comes after the search."""
        return longest

    def seconds(self, jets: int) -> tuple[float, float]:
        """Guess the time, which hardly depends on the jets."""
        return 0.15e-6, 2e-6


#: The keywords of ``find_jets`` that choose a rule.
RULES: dict[str, type[Rule]] = {
    "n_jets": FixedCount,
    "omega_cut": OmegaCut,
    "min_gain": MinGain,
    "min_pt": OneAtATime,
    "min_energy": OneAtATime,
}


def choose_rule(options: Options, *, has_start: bool) -> Rule:
    """Return the one rule that the keywords of ``find_jets`` ask for."""
    names = [name for name in RULES if getattr(options, name) is not None]
    if has_start and names in ([], ["n_jets"]):
        return Descent(options, "n_jets")
    if len(names) != 1:
        raise ValueError(
            "give exactly one of n_jets, omega_cut, min_gain and min_pt (min_energy if "
            f"spherical); got {' and '.join(names) or 'none'}"
        )
    if has_start:
        raise ValueError(f"initial fixes the number of jets, so {names[0]} conflicts")
    return RULES[names[0]](options, names[0])
