"""All that a file lists for some events, whatever its format, and parts of that."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import awkward as ak
import numpy as np
from awkward.contents import ByteMaskedArray, NumpyArray, RecordArray
from awkward.index import Index8
from numpy.typing import NDArray

from .._arrays.fields import MOMENTUM
from .._arrays.nesting import Integers, offsets_of, ragged
from . import species

Mask = NDArray[np.bool_]
#: Ascending places in a record. A slice stands for all of them.
Rows = slice | Integers
#: The rows px, py, pz and E, and which of the particles are None, if any.
Momenta = tuple[NDArray[np.float64], Mask | None]

#: vector works these out from the momentum, and forbids them as further fields.
OF_THE_VECTOR = (
    *MOMENTUM,
    "pt",
    "eta",
    "phi",
    "theta",
    "mass",
    "M",
    "m",
    "e",
    "energy",
)
#: What every generator's record offers as ``fields``.
OF_A_RECORD = ("pdgId", "status", "charge")

# Delphes stores this, of either sign, for a code that it does not know.
_NO_CHARGE = 999
# These stand for no mother, where -1 is not used.
_NO_MOTHER = (999, 9999, 99_999, 2**16 - 1, 2**31 - 1, 2**32 - 1)
# If more events than this have mothers outside them, the others fit only by chance.
_MOST_DAMAGED_SHARE = 0.1


class Decays(NamedTuple):
    """The links of a record. Numbers past the last particle stand for vertices."""

    parents: Integers
    children: Integers
    #: The events whose links are left out as wrong. The first shows it most plainly.
    broken: Integers = np.zeros(0, np.int64)

    @classmethod
    def of_mothers(cls, counts: Integers, mothers: Iterable[Integers]) -> Decays:
        """Link each particle to these places in its event. A negative one is none."""
        events = np.repeat(np.arange(len(counts)), counts)
        places = np.array(list(mothers))
        is_inside = places < counts[events]
        is_stale = ~np.isin(places[~is_inside], _NO_MOTHER)
        is_broken = np.zeros(len(counts), bool)
        is_broken[events[np.nonzero(~is_inside)[1][is_stale]]] = True
        broken = np.flatnonzero(is_broken)
        if len(broken) > _MOST_DAMAGED_SHARE * len(counts):
            broken = np.concatenate([broken, np.flatnonzero(~is_broken)])
            is_broken[:] = True
        is_linked = (places >= 0) & is_inside & ~is_broken[events]
        parents = (offsets_of(counts)[events] + places)[is_linked]
        return cls(parents, np.nonzero(is_linked)[1], broken)

    def count_nodes(self, n_particles: int) -> int:
        """Return the length of an array with a place for each particle and vertex."""
        highest = max(self.parents.max(initial=-1), self.children.max(initial=-1))
        return max(n_particles, int(highest) + 1)


@dataclass
class Record:
    """The particles of consecutive events, as flat columns. None is for unknown.

    What is costly to read or to convert is a function, and is called only on need.
    """

    counts: Integers
    momenta: Callable[[Rows], Momenta]
    codes: Integers | None = None
    status: Integers | None = None
    #: Gives the links of at least so many events, from the first on.
    decays: Callable[[int], Decays] | None = None
    #: Gives every charge, as the file has it.
    stored_charges: Callable[[], NDArray[np.float64]] | None = None
    #: Like ``momenta``, but refuses nothing. Beams often have contradictory fields.
    unchecked_momenta: Callable[[Rows], Momenta] | None = None
    #: The particles that the collections named by ``remove`` point to.
    is_pointed_to: Mask | None = None
    fields: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        counts: Integers,
        momenta: NDArray[Any],
        codes: Integers | None = None,
        status: Integers | None = None,
    ) -> Record:
        """Make a record from the rows px, py, pz and E."""

        def take(rows: Rows) -> Momenta:
            return momenta if isinstance(rows, slice) else momenta.take(rows, 1), None

        return cls(counts, take, codes, status)

    def charges(self, rows: Rows) -> NDArray[np.float64]:
        """Return the stored charges of some rows, or else those of their codes."""
        if self.stored_charges is None:
            assert self.codes is not None  # the reader has checked for one of the two
            return species.charges(self.codes[rows])
        stored = self.stored_charges()[rows]
        if self.codes is not None and (is_unset := abs(stored) == _NO_CHARGE).any():
            return np.where(is_unset, species.charges(self.codes[rows]), stored)
        return stored

    def column(self, name: str, rows: Rows) -> Any:
        """Return some rows of a stored field, or of one that is ``OF_A_RECORD``."""
        values = {"pdgId": self.codes, "status": self.status, **self.fields}.get(name)
        return self.charges(rows) if values is None else values[rows]

    def counts_of(self, rows: Rows) -> Integers:
        """Count the rows that lie in each event."""
        if isinstance(rows, slice):
            return self.counts
        return np.diff(np.searchsorted(rows, offsets_of(self.counts)))


class Particles:
    """Some rows of a record. Their momenta are converted once, when first needed."""

    def __init__(
        self, record: Record, rows: Rows = slice(None), known: Momenta | None = None
    ) -> None:
        self.record = record
        self.rows = rows
        self._known = known

    def __len__(self) -> int:
        if isinstance(self.rows, slice):
            return int(self.record.counts.sum())
        return len(self.rows)

    def _converted(self) -> Momenta:
        if self._known is None:
            self._known = self.record.momenta(self.rows)
        return self._known

    @property
    def momenta(self) -> NDArray[np.float64]:
        """The rows px, py, pz and E."""
        return self._converted()[0]

    @functools.cached_property
    def pt(self) -> NDArray[np.float64]:
        """The transverse momenta."""
        pt: NDArray[np.float64] = np.hypot(self.momenta[0], self.momenta[1])
        return pt

    @functools.cached_property
    def is_not_finite(self) -> Mask:
        """Which momenta have a NaN or an infinity."""
        return np.asarray(~np.isfinite(self.momenta).all(axis=0))

    @functools.cached_property
    def codes(self) -> Integers:
        """The PDG codes. If the record has none they are 0, as for any unknown one."""
        if self.record.codes is None:
            return np.zeros(len(self), np.int64)
        return self.record.codes[self.rows]

    def only(self, keep: Mask) -> Particles:
        """Return those that are marked."""
        if keep.all():
            return self
        places = np.flatnonzero(keep)
        rows = places if isinstance(self.rows, slice) else self.rows[places]
        if self._known is None:
            return Particles(self.record, rows)
        momenta, missing = self._known
        missing = None if missing is None else missing[places]
        return Particles(self.record, rows, (momenta.take(places, axis=1), missing))

    def as_array(self, fields: Iterable[str] = (), **more: NDArray[Any]) -> Any:
        """Make events × ``Momentum4D``, with fields of the record and further ones."""
        momenta, missing = self._converted()
        columns = dict(zip(MOMENTUM, map(NumpyArray, momenta), strict=True))
        for name in fields:
            if name not in OF_THE_VECTOR:
                values = self.record.column(name, self.rows)
                columns[name] = ak.to_packed(values, highlevel=False)
        columns |= {name: NumpyArray(values) for name, values in more.items()}
        content = RecordArray(
            list(columns.values()),
            list(columns),
            parameters={"__record__": "Momentum4D"},
        )
        if missing is not None:
            content = ByteMaskedArray(Index8(missing.view(np.int8)), content, False)
        return ak.Array(ragged(self.record.counts_of(self.rows), content))
