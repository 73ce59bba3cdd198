"""An array in memory, as a table of columns."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import awkward as ak
import numpy as np

from ..._arrays.lazy import is_dask
from ..._arrays.particles import as_layout
from ..source import PARTICLES_PER_CHUNK, RECORD_SIZE, when_full
from .table import counts_of

_EXPECTED = "read_particles takes file names, or an array of records such as Pythia's"


def is_array(given: Any) -> bool:
    """Whether this is an array of records, and so cannot name files."""
    if isinstance(given, np.ndarray):
        return given.dtype.kind not in "UO"
    if isinstance(given, ak.Array):
        return bool(given.layout.parameter("__array__") != "string")
    return isinstance(given, (ak.Record, Mapping)) or is_dask(given)


def _as_array(given: Any) -> Any:
    if is_dask(given):
        raise TypeError("read_particles takes no dask array; pass its compute()")
    if isinstance(given, ak.Record):
        return ak.Array(given.layout.array[given.layout.at : given.layout.at + 1])
    if isinstance(given, list) and all(getattr(p, "ndim", 1) == 2 for p in given):
        given = ak.concatenate(given)  # several batches
    try:
        array = ak.Array(given if isinstance(given, dict) else as_layout(given, "it"))
    except TypeError:
        raise TypeError(f"{_EXPECTED}, not {type(given).__name__}") from None
    if not array.fields or array.ndim > 2:
        raise TypeError(f"{_EXPECTED}, not an array of type {array.type}")
    return array


class ArrayTable:
    """Reads fields by their dotted paths. A None event is read as an empty one."""

    def __init__(self, given: Any) -> None:
        self._array = _as_array(given)
        self.lists: list[str] = []
        self.numbers: list[str] = []
        self._paths: dict[str, tuple[str, ...]] = {}
        # An empty copy shows the structure, and loads nothing that is virtual.
        self._add(ak.Array(self._array.layout.form.length_zero_array()), ())
        #: Whether the array is one event, which the result should be too.
        self.is_single = isinstance(given, ak.Record) or not self.lists
        if not self.lists:
            self._array = self._array[np.newaxis]
            self.lists, self.numbers = self.numbers, []
        self.n_events = len(self._array)

    def __str__(self) -> str:
        return "the array"

    def _add(self, empty: Any, path: tuple[str, ...]) -> None:
        for field in empty.fields:
            self._add(empty[field], (*path, field))
        if not empty.fields and empty.ndim <= 2:
            name = ".".join(path)
            self._paths[name] = path
            (self.lists if empty.ndim == 2 else self.numbers).append(name)

    def read(self, columns: Sequence[str], start: int, stop: int) -> dict[str, Any]:
        """Read these columns for some events."""
        values = {name: self._array[self._paths[name]][start:stop] for name in columns}
        for name in columns:
            if name in self.lists and values[name].layout.is_option:
                filled = ak.fill_none(values[name], [], axis=0)
                values[name] = ak.drop_none(filled, axis=0)
        return values

    def chunks(
        self, columns: Sequence[str], size: int | None
    ) -> Iterator[dict[str, Any]]:
        """Read these columns, in at least one chunk."""
        if size is None:
            first = next(name for name in columns if name in self.lists)
            counts = counts_of(self.read([first], 0, self.n_events)[first])
            cuts = when_full(counts + RECORD_SIZE, PARTICLES_PER_CHUNK)
        else:
            cuts = list(range(size, self.n_events, size))
        for start, stop in itertools.pairwise([0, *cuts, self.n_events]):
            yield self.read(columns, start, stop)
