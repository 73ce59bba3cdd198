"""The lines of HepMC's version 2, called IO_GenEvent."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from ..._arrays.nesting import Integers, offsets_of
from ..._kernels.reading.ancestry import Graph, Walk, ancestors_first
from ..record import Decays, Record
from .events import Events
from .listing import Listing, Run, Vertices
from .words import Words, refuse


def _codes(words: Words) -> Integers:
    """Return the rows of codes, statuses and end vertices."""
    # P barcode code px py pz E mass status theta phi end_vertex n_flows (index flow)...
    extra = words.counts - 13 - 2 * words.integers(12)[0]
    refuse(
        extra != 0,
        words.lines,
        lambda n: (
            f"line {words.lines[n]} has {words.counts[n]} fields, which is too "
            f"{'many' if extra[n] > 0 else 'few'} for its colour flow"
        ),
    )
    words.numbers(9, 10)
    return words.integers(1, 2, 8, 11)[1:]


def _order(graph: Graph) -> Integers:
    n_particles, n_vertices = len(graph.end), len(graph.particles)
    walk = Walk(
        first_in=np.zeros(n_vertices, np.int64),
        next_in=np.zeros(n_particles, np.int64),
        state=np.zeros(n_vertices, np.int64),
        is_placed=np.zeros(n_particles, np.int64),
        queue=np.zeros(n_vertices + n_particles, np.int64),
        stack=np.zeros(n_vertices, np.int64),
    )
    order = np.empty(n_particles, np.int64)
    ancestors_first(graph, walk, order)
    return order


class Version2(Listing):
    """Each particle follows its vertex. An event's N line names its weights."""

    keys = b"ENUVP"

    def _split_names(self, line: str) -> list[str]:
        return re.findall(r'"([^"]*)"', line)

    def _doubt_first(self, names: list[str]) -> None:
        self.warn(
            "no weight has a usual name for the nominal one, so the first by name, "
            f"{names[0]!r}, is taken. Choose with {self.request.spell('weight')}"
        )

    def _weights(self, run: Run) -> NDArray[np.float64]:
        place = 12 + run.heads.sizes(11)  # past the random states
        counts = run.heads.sizes(place)
        refuse(
            run.heads.counts > place + 1 + counts,
            run.heads.lines,
            "has too many fields",
        )
        rows, _, n_lines = run.find("N")
        return self.weights(
            run.heads,
            run.heads.ranges(place + 1, counts),
            counts,
            run.heads.lines,
            run.lines[rows].decode(),
            np.cumsum(n_lines),
        )

    def _read(self, run: Run) -> Events:
        identity = {"event": run.heads.integers(1)[0], "weight": self._weights(run)}
        rows, events, counts = run.find("P")
        vertex_rows, vertex_events, n_vertices = run.find("V")
        words = Words(run.lines, rows)
        codes, status, ends = _codes(words)
        momenta = self.momenta(run, counts, words, 3)
        # V barcode status x y z t n_orphans n_out ...
        words = Words(run.lines, vertex_rows)
        words.numbers(3, 4, 5, 6)
        barcodes, declared = words.integers(1)[0], words.sizes(7) + words.sizes(8)

        first = np.append(np.searchsorted(rows, vertex_rows), len(rows))
        is_early = first[offsets_of(n_vertices)[:-1]] != offsets_of(counts)[:-1]
        refuse(is_early, run.heads.lines, lambda _: "its first V line is lost")
        lines, listed = run.lines.numbers[vertex_rows], np.diff(first)
        refuse(
            listed != declared,
            lines,
            lambda n: (
                f"vertex {barcodes[n]} has {listed[n]} particles, "
                f"but its V line declares {declared[n]}"
            ),
        )
        run.compare(n_vertices, run.heads.sizes(8), "vertices")
        vertices = Vertices(vertex_events, barcodes)
        refuse(vertices.is_repeated, lines, "repeats a vertex")

        origin = np.repeat(np.arange(len(listed)), listed)
        end = vertices.find(events, ends)
        order = _order(Graph(offsets_of(n_vertices), first, origin, end))

        def decays(_n_events: int) -> Decays:
            origins, ends = origin[order], end[order]
            born = np.flatnonzero(origins != ends)
            ending = np.flatnonzero(ends >= 0)
            return Decays(
                np.r_[len(rows) + origins[born], ending],
                np.r_[born, len(rows) + ends[ending]],
            )

        record = Record(
            counts,
            lambda rows: momenta(order[rows]),
            codes[order],
            status[order],
            decays,
        )
        return record, identity
