"""The arrays that the processor takes from the events, aligned with them."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any

import awkward as ak
import numpy as np

from .._arrays.lazy import is_dask, is_tracer, map_partitions
from .._locations import identity

Selector = str | Callable[[Any], Any]


def select(events: Any, selectors: Mapping[str, Selector]) -> dict[str, Any]:
    """Return each selector's array. The particles must come first."""
    arrays: dict[str, Any] = {}
    for name, selector in selectors.items():
        if callable(selector):
            array = selector(events)
        elif name == "particle_weights":
            array = _field(selector, name, arrays["particles"], events)
        else:
            array = _field(selector, name, events)
        arrays[name] = _aligned(name, array, events)
    return arrays


def _field(field: str, name: str, *holders: Any) -> Any:
    for holder in holders:
        if field in holder.fields:
            return holder[field]
    fields = [known for holder in holders for known in sorted(holder.fields)]
    raise ValueError(f"{name}={field!r} is not among the fields {fields}")


def _aligned(name: str, array: Any, events: Any) -> Any:
    if is_dask(events):
        if not is_dask(array) or array.npartitions != events.npartitions:
            raise ValueError(
                f"{name} must give a dask array with the partitions of the events; "
                "to leave events out, use ak.mask"
            )
        # Lengths are known only once a partition is read.
        check = functools.partial(_aligned, name)
        return map_partitions(check, f"aligned_{name}", array, events)
    if not hasattr(array, "__len__"):
        raise TypeError(f"{name} must give an entry for each event, not {array!r}")
    array = array if isinstance(array, ak.Array) else ak.Array(array)
    if not is_tracer(events) and len(array) != len(events):
        raise ValueError(
            f"{name} gave {len(array)} entries for {len(events)} events; "
            "to leave events out, use ak.mask"
        )
    if name == "weights":
        if array.ndim != 1 or array.fields:
            raise ValueError(
                f"weights must give one number per event, not {array.type}"
            )
    elif array.ndim != 2:
        raise ValueError(f"{name} must give one list per event, not {array.type}")
    return array


def event_weights(weights: Any, present: Any, metadata: Mapping[str, Any]) -> Any:
    """Return float64 weights. Only an event that is left out may lack one."""
    if weights is None:
        return ak.ones_like(present, dtype=np.float64)
    if is_dask(weights):
        check = functools.partial(event_weights, metadata=metadata)
        return map_partitions(check, "event_weights", weights, present)
    weights = ak.values_astype(weights, np.float64)
    unusable = present & ~ak.fill_none(np.isfinite(weights), False)
    if not is_tracer(weights) and ak.any(unusable):
        row = int(ak.argmax(unusable))
        raise ValueError(
            f"{locate(metadata, row)} has the weight {weights[row]}; weights must be "
            "finite numbers. To leave events out, mask their particles with ak.mask"
        )
    return ak.fill_none(weights, 0.0)


def locate(metadata: Mapping[str, Any], row: int) -> str:
    """Name the file and the entry of a chunk's row."""
    entry = (metadata.get("entrystart") or 0) + row
    return f"{identity(str(metadata.get('filename', 'events')))}: event {entry}"
