"""The TTrees and RNTuples of a ROOT file, as tables of columns."""

from __future__ import annotations

import contextlib
import itertools
import os
import re
from collections.abc import Iterator, Sequence
from typing import Any

import awkward as ak
import numpy as np

from ..._extras import require
from ..._limits import MAX_PARTICLES
from ..source import PARTICLES_PER_CHUNK, RECORD_SIZE, check_sizes, too_many, when_full
from .table import counts_of

_NUMBER = re.compile(r"u?int\d+_t|float|double|Double32_t|Float16_t")
_ONE_LIST = re.compile(r"[^\[\]]+\[\d*\]|[\w:]*(vector|RVec)<(?!.*(vector|RVec)<).*>")
# Momenta shrink far less than this, so only such columns can hide a huge event.
_SUSPECT_COMPRESSION = 8


class _Borrowed:
    """A file that stays open, although uproot closes what it is given."""

    def __init__(self, file: Any) -> None:
        self.read, self.seek, self.closed = file.read, file.seek, False


@contextlib.contextmanager
def open_directory(file: Any, url: str | None = None) -> Iterator[Any]:
    """Open a ROOT file; by its URL if it has one, so that uproot can bundle reads."""
    size = file.seek(0, os.SEEK_END)
    where = _Borrowed(file) if url is None else {url: None}
    # No cache, so that memory is bounded.
    with require("uproot", "files").open(where, array_cache=None) as directory:
        if size < directory.file.fEND:
            raise ValueError("the file is truncated")
        yield directory


class _Table:
    """Reads columns, each of which is a branch and a path within its records."""

    def __init__(self, tree: Any) -> None:
        self.n_events = int(tree.num_entries)
        self.lists: list[str] = []
        self.numbers: list[str] = []
        self._columns: dict[str, tuple[Any, tuple[str, ...]]] = {}

    def _check_size(self, branch: Any, start: int, stop: int) -> None:
        """Refuse an event that is too large, before it is read."""
        raise NotImplementedError

    def _stops(self, branches: Sequence[Any]) -> list[int]:
        """Return events before which reading can stop without unpacking any twice."""
        raise NotImplementedError

    def read(self, columns: Sequence[str], start: int, stop: int) -> dict[str, Any]:
        """Read these columns for some events."""
        arrays, values = {}, {}
        for name in columns:
            branch, path = self._columns[name]
            if id(branch) not in arrays:
                self._check_size(branch, start, stop)
                arrays[id(branch)] = branch.array(entry_start=start, entry_stop=stop)
            array = arrays[id(branch)][path] if path else arrays[id(branch)]
            while array.fields:  # the records that an RNTuple puts around a field
                array = array[array.fields[0]]
            values[name] = array
        return values

    def chunks(
        self, columns: Sequence[str], size: int | None
    ) -> Iterator[dict[str, Any]]:
        """Read these columns, in at least one chunk."""
        lists = [name for name in columns if name in self.lists]
        stops = np.array(self._stops([self._columns[name][0] for name in lists]), int)
        stops = stops if size is None else -(-stops // size) * size
        inner = sorted({stop for stop in stops.tolist() if 0 < stop < self.n_events})
        for start, stop in itertools.pairwise([0, *inner, self.n_events]):
            values = self.read(columns, start, stop)
            if size is None:  # a file can pack any number of particles together
                counts = np.max([counts_of(values[name]) for name in lists], axis=0)
                cuts = when_full(counts + RECORD_SIZE, 2 * PARTICLES_PER_CHUNK)
            else:
                cuts = list(range(size, stop - start, size))
            for events in itertools.starmap(
                slice, itertools.pairwise([0, *cuts, None])
            ):
                yield {n: v[events] for n, v in values.items()} if cuts else values


class _Tree(_Table):
    def __init__(self, tree: Any) -> None:
        super().__init__(tree)
        for top in tree.branches:
            leaves = [
                b for b in (top, *top.itervalues(recursive=True)) if not b.branches
            ]
            for name, branch in zip(self._names(top, leaves), leaves, strict=True):
                self._add(name, branch)

    def _names(self, top: Any, leaves: list[Any]) -> list[str]:
        """Keep apart two branches of one name, as Delphes can write."""
        names, copy = [leaf.name for leaf in leaves], 1
        while not self._columns.keys().isdisjoint(names):
            copy += 1
            is_prefixed = all(leaf.name.startswith(top.name) for leaf in leaves)
            label = f"{top.name}#{copy}" if is_prefixed or copy > 2 else top.name
            names = [
                f"{label}.{leaf.name.removeprefix(top.name).lstrip('._')}"
                for leaf in leaves
            ]
        return names

    def _add(self, name: str, branch: Any) -> None:
        kind = branch.typename
        if _NUMBER.fullmatch(kind):
            self.numbers.append(name)
            self._columns[name] = branch, ()
        elif _ONE_LIST.fullmatch(kind):
            for path in _members(branch) if "Vector" in kind else [()]:
                column = ".".join((name, *path))
                self.lists.append(column)
                self._columns[column] = branch, path

    def _stops(self, branches: Sequence[Any]) -> list[int]:
        widest = max(branches, key=lambda branch: branch.member("fTotBytes"))
        edges = np.array(widest.entry_offsets)
        packed = np.resize(widest.member("fBasketBytes"), len(edges) - 1).astype(float)
        per_byte = widest.member("fTotBytes") / max(widest.member("fZipBytes"), 1) / 4
        sizes = (packed * per_byte).astype(int) + RECORD_SIZE * np.diff(edges)
        return [int(edges[place]) for place in when_full(sizes, PARTICLES_PER_CHUNK)]

    def _check_size(self, branch: Any, start: int, stop: int) -> None:
        raw, packed = branch.member("fTotBytes"), branch.member("fZipBytes")
        if raw < max(4 * MAX_PARTICLES, _SUSPECT_COMPRESSION * packed):
            return
        if branch.count_branch is not None:
            counts = branch.count_branch.array(
                entry_start=start, entry_stop=stop, library="np"
            )
            if counts.dtype != object:
                check_sizes(counts, start)
            return
        for basket in range(branch.num_baskets):
            first, last = branch.basket_entry_start_stop(basket)
            if first < stop and last > start:
                size = branch.basket_uncompressed_bytes(basket)
                if size > 64 * MAX_PARTICLES * (last - first):  # a whole vector's bytes
                    raise ValueError(
                        f"events {first} to {last - 1} take {size:,} bytes, so "
                        f"one is above the limit of {MAX_PARTICLES:,} particles"
                    )


def _members(branch: Any) -> list[tuple[str, ...]]:
    """Return the paths to the numbers in a branch of whole vector objects."""
    uproot = require("uproot", "files")
    try:
        form = branch.interpretation.awkward_form(branch.file)
    except (
        uproot.interpretation.objects.CannotBeAwkward,
        uproot.interpretation.identify.UnknownInterpretation,
    ):
        return []
    return [tuple(column.split(".")) for column in form.columns() if column]


class _NTuple(_Table):
    def __init__(self, ntuple: Any) -> None:
        super().__init__(ntuple)
        self._ntuple = ntuple
        form = ntuple.to_akform()
        form = form[0] if isinstance(form, tuple) else form
        self._add(ak.Array(form.length_zero_array()), ())

    def _add(self, empty: Any, path: tuple[str, ...]) -> None:
        for field in empty.fields:
            self._add(empty[field], (*path, field))
        is_text = empty.layout.parameter("__array__") is not None
        if path and not empty.fields and not is_text and empty.ndim <= 2:
            name = ".".join(path)
            with contextlib.suppress(KeyError):  # as for the members of a pair
                self._columns[name] = self._ntuple[name], ()
                (self.lists if empty.ndim == 2 else self.numbers).append(name)

    def _stops(self, branches: Sequence[Any]) -> list[int]:  # noqa: ARG002
        return [cluster.num_first_entry for cluster in self._ntuple.cluster_summaries]

    def _check_size(self, branch: Any, start: int, stop: int) -> None:
        ntuple = self._ntuple
        own = [
            place
            for place, column in enumerate(ntuple.column_records)
            if column.field_id == branch.field_id
        ]
        clusters = zip(ntuple.cluster_summaries, ntuple.page_link_list, strict=True)
        for cluster, columns in clusters:
            first, last = (
                cluster.num_first_entry,
                cluster.num_first_entry + cluster.num_entries,
            )
            if first >= stop or last <= start:
                continue
            for place in (place for place in own if place < len(columns)):
                count = sum(abs(page.num_elements) for page in columns[place].pages)
                if count > MAX_PARTICLES * cluster.num_entries:
                    raise too_many(first, last - first, count)


def tables_of(directory: Any) -> dict[str, _Table]:
    """Return every tree in the file, by its path."""
    kinds = directory.classnames(cycle=False, filter_classname=["TTree", "*RNTuple"])
    trees = {n: directory[n] for n, kind in kinds.items() if "Experimental" not in kind}
    for name in kinds:
        if (
            name not in trees
            or trees[name].member("fVersionEpoch", none_if_missing=True) == 0
        ):
            raise ValueError(
                f"{name} is an RNTuple from before format 1.0, which uproot cannot "
                "read. Write it again as a TTree, or with ROOT 6.34 or later"
            )
    return {
        name: (_Tree if tree.classname == "TTree" else _NTuple)(tree)
        for name, tree in trees.items()
    }
