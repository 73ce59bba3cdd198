"""Fields that older versions of vector leave behind.

There, scaling, boosting or rotating puts the new coordinates first, under names such
as ``x`` and ``y``, and keeps the old ``px`` and ``py`` among the other fields.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence

import awkward as ak
from vector.backends.awkward import behavior


@functools.cache
def _leaves_them() -> bool:
    probe = ak.Array(
        [{"px": 1.0, "py": 1.0}], with_name="Momentum2D", behavior=behavior
    )
    return "px" in probe.scale(2).fields


def without_leftovers(fields: Sequence[str]) -> tuple[str, ...]:
    """Drop a ``px`` and ``py`` that vector itself no longer reads."""
    first, names = tuple(fields[:2]), set(fields)
    # With both z and pz, x and y are a position. With pz, rho is a density.
    is_new = (first == ("x", "y") and not {"z", "pz"} <= names) or (
        first == ("rho", "phi") and "pz" not in names
    )
    if is_new and {"px", "py"} <= names and _leaves_them():
        return tuple(field for field in fields if field not in ("px", "py"))
    return tuple(fields)
