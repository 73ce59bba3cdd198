"""Many lines at once: their words, and the numbers that those are."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._arrays.nesting import Integers, offsets_of, positions
from ..._kernels.reading.words import (
    INTEGER,
    MOST_POWER,
    OTHER,
    PADDING,
    Split,
    read_decimals,
    split_words,
)
from ..._limits import MAX_RECORD_LENGTH
from .lines import Block, DamageError, to_integer, to_number

_USUAL_WORDS = 16  # in a line


@dataclass
class Lines:
    """Lines that each start with a letter, their key, and then a blank."""

    text: NDArray[np.uint8]
    starts: Integers
    stops: Integers
    numbers: Integers  # in the file
    keys: NDArray[np.uint8]

    @classmethod
    def of(cls, block: Block, keys: bytes) -> Lines:
        """Pick out the lines that have one of these keys."""
        text = np.frombuffer(block.text, np.uint8)
        starts, stops = block.offsets[:-1], block.offsets[1:]
        first = text[starts]
        if len(indented := np.flatnonzero((first == ord(" ")) | (first == ord("\t")))):
            starts = starts.copy()
            for row in indented.tolist():
                line = block.text[starts[row] : stops[row] - 1]
                starts[row] += len(line) - len(line.lstrip())
            first = text[starts]
        rows = np.flatnonzero(
            np.bincount(list(keys), minlength=256).astype(bool)[first]
        )
        rows = rows[text.take(starts[rows] + 1, mode="clip") <= ord(" ")]
        return cls(text, starts[rows], stops[rows], block.first + rows, first[rows])

    @classmethod
    def join(cls, parts: Sequence[Lines]) -> Lines:
        """Copy lines into one text, fit for ``Words``. Each part must have some."""
        texts = [part.text[part.starts[0] : part.stops[-1]] for part in parts]
        shifts = offsets_of(np.array([len(text) for text in texts]))[:-1]
        shifts -= [part.starts[0] for part in parts]
        shift = np.repeat(shifts, [len(part) for part in parts])
        return cls(
            np.concatenate([*texts, np.zeros(PADDING, np.uint8)]),
            np.concatenate([part.starts for part in parts]) + shift,
            np.concatenate([part.stops for part in parts]) + shift,
            np.concatenate([part.numbers for part in parts]),
            np.concatenate([part.keys for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, rows: slice | Integers) -> Lines:
        columns = self.starts, self.stops, self.numbers
        starts, stops, numbers = (column[rows] for column in columns)
        return Lines(self.text, starts, stops, numbers, self.keys[rows])

    def rows(self, key: str) -> Integers:
        """Return where the lines with this key are."""
        return np.flatnonzero(self.keys == ord(key))

    def decode(self) -> list[str]:
        """Return each line as a string."""
        return _decode(self.text, self.starts, self.stops)


def _decode(text: NDArray[np.uint8], starts: Integers, stops: Integers) -> list[str]:
    view, edges = text.data, zip(starts.tolist(), stops.tolist(), strict=True)
    return [str(view[start:stop], "utf-8", "replace") for start, stop in edges]


@functools.cache
def _powers_of_ten() -> NDArray[np.float64]:
    exact = (Fraction(10) ** n for n in range(-MOST_POWER, MOST_POWER + 1))
    return np.array([(float(x), float(x - Fraction(float(x)))) for x in exact])


def refuse(bad: Any, lines: Integers, problem: str | Callable[[int], str]) -> None:
    """Raise an error for the first bad row. A plain problem is said of its line."""
    if bad.any():
        row = int(bad.argmax())
        line = int(lines[row])
        text = f"line {line} {problem}" if isinstance(problem, str) else problem(row)
        raise DamageError(text, line)


class Words:
    """The words of some lines. Place 0 of each line is its key.

    Every word is checked that should be a number, but only those in use are converted.
    """

    def __init__(self, lines: Lines, rows: Integers) -> None:
        self._text, self.lines = lines.text, lines.numbers[rows]
        room = _USUAL_WORDS * len(rows)
        while True:
            kinds = np.int32, np.uint8, np.int64, np.int32
            first = np.empty(len(rows) + 1, np.int64)
            self._split = Split(first, *(np.empty(room, kind) for kind in kinds))
            if split_words(lines.text, lines.starts[rows], self._split):
                break
            room *= 4
        self._first, self.counts = first[:-1], first[1:] - first[:-1]

    def _strings(self, words: Integers) -> list[str]:
        starts = self._split.starts[words]
        return _decode(self._text, starts, starts + self._split.sizes[words])

    def _slowly(self, words: Integers, read: Callable[[str, int], Any]) -> list[Any]:
        """Read words one by one, which knows more spellings, and names the line."""
        rows = np.searchsorted(self._first, words, side="right") - 1
        return list(map(read, self._strings(words), self.lines[rows].tolist()))

    def _at(self, *places: Any) -> Integers:
        """Find the words at each place: one for all lines, or one for each line."""
        column = np.array(places).reshape(len(places), -1)
        refuse(column.max(axis=0) >= self.counts, self.lines, "has too few fields")
        words: Integers = self._first + column
        return words

    def _check(self, words: Integers) -> Integers:
        if (is_odd := self._split.kinds.take(words) == OTHER).any():
            self._slowly(np.sort(words[is_odd]), to_number)
        return words

    def numbers(self, *places: Any) -> Integers:
        """Check that these places hold numbers, and return their words."""
        return self._check(self._at(*places))

    def ranges(self, places: Any, counts: Integers) -> Integers:
        """Do the same for so many from that place of each line, one after another."""
        refuse(places + counts > self.counts, self.lines, "has too few fields")
        return self._check(positions(self._first + places, counts))

    def convert(self, words: Integers) -> NDArray[np.float64]:
        """Return the values of words that have been checked."""
        flat, values = words.ravel(), np.empty(words.size)
        if read_decimals(self._text, self._split, flat, _powers_of_ten(), values):
            is_left = np.isnan(values)
            values[is_left] = self._slowly(flat[is_left], to_number)
        return values.reshape(words.shape)

    def integers(self, *places: Any) -> Integers:
        """Read a row of codes for each place."""
        words = self._at(*places)
        values: Integers = self._split.values.take(words)
        if (is_odd := self._split.kinds.take(words) != INTEGER).any():
            values[is_odd] = self._slowly(words[is_odd], to_integer)
        return values

    def sizes(self, place: Any) -> Integers:
        """Read a count from each line."""
        sizes: Integers = self.integers(place)[0]
        refuse(
            (sizes < 0) | (sizes > MAX_RECORD_LENGTH),
            self.lines,
            lambda row: (
                f"line {self.lines[row]} gives the count {sizes[row]:,}; "
                f"the limit is {MAX_RECORD_LENGTH:,}"
            ),
        )
        return sizes

    def strings(self, place: int) -> list[str]:
        """Read a word from each line."""
        return self._strings(self._at(place)[0])

    def after(self, mark: str) -> Integers:
        """Return the place after the word that starts so, or else the line's end."""
        starts = self._split.starts[: self._split.first[-1]]
        found = np.flatnonzero(self._text.take(starts) == ord(mark))
        rows = np.searchsorted(self._first, found, side="right") - 1
        places: Integers = self.counts.copy()
        places[rows] = found + 1 - self._first[rows]
        return places
