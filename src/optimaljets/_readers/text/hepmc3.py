"""The lines of HepMC's version 3, called Asciiv3."""

from __future__ import annotations

import functools
import re

import numpy as np
from numpy.typing import NDArray

from ..._arrays.nesting import Integers, offsets_of
from ..record import Decays, Record
from .events import Events
from .lines import to_integer
from .listing import Listing, Run, Vertices
from .words import Lines, Words, refuse

_INCOMING = re.compile(r"\[([^\]]*)")


def _incoming(lines: Lines, sizes: Integers) -> tuple[Integers, Integers]:
    """Return each particle that enters a vertex, counted from 0, and that vertex."""
    pairs = [
        (to_integer(word, line) - 1, vertex)
        for vertex, (text, line) in enumerate(
            zip(lines.decode(), lines.numbers, strict=True)
        )
        for found in _INCOMING.findall(text)
        for word in found.replace(",", " ").split()
    ]
    particles, vertices = np.array(pairs, np.int64).reshape(-1, 2).T
    is_absent = (particles < 0) | (particles >= sizes[vertices])
    refuse(is_absent, lines.numbers[vertices], "names a particle that the event lacks")
    return particles, vertices


class Version3(Listing):
    """A W line holds an event's weights, or elsewhere their names."""

    keys = b"EUWVP"
    _n_weights = 0  # of the first event that has any

    def _split_names(self, line: str) -> list[str]:
        text = line[1:].strip()
        return text.removesuffix("\\|").split("\\|") if "\\|" in text else text.split()

    def _weights(self, run: Run, particle_rows: Integers) -> NDArray[np.float64]:
        rows, events, _ = run.find("W")
        n_before = np.searchsorted(particle_rows, [rows, run.starts[events]])
        has_values = (n_before[0] == n_before[1]) & (np.diff(events, prepend=-1) > 0)
        words, names = Words(run.lines, rows[has_values]), rows[~has_values]
        counts, lines = np.zeros(len(run), np.int64), run.heads.lines.copy()
        counts[events[has_values]] = words.counts - 1
        lines[events[has_values]] = words.lines
        weights = self.weights(
            words,
            words.ranges(1, words.counts - 1),
            counts,
            lines,
            run.lines[names].decode(),
            np.searchsorted(names, run.starts),
        )
        self._n_weights = self._n_weights or next(iter(counts[counts > 0]), 0)
        if not self.names and (counts[counts > 0] != self._n_weights).any():
            self.warn("events have different numbers of weights, so some may be lost")
        return weights

    def _read(self, run: Run) -> Events:
        # E number vertices particles
        numbers, declared = run.heads.integers(1)[0], run.heads.sizes(3)
        rows, events, counts = run.find("P")
        vertex_rows, vertex_events, n_vertices = run.find("V")
        run.compare(counts, declared, "particles")
        # P id parent code px py pz E mass status
        words = Words(run.lines, rows)
        momenta = self.momenta(run, counts, words, 4)
        refuse(words.counts > 10, words.lines, "has too many fields")
        ids, parents, codes, status = words.integers(1, 2, 3, 9)
        # V id status [incoming] @ x y z t
        words = Words(run.lines, vertex_rows)
        words.ranges(position := words.after("@"), words.counts - position)
        vertices = Vertices(vertex_events, words.integers(1)[0])
        # A vertex with one incoming particle needs no line, so there may be fewer.
        run.compare(n_vertices, np.minimum(run.heads.sizes(2), n_vertices), "vertices")

        lines, first = run.lines.numbers[rows], offsets_of(counts)
        expected = np.arange(1, len(rows) + 1) - first[events]
        refuse(
            ids != expected,
            lines,
            lambda n: f"particle {expected[n]} is lost or misplaced",
        )
        born = np.flatnonzero(parents < 0)
        origins = vertices.find(events[born], parents[born])
        refuse(
            origins < 0,
            lines[born],
            lambda n: f"the line of vertex {parents[born[n]]} is lost",
        )

        @functools.cache
        def decays(n_events: int) -> Decays:
            refuse(
                parents > counts[events], lines, "names a parent that the event lacks"
            )
            direct = np.flatnonzero(parents > 0)
            wanted = vertex_events < n_events  # these lines are slow to read
            entering, ends = _incoming(
                run.lines[vertex_rows[wanted]], counts[vertex_events[wanted]]
            )
            return Decays(
                np.r_[
                    first[events[direct]] + parents[direct] - 1,
                    len(rows) + origins,
                    first[vertex_events[ends]] + entering,
                ],
                np.r_[direct, born, len(rows) + ends],
            )

        if self.request.ghosts:
            decays(len(counts))  # now, while a damaged line can be traced to its event
        record = Record(counts, momenta, codes, status, decays)
        return record, {"event": numbers, "weight": self._weights(run, rows)}
