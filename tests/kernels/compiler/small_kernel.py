"""A kernel that compiles in a moment, and uses all that the real ones do."""

import math
from typing import NamedTuple

import numpy as np

from optimaljets._kernels.compiler import simd
from optimaljets._kernels.compiler.jit import Kernel, inlined, subroutine


class Buffers(NamedTuple):
    values: np.ndarray
    found: np.ndarray


@inlined
def _lengths(lanes):
    return simd.root(lanes * lanes + 1) + simd.root(lanes)


@subroutine
def _note(found, lanes, divisor):
    found.total = math.log(simd.total(lanes))
    found.first = simd.first_bit(simd.bits(lanes > 3))
    found.ratio = found.total / divisor


def _measure(buffers, divisor):
    lanes = _lengths(simd.load(buffers.values, 0))
    simd.store(buffers.values, 0, lanes)
    _note(buffers.found[0], lanes, divisor)


def run(n_values=8):
    """Load or compile the kernel anew, and return all that it writes."""
    found = np.zeros(1, [("total", float), ("first", int), ("ratio", float)])
    values = np.arange(n_values, dtype=np.float32) / 3
    Kernel(_measure)(Buffers(values, found), 0.0)
    return [*values.tolist(), *found[0].tolist()]


class Inner(NamedTuple):
    flag: bool
    table: np.ndarray
    short: np.float32
    record: np.record


class Mixed(NamedTuple):
    """Members of every size, so that a wrong offset shows."""

    first: bool
    second: bool
    small: np.int32
    inner: Inner
    last: float


def mixed():
    kind = [("count", np.int32), ("row", np.float32, 7), ("total", float)]
    record = np.zeros(1, kind).view(np.recarray)[0]
    record.row[:] = np.arange(7) ** 2
    inner = Inner(True, np.arange(21.0).reshape(7, 3), np.float32(0.5), record)
    return Mixed(False, True, np.int32(-3), inner, 2.25)


def use_primitives(given, start, stop, step):
    """Plain Python, with each operation for which the compiler has its own code."""
    inner, total = given.inner, given.last**2 + given.first + 2 * given.second
    ends = (start, given.last)
    for row in range(start, stop, step):
        for column in range(np.uint64(1), np.uint64(3)):
            inner.table[row, column] = inner.table[row, 0] * inner.short + row
        value = np.float64(inner.record.row[row])
        total = 1.5 * total + max(value, ends[1], given.small)
        inner.record.row[row] = min(row, stop - 2) + inner.flag
    for place in range(stop):
        inner.record.count += place + ends[0]
    return total
