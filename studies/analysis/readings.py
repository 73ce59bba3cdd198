"""Weighted ways to read an event as jets: ours, and those built from FastJet's jets."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import awkward as ak
import numpy as np

import optimaljets as oj
from benchmarks import peers
from studies.analysis import momenta
from studies.analysis.momenta import TINY, kt_squared

KEEP = 20  # readings that are built by hand: twice as many as ours by default
SLICE = 2000  # events that are worked on at a time, to bound the memory

Group = tuple[int, ...]  # the places of the pieces that make one jet


class Readings(NamedTuple):
    """Several sets of jets for each event, the weightiest first."""

    jets: Any  # events × readings × jets × (px, py, pz, E); missing ones are zeros
    weight: Any  # events × readings, positive or zero, in any unit

    def shares(self, exponent: float) -> Any:
        """Return the weights to this power, scaled to add up to 1 in each event."""
        relative = (self.weight / self.weight[:, :1]) ** exponent
        return relative / relative.sum(axis=1, keepdims=True)


def slices(n_events: int) -> list[slice]:
    """Return the slices that cover this many events."""
    return [slice(start, start + SLICE) for start in range(0, n_events, SLICE)]


def in_slices(find: Callable[[Any], Readings], events: Any) -> Readings:
    """Apply a function to a few events at a time, and join its readings."""
    parts = [find(events[part]) for part in slices(len(events))]
    jets = np.concatenate([part.jets for part in parts], dtype=np.float32)
    return Readings(jets, np.concatenate([part.weight for part in parts]))


def single(jets: Any) -> Readings:
    """Return one set of jets for each event as its only reading."""
    return Readings(jets[:, np.newaxis].astype(np.float32), np.ones((len(jets), 1)))


def padded(numbers: Any, *lengths: int) -> Any:
    """Return nested lists as a NumPy array, filled up with zeros to these lengths."""
    for axis, length in enumerate(lengths, start=1):
        numbers = ak.pad_none(numbers, length, axis=axis, clip=True)
        filler = 0.0 if axis == len(lengths) else []
        numbers = ak.fill_none(numbers, filler, axis=axis)
    return ak.to_numpy(numbers)


def padded_jets(jets: Any, *lengths: int) -> Any:
    """Return the four-momenta of jets in the same way."""
    return np.stack([padded(jets[f], *lengths) for f in momenta.FIELDS], axis=-1)


def optimal(particles: Any, n_jets: int, **options: Any) -> Readings:
    """Return the optimal jets."""

    def find(some: Any) -> Readings:
        found = oj.find_jets(some, n_jets=n_jets, **options)
        return single(padded_jets(found.jets, n_jets))

    return in_slices(find, particles)


def configurations(particles: Any, n_jets: int, **options: Any) -> Readings:
    """Return our configurations, with their own shares as weights."""

    def find(some: Any) -> Readings:
        found = oj.configurations(some, n_jets=n_jets, **options)
        keep = found.attrs["optimaljets"]["options"]["keep"]
        jets = padded_jets(found.jets, keep, n_jets)
        return Readings(jets, padded(found.share, keep))

    return in_slices(find, particles)


def fastjet(name: str, particles: Any, n_jets: int, *arguments: float) -> Any:
    """Return events × jets × four-momentum, from a labeller of ``peers.cc``."""
    labels = peers.prepare(name, particles, n_jets, *arguments)().astype(int)
    event = np.repeat(np.arange(len(particles)), ak.num(particles))
    shape = (len(particles), n_jets + 1)
    place = np.ravel_multi_index((event, labels), shape)
    columns = (ak.to_numpy(ak.flatten(particles[f])) for f in momenta.FIELDS)
    sums = [np.bincount(place, x, np.prod(shape)).reshape(shape) for x in columns]
    return np.stack(sums, axis=-1)[:, 1:]


def durham_sequence(particles: Any, most: int) -> dict[int, Any]:
    """Return Durham's jets for each number of jets from ``most`` down to three."""
    jets = {most: fastjet("durham_labels", particles, most)}
    # Clustering these jets further continues the particles' own sequence.
    pieces = ak.from_regular(momenta.as_records(jets[most]))
    pieces = pieces[pieces.E > 0]
    return jets | {n: fastjet("durham_labels", pieces, n) for n in range(3, most)}


def merging_scale(jets: Any) -> Any:
    """Return the y at which Durham makes one jet fewer of these: y₃₄ of four jets."""
    pairs = combinations(jets.swapaxes(0, 1), 2)
    nearest = np.min([kt_squared(*pair) for pair in pairs], axis=0)
    return nearest / (momenta.energy(jets).sum(axis=1) ** 2 + TINY)


def partitions(n_pieces: int, n_jets: int) -> Iterator[list[Group]]:
    """Yield each way to merge the pieces into this many jets."""
    if n_pieces == n_jets:
        yield [(piece,) for piece in range(n_pieces)]
    elif n_jets > 0:
        last = n_pieces - 1
        for groups in partitions(last, n_jets - 1):
            yield [*groups, (last,)]
        for groups in partitions(last, n_jets):
            for joined in groups:
                yield [(*g, last) if g == joined else g for g in groups]


def merging_distances(pieces: Any) -> list[Any]:
    """Return the kT² of each step by which Durham makes one jet of up to three."""
    if pieces.shape[1] == 1:
        return []
    if pieces.shape[1] == 2:
        return [kt_squared(pieces[:, 0], pieces[:, 1])]
    one, other, third = (np.roll(pieces, shift, axis=1) for shift in range(3))
    first, second = kt_squared(one, other), kt_squared(one + other, third)
    nearest = np.arange(len(pieces)), first.argmin(axis=1)
    return [first[nearest], second[nearest]]


class Weighting(NamedTuple):
    """How an analyst weighs a way of merging jets."""

    cost: Callable[[Any], Any]  # of one jet, from events × its pieces × four-momentum
    weight: Callable[[Any], Any]  # from the sum of the jets' costs
    exponents: Sequence[float]  # those worth trying


def fuzziness(pieces: Any) -> Any:
    """Return E − |p| of the merged jet, which is nearly its part of our Ω."""
    jet = pieces.sum(axis=1)
    return momenta.energy(jet) - momenta.size(jet)


# 1 / kT, with the kT of two mergings added in quadrature or multiplied.
KT_SUM = Weighting(
    cost=lambda pieces: sum(merging_distances(pieces)),
    weight=lambda cost: cost**-0.5,
    exponents=(1, 2, 3, 4, 5, 6, 8),
)
KT_PRODUCT = Weighting(
    cost=lambda pieces: sum(map(np.log, merging_distances(pieces))),
    weight=lambda cost: np.exp(-cost / 2),
    exponents=(1, 2, 3, 4, 5, 6),
)
OMEGA = Weighting(
    cost=fuzziness,
    weight=lambda cost: 1 / np.maximum(cost, TINY),
    exponents=(2, 3, 4, 6, 8, 12, 16),
)


def merged(pieces: Any, n_jets: int, weighting: Weighting) -> Readings:
    """Return the weightiest ways to merge one or two more jets than are wanted."""
    ways = list(partitions(pieces.shape[1], n_jets))
    groups = sorted({group for way in ways for group in way})
    places = np.array([[groups.index(group) for group in way] for way in ways])

    def find(some: Any) -> Readings:
        jets = np.stack([some[:, group].sum(axis=1) for group in groups], axis=1)
        costs = np.zeros((len(groups), len(some)))
        for place, group in enumerate(groups):
            costs[place] = weighting.cost(some[:, group])
        weights = weighting.weight(costs[places].sum(axis=1)).T
        kept = np.argsort(-weights, axis=1)[:, :KEEP]
        event = np.arange(len(some))[:, np.newaxis]
        return Readings(
            jets[event[..., np.newaxis], places[kept]], weights[event, kept]
        )

    return in_slices(find, pieces)


def any_of(jets: Any, n_jets: int) -> Readings:
    """Return each choice of some of the jets, weighted by the product of their pt.

    The jets must come in order of falling pt, so that the first choice is weightiest.
    """
    choices = list(combinations(range(jets.shape[1]), n_jets))
    chosen = jets[:, choices]
    weights = (momenta.pt(chosen) + TINY).prod(axis=2)
    return Readings(chosen.astype(np.float32), weights)
