"""HepMC 2 and 3 text.

HepMC's own readers take a word that is no number for zero, can accept half an event,
and need quadratic time for a large one. So the few lines that matter are read here.
"""

from __future__ import annotations

import itertools
import re
from collections import defaultdict, deque
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..._limits import MAX_RECORD_LENGTH
from ..source import Request, Source
from .lines import (
    MOMENTUM,
    DamageError,
    Lines,
    TextEvent,
    in_chunks,
    to_integer,
    to_number,
)

START = re.compile(r"HepMC::(Asciiv3|IO_GenEvent)-START_EVENT_LISTING")
_END = re.compile(r"HepMC::(Asciiv3|IO_GenEvent)-END_EVENT_LISTING")
_PARTICLE_LINE = re.compile(r"\s*P(\s+-?\d+){2}(\s+[-+.\deE]+){7,}\s*")
_PER_GEV = {"GEV": 1, "MEV": 1000}
_LINES_AT_ONCE = 4096


class _Event:
    """The lines of one event. Subclasses know the two versions' columns."""

    width: int  # how many numbers of a particle's line are read
    columns: tuple[int, ...]  # among them, those of the event's table

    def __init__(self, words: list[str], line: int) -> None:
        self.number = to_integer(self._word(words, 1, line), line)
        self.weight: float | None = None
        self.per_gev: int | None = None
        self.n_particles = 0
        self._blocks = [np.zeros((0, self.width))]
        self._rows: list[list[str]] = []
        self._lines: list[int] = []

    @staticmethod
    def _word(words: list[str], place: int, line: int) -> str:
        if not 0 <= place < len(words):
            raise DamageError(f"line {line} has too few fields")
        return words[place]

    def _count(self, words: list[str], place: int, line: int) -> int:
        count = to_integer(self._word(words, place, line), line)
        if not 0 <= count <= MAX_RECORD_LENGTH:
            raise DamageError(
                f"line {line} gives the count {count:,}; "
                f"the limit is {MAX_RECORD_LENGTH:,}"
            )
        return count

    def add_units(self, words: list[str], line: int) -> None:
        unit = self._word(words, 1, line)
        if self.per_gev is not None:
            raise DamageError(f"line {line} gives units again: an E line is lost")
        if unit.upper() not in _PER_GEV:
            raise DamageError(f"line {line} has the unknown unit {unit[:40]!r}")
        self.per_gev = _PER_GEV[unit.upper()]

    def add_particle(self, words: list[str], line: int) -> None:
        if len(words) <= self.width:
            raise DamageError(f"line {line} has too few fields")
        self._rows.append(words[1 : self.width + 1])
        self._lines.append(line)
        self.n_particles += 1
        if len(self._rows) == _LINES_AT_ONCE:
            self._convert()

    def _convert(self) -> None:
        if self.n_particles > MAX_RECORD_LENGTH:
            raise DamageError(f"it has over {MAX_RECORD_LENGTH:,} particles, the limit")
        words = itertools.chain.from_iterable(self._rows)
        try:
            block = np.fromiter(map(float, words), np.float64)
        except ValueError:  # the slow way knows more spellings, and the place
            rows = zip(self._rows, self._lines, strict=True)
            block = np.array([[to_number(w, line) for w in row] for row, line in rows])
        block = block.reshape(-1, self.width)
        codes = block[:, [0, self.columns[0], self.columns[-1]]]
        is_whole = ((codes == np.round(codes)) & (abs(codes) < 2**53)).all(axis=1)
        if not is_whole.all():
            line = self._lines[int(is_whole.argmin())]
            raise DamageError(f"line {line} has a code or status that is no integer")
        self._blocks.append(block)
        self._rows, self._lines = [], []

    def add_weights(self, words: list[str], line: int) -> None:
        """Read a W line, which only version 3 has."""

    def add_vertex(self, words: list[str], line: int) -> None:
        raise NotImplementedError

    def _whole(self, table: NDArray[np.float64]) -> NDArray[np.float64]:
        """Check that nothing is missing, and return the rows in HepMC's order."""
        raise NotImplementedError

    def finish(self) -> TextEvent:
        self._convert()
        table = self._whole(np.concatenate(self._blocks))[:, self.columns]
        table[:, MOMENTUM] /= self.per_gev or 1
        weight = 1.0 if self.weight is None else self.weight
        return TextEvent(table, {"event": self.number, "weight": weight})


class _Version3(_Event):
    # P id parent pdg px py pz E mass status
    width, columns = 9, (2, 3, 4, 5, 6, 8)

    def __init__(self, words: list[str], line: int) -> None:
        super().__init__(words, line)
        self._n_vertices = self._count(words, 2, line)
        self._declared = self._count(words, 3, line)
        self._vertices: list[int] = []

    def add_weights(self, words: list[str], line: int) -> None:
        self.weight = next(iter([to_number(word, line) for word in words[1:]]), 1.0)

    def add_vertex(self, words: list[str], line: int) -> None:
        if len(self._vertices) == self._n_vertices:
            raise DamageError(f"line {line} is a vertex more than its E line declares")
        self._vertices.append(to_integer(self._word(words, 1, line), line))
        for word in words[words.index("@") + 1 :] if "@" in words else ():
            to_number(word, line)

    def add_particle(self, words: list[str], line: int) -> None:
        if len(words) > self.width + 1:
            raise DamageError(f"line {line} has too many fields")
        _Event.add_particle(self, words, line)

    def _whole(self, table: NDArray[np.float64]) -> NDArray[np.float64]:
        if len(table) != self._declared:
            raise DamageError(
                f"it has {len(table)} particles, "
                f"but its E line declares {self._declared}"
            )
        misplaced = table[:, 0] != np.arange(1, len(table) + 1)
        if misplaced.any():
            raise DamageError(f"particle {misplaced.argmax() + 1} is lost or misplaced")
        parents = table[:, 1]
        if lost := set(parents[parents < 0].tolist()).difference(self._vertices):
            raise DamageError(f"the line of vertex {max(lost):g} is lost")
        return table


class _Version2(_Event):
    # P barcode pdg px py pz E mass status theta phi end_vertex n_flows ...
    width, columns = 12, (1, 2, 3, 4, 5, 7)
    _END_VERTEX = 10

    def __init__(self, words: list[str], line: int) -> None:
        super().__init__(words, line)
        self._n_vertices = self._count(words, 8, line)
        place = 12 + self._count(words, 11, line)  # past the random states
        if n_weights := self._count(words, place, line):
            self._word(words, place + n_weights, line)
            self.weight = to_number(words[place + 1], line)
        self._vertices: dict[int, range] = {}  # the rows that follow each one's line
        self._last, self._expected = 0, 0

    def _check_last_vertex(self) -> None:
        if self.n_particles != self._expected:
            rows = self._vertices.get(self._last, range(0))
            raise DamageError(
                f"vertex {self._last} has {self.n_particles - rows.start} particles, "
                f"but its V line declares {len(rows)}"
                if self._vertices
                else "its first V line is lost"
            )

    def add_vertex(self, words: list[str], line: int) -> None:
        self._check_last_vertex()
        if len(self._vertices) == self._n_vertices:
            raise DamageError(f"line {line} is a vertex more than its E line declares")
        self._expected += self._count(words, 7, line) + self._count(words, 8, line)
        for word in words[3:7]:
            to_number(word, line)
        self._last = to_integer(words[1], line)
        self._vertices[self._last] = range(self.n_particles, self._expected)

    def add_particle(self, words: list[str], line: int) -> None:
        if "P" in words[1:] or (len(words) > 13 and words[12] == "0"):
            raise DamageError(f"line {line} has too many fields")
        _Event.add_particle(self, words, line)

    def _whole(self, table: NDArray[np.float64]) -> NDArray[np.float64]:
        self._check_last_vertex()
        if len(self._vertices) != self._n_vertices:
            raise DamageError(
                f"it has {len(self._vertices)} vertices, "
                f"but its E line declares {self._n_vertices}"
            )
        return table[
            _ancestors_first(self._vertices, table[:, self._END_VERTEX].tolist())
        ]


def _ancestors_first(vertices: dict[int, range], ends: list[float]) -> list[int]:
    """Order the rows of a version 2 event as the HepMC3 library numbers them.

    It goes breadth first from the beams, and takes a vertex after its ancestors.
    """
    incoming: dict[float, list[tuple[int, int]]] = defaultdict(list)
    for vertex, rows in vertices.items():
        for row in rows:
            incoming[ends[row]].append((row, vertex))
    queue: deque[float] = deque(
        ends[row]
        for vertex, rows in vertices.items()
        for row in rows
        if ends[row] in vertices and (ends[row] == vertex or vertex not in incoming)
    )
    seen, done = set(queue), set()
    order: dict[int, None] = {}
    while queue:
        here = queue[0]
        parents = [] if here in done else [parent for _, parent in incoming[here]]
        if unseen := list(dict.fromkeys(p for p in parents if p not in seen)):
            seen.update(unseen)
            queue.extendleft(unseen)
            continue
        queue.popleft()
        if here in done:
            continue
        done.add(here)
        order.update(dict.fromkeys(row for row, _ in incoming[here]))
        for row in vertices[int(here)]:
            order[row] = None
            if ends[row] in vertices and ends[row] not in seen:
                seen.add(ends[row])
                queue.append(ends[row])
    return list(
        order | dict.fromkeys(range(len(ends)))
    )  # and any that no beam leads to


class _Reader:
    """Follows the listings of a file, which may have other text between them."""

    def __init__(self, warnings: list[str]) -> None:
        self._warnings = warnings
        self._version: type[_Event] | None = None  # None outside a listing
        self._event: _Event | None = None
        self._n_events, self._n_unclosed = 0, 0
        self._optional_lines: dict[str, bool] | None = None

    def _close_event(self) -> Iterator[TextEvent]:
        if (event := self._event) is None:
            return
        finished = event.finish()
        # Old files lack these lines. But if only some events do, they were lost.
        lines = {"U": event.per_gev is not None}
        lines["W"] = isinstance(event, _Version3) and event.weight is not None
        self._optional_lines = self._optional_lines or lines
        for key, present in lines.items():
            if present != self._optional_lines[key]:
                which = "the events before it lack" if present else "it lacks"
                raise DamageError(f"{which} the {key} line that the others have")
        self._event, self._n_events = None, self._n_events + 1
        yield finished

    def _add(self, words: list[str], line: int) -> None:
        key, event = words[0], self._event
        if event is None:
            if key != "W":  # before the first event, it names the weights
                raise DamageError(f"line {line} is in no event: an E line is lost")
        elif key == "P":
            event.add_particle(words, line)
        elif key == "V":
            event.add_vertex(words, line)
        elif key == "U":
            event.add_units(words, line)
        elif event.n_particles == 0:  # later, it names the weights of a new run
            event.add_weights(words, line)

    def _marker(self, text: str, line: int) -> Iterator[TextEvent]:
        if _END.search(text):
            yield from self._close_event()
            self._version = None
        if start := START.search(text):
            yield from self._close_event()
            self._n_unclosed += self._version is not None
            self._version = _Version3 if start[1] == "Asciiv3" else _Version2
            self._optional_lines = None
        elif self._version is not None and text.startswith(("P ", "V ", "E ")):
            raise DamageError(f"line {line} is cut off, and another file follows it")

    def _read(self, lines: Lines) -> Iterator[TextEvent]:
        for line, text in lines:
            if text.startswith("A "):  # attributes are half of some files
                continue
            if "HepMC::" in text:
                yield from self._marker(text, line)
            elif self._version is None:
                if _PARTICLE_LINE.fullmatch(text):
                    raise DamageError(
                        f"line {line} is a particle outside any listing: "
                        "the line START_EVENT_LISTING is lost"
                    )
            elif (words := text.split()) and words[0] in ("P", "V", "U", "W", "E"):
                if words[0] == "E":
                    yield from self._close_event()
                if text[-1] != "\n":
                    raise DamageError(f"the file is cut off in line {line}")
                if words[0] == "E":
                    self._event = self._version(words, line)
                else:
                    self._add(words, line)
        yield from self._close_event()
        if self._version is not None or self._n_unclosed:
            self._warnings.append(
                f"the footer END_EVENT_LISTING is missing. All {self._n_events:,} "
                "events are whole, but the writer may have been stopped early"
            )

    def events(self, lines: Lines) -> Iterator[TextEvent]:
        """Yield whole events, and name the first that is not."""
        try:
            yield from self._read(lines)
        except DamageError as error:
            number = (
                f" (numbered {self._event.number} in the file)" if self._event else ""
            )
            raise ValueError(
                f"event {self._n_events} is damaged{number}: {error}"
            ) from None


def open_particles(lines: Lines, request: Request) -> Source:
    """Read the final-state particles, in GeV."""
    warnings: list[str] = []
    identity = {"event": np.int64, "weight": np.float64}
    chunks = in_chunks(_Reader(warnings).events(lines), identity, request)
    return Source("final state", None, chunks, tuple(identity), True, [], warnings)
