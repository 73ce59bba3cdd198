"""Each reading option's one definition: its check, its flag and what it leaves out.

A new selection needs an entry in ``OPTIONS`` and a keyword of ``read_particles``.
The command's flag, the account and the stored metadata follow from the entry.
"""

from __future__ import annotations

import enum
import numbers
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .record import Mask, Particles
from .species import FLAVOURS


def _names(option: str, names: Any) -> tuple[str, ...]:
    """Read one name, several with commas between them, or a list of either."""
    is_one = isinstance(names, (str, numbers.Number))
    groups = [] if names is None else [names] if is_one else list(names)
    if not all(isinstance(group, str) for group in groups):
        raise TypeError(f"{option} takes a name or a list of names, not {names!r}")
    return tuple(name.strip() for group in groups for name in group.split(","))


def _set_of_names(option: str, names: Any) -> tuple[str, ...]:
    return tuple(sorted(set(_names(option, names))))


def _ghosts(option: str, names: Any) -> tuple[str, ...]:
    """Keep the order in which collections are joined. Flavours have none."""
    distinct = tuple(dict.fromkeys(_names(option, names)))
    return tuple(sorted(distinct)) if FLAVOURS.keys() >= set(distinct) else distinct


def _name(option: str, name: Any) -> str | None:
    if not isinstance(name, str | None):
        raise TypeError(f"{option} takes a name, not {name!r}")
    return name


def _codes(option: str, codes: Any) -> tuple[int, ...]:
    """Read an integer or several, which the command gives as text."""
    try:
        is_one = isinstance(codes, (str, numbers.Number))
        items = [] if codes is None else [codes] if is_one else list(codes)
        groups = (
            map(int, c.split(",")) if isinstance(c, str) else [operator.index(c)]
            for c in items
        )
        return tuple(sorted({code for group in groups for code in group}))
    except (TypeError, ValueError) as error:
        raise type(error)(f"{option} takes integer codes, not {codes!r}") from None


def _unsigned_codes(option: str, codes: Any) -> tuple[int, ...]:
    return tuple(sorted({abs(code) for code in _codes(option, codes)}))


def _threshold(option: str, value: Any) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{option} must be a number, not {value!r}")
    if not float(value) >= 0:
        raise ValueError(f"{option} must be zero or positive, not {value}")
    return float(value)


def _switch(option: str, value: Any) -> bool:
    if value not in (True, False, None):
        raise TypeError(f"{option} must be True or False, not {value!r}")
    return bool(value)


def _is_not_pointed_to(particles: Particles, _names: Any) -> Mask:
    if (is_pointed_to := particles.record.is_pointed_to) is None:
        return np.ones(len(particles), bool)
    return ~is_pointed_to[particles.rows]


def _has_other_code(particles: Particles, codes: tuple[int, ...]) -> Mask:
    if particles.record.codes is None:
        return np.ones(len(particles), bool)
    return ~np.isin(np.abs(particles.codes), codes)


def _is_charged(particles: Particles, _on: bool) -> Mask:
    is_charged: Mask = particles.record.charges(particles.rows) != 0
    return is_charged


# What is not finite passes these two cuts, so that it is reported later.
def _is_central(particles: Particles, eta_max: float) -> Mask:
    eta = np.arcsinh(particles.momenta[2] / particles.pt)
    is_central: Mask = abs(eta) < eta_max
    return is_central | particles.is_not_finite


def _is_hard(particles: Particles, min_pt: float) -> Mask:
    signed_pt = np.where(particles.momenta[3] < 0, -particles.pt, particles.pt)
    return (signed_pt > min_pt) | particles.is_not_finite


class Need(enum.Enum):
    """What a filter looks at. Each reader provides it, or says that it cannot."""

    CODES = enum.auto()
    CHARGES = enum.auto()
    SUBSETS = enum.auto()
    MOMENTA = enum.auto()


class Filter(NamedTuple):
    """How an option leaves particles out."""

    passes: Callable[[Particles, Any], Mask]  # given the option's value
    needs: Need
    counted_as: str  # in the account


class Option(NamedTuple):
    """One keyword of ``read_particles``.

    Attributes
    ----------
    check
        Takes the option as the user spells it and its value, which is None if it was
        not given. Returns the value in its one plain form, or refuses it.
    flag
        argparse's keywords. Without them, the command has no flag of this name.
    decides_index
        Whether it changes which particles a constituent's ``index`` counts. Such
        options are stored with a result, and must agree if results are joined.
    filter
        For an option that leaves out some of the visible final state.
    """

    check: Callable[[str, Any], Any]
    flag: dict[str, Any] | None = None
    decides_index: bool = False
    filter: Filter | None = None


def _list_flag(item: str, text: str) -> dict[str, Any]:
    return {"action": "append", "metavar": f"{item}[,{item}...]", "help": text}


OPTIONS = {
    # It decides the index too, but a result stores the collection that was found.
    "collection": Option(
        _names,
        _list_flag(
            "NAME",
            "which particles to read, if the file has several kinds; "
            "several are joined in each event",
        ),
    ),
    "keep_neutrinos": Option(
        _switch,
        {
            "action": "store_true",
            "help": "keep the invisible particles of a generator's record, "
            "dark matter too",
        },
        decides_index=True,
    ),
    "ignore": Option(
        _names,
        _list_flag(
            "FIELD",
            "treat these as absent: a stale mass, or status to read a whole record",
        ),
        decides_index=True,
    ),
    "status": Option(
        _codes,
        _list_flag("CODE", "the status codes that count as final (default: 1)"),
        decides_index=True,
    ),
    "remove": Option(
        _set_of_names,
        _list_flag(
            "NAME",
            "leave out the particles that these podio subset collections point to, "
            "as Muon,Electron",
        ),
        decides_index=True,
        filter=Filter(_is_not_pointed_to, Need.SUBSETS, "removed"),
    ),
    "drop": Option(
        _unsigned_codes,
        _list_flag(
            "CODE", "leave out the particles with these PDG codes, of either sign"
        ),
        decides_index=True,
        filter=Filter(_has_other_code, Need.CODES, "removed"),
    ),
    "charged": Option(
        _switch,
        {"action": "store_true", "help": "keep only charged particles"},
        decides_index=True,
        filter=Filter(_is_charged, Need.CHARGES, "cut"),
    ),
    "eta_max": Option(
        _threshold,
        {"type": float, "help": "keep the particles with |eta| below this"},
        decides_index=True,
        filter=Filter(_is_central, Need.MOMENTA, "cut"),
    ),
    "particle_min_pt": Option(
        _threshold,
        {"type": float, "help": "keep the particles with pt above this"},
        decides_index=True,
        filter=Filter(_is_hard, Need.MOMENTA, "cut"),
    ),
    "ghosts": Option(
        _ghosts,
        _list_flag(
            "NAME",
            "record which of these fall in each jet, without changing it: any of b, c "
            "and tau, which also store the jet's flavour, or else collections",
        ),
    ),
    "weight": Option(
        _name,
        {
            "metavar": "NAME",
            "help": "the event weight to store, or an entry of a list, as "
            "LHEScaleWeight[2] (default: the nominal one)",
        },
    ),
    "fields": Option(_names),
    "identity": Option(_switch),
}

#: With the collection and the final state, these decide what ``index`` counts.
CHOICES = tuple(name for name, option in OPTIONS.items() if option.decides_index)
