"""The public functions that return result records."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

from ._engine.call import call
from ._engine.rules import Configurations, Evaluation, LocalMinima, Scan, choose_rule
from ._options import (
    DEFAULT_EXTRA_JETS,
    DEFAULT_KEEP,
    DEFAULT_MAX_JETS,
    DEFAULT_TOLERANCE,
    DEFAULT_TRIES,
    Options,
)

#: The arguments that go with the particles, event by event. The rest are options.
ARRAYS = ("particles", "z", "initial", "particle_weights", "ghosts")


def find_jets(
    particles: Any,
    *,
    kinematics: Literal["spherical", "cylindrical"],
    R: float = 1.0,
    beta: float = 2,
    n_jets: int | None = None,
    omega_cut: float | None = None,
    min_gain: float | None = None,
    min_pt: float | None = None,
    min_energy: float | None = None,
    max_jets: int | None = None,
    particle_weights: Any = None,
    areas: bool = False,
    ghosts: Any = None,
    method: Literal["fast", "gradient", "certified"] = "fast",
    tolerance: float = DEFAULT_TOLERANCE,
    effort: float = 1,
    n_tries: int = DEFAULT_TRIES,
    initial: Any = None,
    seed: int = 0,
    threads: int = 1,
    progress: bool = False,
    on_invalid: Literal["raise", "skip"] = "raise",
) -> Any:
    """Find the jets that minimise Ω = Y/R² + E_soft in each event.

    Give exactly one rule for the number of jets: ``n_jets``, ``omega_cut``,
    ``min_gain``, or ``min_pt`` (``min_energy`` if spherical).

    Parameters
    ----------
    particles : array
        events × particles, as records in any of vector's coordinate systems. A
        flat list is one event; with deeper nesting, each innermost list is one.
    kinematics : {"spherical", "cylindrical"}
        Spherical for e⁺e⁻, cylindrical for hadron collisions.
    R : float
        The radius of a jet: a soft particle joins if it lies within R of the axis.
    beta : {2, 1}
        The power of the angle in Y. The paper has 2. With 1, an extension as in
        N-subjettiness, Ω = Y/R + E_soft and jets gain ``axis``. It goes with
        ``n_jets``, ``omega_cut`` and ``initial``, but not with ``"gradient"``.
    n_jets : int
        Find this many jets, or one per direction if an event has fewer.
    omega_cut : float
        Find the fewest jets with Ω below this.
    min_gain : float
        Keep a jet only if it lowers Ω·scale by more than this, in the units of
        the input. It splits hard jets. This extends the published definition.
    min_pt, min_energy : float
        Inclusive jets, in cylindrical or spherical kinematics. Take the single jet
        of lowest Ω, remove its particles and repeat; keep the jets above this, or
        with 0 all. This extension follows J. Thaler, Phys. Rev. D 92, 074001 (2015).
    max_jets : int, optional
        The most jets in an event. The default is 30 for ``omega_cut`` and
        ``min_gain``. ``min_pt`` has no ceiling; given one, it keeps the hardest.
    particle_weights : array or str, optional
        A factor ≥ 0 on each four-momentum: an array shaped like the particles, or
        the name of one of their fields. Zero leaves a particle out of every jet.
    areas : bool
        Add ``jets.area``: in η–φ, or the solid angle if spherical.
    ghosts : array, optional
        A second collection, of which only the directions count. Adds
        ``jets.ghosts``, their indices in each jet. The jets do not change.
    method : {"fast", "gradient", "certified"}
        The tuned search; the paper's gradient descent from random starts; or the
        search followed by a proof, which adds ``gap`` and ``certified``.
    tolerance : float
        For ``"certified"``: the relative gap at which an event counts as proved.
    effort : float
        Multiplies the search, and the time by somewhat more. It also scales the
        budget of a proof.
    n_tries : int
        For ``"gradient"``: the number of random starts.
    initial : array, optional
        Descend from here only, with no search: z as events × particles × jets, or
        jets from any algorithm. Without ``n_jets``, it also sets the count.
    seed : int
        An event's result depends only on its particles, the options and this.
    threads : int
        How many threads share the events; -1 for every core that may be used.
    progress : bool
        Show a progress bar. Needs the extra ``progress``.
    on_invalid : {"raise", "skip"}
        What to do with particles that are not finite or have negative energy.

    Returns
    -------
    ak.Array
        One record per event, with ``jets`` (hardest first), ``soft``, ``omega``,
        ``fuzziness``, ``soft_energy``, ``scale``, ``n_particles``, ``n_skipped``,
        ``converged`` and ``satisfied``. ``attrs["optimaljets"]`` holds the options.

    Warns
    -----
    MaxJetsWarning
        Once, if any event has ``satisfied=False``.
    UncertifiedWarning
        Once, if any event has ``certified=False``.

    Examples
    --------
    >>> import awkward as ak, optimaljets as oj
    >>> particles = oj.datasets.load("ee_ww")
    >>> result = oj.find_jets(particles, kinematics="spherical", n_jets=4)
    >>> ak.num(result.jets)[:3].tolist()
    [4, 4, 4]
    """
    if max_jets is None and min_pt is None and min_energy is None:
        max_jets = DEFAULT_MAX_JETS
    options = Options(
        kinematics=kinematics,
        R=R,
        beta=beta,
        n_jets=n_jets,
        omega_cut=omega_cut,
        min_gain=min_gain,
        min_pt=min_pt,
        min_energy=min_energy,
        max_jets=max_jets,
        areas=areas,
        method=method,
        tolerance=tolerance,
        effort=effort,
        n_tries=n_tries,
        seed=seed,
        threads=threads,
        progress=progress,
        on_invalid=on_invalid,
    )
    rule = choose_rule(options, has_start=initial is not None)
    return call(
        "find_jets",
        rule,
        particles=particles,
        initial=initial,
        particle_weights=particle_weights,
        ghosts=ghosts,
    )


def complete_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Check keywords meant for :func:`find_jets`, and fill in the defaults."""
    for name in ARRAYS:
        if name in options:
            raise TypeError(
                f"{name} belongs to one array, so it cannot be an option here"
            )
    return dict(find_jets([], **options).attrs["optimaljets"]["options"])


def evaluate(
    particles: Any,
    z: Any,
    *,
    kinematics: Literal["spherical", "cylindrical"],
    R: float = 1.0,
    beta: float = 2,
    particle_weights: Any = None,
    threads: int = 1,
    progress: bool = False,
    on_invalid: Literal["raise", "skip"] = "raise",
) -> Any:
    """Return the result record for a given recombination matrix, without minimising.

    Parameters
    ----------
    particles : array
        As for :func:`find_jets`.
    z : array
        events × particles × jets. Each row is non-negative and sums to at most 1.
    kinematics, R, beta, particle_weights, threads, progress, on_invalid
        As for :func:`find_jets`.

    Returns
    -------
    ak.Array
        The record of :func:`find_jets`. Jets are sorted hardest first, and columns
        of zeros give none. ``converged`` and ``satisfied`` are always true.

    Examples
    --------
    >>> import optimaljets as oj
    >>> event = [{"px": 3, "py": 0, "pz": 0}, {"px": 0, "py": 1, "pz": 0}]
    >>> float(oj.evaluate(event, [[1.0], [0.0]], kinematics="spherical").omega)
    0.25
    """
    options = Options(
        kinematics=kinematics,
        R=R,
        beta=beta,
        threads=threads,
        progress=progress,
        on_invalid=on_invalid,
    )
    rule = Evaluation(options, "z")
    return call(
        "evaluate", rule, particles=particles, z=z, particle_weights=particle_weights
    )


def scan(
    particles: Any,
    *,
    kinematics: Literal["spherical", "cylindrical"],
    R: float = 1.0,
    beta: float = 2,
    max_jets: int = DEFAULT_MAX_JETS,
    particle_weights: Any = None,
    areas: bool = False,
    ghosts: Any = None,
    method: Literal["fast", "gradient", "certified"] = "fast",
    tolerance: float = DEFAULT_TOLERANCE,
    effort: float = 1,
    n_tries: int = DEFAULT_TRIES,
    seed: int = 0,
    threads: int = 1,
    progress: bool = False,
    on_invalid: Literal["raise", "skip"] = "raise",
) -> Any:
    """Find the best 1, 2, ..., ``max_jets`` jets of each event in one pass.

    Ω never rises along the scan. It plays the part of Durham's merging scales.

    Parameters
    ----------
    particles : array
        As for :func:`find_jets`.
    max_jets : int
        The last count.
    kinematics, R, beta, particle_weights, areas, ghosts, method, tolerance
        As for :func:`find_jets`.
    effort, n_tries, seed, threads, progress, on_invalid
        As for :func:`find_jets`.

    Returns
    -------
    ak.Array
        events × ``max_jets`` records of :func:`find_jets`. ``[:, n - 1]`` has n jets.

    Examples
    --------
    >>> import awkward as ak, optimaljets as oj
    >>> steps = oj.scan(oj.datasets.load("ee_ww"), kinematics="spherical", max_jets=5)
    >>> bool(ak.all(steps.omega[:, 1:] <= steps.omega[:, :-1]))
    True
    """
    options = Options(
        kinematics=kinematics,
        R=R,
        beta=beta,
        max_jets=max_jets,
        areas=areas,
        method=method,
        tolerance=tolerance,
        effort=effort,
        n_tries=n_tries,
        seed=seed,
        threads=threads,
        progress=progress,
        on_invalid=on_invalid,
    )
    rule = Scan(options, "max_jets")
    return call(
        "scan",
        rule,
        particles=particles,
        particle_weights=particle_weights,
        ghosts=ghosts,
    )


def configurations(
    particles: Any,
    *,
    kinematics: Literal["spherical", "cylindrical"],
    R: float = 1.0,
    n_jets: int,
    extra_jets: int = DEFAULT_EXTRA_JETS,
    keep: int = DEFAULT_KEEP,
    particle_weights: Any = None,
    areas: bool = False,
    ghosts: Any = None,
    effort: float = 1,
    seed: int = 0,
    threads: int = 1,
    progress: bool = False,
    on_invalid: Literal["raise", "skip"] = "raise",
) -> Any:
    """List several ways to read each event as ``n_jets`` jets, each with a weight.

    The optimal ``n_jets + extra_jets`` jets are the event's *pieces*. A configuration
    puts each piece, whole, into one of ``n_jets`` jets or into the soft part. Those of
    lowest Ω are kept.

    Parameters
    ----------
    particles : array
        As for :func:`find_jets`.
    n_jets : int
        The number of jets in each configuration. An event with no more directions
        than this has one configuration, with a jet for each direction.
    extra_jets : int
        How many more pieces there are than jets. Over 100,000 ways of merging them
        are refused. That allows three extra for up to 10 jets, and two for up to 28.
    keep : int
        The most configurations for an event. Four jets from six pieces have 140.
    kinematics, R, particle_weights, effort, seed, threads, progress, on_invalid
        As for :func:`find_jets`. In e⁺e⁻, use ``R=2``.
    areas, ghosts
        As for :func:`find_jets`. A jet has the area and the ghosts of its pieces.

    Returns
    -------
    ak.Array
        events × configurations, lowest Ω first. Each is a record of :func:`find_jets`
        with one more field, ``share``. The shares are proportional to Ω⁻⁴ and add up
        to 1 in each event. Configurations with Ω = 0 share it all.

    Notes
    -----
    A share is a weight that works, and no calibrated probability. The first
    configuration is made of whole pieces, so its Ω is usually a few per cent above
    that of :func:`find_jets`. Ten configurations take ten times the memory of one.

    Examples
    --------
    >>> import awkward as ak, optimaljets as oj
    >>> particles = oj.datasets.load("ee_zh")[:2]
    >>> found = oj.configurations(particles, kinematics="spherical", R=2, n_jets=4)
    >>> ak.num(found).tolist()
    [10, 10]
    >>> ak.round(ak.sum(found.share, axis=1), 9).tolist()
    [1.0, 1.0]
    """
    options = Options(
        kinematics=kinematics,
        R=R,
        n_jets=n_jets,
        extra_jets=extra_jets,
        keep=keep,
        areas=areas,
        effort=effort,
        seed=seed,
        threads=threads,
        progress=progress,
        on_invalid=on_invalid,
    )
    return call(
        "configurations",
        Configurations(options, "n_jets"),
        particles=particles,
        particle_weights=particle_weights,
        ghosts=ghosts,
    )


def local_minima(
    particles: Any,
    *,
    kinematics: Literal["spherical", "cylindrical"],
    R: float = 1.0,
    n_jets: int,
    particle_weights: Any = None,
    n_tries: int = 100,
    seed: int = 0,
    threads: int = 1,
    progress: bool = False,
    on_invalid: Literal["raise", "skip"] = "raise",
) -> Any:
    """List the distinct minima that the paper's random starts descend to.

    Parameters
    ----------
    particles : array
        As for :func:`find_jets`.
    n_tries : int
        The number of random starts.
    kinematics, R, n_jets, particle_weights, seed, threads, progress, on_invalid
        As for :func:`find_jets`.

    Returns
    -------
    ak.Array
        events × minima, lowest Ω first. Each is a record of :func:`find_jets` with
        one more field, ``share``: the fraction of the starts that ended there.
        Jets that differ only in their numbering are the same minimum.

    Notes
    -----
    The share is this package's own measure, and no part of the published
    definition. It is the size of a basin under one algorithm, not a probability.
    Random starts can miss the global minimum that :func:`find_jets` finds.

    Examples
    --------
    >>> import awkward as ak, optimaljets as oj
    >>> particles = oj.datasets.load("ee_ww")[:2]
    >>> minima = oj.local_minima(particles, kinematics="spherical", n_jets=4)
    >>> ak.round(ak.sum(minima.share, axis=1), 9).tolist()
    [1.0, 1.0]
    """
    options = Options(
        method="gradient",
        kinematics=kinematics,
        R=R,
        n_jets=n_jets,
        n_tries=n_tries,
        seed=seed,
        threads=threads,
        progress=progress,
        on_invalid=on_invalid,
    )
    del options.keywords["method"]  # this function has no such keyword
    rule = LocalMinima(options, "n_jets")
    return call(
        "local_minima", rule, particles=particles, particle_weights=particle_weights
    )
