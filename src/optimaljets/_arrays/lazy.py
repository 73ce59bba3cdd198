"""Let a function of concrete arrays take dask-awkward arrays and typetracers."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable
from typing import Any

import awkward as ak
import numpy as np

from .._extras import require
from .records import coordinates_of, leaf_of, records_in


def is_dask(array: Any) -> bool:
    """Recognise a dask-awkward collection, without importing dask."""
    return type(array).__module__.partition(".")[0] == "dask_awkward"


def is_tracer(array: Any) -> bool:
    """Recognise an array that has a type but no data."""
    kinds = (ak.Array, ak.Record, ak.contents.Content)
    return isinstance(array, kinds) and ak.backend(array) == "typetracer"


def _on_partition(function: Callable[..., Any], *arrays: Any) -> Any:
    try:
        return function(*arrays)
    except ValueError as error:  # a partition does not know where it starts
        if re.search(r"event \d", text := str(error)):
            error.args = (f"{text} (Events are counted within one dask partition.)",)
        raise


def map_partitions(function: Callable[..., Any], label: str, *arrays: Any) -> Any:
    """Apply a function to each partition, lazily."""
    dak = require("dask_awkward", "dask")
    function = functools.partial(_on_partition, function)
    return dak.map_partitions(function, *arrays, label=label.replace("_", "-"))


def map_events(function: Callable[..., Any], label: str, *arrays: Any) -> Any:
    """Do the same for particles and what goes with them."""
    if not all(map(is_dask, arrays)):
        raise TypeError(f"{label} needs all its arrays to be dask arrays, or none")
    if arrays[0].ndim < 2:  # one event, which the partitions would cut up
        raise ValueError("a dask array of particles must be events × particles")
    return map_partitions(function, label, *arrays)


def touch_momenta(array: Any) -> None:
    """Tell dask that the coordinates will be read, and no other field."""
    layout = ak.to_layout(array)
    try:
        members = [coordinates_of(r, "particles").needed for r in records_in(layout)]
    except ValueError:  # the call itself will say why
        members = []
    fields = {field for member in members for field in member}
    if not fields or (len(members) > 1 and not fields <= set(layout.fields)):
        ak.typetracer.touch_data(layout)  # a z matrix, or a union of systems
        return
    for field in fields:
        ak.typetracer.touch_data(leaf_of(layout, field))


def without_events(array: Any) -> Any:
    """Return a concrete array of the same type, with no entries."""
    layout = ak.to_layout(array)
    return ak.Array(layout.form.length_zero_array())


def as_tracer(empty: Any, length: Any) -> Any:
    """Turn a result computed on no entries into a typetracer of this length."""
    layout, attrs = empty.layout, dict(empty.attrs) or None
    if isinstance(empty, ak.Record):
        return ak.Array(layout.array.to_typetracer(), attrs=attrs)[0]
    unsized = ak.Array(layout.to_typetracer(forget_length=True), attrs=attrs)
    if not isinstance(length, int):
        return unsized
    try:
        one = ak.Array(layout.form.length_one_array().to_typetracer(), attrs=attrs)
    except ValueError:  # older awkward cannot make one with a mask
        return unsized[np.zeros(length, np.int64)]
    return ak.to_packed(one[np.zeros(length, np.int64)])


def apply(function: Callable[..., Any], label: str, *arrays: Any) -> Any:
    """Call a function that reads momenta or z, on arrays of any kind."""
    if any(map(is_dask, arrays)):
        return map_events(functools.partial(apply, function, label), label, *arrays)
    if not any(map(is_tracer, arrays)):
        return function(*arrays)
    for array in arrays:
        touch_momenta(array)
    particles = ak.to_layout(arrays[0])
    length = particles.length if particles.minmax_depth[1] > 1 else None
    return as_tracer(function(*map(without_events, arrays)), length)
