"""From all that a file lists to the particles to cluster, and to flavour ghosts."""

from __future__ import annotations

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
from .request import Request

Rows = slice | Integers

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

_DOCUMENTATION = 3  # the status of a line that repeats a particle of the hard process


class Decays(NamedTuple):
    """The links of a record. Numbers past the last particle stand for vertices."""

    parents: Integers
    children: Integers

    @classmethod
    def of_mothers(cls, counts: Integers, mothers: Iterable[Integers]) -> Decays:
        """Link each particle to these places in its event, where there are such."""
        first, size = np.repeat([offsets_of(counts)[:-1], counts], counts, axis=1)
        places = np.array(list(mothers))
        is_linked = (places >= 0) & (places < size)
        return cls((first + places)[is_linked], np.nonzero(is_linked)[1])


@dataclass
class Record:
    """The particles of consecutive events, as flat columns. None is for unknown."""

    counts: Integers
    #: For some rows: px, py, pz and E, and which of the particles are None, if any.
    momenta: Callable[[Rows], tuple[NDArray[np.float64], NDArray[np.bool_] | None]]
    codes: Integers | None = None
    status: Integers | None = None
    charges: NDArray[Any] | None = None
    decays: Decays | None = None
    fields: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        counts: Integers,
        momenta: NDArray[Any],
        codes: Integers | None = None,
        status: Integers | None = None,
        decays: Decays | None = None,
    ) -> Record:
        """Make a record from the rows px, py, pz and E."""

        def take(rows: Rows) -> tuple[NDArray[Any], None]:
            return momenta if isinstance(rows, slice) else momenta.take(rows, 1), None

        return cls(counts, take, codes, status, decays=decays)

    def charge(self, rows: Rows) -> NDArray[Any]:
        """Return the stored charges of some rows, or else those of their codes."""
        if self.charges is not None:
            return self.charges[rows]
        assert self.codes is not None  # the reader has checked for one of the two
        return species.charges(self.codes[rows])

    def column(self, name: str, rows: Rows) -> Any:
        """Return some rows of a stored field, or of one that is ``OF_A_RECORD``."""
        values = {"pdgId": self.codes, "status": self.status, **self.fields}.get(name)
        return self.charge(rows) if values is None else values[rows]

    def counts_of(self, rows: Rows) -> Integers:
        """Count the rows that lie in each event."""
        if isinstance(rows, slice):
            return self.counts
        return np.diff(np.searchsorted(rows, offsets_of(self.counts)))

    def particles(
        self, rows: Rows, fields: Any = (), request: Request | None = None
    ) -> Any:
        """Make events × ``Momentum4D`` of those rows that pass the request's cuts."""
        momenta, missing = self.momenta(rows)
        if request is not None and (passed := _passes(momenta, request)) is not None:
            rows = passed if isinstance(rows, slice) else rows[passed]
            momenta = momenta.take(passed, axis=1)
            missing = None if missing is None else missing[passed]
        columns = dict(zip(MOMENTUM, map(NumpyArray, momenta), strict=True))
        for name in fields:
            if name not in OF_THE_VECTOR:
                columns[name] = ak.to_packed(self.column(name, rows), highlevel=False)
        content = RecordArray(
            list(columns.values()),
            list(columns),
            parameters={"__record__": "Momentum4D"},
        )
        if missing is not None:
            content = ByteMaskedArray(Index8(missing.view(np.int8)), content, False)
        return ak.Array(ragged(self.counts_of(rows), content))


def _passes(momenta: NDArray[np.float64], request: Request) -> Integers | None:
    """Cut on η and pt. What is not finite passes, so that it is reported later."""
    if request.eta_max is None and request.particle_min_pt is None:
        return None
    px, py, pz, energy = momenta
    with np.errstate(all="ignore"):
        pt, passed = np.hypot(px, py), np.ones(len(px), bool)
        if request.eta_max is not None:
            passed &= abs(np.arcsinh(pz / pt)) < request.eta_max
        if request.particle_min_pt is not None:
            passed &= np.where(energy < 0, -pt, pt) > request.particle_min_pt
    return np.flatnonzero(passed | ~np.isfinite(momenta).all(axis=0))


@dataclass
class Selector:
    """Chooses the particles of one collection, chunk after chunk."""

    request: Request
    label: str
    #: The statuses that are final. None takes all, and () every positive one.
    final: tuple[int, ...] | None = None
    is_truth: bool = False  # so that it can have invisible particles
    _has_final: bool = False
    _others: set[int] = field(default_factory=set)  # the statuses seen until then

    @property
    def drops_invisible(self) -> bool:
        """Whether neutrinos and their like are left out."""
        return self.is_truth and not self.request.keep_neutrinos

    @property
    def is_selective(self) -> bool:
        """Whether most of the particles may be left out."""
        request = self.request
        cuts = self.final, request.eta_max, request.particle_min_pt
        return bool(request.charged or request.drop) or cuts != (None, None, None)

    def _is_final(self, status: Integers) -> NDArray[np.bool_]:
        is_final = (
            np.isin(status, self.final, kind="sort") if self.final else status > 0
        )
        self._has_final = self._has_final or bool(is_final.any())
        if not self._has_final and len(self._others) < 10:
            self._others.update(np.unique(status).tolist())
        return is_final

    def particles(self, record: Record) -> Any:
        """Return events × ``Momentum4D``."""
        request, keep = self.request, np.ones(record.counts.sum(), bool)
        if self.final is not None and record.status is not None:
            keep &= self._is_final(record.status)
        if record.codes is not None and self.drops_invisible:
            keep &= ~species.is_invisible(record.codes)
        if record.codes is not None and request.drop:
            keep &= ~np.isin(np.abs(record.codes), request.drop)
        if request.charged:
            kept = np.flatnonzero(keep)
            keep[kept] = record.charge(kept) != 0
        rows = slice(None) if keep.all() else np.flatnonzero(keep)
        return record.particles(rows, request.fields, request)

    def warnings(self) -> list[str]:
        """Say, after the last chunk, if the status left every event empty."""
        if self._has_final or not self._others:
            return []
        final = " or ".join(map(str, self.final or ["above 0"]))
        seen = ", ".join(map(str, sorted(self._others)[:10]))
        text = (
            f"no particle of {self.label} has status {final}, so every event is empty. "
            f"Choose the final ones with {self.request.spell('status')}, among {seen}"
        )
        return [text]


def flavour_ghosts(record: Record, flavour: str) -> Any:
    """Return the last particle of this flavour in each decay chain, with its code."""
    assert record.codes is not None
    is_last = species.has_flavour(record.codes, flavour)
    if record.status is not None:
        is_last &= record.status != _DOCUMENTATION
    if record.decays is None:
        is_last[is_last] = species.decays_weakly(record.codes[is_last])
    else:
        parents, children = record.decays
        size = max(len(is_last), *(int(n.max(initial=0)) + 1 for n in record.decays))
        is_flavoured, has_heir = np.zeros((2, size), bool)
        is_flavoured[: len(is_last)] = is_last
        has_heir[parents[is_flavoured[children] & (parents != children)]] = True
        has_heir[parents[has_heir[children] & (children >= len(is_last))]] = True
        is_last &= ~has_heir[: len(is_last)]
    return record.particles(np.flatnonzero(is_last), ["pdgId"])
