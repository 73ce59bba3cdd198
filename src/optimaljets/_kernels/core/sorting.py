"""Sorting without allocation."""

from __future__ import annotations

from ..compiler.jit import Buffer, inlined

_SHORT = 12  # from a stride of up to this, the next pass is the last


@inlined
def shell_sort(order: Buffer, keys: Buffer, count: int, disorder: int) -> None:
    """Sort the first indices in ``order`` by their ``keys``.

    None may be over ``disorder`` from its place.
    """
    stride = disorder
    while stride > 1:
        # Strides are odd, so that each pass mixes the even places with the odd ones.
        stride = (stride // 3) | 1 if stride > _SHORT else 1
        for end in range(stride, count):
            a = order[end]
            place = end
            while place >= stride and keys[order[place - stride]] > keys[a]:
                order[place] = order[place - stride]
                place -= stride
            order[place] = a
