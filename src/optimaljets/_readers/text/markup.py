"""The tags and the text of XML that need not be well-formed."""

from __future__ import annotations

import re
from collections.abc import Generator, Iterable, Iterator

from .lines import Block, DamageError

#: (line, the tag's name or None, the tag or the text).
Pieces = Iterator[tuple[int, str | None, str]]

_OPENING = re.compile(r"<!--|<!\[CDATA\[|<(/?[A-Za-z][\w:.-]*)[^<>]*>?")
_CLOSING = {"<!--": "-->", "<![CDATA[": "]]>"}
_REST_OF_TAG = re.compile(r"[^<>]*>?")
# Only these are followed over a line's end: a header's "pt<ptmax" is no tag.
_LONG_TAGS = ("event", "wgt")
_EVENT = re.compile(r"<event\b")


def _lines(blocks: Iterable[Block]) -> Iterator[tuple[int, str]]:
    for block in blocks:
        yield from enumerate(block.decode().removesuffix("\n").split("\n"), block.first)


def _text(line: int, text: str) -> Pieces:
    if text.strip()[:1] not in ("", "#"):
        yield line, None, text


def _section(
    lines: Iterator[tuple[int, str]], opening: str, line: int, text: str
) -> Generator[tuple[int, str | None, str], None, tuple[int, str]]:
    """Pass a comment, or yield the text of CDATA. Return the line and the rest."""
    start, hides_event, is_comment = line, False, opening == "<!--"
    while True:
        inside, closing, rest = text.partition(_CLOSING[opening])
        if not is_comment:
            yield from _text(line, inside)
        elif hides_event and opening in inside:
            break
        if closing:
            return line, rest
        hides_event = hides_event or _EVENT.search(inside) is not None
        if (following := next(lines, None)) is None:
            break
        line, text = following
    if hides_event:
        raise DamageError(f"the {opening} in line {start} is not closed")
    return line, ""


def read_pieces(blocks: Iterable[Block]) -> Pieces:
    """Yield tags and text, without comments and blanks."""
    lines = _lines(blocks)
    for line, text in lines:
        position = 0
        while match := _OPENING.search(text, position):
            yield from _text(line, text[position : match.start()])
            tag, name, position = match[0], match[1], match.end()
            if name is None:
                line, text = yield from _section(lines, tag, line, text[position:])
                position = 0
                continue
            while name in _LONG_TAGS and position == len(text) and tag[-1] != ">":
                line, text = next(lines, (line, ">"))
                position = len(rest := _REST_OF_TAG.findall(text)[0])
                tag = f"{tag[-1000:]} {rest}"
            yield line, name, tag
        yield from _text(line, text[position:])
