"""Scores that tell a signal from its background, and what a cut on them lets pass."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from studies.analysis import likelihood, momenta
from studies.analysis.likelihood import Hypothesis
from studies.shares import Measured

EFFICIENCY = 0.5  # the part of the signal that a cut keeps
N_RESAMPLES = 200
WIDER = 15.0  # GeV: a second width of the likelihood, for the trees
N_FOLDS = 2


def log_likelihoods(fits: Sequence[Any], shares: Any) -> list[Any]:
    """Return each event's log-likelihoods, from the fits of its readings."""
    return [np.log((shares * fit).sum(axis=1)) for fit in fits]


def log_ratio(logs: Sequence[Any]) -> Any:
    """Return the first likelihood over the sum of the others, if there are any."""
    signal, *others = logs
    return signal - np.logaddexp.reduce(others) if others else signal


def features(jets: Any, shares: Any, hypotheses: Sequence[Hypothesis]) -> Any:
    """Return what the trees see of one method's readings: events × features."""
    columns = []
    for width in (likelihood.WIDTH, WIDER):
        fits = [likelihood.reading_fits(jets, h, width) for h in hypotheses]
        logs = log_likelihoods(fits, shares)
        columns += [*logs, log_ratio(logs)]
    for hypothesis in hypotheses:
        resonances, share = likelihood.likeliest(jets, shares, hypothesis)
        columns += [share, momenta.mass(resonances), momenta.energy(resonances)]
        columns.append(momenta.forwardness(resonances[:, 0]))

    first = jets[:, 0]
    for measure in (momenta.energy, momenta.pt, momenta.mass, momenta.forwardness):
        columns.append(np.sort(measure(first)))
    pairs = first[:, list(combinations(range(first.shape[1]), 2))]
    columns.append(np.sort(momenta.mass(pairs.sum(axis=2))))
    columns.append(momenta.kt_squared(pairs[:, :, 0], pairs[:, :, 1]).min(axis=1))
    total = first.sum(axis=1)
    columns += [momenta.mass(total), momenta.pt(total), abs(total[:, 2]), shares[:, 0]]
    return np.column_stack(columns)


def boosted_trees(inputs: Any, is_signal: Any) -> Any:
    """Return each event's log-odds of being signal, from trees that never saw it."""
    from sklearn.ensemble import HistGradientBoostingClassifier
    from sklearn.model_selection import StratifiedKFold, cross_val_predict

    model = HistGradientBoostingClassifier(
        max_iter=100,
        learning_rate=0.15,
        max_leaf_nodes=15,
        min_samples_leaf=50,
        max_features=0.3,
        max_bins=127,
        early_stopping=False,
        random_state=0,
    )
    folds = StratifiedKFold(N_FOLDS, shuffle=True, random_state=0)
    return cross_val_predict(
        model, inputs, is_signal, cv=folds, method="decision_function"
    )


def passing(signal: Any, background: Any) -> float:
    """Return the part of the background that passes when half the signal does."""
    threshold = np.quantile(signal, 1 - EFFICIENCY, method="lower")
    return np.mean(background >= threshold)


def resampled(score: Any, is_signal: Any) -> Any:
    """Return the background that passes, then the same in each bootstrap resample.

    Every score of the same events meets the same resamples. The ratio of two results
    is thus a paired bootstrap of their ratio.
    """
    random = np.random.default_rng(0)
    classes = score[is_signal], score[~is_signal]
    values = [passing(*classes)]
    for _ in range(N_RESAMPLES):
        values.append(passing(*(random.choice(x, len(x)) for x in classes)))
    return np.array(values)


def measured(values: Any) -> Measured:
    """Return a result of :func:`resampled` with its error."""
    return Measured(values[0], values[1:].std())


def ratio(above: Any, below: Any) -> Measured:
    """Return the ratio of two such results, or NaN if there are too few events."""
    if not below.all():
        return Measured(np.nan, np.nan)
    return measured(above / below)
