"""Les Houches event files.

pylhe reads the lines of each event. The events are found here, because pylhe's own
loop stops with a mere warning at a cut, and needs headers to be well-formed XML.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._extras import require
from ..._limits import MAX_RECORD_LENGTH
from ..record import Decays, Record
from ..request import Request
from ..source import Source
from .events import Events, source_of
from .lhe_header import Header, Weights
from .lines import Block, DamageError, to_number
from .markup import Pieces, read_pieces

START = re.compile(r"<LesHouchesEvents\b")
_ROWS_AT_ONCE = 2**14
_EVENT_FIELDS, _PARTICLE_FIELDS = 6, 13


class _Event(NamedTuple):
    rows: list[tuple[float, ...]]  # code, status, two mothers, px, py, pz and E
    weight: float


def _parse(kind: Any, n_fields: int, text: str, line: int) -> Any:
    words = text.split()
    if len(words) < n_fields:
        raise DamageError(f"line {line} has {len(words)} fields, not {n_fields}")
    try:
        return kind.fromstring(text)
    except (ValueError, OverflowError):
        numbers = [to_number(word, line) for word in words[:n_fields]]
    try:
        return kind.fromstring(" ".join(map(repr, numbers)))
    except (ValueError, OverflowError):
        raise DamageError(f"line {line} has a code that is no integer") from None


def _is_particle(text: str) -> bool:
    words = text.split()
    return len(words) == _PARTICLE_FIELDS and all(
        word.lstrip("+-").isdigit() for word in words[:6]
    )


def _event(pieces: Pieces, pylhe: Any, request: Request, header: Header) -> _Event:
    """Read from after ``<event>`` to ``</event>``."""
    info = None
    is_extra = False  # weights, scales and the like follow the particles
    weights = None if request.weight is None else Weights(header)
    rows: list[tuple[float, ...]] = []
    for line, tag, text in pieces:
        if tag in ("event", "LesHouchesEvents", "/LesHouchesEvents"):
            raise DamageError(f"it is not closed before line {line}")
        if tag == "/event":
            if info is None or len(rows) != info.nparticles:
                declared = "none" if info is None else info.nparticles
                raise DamageError(
                    f"it has {len(rows)} particles, but declares {declared}"
                )
            return _Event(rows, weights.choose(request) if weights else info.weight)
        is_extra = is_extra or tag is not None
        if is_extra:
            if weights is not None:
                weights.add(line, tag, text)
        elif info is None:
            if _is_particle(text):
                raise DamageError(f"its first line is lost, before line {line}")
            info = _parse(pylhe.LHEEventInfo, _EVENT_FIELDS, text, line)
            if info.nparticles > MAX_RECORD_LENGTH:
                raise DamageError(f"it declares over {MAX_RECORD_LENGTH:,} particles")
        elif len(rows) < info.nparticles:
            if len(text.split()) > _PARTICLE_FIELDS and "#" not in text:
                raise DamageError(f"line {line} has too many fields")
            p = _parse(pylhe.LHEParticle, _PARTICLE_FIELDS, text, line)
            rows.append((p.id, p.status, p.mother1, p.mother2, p.px, p.py, p.pz, p.e))
        elif _is_particle(text):
            raise DamageError(f"line {line} is a particle more than it declares")
    raise DamageError("the file is cut off before </event>")


def _events(
    pieces: Pieces, request: Request, header: Header, warnings: list[str]
) -> Iterator[_Event]:
    pylhe = require("pylhe", "files")
    n_events, n_unclosed, in_header = 0, 0, False
    try:
        for line, tag, text in pieces:
            n_unclosed += (tag == "LesHouchesEvents") - (tag == "/LesHouchesEvents")
            if tag in ("header", "/header", "/init"):
                in_header = tag == "header"
                header.add(tag, text)
            elif in_header or tag in ("weight", "weightinfo"):
                header.add(tag, text)
            elif tag == "event":
                yield _event(pieces, pylhe, request, header)
                n_events += 1
            elif tag == "/event" or (tag is None and _is_particle(text)):
                raise DamageError(f"its <event> is lost, before line {line}")
        if in_header:
            raise DamageError("the file is cut off in its header")
    except DamageError as error:
        raise ValueError(f"event {n_events} is damaged: {error}") from None
    if n_unclosed > 0:
        warnings.append(
            f"the footer </LesHouchesEvents> is missing. All {n_events:,} events are "
            "whole, but the writer may have been stopped early"
        )


def _gather(events: list[_Event], header: Header) -> Events:
    counts = np.array([len(event.rows) for event in events], np.int64)
    table = np.array([row for event in events for row in event.rows]).reshape(-1, 8).T
    codes, status, *mothers = table[:4].astype(np.int64)
    record = Record.of(counts, table[4:].copy(), codes, status)
    record.decays = lambda _: Decays.of_mothers(counts, np.array(mothers) - 1)
    if header.charges:
        record.stored_charges = lambda: header.charges_of(codes)
    return record, {"weight": np.array([event.weight for event in events], np.float64)}


def _runs(events: Iterable[_Event], header: Header) -> Iterator[Events]:
    held, size = [], 0
    for event in events:
        held.append(event)
        if (size := size + 1 + len(event.rows)) >= _ROWS_AT_ONCE:
            yield _gather(held, header)
            held, size = [], 0
    if held:
        yield _gather(held, header)


def open_particles(blocks: Iterable[Block], request: Request) -> Source:
    """Read the outgoing particles, which are usually partons."""
    warnings: list[str] = []
    if {"b", "c"} & set(request.flavours):
        warnings.append(
            f"{request.spell('ghosts')} finds hadrons, and Les Houches events usually "
            "have only partons"
        )
    header = Header()
    events = _runs(_events(read_pieces(blocks), request, header, warnings), header)
    return source_of(events, ("weight",), request, warnings)
