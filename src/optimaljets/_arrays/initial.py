"""A recombination matrix or a set of jets, given by the caller."""

from __future__ import annotations

from typing import Any

import numpy as np
from awkward.contents import Content, EmptyArray
from numpy.typing import NDArray

from .._kernels.core.given import Start
from .._limits import MAX_JETS
from .nesting import Integers, as_lists, flatten, offsets_of, positions
from .particles import Events, as_layout, column_reader, particle_layout

# Lets through the rounding of a z that was stored as float32.
_TOLERANCE = 1e-6


class GivenMatrix:
    """One z[particle, jet] per event, checked a span at a time."""

    def __init__(self, layout: Content, events: Events, name: str) -> None:
        self._events, self._name = events, name
        rows = events.nesting.align(layout, name)
        wrong = rows.counts != events.counts
        if wrong.any():
            event = int(wrong.argmax())
            raise ValueError(
                f"{name} has the wrong shape: {rows.counts[event]} rows for the "
                f"{events.counts[event]} particles of {events.nesting.locate(event)}"
            )
        cells = flatten(rows) if rows.counts.any() else EmptyArray()
        if cells.length and cells.purelist_depth != 2:
            raise ValueError(f"{name} must have the shape events × particles × jets")
        self._rows, present = as_lists(cells)
        self._first_row = offsets_of(events.counts)
        self._read = column_reader(self._rows.content, name)

        self.widths = np.zeros(len(events), np.int64)
        filled = events.counts > 0
        if filled.any():
            firsts = self._first_row[:-1][filled]
            self.widths[filled] = np.maximum.reduceat(self._rows.counts, firsts)
        uneven = self._rows.counts != np.repeat(self.widths, events.counts)
        self._refuse(
            uneven if present is None else uneven & present,
            0,
            "is shorter than the other rows: the shape is wrong",
        )

    def _refuse(self, bad: NDArray[np.bool_], first_row: int, problem: str) -> None:
        if bad.any():
            row = first_row + int(bad.argmax())
            event = int(np.searchsorted(self._first_row, row, side="right")) - 1
            raise ValueError(
                f"{self._name}: the row of {self._events.nesting.locate(event)}, "
                f"particle {row - self._first_row[event]} {problem}"
            )

    def batch(self, span: slice) -> Start:
        """Copy and check a span of events. None counts as zero."""
        rows = slice(self._first_row[span.start], self._first_row[span.stop])
        counts = self._rows.counts[rows]
        z, _ = self._read(positions(self._rows.starts[rows], counts))
        owner = np.repeat(np.arange(len(counts)), counts)
        negative = np.bincount(owner, ~(z >= -_TOLERANCE), len(counts)) > 0
        excess = np.bincount(owner, z, len(counts)) > 1 + _TOLERANCE
        problem = "is off the simplex: z must be finite, z ≥ 0 and its sum at most 1"
        self._refuse(negative | excess, rows.start, problem)
        return Start(
            self.widths[span], offsets_of(counts), z, _no_axes(self._events), False
        )


class GivenAxes:
    """One list of jets per event, of which only the directions matter."""

    def __init__(self, layout: Content, events: Events, name: str) -> None:
        lists = events.nesting.align(layout, name)
        if lists.content.purelist_depth != 1:
            raise ValueError(f"{name} has the wrong shape: too many dimensions")
        self._jets = Events(lists, events.nesting, name)
        self.widths = lists.counts

    def batch(self, span: slice) -> Start:
        """Copy and check a span of events."""
        self._jets.check(span)
        empty: Integers = np.zeros(0, np.int64)
        return Start(
            self.widths[span].copy(), empty, np.zeros(0), self._jets.batch(span), True
        )


Given = GivenMatrix | GivenAxes


def _no_axes(events: Events) -> Any:
    return events.batch(slice(0, 0))


def _within(given: Given, events: Events, name: str, most: int, bound: str) -> None:
    if given.widths.max(initial=0) > most:
        event = int(given.widths.argmax())
        raise ValueError(
            f"{name} has the wrong shape: {given.widths[event]} jets in "
            f"{events.nesting.locate(event)}, more than {bound}"
        )


def read_matrix(z: Any, events: Events, name: str) -> GivenMatrix:
    """Read a z matrix for each event."""
    given = GivenMatrix(as_layout(z, name), events, name)
    _within(given, events, name, MAX_JETS, f"the limit of {MAX_JETS}")
    return given


def read_initial(initial: Any, events: Events, n_jets: int, beta: int) -> Given:
    """Read ``initial``. If ``n_jets`` is 0, any number of jets will do."""
    layout = particle_layout(initial, "initial")
    given: Given
    if _is_matrix(layout, events):
        given = read_matrix(layout, events, "initial")
        widest = given.widths.max(initial=0)
        if widest < min(n_jets, events.longest):
            raise ValueError(
                f"initial has the wrong shape: {widest} columns for n_jets={n_jets}"
            )
    else:
        if beta == 1 and {"axis", "constituents"} <= set(layout.fields):
            layout = layout["axis"]  # of our own jets, which is not their momentum
        given = GivenAxes(layout, events, "initial")
        _within(given, events, "initial", MAX_JETS, f"the limit of {MAX_JETS}")
    if n_jets:
        _within(given, events, "initial", n_jets, f"n_jets={n_jets}")
    return given


def _is_matrix(layout: Content, events: Events) -> bool:
    """Tell z from jets: by its numbers, or if it is empty, by its depth."""
    jet_depth = len(events.nesting.levels) + (not events.nesting.single)
    if not layout.fields and layout.purelist_depth > jet_depth:
        return True
    while layout.is_indexed or layout.is_option or layout.is_list:
        layout = layout.content
    return bool(layout.is_numpy)
