"""The columns that hold an event's run, number and weight."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import awkward as ak
import numpy as np
from numpy.typing import NDArray

from ..request import Request, list_choices
from ..source import IDENTITY, Source
from .collections import Collection
from .table import Table, counts_of

# In lower case and without underscores, the likeliest first.
_NAMES = {
    "run": ("run", "runnumber", "runnum"),
    "luminosityBlock": ("luminosityblock", "lumiblock", "lumiblocknum", "lumi"),
    "event": ("event", "eventnumber", "evtnum", "eventid", "evt", "number"),
    "weight": (
        *("genweight", "weight", "eventweight", "evtweight", "mcweight"),
        *("mceventweights", "generatorweight"),
    ),
}
_EVENT_HEADER = re.compile(
    r"^(Event|EventHeader|EventInfo(Aux|AuxDyn)?|hepmc3_event)[.:]+"
)
_OF_PYTHIA = "info.weights"  # the nominal one comes first
_ENTRY = re.compile(r"(.+?)\s*\[\s*(\d{1,9})\s*\]")
_OF_A_LINK = re.compile(r"(Association|Link)s?\.")  # podio weights each of these
# What counts or locates the entries of a list, by its name.
_BOOKKEEPING = re.compile(
    r".*([._](begin|end|size|count|n|offsets?|index|id|fUniqueID|fBits)|Size|Count|ID|_)"
    r"|(.*[._])?(n[_A-Z]|N_|(?i:n|num|numberOf)_?[Ww]eights).*"
)


@dataclass
class Label:
    """Where a field of identity is stored."""

    column: str
    place: int = 0  # in each event's list, if it has one
    is_asked_for: bool = False  # so that an event without it is worth a warning
    _n_lacking: int = 0

    def read(self, field: str, columns: Mapping[str, Any]) -> NDArray[Any]:
        """Return one number for each event."""
        dtype = np.float64 if field == "weight" else np.int64
        values = columns[self.column]
        if values.ndim > 1:
            if self.is_asked_for:
                self._n_lacking += int((counts_of(values) <= self.place).sum())
            values = ak.firsts(values[:, self.place :])
        if not values.layout.is_numpy:
            values = ak.fill_none(ak.values_astype(values, dtype), IDENTITY[field])
        numbers: NDArray[Any] = ak.to_numpy(values)
        return numbers.astype(dtype)

    def warnings(self) -> list[str]:
        """Say, after the last chunk, if some lists were too short."""
        text = (
            f"{self._n_lacking:,} events have no {self.column}[{self.place}], "
            "and get the weight 1"
        )
        return [text] if self._n_lacking else []


def _hepmc3_weights(table: Table, column: str) -> list[str]:
    """Return the names of a HepMC3 tree's weights, or else their places."""
    named = [c for c in table.lists if c.endswith("weight_names")][:1]
    if not table.n_events:
        return []
    first = next(table.chunks([column, *named], 1))
    names: list[str] = first[named[0]][0].tolist() if named else []
    return names or [str(place) for place in range(len(first[column][0]))]


def _entry(table: Table, column: str, place: int) -> Label:
    """Point to one entry of a list, which some event must have."""
    longest = 0
    for columns in table.chunks([column], None):
        longest = max(longest, int(counts_of(columns[column]).max(initial=0)))
        if longest > place:
            break
    if longest <= place and table.n_events:
        raise ValueError(
            f"no weight {column}[{place}]: the list has at most {longest} entries, "
            "which count from 0"
        )
    return Label(column, place, is_asked_for=True)


def _is_bookkeeping(column: str, table: Table) -> bool:
    is_counter = column in table.numbers and any(
        name.startswith(column[1:]) for name in table.lists if column[0] == "n"
    )
    return is_counter or _BOOKKEEPING.fullmatch(column) is not None


def _no_such_weight(
    table: Table, found: Iterable[Collection], wanted: str
) -> ValueError:
    """List the event weights. Those of particles, counters and offsets are none."""
    if wanted in table.lists:
        return ValueError(f"{wanted} is a list; choose one entry, as in {wanted}[0]")
    of_particles = {c for each in found if each.name for c in each.members.values()}

    def spell(column: str) -> str:
        is_one = _EVENT_HEADER.match(column) and not column.endswith("s")
        return column if is_one or column in table.numbers else f"{column}[i]"

    names = [
        spell(column)
        for column in (*table.numbers, *table.lists)
        if "weight" in column.lower()
        and (column in table.numbers or column not in of_particles)
        and not _is_bookkeeping(column, table)
        and not _OF_A_LINK.search(column)
    ]
    offer = f"choose from: {list_choices(names)}" if names else "the file names none"
    return ValueError(f"no weight {wanted!r}; {offer}")


def identity_of(
    table: Table,
    chosen: Collection,
    found: Iterable[Collection],
    request: Request,
    source: Source,
) -> dict[str, Label]:
    """Find the fields of identity that the table has, if they are wanted."""
    if not request.identity:
        return {}
    headers = [c for c in (*table.numbers, *table.lists) if _EVENT_HEADER.match(c)]
    plain = [column for column in table.numbers if column.lower() != "number"]
    known = {
        _EVENT_HEADER.sub("", column).lower().replace("_", ""): column
        for column in (*headers, *plain)
    }
    labels = {
        field: Label(column)
        for field, names in _NAMES.items()
        if (column := next((known[name] for name in names if name in known), None))
    }
    wanted = None if request.weight is None else request.weight.strip()
    entry = _ENTRY.fullmatch(wanted or "")
    listed = known.get("weights", "weights")
    if wanted in (*headers, *plain):
        labels["weight"] = Label(wanted)
        if _is_bookkeeping(wanted, table):
            source.warnings.append(f"{wanted} looks like a counter, and not a weight")
    elif entry and entry[1] in table.lists:
        labels["weight"] = _entry(table, entry[1], int(entry[2]))
    elif chosen.coordinates.is_hepmc3 and listed in table.lists:
        place = request.choose_weight(_hepmc3_weights(table, listed))
        labels["weight"] = Label(listed, place or 0)
    elif wanted is not None:
        raise _no_such_weight(table, found, wanted)
    elif "weight" not in labels and _OF_PYTHIA in table.lists:
        labels["weight"] = Label(_OF_PYTHIA)
    return labels
