"""Tell the records of one event, as from ``scan``, from those of many events."""

from __future__ import annotations

from typing import Any

import awkward as ak


def lists_alternatives(result: Any) -> bool:
    """Whether the innermost lists each hold one event's records.

    Shape cannot tell: ``steps[0]`` is such a list, and ``steps[:, 0]`` is not. But the
    records of one event have the same ``scale``.
    """
    if result.ndim == 1 and len(result) < 2:
        return False
    scales = result.scale if result.ndim > 1 else result.scale[None]
    while scales.ndim > 2:
        scales = ak.flatten(scales, axis=1)
    scales = ak.drop_none(scales, axis=0)
    if not ak.any(ak.num(scales)) or ak.any(ak.is_none(scales, axis=1)):
        return False
    return bool(ak.all(ak.ptp(scales, axis=1, mask_identity=True) == 0))
