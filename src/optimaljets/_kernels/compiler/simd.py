"""Eight float32 values that numba treats as one number.

The search's loops are a few dozen steps long, too short for automatic
vectorisation to pay. These operations map straight onto LLVM's vector type, which
becomes one AVX register, or two SSE or NEON registers. Scalars broadcast.

:func:`pair` joins two such numbers into one of sixteen lanes. That is one AVX-512
register; other processors work on its halves in turn, and lose nothing.
"""

from __future__ import annotations

import contextlib
import ctypes
import operator
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    register_model,
    type_callable,
)

from .fingerprint import setting

LANES = 8

#: Eight floats, or eight truth values, in compiled code.
Lanes: TypeAlias = Any

_CACHE_LINE = 64  # bytes
_INT32 = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)


def aligned(count: int, kind: Any) -> Any:
    """Return an unset array that starts on a cache line, so that no load spans two."""
    size = count * np.dtype(kind).itemsize
    room = np.empty(size + _CACHE_LINE, np.uint8)
    start = -ctypes.addressof(ctypes.c_char.from_buffer(room.data)) % _CACHE_LINE
    return room[start : start + size].view(kind)


class _Lanes(types.Type):
    """``count`` values of one LLVM type."""

    def __init__(self, name: str, element: Any, count: int) -> None:
        super().__init__(f"optimaljets.{name}{count}")
        self.vector = ir.VectorType(element, count)
        self.count = count


class _FloatLanes(_Lanes):
    def __init__(self, count: int) -> None:
        super().__init__("floats", ir.FloatType(), count)


class _FlagLanes(_Lanes):
    def __init__(self, count: int) -> None:
        super().__init__("flags", ir.IntType(1), count)


_floats = _FloatLanes(LANES)
_pair = _FloatLanes(2 * LANES)
for _kind in (_FloatLanes, _FlagLanes):
    register_model(_kind)(lambda dmm, t: models.PrimitiveModel(dmm, t, t.vector))


def _count(*kinds: Any) -> int:
    """Return the number of lanes among these types."""
    return max((k.count for k in kinds if isinstance(k, _Lanes)), default=LANES)


def _shuffle(builder: Any, value: Any, order: Iterable[int], other: Any = None) -> Any:
    places = list(order)
    picks = ir.Constant(ir.VectorType(_INT32, len(places)), places)
    return builder.shuffle_vector(value, value if other is None else other, picks)


def _broadcast(context: Any, builder: Any, kind: Any, value: Any, count: int) -> Any:
    """Repeat a scalar, or eight lanes, to fill this many."""
    if not isinstance(kind, _Lanes):
        scalar = context.cast(builder, value, kind, types.float32)
        first = builder.insert_element(_FLOATS(ir.Undefined), scalar, _INT32(0))
        return _shuffle(builder, first, [0] * count)
    if kind.count == count:
        return value
    return _shuffle(builder, value, (lane % LANES for lane in range(count)))


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Adapt ``emit(builder, *vectors)`` to numba's code generator."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        count = _count(*signature.args)
        vectors = [
            _broadcast(context, builder, kind, value, count)
            for kind, value in zip(signature.args, values, strict=True)
        ]
        return emit(builder, *vectors)

    return lower


def _define(symbol: Any, emit: Callable[..., Any], operand: Any, result: Any) -> None:
    def typer(left: Any, right: Any) -> Any:
        is_ours = isinstance(left, operand) or isinstance(right, operand)
        return result(_count(left, right)) if is_ours else None

    type_callable(symbol)(lambda _context: typer)
    for kinds in ((operand, operand), (operand, types.Number), (types.Number, operand)):
        lower_builtin(symbol, *kinds)(_lowering(emit))


def _arithmetic(name: str) -> Callable[..., Any]:
    # "contract" allows fused multiply-add, and no reordering.
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"])


def _comparison(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(name, a, b)


def _pick(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(name, a, b), a, b)


_define(operator.add, _arithmetic("fadd"), _FloatLanes, _FloatLanes)
_define(operator.iadd, _arithmetic("fadd"), _FloatLanes, _FloatLanes)
_define(operator.sub, _arithmetic("fsub"), _FloatLanes, _FloatLanes)
_define(operator.mul, _arithmetic("fmul"), _FloatLanes, _FloatLanes)
_define(operator.truediv, _arithmetic("fdiv"), _FloatLanes, _FloatLanes)
_define(operator.lt, _comparison("<"), _FloatLanes, _FlagLanes)
_define(operator.gt, _comparison(">"), _FloatLanes, _FlagLanes)
_define(operator.eq, _comparison("=="), _FloatLanes, _FlagLanes)
_define(operator.and_, ir.IRBuilder.and_, _FlagLanes, _FlagLanes)


def _call(builder: Any, name: str, vector: Any) -> Any:
    kind = ir.FunctionType(vector.type, [vector.type])
    name = f"{name}.v{vector.type.count}f32"
    try:
        function = builder.module.get_global(name)
    except KeyError:
        function = ir.Function(builder.module, kind, name)
    return builder.call(function, [vector])


def _halves(builder: Any, value: Any) -> list[Any]:
    return [_shuffle(builder, value, range(at, at + LANES)) for at in (0, LANES)]


def _fold(builder: Any, value: Any, combine: Callable[..., Any]) -> Any:
    if value.type.count > LANES:
        value = combine(builder, *_halves(builder, value))
    for stride in (4, 2, 1):
        partner = _shuffle(builder, value, [lane ^ stride for lane in range(LANES)])
        value = combine(builder, value, partner)
    return builder.extract_element(value, _INT32(0))


def _address(context: Any, builder: Any, signature: Any, values: Any, kind: Any) -> Any:
    model = context.data_model_manager[signature.args[0]]
    data = model.get(builder, values[0], "data")
    block = context.cast(builder, values[1], signature.args[1], types.intp)
    start = builder.mul(block, block.type(LANES))
    if setting("BOUNDSCHECK"):
        # A private name, but only a debugging aid is lost with it.
        with contextlib.suppress(ImportError, TypeError):
            from numba.core.cgutils import do_boundscheck

            size = model.get(builder, values[0], "nitems")
            for index in (start, builder.add(start, start.type(kind.count - 1))):
                do_boundscheck(context, builder, index, size)
    return builder.bitcast(builder.gep(data, [start]), kind.vector.as_pointer())


def _loading(kind: Any, array: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values, kind)
        return builder.load(address, align=4)

    return (kind(array, types.intp), lower) if array.dtype == types.float32 else None


def _load(_typing: Any, array: Any, block: Any) -> Any:
    """Read ``array[8 * block : 8 * block + 8]``."""
    return _loading(_floats, array)


def _load_pair(_typing: Any, array: Any, block: Any) -> Any:
    """Read this block and the next."""
    return _loading(_pair, array)


def _store(_typing: Any, array: Any, block: Any, value: Any) -> Any:
    """Write ``array[8 * block : 8 * block + 8]``, or for a pair the next block too."""
    kind = _FloatLanes(_count(value))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = _broadcast(context, builder, value, values[2], kind.count)
        # Unfenced, storing a choice becomes a masked store: 5 times slower on AMD.
        vector = _call(builder, "llvm.arithmetic.fence", vector)
        builder.store(vector, _address(context, builder, signature, values, kind), 4)

    if array.dtype != types.float32:
        return None
    return types.none(array, types.intp, value), lower


def _join(_typing: Any, low: Any, high: Any) -> Any:
    """Put two sets of eight lanes, or two scalars, side by side."""
    emit = _lowering(lambda builder, a, b: _shuffle(builder, a, range(2 * LANES), b))
    return _pair(low, high), emit


def _split(_typing: Any, value: Any) -> Any:
    """Undo :func:`pair`."""
    kind = types.UniTuple(_floats, 2)

    def lower(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return context.make_tuple(builder, kind, _halves(builder, values[0]))

    return kind(_pair), lower


def _spread(_typing: Any, value: Any) -> Any:
    """Put one value in every lane."""
    return _floats(value), _lowering(lambda _builder, vector: vector)


def _where(_typing: Any, flags: Any, yes: Any, no: Any) -> Any:
    """Choose lane by lane."""
    kind = _FloatLanes(_count(flags, yes, no))
    return kind(flags, yes, no), _lowering(ir.IRBuilder.select)


def _minimum(_typing: Any, a: Any, b: Any) -> Any:
    """Take the smaller value in each lane; ``b`` where either is NaN."""
    kind = _FloatLanes(_count(a, b))
    return kind(a, b), _lowering(_pick("<"))


def _maximum(_typing: Any, a: Any, b: Any) -> Any:
    """Take the larger value in each lane; ``b`` where either is NaN."""
    kind = _FloatLanes(_count(a, b))
    return kind(a, b), _lowering(_pick(">"))


def _root(_typing: Any, value: Any) -> Any:
    """Take the square root of each lane."""
    kind = _FloatLanes(_count(value))
    emit = _lowering(lambda builder, vector: _call(builder, "llvm.sqrt", vector))
    return kind(value), emit


def _largest(_typing: Any, value: Any) -> Any:
    """Return the largest of the lanes."""
    emit = _lowering(lambda builder, vector: _fold(builder, vector, _pick(">")))
    return types.float32(value), emit


def _total(_typing: Any, value: Any) -> Any:
    """Return the sum of the lanes."""
    emit = _lowering(lambda builder, vector: _fold(builder, vector, ir.IRBuilder.fadd))
    return types.float32(value), emit


def _lane(_typing: Any, value: Any, index: Any) -> Any:
    """Return one lane."""

    def lower(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return types.float32(value, types.intp), lower


def _bits(_typing: Any, flags: Any) -> Any:
    """Return an integer whose bit i is lane i's flag."""

    def emit(builder: Any, vector: Any) -> Any:
        packed = builder.bitcast(vector, ir.IntType(flags.count))
        return builder.zext(packed, ir.IntType(64))

    return types.int64(flags), _lowering(emit)


def _flags_of(_typing: Any, number: Any) -> Any:
    """Undo :func:`bits` for a pair, from the lowest sixteen bits."""
    kind = _FlagLanes(2 * LANES)

    def lower(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        low = builder.trunc(values[0], ir.IntType(kind.count))
        return builder.bitcast(low, kind.vector)

    return kind(types.int64), lower


def _first_bit(_typing: Any, number: Any) -> Any:
    """Return the position of the lowest set bit."""

    def lower(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(0))

    return types.int64(types.int64), lower


load: Any = intrinsic(_load)
load_pair: Any = intrinsic(_load_pair)
pair: Any = intrinsic(_join)
halves: Any = intrinsic(_split)
store: Any = intrinsic(_store)
spread: Any = intrinsic(_spread)
where: Any = intrinsic(_where)
minimum: Any = intrinsic(_minimum)
maximum: Any = intrinsic(_maximum)
root: Any = intrinsic(_root)
largest: Any = intrinsic(_largest)
total: Any = intrinsic(_total)
lane: Any = intrinsic(_lane)
bits: Any = intrinsic(_bits)
flags_of: Any = intrinsic(_flags_of)
first_bit: Any = intrinsic(_first_bit)
