"""The one table of coordinate names, for arrays and for the columns of files."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .._kernels.core.momenta import (
    ENERGY,
    ETA,
    MASS,
    POLAR,
    RAPIDITY,
    THETA,
    TRANSVERSE_ENERGY,
)
from .old_vector import without_leftovers

# What each word means, in any letter case.
_WORDS = {
    **{word: word for word in ("px", "py", "pz", "pt", "phi", "eta", "theta", "et")},
    **dict.fromkeys(("rapidity", "rap"), "rapidity"),
    **dict.fromkeys(("e", "energy"), "E"),
    **dict.fromkeys(("mass", "m"), "mass"),
}
# vector's meaning of words that more often stand for a position, density or lifetime.
_LOOKALIKES = {"x": "px", "y": "py", "z": "pz", "t": "E", "rho": "pt", "tau": "mass"}
# vector's own spellings, which hide all others.
_PLAIN = {"px", "py", "pz", "pt", "phi", "eta", "theta"}
_PLAIN |= {"E", "e", "energy", "mass", "M", "m"}
# Fields that tell a vertex from a particle whose momentum is called x, y, z.
_OF_A_VERTEX = {"ndof", "ndf", "numberdof", "vertextype", "sumpt2", "errorx"}

#: Records within a particle that hold its momentum, in lower case.
HOLDERS = ("momentum", "p4", "fp", "fcoordinates", "vector")
_SURE_HOLDERS = HOLDERS[:3]  # in these, x is certainly px
_SEPARATORS = "._:/"
_LAST_WORD = re.compile(r"(.*[._:/])?(?:f(?=[A-Z]))?([^._:/]*)", re.DOTALL)
_CAMEL_CASE = re.compile(r"(.*[a-z0-9])([A-Z][A-Za-z]*)")
_HEPMC3 = re.compile(r"(.*momentum\.)m_v([1-4])")
_HEPMC3_WORDS = ("px", "py", "pz", "energy")
_HOLDER = re.compile(rf"(?:^|[._:/]+)((?i:{'|'.join(HOLDERS)}))$|(?:Aux|AuxDyn)$")

_TRANSVERSE = {("px", "py"): 0, ("pt", "phi"): POLAR}
_TRANSVERSE[("et", "phi")] = POLAR | TRANSVERSE_ENERGY
_LONGITUDINAL = {"pz": 0, "eta": ETA, "theta": THETA, "rapidity": ETA | RAPIDITY}
_TEMPORAL = {"E": ENERGY, "mass": MASS}
_NEEDED = (
    "Needed: (px, py) or (pt, phi); one of pz, eta, theta and rapidity; and E or "
    "mass, unless massless. Towers need only E, eta and phi. "
    "Any letter case and a common prefix will do"
)


class Coordinates(NamedTuple):
    """A coordinate system, and its three or four fields."""

    system: int
    fields: tuple[str, ...]
    #: (quantity, field) of further spellings, which must agree with the fields.
    spares: tuple[tuple[str, str], ...] = ()
    #: The fields that are called x, y, z or t, and so could be a position.
    doubtful: tuple[str, ...] = ()
    #: Whether the first field is the energy, from which the transverse energy follows.
    is_tower: bool = False

    @property
    def is_hepmc3(self) -> bool:
        """Whether the fields are those of HepMC3's ROOT tree."""
        return _HEPMC3.fullmatch(self.fields[0]) is not None

    @property
    def needed(self) -> tuple[str, ...]:
        """Every field that is read."""
        return (*self.fields, *(field for _, field in self.spares))


class _Name(NamedTuple):
    field: str
    word: str  # the last part, as it is spelt
    holder: str

    @property
    def is_lookalike(self) -> bool:
        return self.word.lower() in _LOOKALIKES and self.holder not in _SURE_HOLDERS

    @property
    def quantity(self) -> str | None:
        return _WORDS.get(self.word.lower()) or _LOOKALIKES.get(self.word.lower())


def strip_holders(prefix: str) -> tuple[str, str]:
    """Split the like of ``Jets.fCoordinates.`` into the collection and the holder."""
    prefix, holder = prefix.rstrip(_SEPARATORS), ""
    while match := _HOLDER.search(prefix):
        holder = holder or (match[1] or "").lower()
        prefix = prefix[: match.start()].rstrip(_SEPARATORS)
    return prefix, holder


def split_name(field: str) -> tuple[str, str, str]:
    """Return a field's collection, the record that holds it, and its last word."""
    if hepmc3 := _HEPMC3.fullmatch(field):
        field = hepmc3[1] + _HEPMC3_WORDS[int(hepmc3[2]) - 1]
    match = _LAST_WORD.fullmatch(field)
    assert match is not None  # every part of the pattern is optional
    return (*strip_holders(match[1] or ""), match[2])


@functools.lru_cache(maxsize=16)
def _group(fields: tuple[str, ...]) -> dict[str, list[_Name]]:
    groups: dict[str, list[_Name]] = {}
    for field in fields:
        collection, holder, word = split_name(field)
        name = _Name(field, word, holder)
        groups.setdefault(collection, []).append(name)
        if name.quantity is None and (match := _CAMEL_CASE.fullmatch(field)):
            collection, holder = strip_holders(match[1])
            if holder in ("", *_SURE_HOLDERS):
                groups.setdefault(collection, []).append(_Name(field, match[2], holder))
    return groups


def _plain_first(names: Iterable[_Name]) -> list[_Name]:
    """Put vector's own spellings before the others."""
    return sorted(names, key=lambda name: name.word not in _PLAIN)


def _by_quantity(names: Iterable[_Name]) -> dict[str, _Name]:
    """Keep the first name of each quantity."""
    return {name.quantity or "": name for name in reversed(list(names))}


def _spatial(names: list[_Name]) -> tuple[int, list[_Name]] | None:
    """Choose the three-momentum. Look-alikes only fill what the others leave open."""
    sure = _by_quantity(name for name in names if not name.is_lookalike)
    every = _by_quantity(names) | sure
    if "px" not in every and "py" in every and "py" not in sure:
        sure.setdefault("rapidity", every["py"])
    for across, along in ((sure, sure), (sure, every), (every, sure), (every, every)):
        for pair, code in _TRANSVERSE.items():
            for third, more in _LONGITUDINAL.items():
                lacks_angle = pair[0] == "et" and third not in ("eta", "theta")
                if across.keys() >= set(pair) and third in along and not lacks_angle:
                    return code | more, [*(across[q] for q in pair), along[third]]
    return None


def _temporal(names: list[_Name], spatial: list[_Name]) -> list[_Name]:
    """Return the names that give the energy or the mass."""
    found = [name for name in names if name.quantity in _TEMPORAL]
    if sure := [name for name in found if not name.is_lookalike]:
        plain = [name for name in sure if name.word in _PLAIN]
        return plain if plain and all(n.word in _PLAIN for n in spatial) else sure
    words = {name.word.lower() for name in names if name.is_lookalike}
    has_position = not any(n.is_lookalike for n in spatial) and words & {"x", "z"}
    if has_position and "t" in words:
        return []
    # Delphes's T, beside PT and Eta, is a time: its case is not that of the others.
    return [
        name
        for name in found
        if name.word.islower()
        or all(n.word.isupper() for n in (name, *spatial))
        or all(n.word.istitle() for n in (name, *spatial))
    ]


def _eligible(names: list[_Name]) -> list[_Name]:
    """Return the plain names if they make a three-momentum, and otherwise all."""
    plain = [name for name in names if name.word in _PLAIN]
    return plain if _spatial(plain) else names


def _is_vertex(spatial: list[_Name], words: set[str]) -> bool:
    """Whether the three names are a position, going by the words beside them."""
    return all(name.is_lookalike for name in spatial) and bool(words & _OF_A_VERTEX)


def _spatial_spares(eligible: list[_Name], spatial: list[_Name]) -> list[_Name]:
    """Return the other names that must agree with the chosen three-momentum."""
    # Once x, y or z is a momentum, so are the other two.
    is_cartesian = any(
        name.is_lookalike and name.quantity in ("px", "pz") for name in spatial
    )
    return [
        name
        for name in eligible
        if name not in spatial
        and name.quantity not in ("et", "rapidity", *_TEMPORAL)
        and (not name.is_lookalike or (is_cartesian and name.quantity != "pt"))
    ]


def _fourth(temporal: list[_Name], system: int) -> _Name:
    """Choose the energy, unless ET needs the mass to give pt."""
    preferred = "mass" if system & TRANSVERSE_ENERGY else "E"
    return min(temporal, key=lambda name: name.quantity != preferred)


def _temporal_spares(
    temporal: list[_Name], chosen: list[_Name], words: set[str]
) -> list[_Name]:
    """Return the other energies and masses that must agree with the chosen names."""
    spares = [name for name in temporal if name not in chosen]
    first, last = chosen[0], chosen[-1]
    is_edm4hep_or_hepmc3 = first.holder == "momentum" and last.word == "energy"
    is_edm4hep_from_old_coffea = "goodnessofpid" in words and last.word == "E"
    if is_edm4hep_or_hepmc3 or is_edm4hep_from_old_coffea:
        # EDM4hep's mass is only a hypothesis, and HepMC3's need not be set.
        return [name for name in spares if name.word != "mass"]
    return spares


def _doubtful(chosen: list[_Name], system: int) -> list[_Name]:
    """Return those called x, y, z or t, except a y that is the rapidity."""
    rapidity = chosen[2] if system & RAPIDITY else None
    return [
        name
        for name in chosen
        if name.is_lookalike and len(name.word) == 1 and name is not rapidity
    ]


def _resolve(everything: list[_Name]) -> Coordinates | None:
    """Choose the coordinates among one collection's names, if it has any."""
    words = {name.word.lower() for name in everything}
    names = _plain_first(name for name in everything if name.quantity)
    eligible = _eligible(names)
    if (found := _spatial(eligible)) is None:
        return None
    system, chosen = found
    if _is_vertex(chosen, words):
        return None

    spares = _spatial_spares(eligible, chosen)
    if temporal := _temporal(names, chosen):
        fourth = _fourth(temporal, system)
        system |= _TEMPORAL[fourth.quantity or ""]
        chosen.append(fourth)
        spares += _temporal_spares(temporal, chosen, words)
    return Coordinates(
        system,
        fields=tuple(name.field for name in chosen),
        spares=tuple((name.quantity or "", name.field) for name in spares),
        doubtful=tuple(name.field for name in _doubtful(chosen, system)),
    )


@functools.lru_cache(maxsize=256)
def find_collections(fields: tuple[str, ...]) -> dict[str, Coordinates]:
    """Group fields by their prefix, and return the groups that make a momentum."""
    groups = _group(without_leftovers(fields))
    found = {prefix: c for prefix, names in groups.items() if (c := _resolve(names))}
    if len(found) == 1:
        # A bare E or mass beside p_x or part_px can belong to nothing else.
        ((prefix, only),) = found.items()
        bare = [
            n for n in groups.get("", ()) if _WORDS.get(n.word.lower()) in _TEMPORAL
        ]
        is_momentum = not only.doubtful or prefix.lower() == "p"
        if prefix and bare and is_momentum and len(only.fields) == 3:
            found[prefix] = _resolve(groups[prefix] + bare) or only
    return found


def _as_tower(names: list[_Name]) -> Coordinates | None:
    sure = _by_quantity(name for name in _plain_first(names) if not name.is_lookalike)
    angle = "eta" if "eta" in sure else "theta"
    if not sure.keys() >= {"E", "phi", angle} or sure.keys() & {"px", "py", "pz"}:
        return None
    last = "mass" if "mass" in sure else "E"
    system = _TRANSVERSE["et", "phi"] | _LONGITUDINAL[angle] | _TEMPORAL[last]
    fields = tuple(sure[quantity].field for quantity in ("E", "phi", angle, last))
    return Coordinates(system, fields, is_tower=True)


def find_towers(fields: tuple[str, ...]) -> dict[str, Coordinates]:
    """Return the groups that have an energy and a direction: a last resort."""
    return {
        prefix: c for prefix, names in _group(fields).items() if (c := _as_tower(names))
    }


def outermost(collections: Iterable[str]) -> list[str]:
    """Leave out those that are part of another, as ``Jet_raw`` is of ``Jet``."""
    names = list(collections)
    marks = (*_SEPARATORS, "Aux")
    parents = tuple(name + mark for name in names if name for mark in marks)
    return [name for name in names if not name.startswith(parents)]


def find_coordinates(fields: Sequence[str], name: str) -> Coordinates:
    """Pick out the coordinates among the fields of the argument called ``name``."""
    found = find_collections(tuple(fields)) or find_towers(tuple(fields))
    if "" in found and len(found[""].doubtful) < 3:
        return found[""]
    # Beside a momentum with a prefix, a bare x, y, z is a position.
    sure = [prefix for prefix in found if len(found[prefix].doubtful) < 3]
    choices = outermost(sure or ([""] if "" in found else found))
    if len(choices) == 1:
        return found[choices[0]]
    if choices:
        raise ValueError(
            f"{name} holds several collections ({', '.join(choices)}); pass the "
            f"fields of one, as in {name}[{list(found[choices[0]].fields)}]"
        )
    is_vertex = _OF_A_VERTEX & {field.lower() for field in fields}
    raise ValueError(
        f"{name} has missing coordinates{', and looks like vertices' * bool(is_vertex)}"
        f". Found the fields {list(fields)}. {_NEEDED}"
    )
