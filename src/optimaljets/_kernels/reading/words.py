"""Split lines into words, and tell which are numbers. pyarrow reads the decimals."""

from __future__ import annotations

from typing import NamedTuple

from ..compiler.jit import Buffer, Kernel, inlined

INTEGER, DECIMAL, OTHER = range(3)
#: How many spare bytes a text must end with, since eight are read at once.
PADDING = 8

_TAB, _NEWLINE, _SPACE, _PLUS, _MINUS, _POINT, _ZERO, _NINE, _E, _SMALL_E = (
    b"\t\n +-.09Ee"
)
_ZEROS, _SIXES, _UPPER_HALVES = (
    0x3030303030303030,
    0x0606060606060606,
    ~0x0F0F0F0F0F0F0F0F,
)
_MOST_DIGITS = 18  # that cannot overflow


class Split(NamedTuple):
    """The words of some lines."""

    first: Buffer  # by line: its first word; and last, the end
    starts: Buffer  # by word: where it is in the text
    kinds: Buffer  # by word: INTEGER, DECIMAL or OTHER
    values: Buffer  # by word: its value, if it is an INTEGER
    sizes: Buffer  # by word: its length


@inlined
def _is_blank(byte: int) -> bool:
    """All from a tab to a space is. A zero, as a crash leaves, is not."""
    return byte >= _TAB and byte <= _SPACE


@inlined
def _after_sign(text: Buffer, at: int) -> int:
    return at + int((text[at] == _PLUS) | (text[at] == _MINUS))


@inlined
def _after_digits(text: Buffer, at: int) -> int:
    while text[at] >= _ZERO and text[at] <= _NINE:
        at += 1
    return at


@inlined
def _eight(text: Buffer, at: int) -> int:
    """Return eight bytes as one number. LLVM makes one load of this."""
    low = text[at] | text[at + 1] << 8 | text[at + 2] << 16 | text[at + 3] << 24
    high = text[at + 4] | text[at + 5] << 8 | text[at + 6] << 16 | text[at + 7] << 24
    return int(low | high << 32)


@inlined
def _after_many_digits(text: Buffer, at: int) -> int:
    while True:
        eight = _eight(text, at)
        # Only in a digit are the upper four bits 3, both as it is and with 6 added.
        if ((eight ^ _ZEROS) | ((eight + _SIXES) ^ _ZEROS)) & _UPPER_HALVES:
            return _after_digits(text, at)
        at += 8


@inlined
def _read_word(text: Buffer, start: int) -> tuple[int, int, int]:
    """Return a word's end, kind and value."""
    at = whole = _after_sign(text, start)
    value = 0
    while text[at] >= _ZERO and text[at] <= _NINE:
        value = 10 * value + (text[at] - _ZERO)
        at += 1
    n_digits = at - whole
    kind = INTEGER if n_digits <= _MOST_DIGITS else DECIMAL
    if text[at] == _POINT:
        end = _after_many_digits(text, at + 1)
        kind, n_digits, at = DECIMAL, n_digits + end - at - 1, end
    if text[at] == _SMALL_E or text[at] == _E:
        power = _after_sign(text, at + 1)
        at = _after_digits(text, power)
        kind = DECIMAL if at > power else OTHER
    while not _is_blank(text[at]):
        kind, at = OTHER, at + 1
    value = -value if text[start] == _MINUS else value
    return at, kind if n_digits > 0 else OTHER, value


@Kernel
def split_words(text: Buffer, lines: Buffer, out: Split) -> bool:
    """Split the lines that start at these places. False if ``out`` is too small.

    Each line must end in a newline.
    """
    count = 0
    for line in range(len(lines)):
        out.first[line], at = count, lines[line]
        while text[at] != _NEWLINE:
            if _is_blank(text[at]):
                at += 1
                continue
            if count == len(out.starts):
                return False
            end, kind, value = _read_word(text, at)
            out.starts[count], out.sizes[count] = at, end - at
            out.kinds[count], out.values[count] = kind, value
            count, at = count + 1, end + (text[end] == _SPACE)
    out.first[len(lines)] = count
    return True


@Kernel
def copy_words(text: Buffer, starts: Buffer, offsets: Buffer, out: Buffer) -> int:
    """Put words side by side, at these offsets. Return how many there are."""
    for word in range(len(starts)):
        start, place = starts[word], offsets[word]
        while place < offsets[word + 1]:  # the next word overwrites any excess
            eight = _eight(text, start)
            for letter in range(8):
                out[place + letter] = eight >> 8 * letter
            start, place = start + 8, place + 8
    return len(starts)
