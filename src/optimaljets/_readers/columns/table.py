"""What a ROOT tree, a Parquet file and an array have in common."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import numpy as np
from awkward.contents import Content

from ..._arrays.nesting import Integers, as_lists, flatten
from ..._arrays.particles import column_reader

_ENOUGH = 2000  # values, to tell what a column holds


class Table(Protocol):
    """A tree, a Parquet file or an array."""

    n_events: int
    lists: list[str]  # the columns with one list per event
    numbers: list[str]  # and those with one number

    def chunks(
        self, columns: Sequence[str], size: int | None
    ) -> Iterator[dict[str, Any]]:
        """Read these columns, in at least one chunk."""

    def read(self, columns: Sequence[str], start: int, stop: int) -> dict[str, Any]:
        """Read these columns for some events, even while chunks are being read."""


def counts_of(column: Any) -> Integers:
    """Return the length of each event's list."""
    return as_lists(column.layout)[0].counts


def flat(column: Any) -> tuple[Integers, Content]:
    """Return the length of each event's list, and the values one after another."""
    lists, _ = as_lists(column.layout)
    return lists.counts, flatten(lists)


def to_integers(values: Content, name: str) -> Integers:
    """Read codes or indices. None is read as 0."""
    with np.errstate(invalid="ignore"):
        return column_reader(values, name)(slice(None))[0].astype(np.int64)


def first_values(table: Table, column: str) -> Integers:
    """Return the codes with which a column starts, or none if it holds no numbers."""
    seen = np.zeros(0, np.int64)
    for columns in table.chunks([column], None):
        try:
            seen = np.append(seen, to_integers(flat(columns[column])[1], column))
        except TypeError:
            break
        if len(seen) >= _ENOUGH:
            break
    return seen
