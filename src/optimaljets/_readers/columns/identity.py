"""The columns that hold an event's run, number and weight."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import awkward as ak
import numpy as np
from numpy.typing import NDArray

from ..request import Request
from ..source import IDENTITY
from .table import Table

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


class Label(NamedTuple):
    """Where a field of identity is stored."""

    column: str
    place: int = 0  # in each event's list, if it has one

    def read(self, field: str, values: Any) -> NDArray[Any]:
        """Return one number for each event."""
        dtype = np.float64 if field == "weight" else np.int64
        if values.ndim > 1:
            values = ak.firsts(values[:, self.place :])
        if not values.layout.is_numpy:
            values = ak.fill_none(ak.values_astype(values, dtype), IDENTITY[field])
        numbers: NDArray[Any] = ak.to_numpy(values)
        return numbers.astype(dtype)


def _hepmc3_weights(table: Table, column: str) -> list[str]:
    """Return the names of a HepMC3 tree's weights, or else their places."""
    named = [c for c in table.lists if c.endswith("weight_names")][:1]
    if not table.n_events:
        return []
    first = next(table.chunks([column, *named], 1))
    names: list[str] = first[named[0]][0].tolist() if named else []
    return names or [str(place) for place in range(len(first[column][0]))]


def identity_of(table: Table, request: Request, *, is_hepmc3: bool) -> dict[str, Label]:
    """Find the fields of identity that the table has."""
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
    listed = known.get("weights", "weights")
    if request.weight in (*headers, *plain):
        labels["weight"] = Label(request.weight)
    elif is_hepmc3 and listed in table.lists:
        place = request.choose_weight(_hepmc3_weights(table, listed))
        labels["weight"] = Label(listed, place or 0)
    elif request.weight is not None:
        weights = [c for c in (*headers, *plain) if "weight" in c.lower()]
        labels["weight"] = Label(weights[request.choose_weight(weights) or 0])
    return labels
