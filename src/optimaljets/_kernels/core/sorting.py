"""Sorting without allocation."""

from __future__ import annotations

from ..compiler.jit import Buffer, inlined


@inlined
def shell_sort(order: Buffer, keys: Buffer, count: int, disorder: int) -> None:
    """Sort the first indices in ``order`` by their ``keys``.

    None may be over ``disorder`` from its place.
    """
    stride = disorder
    while stride > 1:
        stride = (stride // 3) | 1 if stride > 12 else 1
        for end in range(stride, count):
            a, place = order[end], end
            while place >= stride and keys[order[place - stride]] > keys[a]:
                order[place] = order[place - stride]
                place -= stride
            order[place] = a
