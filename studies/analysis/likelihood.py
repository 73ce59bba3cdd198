"""How well an event's jets fit the masses of a process.

A *pairing* assigns the jets to the process's k resonances. It fits as well as

    (1 + Σ Δm² / (6 GeV)²) ^ −(1 + k / 2),

which is Student's t with two degrees of freedom. An event's likelihood is the mean of
that over pairings, summed over its readings with their shares.
"""

from __future__ import annotations

import functools
from itertools import permutations
from typing import Any

import numpy as np

from studies.analysis import momenta
from studies.analysis.readings import Group, slices

WIDTH = 6.0  # GeV
W, Z, H, TOP = 80.4, 91.2, 125.0, 173.0

# Each resonance's mass, and the jets that it makes in one of the pairings.
Hypothesis = tuple[tuple[float, Group], ...]


def bosons(*masses: float) -> Hypothesis:
    """Return the hypothesis that each of these masses decays to two jets."""
    return tuple((mass, (2 * n, 2 * n + 1)) for n, mass in enumerate(masses))


TOP_PAIR: Hypothesis = ((W, (0, 1)), (W, (3, 4)), (TOP, (0, 1, 2)), (TOP, (3, 4, 5)))


def count_jets(hypothesis: Hypothesis) -> int:
    """Return the number of jets that the process makes."""
    return len({jet for _, group in hypothesis for jet in group})


@functools.cache
def pairings(hypothesis: Hypothesis) -> tuple[Any, Any]:
    """Return groups × jets, 1 for a member, and pairings × resonances, their groups."""
    n_jets = count_jets(hypothesis)
    distinct = {}
    for order in permutations(range(n_jets)):
        pairing = [(m, tuple(sorted(order[j] for j in jets))) for m, jets in hypothesis]
        distinct[frozenset(pairing)] = [group for _, group in pairing]
    groups = sorted({group for pairing in distinct.values() for group in pairing})
    members = [[jet in group for jet in range(n_jets)] for group in groups]
    places = [[groups.index(g) for g in pairing] for pairing in distinct.values()]
    return np.array(members, dtype=np.float32), np.array(places)


def pairing_fits(jets: Any, hypothesis: Hypothesis, width: float = WIDTH) -> Any:
    """Return pairings × events × readings: how well each pairing fits."""
    members, places = pairings(hypothesis)
    masses = momenta.mass(np.tensordot(members, jets, axes=(1, 2)))
    spread = 1
    for (pole, _), groups in zip(hypothesis, places.T, strict=True):
        spread = spread + (((masses - pole) / width) ** 2)[groups]
    return spread ** -(1 + len(hypothesis) / 2)


def reading_fits(jets: Any, hypothesis: Hypothesis, width: float = WIDTH) -> Any:
    """Return events × readings: the likelihood of each reading by itself."""
    fits = (pairing_fits(jets[part], hypothesis, width) for part in slices(len(jets)))
    return np.concatenate([fit.mean(axis=0) for fit in fits])


def likeliest(jets: Any, shares: Any, hypothesis: Hypothesis) -> tuple[Any, Any]:
    """Return the resonances of the likeliest reading and pairing, and its share.

    The resonances are events × resonances × four-momentum. Of two with the same pole
    mass, the lighter comes first.
    """
    members, places = pairings(hypothesis)
    event = np.arange(len(jets))
    reading = (shares * reading_fits(jets, hypothesis)).argmax(axis=1)
    chosen = jets[event, reading]
    pairing = pairing_fits(chosen[:, np.newaxis], hypothesis)[..., 0].argmax(axis=0)
    resonances = members[places[pairing]] @ chosen
    poles = np.broadcast_to([pole for pole, _ in hypothesis], resonances.shape[:2])
    order = np.lexsort((momenta.mass(resonances), poles))
    return resonances[event[:, np.newaxis], order], shares[event, reading]
