"""For each rule of the searches: the calls that it is judged on, and its constants."""

from __future__ import annotations

from typing import Any, NamedTuple

from optimaljets._kernels.search import tuning

NO_SOFT = 1e6  # an R that leaves no particle out, as in N-subjettiness


class Call(NamedTuple):
    """One function with its options, on a sample.

    ``n_events`` of them take some 25 ms, so that each call counts about alike.
    """

    sample: str
    n_events: int
    options: dict[str, Any]
    function: str = "find_jets"

    def __str__(self) -> str:
        options = ", ".join(f"{name}={value:g}" for name, value in self.options.items())
        return f"{self.function}({self.sample}, {options})"


class Rule(NamedTuple):
    """The calls of a rule, and the constants that are fitted on them."""

    calls: tuple[Call, ...]
    tables: tuple[str, ...]  # of its own values
    common: tuple[str, ...] = ()  # names among the common ones


def _counts(sample: str, *points: tuple[float, int, int], **more: Any) -> list[Call]:
    """Make calls from (R, n_jets, n_events)."""
    return [Call(sample, size, {"R": R, "n_jets": n, **more}) for R, n, size in points]


def _cuts(sample: str, *points: tuple[float, float, int], **more: Any) -> list[Call]:
    """Make calls from (R, omega_cut, n_events)."""
    return [
        Call(sample, size, {"R": R, "omega_cut": cut, "max_jets": 60, **more})
        for R, cut, size in points
    ]


def _scans(sample: str, *points: tuple[float, int, int], **more: Any) -> list[Call]:
    """Make calls from (R, max_jets, n_events)."""
    return [
        Call(sample, size, {"R": R, "max_jets": n, **more}, "scan")
        for R, n, size in points
    ]


def _gains(sample: str, *points: tuple[float, float, int]) -> list[Call]:
    """Make calls from (R, min_gain, n_events)."""
    return [
        Call(sample, size, {"R": R, "min_gain": gain, "max_jets": 200})
        for R, gain, size in points
    ]


N_JETS = (
    *_counts("ee_z", (1, 3, 2000), (2, 2, 2000), (0.5, 4, 1500), (0.7, 8, 700)),
    *_counts("ee_ww", (1, 4, 1500), (1, 6, 1000), (2, 8, 800), (0.4, 7, 700)),
    *_counts("ee_ww", (1.5, 3, 1500), (2, 12, 300)),
    *_counts("zh_240", (2, 6, 1000)),
    *_counts("pp_dijet", (0.7, 2, 500), (0.4, 5, 300), (1, 7, 150)),
    *_counts("pp_ttbar", (0.5, 6, 300), (0.4, 8, 200), (1, 1, 400)),
    *_counts("pp_soft", (0.6, 4, 600), (0.4, 8, 300), (1, 3, 600), (1, 7, 250)),
    *_counts("pp_pileup", (0.4, 6, 25)),
)
WIDE = (
    *_counts("pp_dijet", (1.5, 4, 250), (2, 8, 100)),
    *_counts("pp_ttbar", (1.2, 2, 300), (2, 4, 200), (2, 6, 150)),
    *_counts("pp_soft", (1.5, 7, 250), (2, 5, 300), (2, 8, 150)),
)
OMEGA_CUT = (
    *_cuts("ee_z", (1, 0.05, 1500), (1, 0.01, 500), (0.5, 0.15, 1000)),
    *_cuts("ee_ww", (1, 0.05, 1000), (1, 0.01, 300), (2, 0.01, 700)),
    *_cuts("pp_ttbar", (0.6, 0.3, 150), (1, 0.2, 100)),
    *_cuts("pp_soft", (0.8, 0.3, 100)),
)
SCAN = (
    *_scans("ee_z", (1, 5, 600)),
    *_scans("ee_ww", (2, 6, 600), (0.7, 8, 250), (1, 12, 100)),
    *_scans("pp_ttbar", (0.5, 8, 60)),
    *_scans("pp_soft", (1, 5, 150)),
)
LINEAR = (
    *_counts("ee_z", (1, 3, 1000), (0.5, 7, 500), beta=1),
    *_counts("ee_ww", (2, 4, 800), (2, 6, 600), (1, 8, 300), (0.5, 3, 800), beta=1),
    *_counts("pp_ttbar", (0.4, 6, 150), (1, 3, 150), (1, 8, 60), beta=1),
    *_counts("fat", (NO_SOFT, 3, 500), (NO_SOFT, 7, 300), beta=1),
    *_scans("fat", (NO_SOFT, 4, 250), beta=1),
    *_cuts("ee_ww", (1, 0.2, 300), beta=1),
)
PATCHES = (
    *_gains("ee_ww", (0.6, 3, 400)),
    *_gains("pp_dijet", (0.4, 10, 300)),
    *_gains("pp_ttbar", (0.4, 10, 300), (0.6, 10, 150)),
    *_gains("pp_soft", (0.4, 2.5, 800), (0.6, 2.5, 300)),
    *_gains("pp_pileup", (0.4, 25, 20)),
)
CROWDED = (
    *_gains("ee_ww", (1.2, 3, 200)),
    *_gains("pp_ttbar", (0.8, 10, 60), (1.2, 10, 60)),
    *_gains("pp_soft", (1.2, 2.5, 200)),
    *_gains("pp_pileup", (0.4, 10, 4)),
)


#: The constants of ``n_jets``, and so of ``configurations``, are those of the search
#: itself. Other rules have them too, unless their own tables say otherwise.
RULES = {
    "n_jets": Rule(N_JETS, (), tuple(tuning.SEARCH)),
    "wide": Rule(WIDE, ("wide",)),
    "omega_cut": Rule(OMEGA_CUT, ("cut", "cylindrical_cut"), tuple(tuning.COUNTING)),
    "scan": Rule(SCAN, ("scan",)),
    "beta=1": Rule(LINEAR, ("linear",), tuple(tuning.MEDIANS)),
    "min_gain": Rule(PATCHES, ("priced",), tuple(tuning.PRICING)),
    "crowded": Rule(CROWDED, ("relaxed",)),
}
