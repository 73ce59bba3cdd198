"""Les Houches event files.

pylhe reads the lines of each event. The events are found here, because pylhe's own
loop stops with a mere warning at a cut, and needs headers to be well-formed XML.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._extras import require
from ..._limits import MAX_RECORD_LENGTH
from ..source import Request, Source
from .lines import DamageError, Lines, TextEvent, in_chunks, to_number

START = re.compile(r"<LesHouchesEvents\b")
_TAG = re.compile(r"(<!--|-->|<!\[CDATA\[|\]\]>|</?[A-Za-z][^<>]*>?)")
_NAME = re.compile(r"<(/?[\w:.-]+)")
_EVENT_FIELDS, _PARTICLE_FIELDS = 6, 13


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


def _pieces(lines: Lines) -> Iterator[tuple[int, str | None, str]]:
    """Yield (line, tag's name, text), without comments and blanks."""
    in_comment = False
    for line, text in lines:
        for piece in _TAG.split(text) if "<" in text or ">" in text else (text,):
            if in_comment or piece == "<!--":
                in_comment = piece != "-->"
            elif name := _NAME.match(piece):
                yield line, name[1], ""
            elif piece.strip()[:1] not in ("", "#") and not _TAG.fullmatch(piece):
                yield line, None, piece


def _is_particle(text: str) -> bool:
    words = text.split()
    return len(words) == _PARTICLE_FIELDS and all(
        word.lstrip("+-").isdigit() for word in words[:6]
    )


def _event(pieces: Iterator[tuple[int, str | None, str]], pylhe: Any) -> TextEvent:
    """Read from after ``<event>`` to ``</event>``."""
    info, is_extra = None, False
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
            return TextEvent(np.array(rows).reshape(-1, 6), {"weight": info.weight})
        if tag is not None:  # weights, scales and the like follow the particles
            is_extra = True
        elif is_extra:
            continue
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
            rows.append((p.id, p.px, p.py, p.pz, p.e, p.status))
        elif _is_particle(text):
            raise DamageError(f"line {line} is a particle more than it declares")
    raise DamageError("the file is cut off before </event>")


def _events(lines: Lines, warnings: list[str]) -> Iterator[TextEvent]:
    pylhe, pieces = require("pylhe", "files"), _pieces(lines)
    n_events, n_unclosed, in_header = 0, 0, False
    try:
        for line, tag, text in pieces:
            n_unclosed += (tag == "LesHouchesEvents") - (tag == "/LesHouchesEvents")
            if tag in ("header", "/header", "/init"):
                in_header = tag == "header"
            elif in_header:
                continue
            elif tag == "event":
                yield _event(pieces, pylhe)
                n_events += 1
            elif tag == "/event" or _is_particle(text):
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


def open_particles(lines: Lines, request: Request) -> Source:
    """Read the outgoing particles, which are usually partons."""
    warnings: list[str] = []
    chunks = in_chunks(_events(lines, warnings), {"weight": np.float64}, request)
    return Source("final state", None, chunks, ("weight",), True, [], warnings)
