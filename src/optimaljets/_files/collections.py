"""Find collections of particles among a file's column names."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable

#: For each coordinate, the name of its column.
Columns = dict[str, str]

# PFCands_pt (NanoAOD), Particles.momentum.x (EDM4hep), particles.px, or just px.
_NAME = re.compile(r"(?:(?P<collection>.*?)(?:\.momentum\.|[._]))?(?P<field>[A-Za-z]+)")
_SPELLINGS = {"x": "px", "y": "py", "z": "pz", "e": "E", "energy": "E", "t": "E"}
_SPELLINGS |= {"m": "mass", "tau": "mass", "rho": "pt"}
# Files often store more than one system. The first that is complete is used.
_SYSTEMS = [
    (*transverse, longitudinal, *temporal)
    for temporal, transverse, longitudinal in itertools.product(
        [("E",), ("mass",), ()], [("px", "py"), ("pt", "phi")], ["pz", "eta", "theta"]
    )
]


def find_collections(columns: Iterable[str]) -> dict[str, Columns]:
    """Group the names of list-valued columns into complete sets of coordinates."""
    groups: dict[str, Columns] = {}
    positions: set[tuple[str, str]] = set()
    for column in columns:
        match = _NAME.fullmatch(column)
        if match is None:
            continue
        collection, spelt = match["collection"] or "", match["field"].lower()
        group, field = groups.setdefault(collection, {}), _SPELLINGS.get(spelt, spelt)
        may_be_position = spelt in ("x", "y", "z", "t") and ".momentum." not in column
        if field not in group or (collection, field) in positions:
            group[field] = column
            (positions.add if may_be_position else positions.discard)(
                (collection, field)
            )

    found = {}
    for collection, group in groups.items():
        # x, y and z are a vertex, unless they and t are all that there is to go by.
        momenta = {f: c for f, c in group.items() if (collection, f) not in positions}
        for usable, systems in (
            (momenta, _SYSTEMS),
            (group, [s for s in _SYSTEMS if len(s) == 4]),
        ):
            system = next((s for s in systems if usable.keys() >= set(s)), None)
            if system and collection not in found:
                found[collection] = {field: usable[field] for field in system}
    return found


def choose_collection(found: dict[str, Columns], wanted: str | None) -> str:
    """Return the collection that was asked for, or the only one."""
    if not found:
        raise ValueError(
            "no particles: expected lists of px, py, pz or of pt, eta, phi"
        )
    if wanted is None and len(found) == 1:
        return next(iter(found))
    if wanted is not None and wanted in found:
        return wanted
    problem = "several collections" if wanted is None else f"no collection {wanted!r}"
    names = ", ".join(name or "''" for name in sorted(found))
    raise ValueError(f"{problem}; choose with --collection from: {names}")
