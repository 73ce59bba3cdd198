"""What the two versions of HepMC share: events, units, weights and vertices."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._arrays.nesting import Integers, offsets_of
from ..._limits import MAX_RECORD_LENGTH
from ..record import Rows
from ..request import Request
from .events import Events
from .words import Lines, Words, refuse

_PER_GEV = {"GEV": 1, "MEV": 1000}


class Run:
    """The lines of whole events. Before them may come the names of the weights."""

    def __init__(self, lines: Lines) -> None:
        self.lines, self.starts = lines, lines.rows("E")
        self.heads = Words(lines, self.starts)

    def __len__(self) -> int:
        return len(self.starts)

    def find(self, key: str) -> tuple[Integers, Integers, Integers]:
        """Return the rows with this key, the event of each, and each event's count."""
        rows = self.lines.rows(key)
        rows = rows[rows > self.starts[0]]
        counts = np.diff(np.searchsorted(rows, self.starts), append=len(rows))
        return rows, np.repeat(np.arange(len(self)), counts), counts

    def compare(self, counts: Integers, declared: Integers, things: str) -> None:
        """Refuse an event that has more or fewer of them than its E line says."""
        refuse(
            counts != declared,
            self.heads.lines,
            lambda n: (
                f"it has {counts[n]} {things}, but its E line declares {declared[n]}"
            ),
        )


class Vertices:
    """Finds a vertex by its event and the number that it has there."""

    def __init__(self, events: Integers, numbers: Integers) -> None:
        keys = self._keys(events, numbers)
        self._order = np.argsort(keys, kind="stable")
        self._sorted = keys[self._order]
        self.is_repeated = np.zeros(len(keys), bool)
        self.is_repeated[self._order[1:]] = np.diff(self._sorted) == 0

    @staticmethod
    def _keys(events: Integers, numbers: Integers) -> Integers:
        keys: Integers = (events.astype(np.int64) << 34) - np.clip(
            numbers, -(2**32), 2**32
        )
        return keys

    def find(self, events: Integers, numbers: Integers) -> Integers:
        """Return the place of each among the V lines, or -1."""
        keys = self._keys(events, numbers)
        places = np.searchsorted(self._sorted, keys)
        is_found = np.append(self._sorted, -(2**62))[places] == keys
        return np.where(is_found, np.append(self._order, -1)[places], -1)


class Listing:
    """The events between a start and a footer. Subclasses know each version's lines."""

    keys: bytes  # of the lines that matter

    def __init__(self, request: Request, warnings: list[str]) -> None:
        self.request, self._warnings = request, warnings
        self.names = ""  # the last line that named the weights
        self._has_units: bool | None = None

    def _read(self, run: Run) -> Events:
        raise NotImplementedError

    def _split_names(self, line: str) -> list[str]:
        raise NotImplementedError

    def _doubt_first(self, names: list[str]) -> None:
        """Warn if the first of these weights need not be the nominal one."""

    def warn(self, text: str) -> None:
        """Give a warning about the weights, if they are wanted."""
        if self.request.identity and text not in self._warnings:
            self._warnings.append(text)

    def read(self, lines: Lines) -> Events | None:
        """Read whole events, if there are any."""
        before = lines[: next(iter(lines.rows("E")), len(lines))]
        is_stray = np.isin(before.keys, list(b"PVU"))
        refuse(is_stray, before.numbers, "is in no event: an E line is lost")
        self.names = [self.names, *before[-1:].decode()][-1]
        return self._read(Run(lines)) if len(before) < len(lines) else None

    def _per_gev(self, run: Run, n_particles: Integers) -> Any:
        """Return what each particle's momentum must be divided by, if anything."""
        rows, events, counts = run.find("U")
        words = Words(run.lines, rows)
        is_again = np.diff(events, prepend=-1) == 0
        refuse(is_again, words.lines, "gives units again: an E line is lost")
        units = words.strings(1)
        factors = np.array([_PER_GEV.get(unit.upper(), 0) for unit in units])
        refuse(
            factors == 0,
            words.lines,
            lambda n: f"line {words.lines[n]} has the unknown unit {units[n][:40]!r}",
        )
        # Old files lack this line. But if only some events do, it was lost.
        if self._has_units is None:
            self._has_units = bool(counts[0])
        which = "it lacks" if self._has_units else "the events before it lack"
        problem = f"{which} the U line that the others have"
        refuse(counts != self._has_units, run.heads.lines, lambda _: problem)
        problem = f"it has over {MAX_RECORD_LENGTH:,} particles, the limit"
        refuse(n_particles > MAX_RECORD_LENGTH, run.heads.lines, lambda _: problem)
        return np.repeat(factors, n_particles) if (factors > 1).any() else None

    def momenta(
        self, run: Run, n_particles: Integers, words: Words, place: int
    ) -> Callable[..., tuple[NDArray[np.float64], None]]:
        """Check px, py, pz, E and the mass. Return a reader of some rows, in GeV."""
        per_gev = self._per_gev(run, n_particles)
        found = words.numbers(*range(place, place + 5))[:4]

        def read(rows: Rows) -> tuple[NDArray[np.float64], None]:
            values = words.convert(found[:, rows])
            return values if per_gev is None else values / per_gev[rows], None

        return read

    def weights(
        self,
        words: Words,
        values: Integers,
        counts: Integers,
        lines: Integers,
        name_lines: list[str],
        n_before: Integers,
    ) -> NDArray[np.float64]:
        """Choose one of each event's weights, or 1 if it has none.

        The ``values`` are among the ``words``. ``n_before`` says for each event how
        many of the ``name_lines`` have been met.
        """
        texts = [self.names, *name_lines]
        self.names, known = texts[-1], dict.fromkeys(texts, (0, 0))
        for text in dict.fromkeys(texts[n] for n in np.unique(n_before).tolist()):
            names = self._split_names(text)
            unnamed = [str(n) for n in range(counts.max())]
            place = self.request.choose_weight(names or unnamed)
            if place is None and len(names) > 1:
                self._doubt_first(names)
            known[text] = place or 0, len(names)
        places, n_names = np.array([known[text] for text in texts])[n_before].T
        needed = np.maximum(n_names, places + 1)
        refuse(
            (counts > 0) & (counts < needed),
            lines,
            lambda n: f"line {lines[n]} has {counts[n]} weights, not {needed[n]}",
        )
        if ((counts == 0) & (n_names > 0)).any():
            self.warn("some events lack the weights that the file names, and get 1")
        weights = np.ones(len(counts))
        chosen = (offsets_of(counts)[:-1] + places)[counts > 0]
        weights[counts > 0] = words.convert(values[chosen])
        return weights
