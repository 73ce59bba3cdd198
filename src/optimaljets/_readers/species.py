"""What a PDG code says about a particle. scikit-hep's ``particle`` loads on use."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays.nesting import Integers
from .._extras import require

FLAVOURS = ("b", "c", "tau")

_NEW_PHYSICS, _NUCLEI = 1_000_000, 1_000_000_000  # where those codes start
# Neutrinos, the graviton, and the codes that the PDG keeps for dark matter.
_INVISIBLE = np.isin(np.arange(100), [12, 14, 16, 18, 39, *range(51, 61)])
_HIDDEN_VALLEY = range(4_900_021, 4_901_000)
_DARK_MATTER_OF_MADGRAPH = (5_000_511, 5_000_512, 5_000_521)
_GLUON, _TAU = 21, 15
_WEAK_LIFETIME = 1e-6  # ns; the Ξc⁰ lives 150 times as long


def _each(function: Callable[[int], Any], codes: Integers, dtype: type) -> NDArray[Any]:
    distinct, which = np.unique(codes, return_inverse=True)
    return np.array([function(code) for code in distinct.tolist()], dtype)[which]


def _pdgid(code: int) -> Any:
    return require("particle", "files").PDGID(code)


def _is_new_and_invisible(code: int) -> bool:
    if code in _HIDDEN_VALLEY or code in _DARK_MATTER_OF_MADGRAPH:
        return True
    if code % 10_000 >= 100 or code % 100 == _GLUON:  # made of quarks, or coloured
        return False
    return not _pdgid(code).three_charge and not _pdgid(code).is_dyon


def is_invisible(codes: Integers) -> NDArray[np.bool_]:
    """Mark neutrinos, and new particles that have neither charge nor colour."""
    codes = np.abs(codes)
    invisible: NDArray[np.bool_] = _INVISIBLE.take(codes, mode="clip")
    new = np.flatnonzero((codes >= _NEW_PHYSICS) & (codes < _NUCLEI))
    invisible[new] = _each(_is_new_and_invisible, codes[new], bool)
    return invisible


def charges(codes: Integers) -> NDArray[np.float64]:
    """Return each charge, in units of e. It is zero for an unknown code."""
    return _each(lambda code: (_pdgid(code).three_charge or 0) / 3, codes, float)


def has_flavour(codes: Integers, flavour: str) -> NDArray[np.bool_]:
    """Mark τ leptons, or hadrons of open flavour. A Bc counts as b, and not as c."""

    def test(code: int) -> bool:
        pdgid = _pdgid(code)
        is_quarkonium = code // 10 % 1000 in (44, 55)
        if not pdgid.is_hadron or is_quarkonium or code % 10 == 0:
            return False
        heaviest = "b" if pdgid.has_bottom else "c" if pdgid.has_charm else None
        return heaviest == flavour

    codes = np.abs(codes)
    is_tau: NDArray[np.bool_] = codes == _TAU
    return is_tau if flavour == "tau" else _each(test, codes, bool)


def decays_weakly(codes: Integers) -> NDArray[np.bool_]:
    """Mark the species whose measured lifetime is that of a weak decay."""
    particle = require("particle", "files")

    def test(code: int) -> bool:
        try:
            return (particle.Particle.from_pdgid(code).lifetime or 0) > _WEAK_LIFETIME
        except (particle.ParticleNotFound, particle.InvalidParticle):
            return False

    return _each(test, np.abs(codes), bool)
