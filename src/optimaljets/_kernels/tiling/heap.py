"""A binary heap of tiles, with the highest bound on top."""

from __future__ import annotations

import numpy as np

from ..compiler.jit import subroutine
from ..compiler.structs import Array, Struct, fields


class HeapItem(Struct):
    """A tile, with an upper bound on what it offers."""

    layout = fields("bound")
    layout += fields("tile", np.int64)


@subroutine
def sift_down(heap: Array[HeapItem], size: int, bound: float, tile: int) -> None:
    """Replace the top item."""
    place = 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += heap[min(child + 1, size - 1)].bound > heap[child].bound
        if heap[child].bound <= bound:
            break
        heap[place].bound = heap[child].bound
        heap[place].tile = heap[child].tile
        place = child
    heap[place].bound = bound
    heap[place].tile = tile


@subroutine
def sift_up(heap: Array[HeapItem], size: int, bound: float, tile: int) -> None:
    """Add an item to this many."""
    place = size
    while place > 0 and heap[(place - 1) >> 1].bound < bound:
        parent = (place - 1) >> 1
        heap[place].bound = heap[parent].bound
        heap[place].tile = heap[parent].tile
        place = parent
    heap[place].bound = bound
    heap[place].tile = tile
