"""One call of a public function, from its arrays to its result."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Mapping
from typing import Any

import awkward as ak
import numpy as np

from .._arrays import lazy
from .._arrays.fields import Columns
from .._arrays.generators import warn_of_whole_record
from .._arrays.initial import Given, read_initial, read_matrix
from .._arrays.nesting import ragged
from .._arrays.particles import Events, particle_layout
from .._arrays.result import build_records
from .._arrays.weights import read_events, weights_by_name
from .._metadata import describe
from .._warnings import MaxJetsWarning, UncertifiedWarning
from .collector import RECORDS_PER_EVENT
from .plan import Plan
from .rules import Rule
from .run import run

_CALLER = 6  # frames from a warning up to the user's line
_REQUIRED = ("particles", "z")  # the other arrays are left out if None


def call(function: str, rule: Rule, **arrays: Any) -> Any:
    """Compute the result of the function with this name; lazily, for lazy arrays."""
    arrays["particle_weights"] = weights_by_name(
        arrays["particles"], arrays.get("particle_weights")
    )
    arrays = {k: v for k, v in arrays.items() if v is not None or k in _REQUIRED}
    compute = functools.partial(_compute, function, rule, tuple(arrays))
    return lazy.apply(compute, function, *arrays.values())


def _plan(rule: Rule, arrays: Mapping[str, Any]) -> Plan:
    events = read_events(arrays["particles"], arrays.get("particle_weights"))
    warn_of_whole_record(arrays["particles"], events.lists, _CALLER)
    given: Given | None = None
    if "z" in arrays:
        given = read_matrix(arrays["z"], events, "z")
    elif "initial" in arrays:
        given = read_initial(arrays["initial"], events, rule.count, rule.options.beta)
    ghosts = _read_ghosts(arrays["ghosts"], events) if "ghosts" in arrays else None
    return Plan(events, rule, given, ghosts)


def _read_ghosts(ghosts: Any, events: Events) -> Events:
    lists = events.nesting.align(particle_layout(ghosts, "ghosts"), "ghosts")
    if lists.content.purelist_depth != 1:
        raise ValueError("ghosts has the wrong shape: too many dimensions")
    return Events(lists, events.nesting, "ghosts")


def _compute(function: str, rule: Rule, names: tuple[str, ...], *arrays: Any) -> Any:
    plan = _plan(rule, dict(zip(names, arrays, strict=True)))
    columns = run(plan)
    _warn(columns, rule)
    records, counts = build_records(columns), columns[RECORDS_PER_EVENT]
    if rule.needs_sorting:
        event = np.repeat(np.arange(len(counts)), counts)
        order = np.lexsort((columns["omega"], event))
        records = ak.to_packed(records[order], highlevel=False)
    if rule.gives_lists:
        records = ragged(counts, records)
    metadata = describe(rule.options.keywords, function=function, arrays=list(names))
    return plan.events.nesting.finish(records, {"optimaljets": metadata})


def _warn(columns: Columns, rule: Rule) -> None:
    satisfied, options = columns["satisfied"], rule.options
    if not satisfied.all():
        warnings.warn(
            f"{np.count_nonzero(~satisfied)} of {len(satisfied)} events did not meet "
            f"{rule.keyword}={rule.threshold:g} within max_jets={rule.count}, "
            f"and have satisfied=False. Raise {rule.keyword} or max_jets.",
            MaxJetsWarning,
            stacklevel=_CALLER,
        )
    if options.certified and not columns["certified"].all():
        unproved = ~columns["certified"]
        warnings.warn(
            f"{np.count_nonzero(unproved)} of {len(unproved)} "
            f"{'records' if rule.gives_lists else 'events'} were not proved to "
            f"tolerance={options.tolerance:g}, and have certified=False; the largest "
            f"gap is {columns['gap'][unproved].max():.2g}. Raise effort or tolerance.",
            UncertifiedWarning,
            stacklevel=_CALLER,
        )
