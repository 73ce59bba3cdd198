"""HepMC 2 and 3 text: its listings, and the runs of whole events in them.

HepMC's own readers take a word that is no number for zero, can accept half an event,
and need quadratic time for a large one. So the few lines that matter are read here.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from ..._limits import MAX_RECORD_LENGTH
from ..request import Request
from ..source import Source
from .events import Events, source_of
from .hepmc2 import Version2
from .hepmc3 import Version3
from .lines import Block, DamageError
from .listing import Listing
from .words import Lines

START = re.compile(r"HepMC::(Asciiv3|IO_GenEvent)-START_EVENT_LISTING")
_END = re.compile(r"HepMC::(Asciiv3|IO_GenEvent)-END_EVENT_LISTING")
_PARTICLE_LINE = re.compile(r"\s*P(\s+-?\d+){2}(\s+[-+.\deE]+){7,}\s*")
_MOST_BYTES = 500 * MAX_RECORD_LENGTH  # in one event


def _markers(block: Block) -> list[int]:
    """Return the lines that start or end a listing, or give the version."""
    rows, text, start, end = [], block.text, block.offsets[0], block.offsets[-1]
    while (colon := text.find(b":", start, end)) >= 0:  # one byte is found much faster
        if (position := text.find(b"HepMC::", max(colon - 5, start), end)) < 0:
            break
        row = block.row_of(position)
        if not text.startswith(b"A ", block.offsets[row]):
            rows.append(row)
        start = block.offsets[row + 1]
    return rows


class _Reader:
    """Follows the listings of a file, which may have other text between them."""

    def __init__(self, request: Request, warnings: list[str]) -> None:
        self._request, self._warnings = request, warnings
        self._listing: Listing | None = None
        self._held: list[Lines] = []  # the lines of the events that are not yet read
        self._n_events, self._n_unclosed = 0, 0

    def _release(self, *, is_end: bool) -> Iterator[Events]:
        """Read the events that are held, except one that may yet go on."""
        if self._listing is None or not self._held:
            return
        if not is_end and not len(self._held[-1].rows("E")):
            n_lines = sum(map(len, self._held))
            n_bytes = sum(lines.stops[-1] - lines.starts[0] for lines in self._held)
            if n_lines > 3 * MAX_RECORD_LENGTH or n_bytes > _MOST_BYTES:
                raise DamageError(
                    f"it has over {MAX_RECORD_LENGTH:,} particles, the limit"
                )
            return
        lines = Lines.join(self._held)
        cut = len(lines) if is_end else int(lines.rows("E")[-1])
        events = self._listing.read(lines[:cut])
        self._held = [] if is_end else [lines[cut:]]
        if events is not None:
            self._n_events += len(events[0].counts)
            yield events

    def _add(self, block: Block) -> Iterator[Events]:
        if len(block.offsets) < 2:
            return
        if self._listing is None:
            for line, text in enumerate(block.decode().split("\n"), block.first):
                if _PARTICLE_LINE.fullmatch(text):
                    raise DamageError(
                        f"line {line} is a particle outside any listing: "
                        "the line START_EVENT_LISTING is lost"
                    )
            return
        lines = Lines.of(block, self._listing.keys)
        if not len(lines):
            return
        is_cut = lines.text[lines.stops[-1] - 1] != ord("\n")
        if not is_cut:
            yield from self._release(is_end=False)
        self._held.append(lines)
        if is_cut:
            raise DamageError(f"the file is cut off in line {lines.numbers[-1]}")

    def _marker(self, text: str, line: int) -> Iterator[Events]:
        if _END.search(text):
            yield from self._release(is_end=True)
            self._listing = None
        if start := START.search(text):
            yield from self._release(is_end=True)
            self._n_unclosed += self._listing is not None
            version = Version3 if start[1] == "Asciiv3" else Version2
            self._listing = version(self._request, self._warnings)
        elif self._listing is not None and text.startswith(("P ", "V ", "E ")):
            raise DamageError(f"line {line} is cut off, and another file follows it")

    def _read(self, blocks: Iterable[Block]) -> Iterator[Events]:
        for block in blocks:
            done = 0
            for row in _markers(block):
                yield from self._add(block.part(done, row))
                done = row + 1
                yield from self._marker(
                    block.part(row, done).decode(), block.first + row
                )
            yield from self._add(block.part(done))
        yield from self._release(is_end=True)
        if self._listing is not None or self._n_unclosed:
            self._warnings.append(
                f"the footer END_EVENT_LISTING is missing. All {self._n_events:,} "
                "events are whole, but the writer may have been stopped early"
            )

    def events(self, blocks: Iterable[Block]) -> Iterator[Events]:
        """Yield whole events, and name the one that is not."""
        try:
            yield from self._read(blocks)
        except DamageError as error:
            heads = []
            for lines in self._held:
                rows = lines.rows("E")
                heads += lines[rows[lines.numbers[rows] <= error.line]].decode()
            event = self._n_events + max(len(heads) - 1, 0)
            number = re.match(r"E\s+(-?\d{1,20})\s", heads[-1] if heads else "")
            own = f" (numbered {number[1]} in the file)" if number else ""
            raise ValueError(f"event {event} is damaged{own}: {error}") from None


def open_particles(blocks: Iterable[Block], request: Request) -> Source:
    """Read the final-state particles, in GeV."""
    warnings: list[str] = []
    events = _Reader(request, warnings).events(blocks)
    return source_of(events, ("event", "weight"), request, warnings)
