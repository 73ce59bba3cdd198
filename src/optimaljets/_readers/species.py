"""What a PDG code says about a particle. scikit-hep's ``particle`` loads on use.

The digits of a code are read only where the PDG's numbering scheme gives them a
meaning. Models number their new particles freely, so any other code is unknown.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays.nesting import Integers
from .._extras import require

#: The number that labels a jet of each flavour. The first that a jet has wins.
FLAVOURS = {"b": 5, "c": 4, "tau": 15}

#: What a detector sees. DARK is a new particle that has neither charge nor colour.
VISIBLE, NEUTRINO, DARK, UNKNOWN = range(4)


class _Species(NamedTuple):
    charge: float = 0.0  # of the particle, and not the antiparticle
    visibility: int = VISIBLE
    flavour: int = 0  # of a hadron


_NEUTRINOS = (12, 14, 16, 18)
_GLUON, _TAU, _GRAVITON = 21, 15, 39
_LIGHTEST_CHARMED = 411
_FERMIONS = (*range(1, 9), *range(11, 19))
_ELEMENTARY = (*_FERMIONS, *range(21, 26), *range(32, 38), _GRAVITON, 41, 42)
_NEW_PHYSICS, _NUCLEI = 1_000_000, 1_000_000_000  # where those codes start
# A partner's code is one of these plus that of an elementary particle.
_PARTNERS = (
    *(1_000_000, 2_000_000),  # supersymmetric
    4_000_000,  # excited
    4_900_000,  # charged under a hidden valley's force too
    *(5_100_000, 5_200_000, 6_100_000, 6_200_000),  # Kaluza-Klein
)
_DARK_RANGES = (
    range(51, 61),  # the PDG keeps these for dark matter
    range(4_900_021, 4_910_000),  # the hidden valley's own bosons, quarks and hadrons
    range(5_900_000, 6_000_000),  # more dark matter
)
#: Dark matter, to which a file may give the charge of a technihadron from old tables.
ONCE_CHARGED = (52, 55)
_TECHNICOLOUR = range(3_000_000, 3_400_000)
# MadGraph's models count up from the same number.
_EXOTIC_HADRONS = range(9_000_000, 9_100_000)
# What the scheme leaves open, but a widely used generator has settled.
_BY_CONVENTION = {
    0: _Species(),  # a detector's way to say that it does not know
    **dict.fromkeys((_GRAVITON, 1_000_045, 5_000_039), _Species(0, DARK)),
    # MadGraph's simplified dark matter
    **dict.fromkeys((5_000_511, 5_000_512, 5_000_521), _Species(0, DARK)),
    # Pythia's charged partners of dark matter
    56: _Species(1),
    57: _Species(1),
    59: _Species(2),
    # A sbottom with an anti-up or anti-charm quark, whose digits suggest the other sign
    **dict.fromkeys((1_000_522, 1_000_542), _Species(-1)),
    # The further Higgs bosons of the NMSSM
    **dict.fromkeys((45, 46), _Species()),
    # Pythia's left-right symmetry: neutrinos, Z, W and H⁺⁺
    **dict.fromkeys((9_900_012, 9_900_014, 9_900_016, 9_900_023), _Species(0, DARK)),
    9_900_024: _Species(1),
    9_900_041: _Species(2),
    9_900_042: _Species(2),
    # Pythia's diffractive states
    **dict.fromkeys((9_900_110, 9_900_220, 9_900_330, 9_900_440), _Species()),
    9_900_210: _Species(1),
    9_902_110: _Species(),
    9_902_210: _Species(1),
}
_COLOUR_OCTETS = range(9_940_000, 9_960_000)  # Pythia's, on the way to a quarkonium

# Ordinary final states have only these, so they need neither a search nor `particle`.
_USUAL_VISIBLE = (
    *(0, *range(1, 7), 11, 13, 15, *range(21, 26), 111, 130, 211, 310, 321),
    *(2112, 2212, 3112, 3122, 3212, 3222, 3312, 3322, 3334),
)
_USUAL = np.full(max(_USUAL_VISIBLE) + 2, UNKNOWN, np.int8)
_USUAL[list(_USUAL_VISIBLE)] = VISIBLE
_USUAL[list(_NEUTRINOS)] = NEUTRINO

_WEAK_LIFETIME = 1e-6  # ns; the Ξc⁰ lives 150 times as long


def _pdgid(code: int) -> Any:
    return require("particle", "files").PDGID(code)


def _charge_by_digits(code: int) -> float:
    return float(_pdgid(code).three_charge or 0) / 3


def _listed(code: int) -> Any:
    """Return the PDG's entry for a particle that has been observed, or None."""
    particle = require("particle", "files")
    try:
        return particle.Particle.from_pdgid(code)
    except (particle.ParticleNotFound, particle.InvalidParticle):
        return None


def _is_made_of_quarks(code: int) -> bool:
    if code in _EXOTIC_HADRONS:
        return _listed(code) is not None
    has_known_quarks = all(code // place % 10 <= 5 for place in (10, 100, 1000))
    if code >= _NEW_PHYSICS or not has_known_quarks:
        return False
    return bool(_pdgid(code).is_hadron or _pdgid(code).is_diquark)


def _open_flavour(code: int) -> int:
    """Give a hadron's heaviest quark. So a Bc counts as b, and not as c."""
    pdgid = _pdgid(code)
    is_quarkonium = code // 10 % 1000 in (44, 55)
    if not pdgid.is_hadron or is_quarkonium or code % 10 == 0:
        return 0
    return FLAVOURS["b"] if pdgid.has_bottom else FLAVOURS["c"] * pdgid.has_charm


def _new_species(code: int) -> _Species:
    partner = code % 100
    if code - partner in _PARTNERS and partner in _ELEMENTARY:
        charge = _charge_by_digits(partner)
        return _Species(charge, VISIBLE if charge or partner == _GLUON else DARK)
    pdgid = _pdgid(code)
    is_technihadron = code in _TECHNICOLOUR and code % 1000 > 100
    if pdgid.is_Rhadron or pdgid.is_dyon or pdgid.is_Qball or is_technihadron:
        return _Species(_charge_by_digits(code))
    return _Species(visibility=UNKNOWN)


@functools.lru_cache(maxsize=4096)
def _species(code: int) -> _Species:
    if code in _BY_CONVENTION:
        return _BY_CONVENTION[code]
    if any(code in codes for codes in _DARK_RANGES):
        return _Species(visibility=DARK)
    if code in _COLOUR_OCTETS:
        return _Species()
    if code // 100_000_000 == _NUCLEI // 100_000_000:  # 10LZZZAAAI
        return _Species(charge=code // 10_000 % 1000)
    if code in _ELEMENTARY:
        visibility = NEUTRINO if code in _NEUTRINOS else VISIBLE
        return _Species(_charge_by_digits(code), visibility)
    if _is_made_of_quarks(code):
        return _Species(_charge_by_digits(code), flavour=_open_flavour(code))
    return _new_species(code)


def _each(function: Callable[[int], Any], codes: Integers, dtype: type) -> NDArray[Any]:
    """Call a function once for each distinct code, without its sign."""
    distinct, which = np.unique(np.abs(codes), return_inverse=True)
    return np.array([function(code) for code in distinct.tolist()], dtype)[which]


def visibility(codes: Integers) -> NDArray[np.int8]:
    """Return VISIBLE, NEUTRINO, DARK or UNKNOWN for each code."""
    found: NDArray[np.int8] = _USUAL.take(np.abs(codes), mode="clip")
    if (is_unusual := found == UNKNOWN).any():
        unusual = codes[is_unusual]
        found[is_unusual] = _each(lambda c: _species(c).visibility, unusual, np.int8)
    return found


def charges(codes: Integers) -> NDArray[np.float64]:
    """Return each charge, in units of e. It is zero for an unknown code."""
    of_particles = _each(lambda code: _species(code).charge, codes, float)
    return np.where(codes < 0, 0 - of_particles, of_particles)


def flavours(codes: Integers, wanted: Collection[str]) -> Integers:
    """Return the number in ``FLAVOURS`` of each τ or hadron of open flavour, else 0."""
    codes = np.abs(codes)
    found = np.where(codes == _TAU, FLAVOURS["tau"], 0)
    if "b" in wanted or "c" in wanted:
        rows = np.flatnonzero(codes >= _LIGHTEST_CHARMED)
        found[rows] = _each(lambda code: _species(code).flavour, codes[rows], np.int64)
    return found


def is_excited(codes: Integers) -> NDArray[np.bool_]:
    """Mark the hadrons that have more spin or energy than their ground state."""
    codes = np.abs(codes)
    return (codes > 100) & ((codes % 10 > 2) | (codes >= 10_000))


def decays_weakly(codes: Integers) -> NDArray[np.bool_]:
    """Mark the species whose measured lifetime is that of a weak decay."""

    def test(code: int) -> bool:
        entry = _listed(code)
        return entry is not None and (entry.lifetime or 0) > _WEAK_LIFETIME

    return _each(test, codes, bool)
