"""N-subjettiness, from a scan at a radius that leaves nothing soft."""

from __future__ import annotations

import functools
import warnings
from typing import Any, Literal

import numpy as np
from awkward.contents import NumpyArray, RecordArray
from numpy.typing import NDArray

from ._arrays import lazy
from ._arrays.generators import warn_of_whole_record
from ._arrays.jets import are_jets
from ._arrays.particles import SKIP_ADVICE, Events, Stretch
from ._arrays.weights import read_events, weights_by_name
from ._checks import Integer, Positive, Switch
from ._engine.plan import Plan
from ._engine.rules import Subjettiness
from ._engine.run import progress_bar, run
from ._limits import MAX_JETS, MAX_R
from ._options import DEFAULT_TOLERANCE, Options
from ._warnings import UncertifiedWarning

# A scan lists every particle once for each N. So it runs on a stretch of lists at a
# time, with about this many entries for each thread, and only τ is kept.
_STRETCH_ENTRIES = 200_000
_CALLER = 4  # frames from _measure up to the user's line


def subjettiness(
    members: Any,
    *,
    R: float,
    n: int = 4,
    beta: float = 1,
    particle_weights: Any = None,
    kinematics: Literal["spherical", "cylindrical"] = "cylindrical",
    method: Literal["fast", "certified"] = "fast",
    tolerance: float = DEFAULT_TOLERANCE,
    effort: float = 1,
    seed: int = 0,
    threads: int = 1,
    progress: bool = False,
    on_invalid: Literal["raise", "skip"] = "raise",
) -> Any:
    """Measure the N-subjettiness τ₁ to τₙ of each list of particles.

    Each is Σ pt (angle to the nearest of N axes)^β / (Σ pt R^β), with the axes placed
    to make it least. Angles are in rapidity and φ; if spherical, E stands for pt.

    Parameters
    ----------
    members : array
        Lists of particles, at any depth. For jets, pass their :func:`constituents`,
        and not the jets themselves.
    R : float
        The jets' radius. It only normalises: no particle is left out.
    n : int
        The last N.
    beta : {1, 2}
        The power of the angle. CMS and ATLAS use 1.
    particle_weights : array or str, optional
        A factor on each particle, or the name of that field, such as
        ``"puppiWeight"``. Jets found with weights need the same here:
        :func:`constituents` gives the particles unweighted.
    kinematics, method, tolerance, effort, seed, threads, progress, on_invalid
        As for :func:`find_jets`.

    Returns
    -------
    ak.Array
        One record per innermost list, with ``tau1`` to ``tau<n>``. A list with at
        most N directions has a τ_N of zero.

    Warns
    -----
    UserWarning
        If ``members`` looks like each event's jets, which would count as particles.
        Ours and NanoAOD's are known by their fields. Bare momenta, such as FastJet's,
        are known if most are heavier than any particle and they fly apart.
    UncertifiedWarning
        Once, if ``method="certified"`` leaves any value unproved.

    Notes
    -----
    The angle is not quite ΔR. It is the root of (2 sinh(Δy/2))² + (2 sin(Δφ/2))²,
    which at ΔR = 0.8 is up to 2.7% larger along y and 2.6% smaller along φ. The
    difference falls as ΔR². If spherical, an angle θ counts as 2 sin(θ/2).

    On a jet, ``.tau2`` is vector's name for the mass squared, even if you have stored
    a field of that name. Read such a field as ``jets["tau2"]``.

    Examples
    --------
    >>> import optimaljets as oj
    >>> prongs = [{"pt": 30, "eta": 0, "phi": 0}, {"pt": 10, "eta": 0, "phi": 0.4}]
    >>> tau = oj.subjettiness(prongs, R=0.8, n=2)
    >>> round(float(tau.tau1), 3), float(tau.tau2)
    (0.124, 0.0)
    """
    R, n = Positive()("R", R), Integer(1, MAX_JETS)("n", n)
    options = Options(
        kinematics=kinematics,
        R=MAX_R,
        beta=beta,
        max_jets=n,
        method=method,
        tolerance=tolerance,
        effort=effort,
        seed=seed,
        threads=threads,
        on_invalid=on_invalid,
    )
    measure = functools.partial(
        _measure, Subjettiness(options, "n"), R, Switch()("progress", progress)
    )
    weights = weights_by_name(members, particle_weights)
    arrays = [members] if weights is None else [members, weights]
    return lazy.apply(measure, "subjettiness", *arrays)


def _measure(rule: Subjettiness, R: float, progress: bool, *arrays: Any) -> Any:
    """Return the records of τ for the members, and for their weights if given."""
    events = read_events(*arrays)
    warn_of_whole_record(arrays[0], events.lists, _CALLER)
    if are_jets(events):
        warnings.warn(
            "members looks like jets. Each of them counts as one particle, so τ is "
            "for the whole list of jets. For the τ of each jet, pass "
            "constituents(particles, jets), or FastJet's cluster.constituents(). "
            "Read a τ that you store on a jet as jets['tau2'], since jets.tau2 is "
            "vector's mass squared.",
            stacklevel=_CALLER,
        )
    taus = _least_fuzziness(events, rule, progress)
    taus /= R**rule.options.beta
    names = [f"tau{count}" for count in range(1, rule.count + 1)]
    return events.nesting.finish(RecordArray(list(map(NumpyArray, taus)), names))


def _stretches(events: Events, rule: Subjettiness) -> list[slice]:
    """Cut the lists into spans whose scans each take about the same memory."""
    entries = np.cumsum(events.counts + 1) * rule.count
    numbers = entries // (_STRETCH_ENTRIES * rule.options.count_threads())
    starts = np.flatnonzero(np.diff(numbers, prepend=-1)).tolist()
    return list(map(slice, starts, [*starts[1:], len(events)]))


def _least_fuzziness(
    events: Events, rule: Subjettiness, progress: bool
) -> NDArray[np.float64]:
    """Return Y, with a row for each number of axes and a column for each list."""
    options = rule.options
    spans = _stretches(events, rule)
    if len(spans) > 1 and options.on_invalid == "raise":  # so as not to fail late
        for span in spans:
            events.check(span, advice=SKIP_ADVICE)

    fuzziness = np.empty((rule.count, len(events)))
    unproved_gaps: list[float] = []
    with progress_bar(progress, len(events)) as advance:
        for span in spans:
            columns = run(Plan(Stretch(events, span), rule, None, None))
            fuzziness[:, span] = columns["fuzziness"].reshape(-1, rule.count).T
            if options.certified:
                unproved_gaps += columns["gap"][~columns["certified"]].tolist()
            advance(span.stop - span.start)
    if unproved_gaps:
        warnings.warn(
            f"{len(unproved_gaps)} of {fuzziness.size} values were not proved to "
            f"tolerance={options.tolerance:g}; the largest gap is "
            f"{max(unproved_gaps):.2g}. Raise effort or tolerance.",
            UncertifiedWarning,
            stacklevel=_CALLER + 1,
        )
    return fuzziness
