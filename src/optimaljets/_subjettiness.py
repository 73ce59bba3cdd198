"""N-subjettiness, from a scan at a radius that leaves nothing soft."""

from __future__ import annotations

import functools
from typing import Any, Literal

import awkward as ak

from ._arrays import lazy
from ._checks import Integer, Positive
from ._engine.call import call
from ._engine.rules import Subjettiness
from ._limits import MAX_JETS, MAX_R
from ._options import DEFAULT_TOLERANCE, Options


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
        Lists of particles, at any depth, such as those of :func:`constituents`.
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
        progress=progress,
        on_invalid=on_invalid,
    )
    rule = Subjettiness(options, "n")
    steps = call(
        "subjettiness", rule, particles=members, particle_weights=particle_weights
    )
    to_records = functools.partial(_taus, n, R**options.beta)
    if lazy.is_dask(steps):
        return lazy.map_partitions(to_records, "taus", steps)
    return to_records(steps)


def _taus(n: int, norm: float, steps: Any) -> Any:
    fuzziness = ak.Array(steps["fuzziness"].layout) / norm
    taus = {f"tau{j + 1}": fuzziness[..., j] for j in range(n)}
    return (
        ak.zip(taus, optiontype_outside_record=True)
        if steps.ndim > 1
        else ak.Record(taus)
    )
