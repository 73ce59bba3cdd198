"""Check a generator's record against itself.

The final state should carry the beams' energy, and should hold no particle together
with its own decay products. A convention that breaks either does so throughout a file,
so samples of the events are enough. Links are read only if the energy leaves a doubt.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays.nesting import Integers, offsets_of
from .._limits import MAX_PARTICLES
from .balance import Sample
from .faults import is_bug
from .record import Decays, Mask, Record
from .request import Request

_SAMPLE_SIZE = 4000  # particles; it has whole events, and at least one
_PAUSE = 100  # after each particle that is inspected, so many are not
_CLEAR_IMBALANCE = 0.15  # of the beams' energy; it is reported even without a cause
_UNEXPLAINED = 0.03  # of the missing energy, which a cause may leave
_DECAY_MISMATCH = 1e-3  # of the parent's energy
_LONGEST_CHAIN = 100
_DECAYED = 2  # the standard status


def _decays(record: Record, n_events: int) -> Decays | None:
    """Return the links, if there are any. Unreadable ones harm no jet, so they pass."""
    try:
        return None if record.decays is None else record.decays(n_events)
    except Exception as error:
        if is_bug(error):
            raise
        return None


def _are_plausible(record: Record, decays: Decays, n_rows: int) -> bool:
    """Tell true links from those that a filter left pointing at other particles.

    Either no child has more energy than its parent, or some decay conserves momentum.
    """
    parents, children, _ = decays
    is_direct = (parents < n_rows) & (children < n_rows) & (parents != children)
    parents, children = np.unique([parents[is_direct], children[is_direct]], axis=1)
    momenta, _ = (record.unchecked_momenta or record.momenta)(np.arange(n_rows))
    sums = np.array([np.bincount(parents, part[children], n_rows) for part in momenta])
    margin = _DECAY_MISMATCH * momenta[3]
    with np.errstate(all="ignore"):
        is_conserved = (abs(sums - momenta) < margin).all(axis=0)
        is_stronger = momenta[3, children] > (momenta[3] + margin)[parents]
    return bool(is_conserved.any() or not is_stronger.any())


def _ancestors_among(marked: Mask, decays: Decays) -> Mask:
    """Return which of the marked particles have a marked descendant."""
    parents, children, _ = decays
    is_ancestor, is_reached = np.zeros((2, decays.count_nodes(len(marked))), bool)
    is_reached[: len(marked)] = marked
    # Most records give a final particle no children, which settles it at once.
    if not is_reached[parents].any():
        return is_ancestor[: len(marked)]
    for _ in range(_LONGEST_CHAIN):
        found = parents[is_reached[children] & ~is_ancestor[parents]]
        if not len(found):
            break
        is_ancestor[found] = is_reached[found] = True
    is_ancestor[parents[parents == children]] = False  # a 0 that stands for no mother
    return is_ancestor[: len(marked)] & marked


def _decayed_among(is_final: Mask, record: Record, decays: Decays) -> Integers:
    """Return the final particles whose decay products are final too."""
    rows = np.flatnonzero(_ancestors_among(is_final, decays))
    # Where all are final, a filter may have removed the particles that links point to.
    if (
        len(rows)
        and is_final.all()
        and not _are_plausible(record, decays, len(is_final))
    ):
        return rows[:0]
    return rows


def _stable_statuses(sample: Sample, is_candidate: Mask) -> list[int]:
    """Return the statuses of those candidates that have just the missing energy."""
    missing = np.maximum(sample.missing, 0)
    is_candidate = is_candidate & (missing[sample.events] > 0)
    if not is_candidate.any():
        return []
    statuses, counts = np.unique(sample.status[is_candidate], return_counts=True)
    # Without links, decayed particles fit as well as their products, but are fewer.
    likeliest_first = statuses[np.argsort(-counts)].tolist()
    for trial in (*([status] for status in likeliest_first), likeliest_first):
        energy = sample.energy_of(is_candidate & np.isin(sample.status, trial))
        if abs(energy - missing).sum() <= _UNEXPLAINED * missing.sum():
            return trial
    return []


@dataclass
class Audit:
    """Inspects one collection, chunk after chunk, and gives at most one warning."""

    request: Request
    label: str
    final: tuple[int, ...] | None  # as in ``Selector``

    _finding: str | None = None
    _n_events: int = 0  # that have passed
    _n_inspected: int = 0  # particles, since the last pause
    _n_to_skip: int = 0
    _highest_status: int = 0
    _beams: float = 0.0  # the energy, summed over the whole collisions inspected
    _missing: float = 0.0

    def inspect(self, record: Record, is_final: Mask | None) -> None:
        """Look at some events of the next chunk. Without a status, all are final."""
        if self.final == (_DECAYED,):
            return  # whoever asks for decayed particles expects chains of them
        if self._finding is None and (span := self._choose_events(record)):
            if is_final is None:
                self._finding = self._follow_links(record, span)
            else:
                self._finding = self._weigh(record, span, is_final)
        self._n_events += len(record.counts)

    def _choose_events(self, record: Record) -> slice | None:
        offsets = offsets_of(record.counts)
        if offsets[-1] == 0:
            return None
        start = 0 if self._n_to_skip <= 0 else None
        self._n_to_skip -= offsets[-1]
        # Private statuses are high ones, so the first event with a new one is seen.
        if record.status is not None:
            row = int(record.status.argmax())
            if record.status[row] > self._highest_status:
                self._highest_status = int(record.status[row])
                is_in_first_sample = start == 0 and row < _SAMPLE_SIZE
                start = 0 if is_in_first_sample else row
        if start is None:
            return None
        edges = np.searchsorted(offsets, [start, start + _SAMPLE_SIZE], side="right")
        first = int(edges[0]) - 1
        stop = max(int(edges[1]) - 1, first + 1)
        size = int(offsets[stop] - offsets[first])
        self._n_inspected += size
        if self._n_inspected >= _SAMPLE_SIZE // 2:
            self._n_to_skip, self._n_inspected = _PAUSE * self._n_inspected, 0
        return slice(first, stop) if size <= MAX_PARTICLES else None

    def _follow_links(self, record: Record, span: slice) -> str | None:
        if (decays := _decays(record, span.stop)) is None:
            return None
        everything = np.ones(record.counts[: span.stop].sum(), bool)
        return self._double_counting(record, _decayed_among(everything, record, decays))

    def _weigh(self, record: Record, span: slice, is_final: Mask) -> str | None:
        sample = Sample(record, span, is_final, is_pythia=self.final == ())
        has_beams = sample.beams[sample.events].all()
        if has_beams and not sample.missing.any():
            self._beams += sample.beams.sum()
            return None

        is_final = is_final[: sample.rows.stop]
        is_candidate = ~sample.is_final & ~sample.is_beam
        if (decays := _decays(record, span.stop)) is not None:
            # With flavour ghosts, their own warning tells of broken links.
            if len(decays.broken) and not is_final.all() and not self.request.flavours:
                return self._stale_links(decays)
            if len(rows := _decayed_among(is_final, record, decays)):
                return self._double_counting(record, rows)
            is_parent = np.zeros(decays.count_nodes(len(is_final)), bool)
            is_parent[decays.parents] = True
            is_candidate &= ~is_parent[sample.rows]
        if self.final and 1 not in self.final:
            return None  # the user wants another stage of the event, or part of one

        is_whole = sample.is_whole_collision()
        self._beams += sample.beams[is_whole].sum()
        self._missing += sample.missing[is_whole].sum()
        statuses = _stable_statuses(sample, is_candidate)
        return self._lost_statuses(sample, statuses) if statuses else None

    def _stale_links(self, decays: Decays) -> str:
        return (
            f"{self.label} is a pruned or damaged generator record: a link in event "
            f"{self._n_events + decays.broken[0]} points outside that event. If part "
            "of the final state is missing, these are not the event's "
            "generator-level jets"
        )

    def _double_counting(self, record: Record, rows: Integers) -> str | None:
        """Describe these decayed particles, unless the user has dropped them."""
        if record.codes is not None:
            rows = rows[~np.isin(np.abs(record.codes[rows]), self.request.drop)]
        if not len(rows):
            return None
        event = np.searchsorted(offsets_of(record.counts), rows[0], side="right") - 1
        fact = (
            f"the final state of {self.label} holds particles together with their own "
            f"decay products, as in event {self._n_events + event}, so momentum counts "
            "twice"
        )
        if self.final and record.status is not None:
            decayed = np.unique(record.status[rows]).tolist()
            if stable := [status for status in self.final if status not in decayed]:
                return (
                    f"{fact}. Those of status {', '.join(map(str, decayed))} have "
                    f"decayed, so pass {self.request.spell('status', stable)}"
                )
        cause = "no status" if self.final is None else "a wrong status"
        if record.codes is None:
            return f"{fact}. The decayed ones have {cause}"
        codes = np.unique(np.abs(record.codes[rows]))[:20].tolist()
        return (
            f"{fact}. The decayed ones have {cause}. If their species always decay, "
            f"leave them out with {self.request.spell('drop', codes)}"
        )

    def _lost_statuses(self, sample: Sample, statuses: list[int]) -> str:
        is_short = sample.missing > 0
        share = sample.missing[is_short].sum() / sample.beams[is_short].sum()
        final = self.final or np.unique(sample.status[sample.is_final]).tolist()
        return (
            f"the final state of {self.label} lacks {100 * share:.3g}% of the beams' "
            f"energy in event {self._n_events + sample.first + is_short.argmax()} and "
            f"those like it. Particles of status {', '.join(map(str, statuses))} carry "
            "it, so they are probably stable too. Keep them with "
            f"{self.request.spell('status', sorted({*final, *statuses}))}"
        )

    def warning(self) -> str | None:
        """Return the cause that was found, or else any clear imbalance."""
        if self._finding or abs(self._missing) <= _CLEAR_IMBALANCE * self._beams:
            return self._finding
        cause = (
            "The record may have been filtered, and the jets then lack those particles"
            if self._missing > 0
            else "It may hold decayed particles, which then count twice, or pile-up"
        )
        share = 1 - self._missing / self._beams
        return (
            f"the final state of {self.label} has {share:.0%} "
            f"of the beams' energy. {cause}. If the generator has its own statuses, "
            f"choose the final ones with {self.request.spell('status')}"
        )
