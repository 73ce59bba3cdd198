"""Split lines into words, tell which are numbers, and read the plain decimals.

pyarrow's parser would take as long as all the rest of reading a HepMC file. What is
unusual or in doubt here is left to Python's ``float``.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..compiler.jit import Buffer, Kernel, inlined

INTEGER, DECIMAL, OTHER = range(3)
#: The tables of powers of ten reach this far to either side.
MOST_POWER = 200
#: How many spare bytes a text must end with, since eight are read at once.
PADDING = 8

_TAB, _NEWLINE, _SPACE = b"\t\n "
_PLUS, _MINUS, _POINT = b"+-."
_ZERO, _NINE = b"09"
_E, _SMALL_E = b"Ee"
# These have one value in each of eight bytes.
_ZEROS = 0x3030303030303030
_SIXES = 0x0606060606060606
_UPPER_HALVES = ~0x0F0F0F0F0F0F0F0F

_MOST_DIGITS = 18  # that cannot overflow
# A whole number under these can take one more digit, or eight more.
_ROOM_FOR_ONE = 10 ** (_MOST_DIGITS - 1)
_ROOM_FOR_EIGHT = 10 ** (_MOST_DIGITS - 8)
_SPLITTER = 2.0**27 + 1  # Veltkamp's, for the 53 bits of a float64
# Far more than the relative error of a product's low part. If the rounded sum is the
# same with that part this much smaller and larger, the rounding is right.
_LOW_PART_MARGIN = 1e-9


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
def _are_digits(eight: int) -> bool:
    # Only in a digit are the upper four bits 3, both as it is and with 6 added.
    return ((eight ^ _ZEROS) | ((eight + _SIXES) ^ _ZEROS)) & _UPPER_HALVES == 0


@inlined
def _value_of(eight: int) -> int:
    """Read eight digits, by joining neighbours three times."""
    value = eight - _ZEROS
    value = (10 * value + (value >> 8)) & 0x00FF00FF00FF00FF
    value = (100 * value + (value >> 16)) & 0x0000FFFF0000FFFF
    return (10_000 * value + (value >> 32)) & 0xFFFFFFFF


@inlined
def _after_many_digits(text: Buffer, at: int) -> int:
    while _are_digits(_eight(text, at)):
        at += 8
    return _after_digits(text, at)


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
        kind = DECIMAL
        n_digits += end - at - 1
        at = end
    if text[at] == _SMALL_E or text[at] == _E:
        power = _after_sign(text, at + 1)
        at = _after_digits(text, power)
        kind = DECIMAL if at > power else OTHER
    while not _is_blank(text[at]):
        kind = OTHER
        at += 1
    value = -value if text[start] == _MINUS else value
    return at, kind if n_digits > 0 else OTHER, value


@Kernel
def split_words(text: Buffer, lines: Buffer, out: Split) -> bool:
    """Split the lines that start at these places. False if ``out`` is too small.

    Each line must end in a newline.
    """
    count = 0
    for line in range(len(lines)):
        out.first[line] = count
        at = lines[line]
        while text[at] != _NEWLINE:
            if _is_blank(text[at]):
                at += 1
                continue
            if count == len(out.starts):
                return False
            end, kind, value = _read_word(text, at)
            out.starts[count] = at
            out.sizes[count] = end - at
            out.kinds[count] = kind
            out.values[count] = value
            count += 1
            at = end + (text[end] == _SPACE)
    out.first[len(lines)] = count
    return True


@inlined
def _halves(x: float) -> tuple[float, float]:
    """Split a number into two whose products are exact (Veltkamp)."""
    scaled = _SPLITTER * x
    high = scaled - (scaled - x)
    return high, x - high


@inlined
def _exact_product(x: float, y: float) -> tuple[float, float]:
    """Return the rounded product, and what the rounding lost (Dekker)."""
    product = x * y
    x_high, x_low = _halves(x)
    y_high, y_low = _halves(y)
    lost = x_high * y_high - product
    lost += x_high * y_low
    lost += x_low * y_high
    lost += x_low * y_low
    return product, lost


@inlined
def _digits(text: Buffer, at: int) -> tuple[int, float, int]:
    """Return a decimal without its sign as (whole + fraction) × 10^power."""
    whole = 0
    fraction = 0.0  # the digits that do not fit into the whole number
    unit = 1.0  # of the last of those digits
    power = 0
    is_past_point = 0
    while text[at] >= _POINT and text[at] <= _NINE:
        if text[at] == _POINT:
            is_past_point = 1
            while whole < _ROOM_FOR_EIGHT and _are_digits(_eight(text, at + 1)):
                whole = 100_000_000 * whole + _value_of(_eight(text, at + 1))
                power -= 8
                at += 8
        elif whole < _ROOM_FOR_ONE:
            whole = 10 * whole + (text[at] - _ZERO)
            power -= is_past_point
        else:
            unit /= 10
            fraction += unit * (text[at] - _ZERO)
            power += 1 - is_past_point
        at += 1
    if _is_blank(text[at]):
        return whole, fraction, power
    _, kind, exponent = _read_word(text, at + 1)
    return whole, fraction, power + exponent if kind == INTEGER else 2 * MOST_POWER


@Kernel
def read_decimals(
    text: Buffer, split: Split, words: Buffer, powers: Buffer, out: Buffer
) -> int:
    """Round each word correctly, or else write NaN. Return how many are NaN.

    A row of ``powers`` is a power of ten as the sum of two numbers. Dekker's product
    with it has about 100 right bits, which decide all roundings but near ties.
    """
    n_left = 0
    for place in range(len(words)):
        start = split.starts[words[place]]
        whole, fraction, power = _digits(text, _after_sign(text, start))
        is_plain = split.kinds[words[place]] != OTHER and abs(power) <= MOST_POWER
        row = MOST_POWER + power if is_plain else 0
        scale = powers[row, 0]
        high = float(whole)
        low = whole - int(high) + fraction
        product, rest = _exact_product(high, scale)
        rest += high * powers[row, 1] + low * scale
        value = product + rest * (1 - _LOW_PART_MARGIN)
        if not is_plain or value != product + rest * (1 + _LOW_PART_MARGIN):
            value = math.nan
            n_left += 1
        out[place] = math.copysign(value, -1.0 if text[start] == _MINUS else 1.0)
    return n_left
