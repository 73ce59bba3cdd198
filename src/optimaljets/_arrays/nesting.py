"""Separate an array's events from the structure that holds them.

Whatever lies above the events (missing values, reordering, further lists) is
recorded as levels, so that results can be put back in the same shape.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import awkward as ak
import numpy as np
from awkward.contents import (
    Content,
    IndexedOptionArray,
    ListArray,
    ListOffsetArray,
    NumpyArray,
    RegularArray,
    UnionArray,
)
from awkward.index import Index8, Index64
from numpy.typing import NDArray

Integers = NDArray[np.int64]


class Lists(NamedTuple):
    """Lists as ranges of one content, in any order and perhaps with gaps."""

    starts: Integers
    counts: Integers
    content: Content


def integers(index: Any) -> Integers:
    """Read an awkward index, which may be virtual."""
    return np.asarray(index.data[:], dtype=np.int64)


def offsets_of(counts: Integers) -> Integers:
    """Return the edges of consecutive lists with these lengths."""
    offsets = np.zeros(len(counts) + 1, np.int64)
    np.add.accumulate(counts, out=offsets[1:], dtype=np.int64)
    return offsets


def positions(starts: Integers, counts: Integers) -> Integers:
    """Return the position of every element of the given ranges."""
    offsets = offsets_of(counts)
    return np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], counts)


def select_ranges(starts: Integers, counts: Integers) -> slice | Integers:
    """Return the same positions, as a slice if the ranges follow one another."""
    offsets = offsets_of(counts)
    if offsets[-1] > 0 and (starts - offsets[:-1] == starts[0]).all():
        return slice(starts[0], starts[0] + offsets[-1])
    return positions(starts, counts)


def pointers(layout: Content) -> Integers:
    """Return where an indexed or option node points; negative where it is missing."""
    return integers(
        (layout if layout.is_indexed else layout.to_IndexedOptionArray64()).index
    )


def as_lists(layout: Content) -> tuple[Lists, NDArray[np.bool_] | None]:
    """Read an array of lists. If it is optional, also say which are present."""
    if layout.is_numpy:
        layout = layout.to_RegularArray()
    if layout.is_unknown:
        return Lists(np.zeros(0, np.int64), np.zeros(0, np.int64), layout), None
    if layout.is_regular:
        counts = np.full(layout.length, layout.size, np.int64)
        return Lists(offsets_of(counts)[:-1], counts, layout.content), None
    if layout.is_list:
        starts = integers(layout.starts)
        counts = integers(layout.stops)[: len(starts)] - starts
        return Lists(starts, counts, layout.content), None
    if layout.is_union:
        return _merge_union(layout)
    index = pointers(layout)
    inner, present = as_lists(layout.content)
    return _take(inner, present, index, optional=layout.is_option)


def _take(
    lists: Lists, present: NDArray[np.bool_] | None, index: Integers, *, optional: bool
) -> tuple[Lists, NDArray[np.bool_] | None]:
    index = np.maximum(index, -1)  # which picks the appended empty list
    starts, counts = (
        np.append(lists.starts, 0)[index],
        np.append(lists.counts, 0)[index],
    )
    if present is not None:
        present = np.append(present, False)[index]
    elif optional:
        present = index >= 0
    return Lists(starts, counts, lists.content), present


def _merge_union(layout: Content) -> tuple[Lists, NDArray[np.bool_] | None]:
    """Turn a union of lists into lists of a union."""
    parts, flags = zip(*map(as_lists, layout.contents), strict=True)
    sizes = np.array([part.content.length for part in parts])
    content = UnionArray.simplified(
        Index8(np.repeat(np.arange(len(parts), dtype=np.int8), sizes)),
        Index64(positions(np.zeros_like(sizes), sizes)),
        [part.content for part in parts],
    )
    shifted = zip(parts, offsets_of(sizes), strict=False)
    starts = np.concatenate([part.starts + shift for part, shift in shifted])
    merged = Lists(starts, np.concatenate([part.counts for part in parts]), content)
    # awkward makes either every member of a union optional, or none.
    present = None if flags[0] is None else np.concatenate(flags)
    first = offsets_of(np.array([len(part.counts) for part in parts]))
    index = first[integers(layout.tags)] + integers(layout.index)[: layout.length]
    return _take(merged, present, index, optional=False)


class _Level(NamedTuple):
    """One dimension above the particles."""

    present: NDArray[np.bool_] | None  # None unless its lists are optional
    counts: Integers  # of the lists that are present
    size: int | None  # of a regular dimension


@dataclass(frozen=True)
class Nesting:
    """The structure around a flat run of events, outermost level first."""

    levels: tuple[_Level, ...]
    single: bool  # the array was one event, as a flat list

    def wrap(self, content: Content) -> Content:
        """Put one item per event back into the structure."""
        for depth, level in enumerate(reversed(self.levels)):
            if depth > 0 and level.size is not None:
                content = RegularArray(content, level.size, len(level.counts))
            elif depth > 0:
                content = ListOffsetArray(Index64(offsets_of(level.counts)), content)
            if level.present is not None:
                index = np.where(level.present, np.cumsum(level.present) - 1, -1)
                content = IndexedOptionArray.simplified(Index64(index), content)
        return content

    def finish(self, content: Content, attrs: dict[str, Any] | None = None) -> Any:
        """Wrap, and return a high-level array, or a record for a single event."""
        array = ak.Array(self.wrap(content), attrs=attrs)
        return array[0] if self.single else array

    def locate(self, event: int) -> str:
        """Name an event by its place in the array as it was passed."""
        path: list[int] = []
        for depth, level in enumerate(reversed(self.levels)):
            if depth > 0:
                offsets = offsets_of(level.counts)
                parent = int(np.searchsorted(offsets, event, side="right")) - 1
                path.insert(0, event - int(offsets[parent]))
                event = parent
            if level.present is not None:
                event = int(np.flatnonzero(level.present)[event])
        return name_event((event, *path))

    def align(self, layout: Content, name: str) -> Lists:
        """Take one list per event from another array of the same structure."""
        layout = _enclose(layout) if self.single else layout
        for depth, level in enumerate(self.levels):
            innermost = depth == len(self.levels) - 1
            expected = len(level.counts if level.present is None else level.present)
            if layout.length != expected:
                raise ValueError(
                    f"{name} has the wrong shape: {layout.length} events, "
                    f"but particles has {expected}"
                )
            if layout.minmax_depth[0] < 2 and not _is_untyped(layout):
                raise ValueError(f"{name} has the wrong shape: too few dimensions")
            lists, present = _select(*as_lists(layout), level.present)
            above = Nesting(self.levels[: depth + 1], self.single)
            if present is not None and not present.all():
                place = above.locate(int(np.argmin(present)))
                raise ValueError(f"{name} is None in {place}, but particles is not")
            if not innermost and (lists.counts != level.counts).any():
                place = above.locate(int(np.argmax(lists.counts != level.counts)))
                raise ValueError(f"{name} is not nested like particles in {place}")
            layout = layout if innermost else flatten(lists)
        return lists


def name_event(position: tuple[int, ...]) -> str:
    """Put the position of an event, which may be nested, into words."""
    return "event " + ", sublist ".join(map(str, position))


def _is_untyped(layout: Content) -> bool:
    return bool(layout.is_unknown or (layout.is_option and layout.content.is_unknown))


def _enclose(layout: Content) -> Content:
    return ListOffsetArray(Index64(np.array([0, layout.length])), layout)


def _select(
    lists: Lists, present: NDArray[np.bool_] | None, keep: NDArray[np.bool_] | None
) -> tuple[Lists, NDArray[np.bool_] | None]:
    if keep is None:
        return lists, present
    kept = Lists(lists.starts[keep], lists.counts[keep], lists.content)
    return kept, None if present is None else present[keep]


def flatten(lists: Lists) -> Content:
    """Return the elements of the lists, one after another."""
    stops = Index64(lists.starts + lists.counts)
    layout = ListArray(Index64(lists.starts), stops, lists.content)
    packed = layout.to_ListOffsetArray64(True)
    return packed.content[: int(lists.counts.sum())]


def split(layout: Content, name: str) -> tuple[Lists, Nesting]:
    """Return the innermost lists, which are the events, and what holds them."""
    single = depth_of(layout, name) == 1 and not _is_untyped(layout)
    layout = _enclose(layout) if single else layout
    levels = []
    while True:
        lists, present = as_lists(layout)
        lists, _ = _select(lists, None, present)
        while layout.is_indexed or layout.is_option:
            layout = layout.content
        size = layout.size if layout.is_regular else None
        levels.append(_Level(present, lists.counts, size))
        if depth_of(lists.content, name) == 1:
            return lists, Nesting(tuple(levels), single)
        layout = flatten(lists)


def depth_of(layout: Content, name: str) -> int:
    """Count the dimensions above the records."""
    if layout.purelist_depth < 1:
        raise TypeError(f"{name} mixes lists of different depths")
    return int(layout.purelist_depth)


def ragged(counts: Integers, content: Content | NDArray[Any]) -> Content:
    """Make consecutive lists."""
    inner = NumpyArray(content) if isinstance(content, np.ndarray) else content
    return ListOffsetArray(Index64(offsets_of(counts)), inner)
