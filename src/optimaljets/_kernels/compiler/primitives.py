"""Short code for the operations that kernels use most.

numba's own is general, and spends dozens of instructions that are optimised away later.
The results are the same, except that a negative index does not count from the end.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from numba import types
from numba.core.cgutils import alloca_once_value, do_boundscheck, get_record_member

#: Takes numba's target context, an LLVM builder, a signature and the arguments.
Emitter: TypeAlias = Callable[..., Any]


def _member(context: Any, builder: Any, kind: Any, array: Any, name: str) -> Any:
    return context.data_model_manager[kind].get(builder, array, name)


def _indices(kind: Any) -> tuple[Any, ...]:
    return tuple(kind) if isinstance(kind, types.BaseTuple) else (kind,)


def _is_element(array: Any, index: Any) -> bool:
    return (
        isinstance(array, types.Array)
        and array.layout == "C"
        and array.ndim == len(_indices(index))
        and all(isinstance(kind, types.Integer) for kind in _indices(index))
    )


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_kind, index_kind = signature.args[:2]
    array, indices = values[:2]
    member = functools.partial(_member, context, builder, array_kind, array)
    place = None
    for axis, kind in enumerate(_indices(index_kind)):
        is_one = kind is index_kind
        index = indices if is_one else builder.extract_value(indices, axis)
        index = context.cast(builder, index, kind, types.intp)
        if axis > 0 or context.enable_boundscheck:
            length = builder.extract_value(member("shape"), axis)
        if context.enable_boundscheck:
            is_negative = builder.icmp_signed("<", index, index.type(0))
            checked = builder.select(is_negative, length, index)
            do_boundscheck(context, builder, checked, length)
        place = builder.add(builder.mul(place, length), index) if axis else index
    return builder.gep(member("data"), [place])


def _get_element(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = signature.args[0]
    address = _address(context, builder, signature, values)
    alignment = None if array.aligned else 1
    return context.unpack_value(builder, array.dtype, address, alignment)


def _set_element(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = signature.args[0]
    address = _address(context, builder, signature, values)
    value = context.cast(builder, values[2], signature.args[2], array.dtype)
    alignment = None if array.aligned else 1
    context.pack_value(builder, array.dtype, value, address, alignment)
    return context.get_dummy_value()


def _extreme(
    beats: Any, context: Any, builder: Any, signature: Any, values: Any
) -> Any:
    kind = signature.return_type
    compare = context.get_function(beats, types.boolean(kind, kind))
    best = values[0]
    for value in values[1:]:
        best = builder.select(compare(builder, (value, best)), value, best)
    return best


def _square(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    return builder.fmul(values[0], values[0])


def _pack(context: Any, builder: Any, kind: Any, **members: Any) -> Any:
    model = context.data_model_manager[kind]
    whole = model.get_value_type()(None)
    for name, value in members.items():
        whole = model.set(builder, whole, value, name)
    return whole


def _range(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    number = values[0].type
    start, stop = (number(0), values[0]) if len(values) == 1 else values[:2]
    step = values[2] if len(values) == 3 else number(1)
    kind = signature.return_type
    return _pack(context, builder, kind, start=start, stop=stop, step=step)


def _begin_loop(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    member = functools.partial(_member, context, builder, signature.args[0], values[0])
    counter = alloca_once_value(builder, member("start"))
    stop = member("stop")
    step = member("step")
    kind = signature.return_type
    return _pack(context, builder, kind, iter=counter, stop=stop, step=step)


def _advance_loop(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    member = functools.partial(_member, context, builder, signature.args[0], values[0])
    counter = member("iter")
    stop = member("stop")
    step = member("step")
    index = builder.load(counter)
    builder.store(builder.add(index, step), counter)
    if signature.args[0].yield_type.signed:
        goes_on = builder.select(
            builder.icmp_signed("<", step, step.type(0)),
            builder.icmp_signed(">", index, stop),
            builder.icmp_signed("<", index, stop),
        )
    else:
        goes_on = builder.icmp_unsigned("<", index, stop)
    return _pack(context, builder, signature.return_type, first=index, second=goes_on)


def _is_extreme(function: Any, kinds: tuple[Any, ...]) -> bool:
    are_real = all(isinstance(kind, types.Integer | types.Float) for kind in kinds)
    return function in (min, max) and len(kinds) > 1 and are_real


def _is_square(kinds: tuple[Any, ...]) -> bool:
    return kinds == (types.float64, types.literal(2))


def _is_tuple_item(whole: Any, index: Any) -> bool:
    is_constant = isinstance(index, types.IntegerLiteral)
    return isinstance(whole, types.BaseTuple) and is_constant


def _get_tuple_item(_context: Any, builder: Any, signature: Any, values: Any) -> Any:
    whole, index = signature.args
    return builder.extract_value(values[0], index.literal_value % len(whole))


def signature_of(typing: Any, function: Any, kinds: tuple[Any, ...]) -> Any:
    """Type the calls for which numba would compile a function. None for all others."""
    if _is_extreme(function, kinds):
        common = typing.unify_types(*map(types.unliteral, kinds))
        return common(*[common] * len(kinds))
    if function is operator.pow and _is_square(kinds):
        return types.float64(*kinds)
    if function is operator.getitem and _is_tuple_item(*kinds):
        whole, index = kinds
        item = whole[index.literal_value]
        return item(whole, index)
    return None


def emitter_of(function: Any, kinds: tuple[Any, ...]) -> Emitter | None:
    """Return the short code for a call, if there is any."""
    if function is operator.getitem and _is_element(*kinds):
        return _get_element
    if function is operator.getitem and _is_tuple_item(*kinds):
        return _get_tuple_item
    if function is range:
        return _range
    if function == "getiter" and isinstance(kinds[0], types.RangeType):
        return _begin_loop
    if function == "iternext" and isinstance(kinds[0], types.RangeIteratorType):
        return _advance_loop
    if function is operator.setitem and _is_element(*kinds[:2]):
        return _set_element
    if _is_extreme(function, kinds):
        beats = operator.lt if function is min else operator.gt
        return functools.partial(_extreme, beats)
    if function is operator.pow and _is_square(kinds):
        return _square
    return None


def read_nested_array(
    context: Any, builder: Any, record_kind: Any, record: Any, name: str
) -> Any:
    """Return a record's field that is an array."""
    kind = record_kind.typeof(name)
    model = context.data_model_manager[kind]
    element = context.get_data_type(kind.dtype)
    members = [member(None) for member in model.get_value_type().elements]
    constants = {
        "nitems": kind.nitems,
        "itemsize": context.get_abi_sizeof(element),
        "shape": list(kind.shape),
        "strides": list(kind.strides),
    }
    for member, value in constants.items():
        place = model.get_field_position(member)
        members[place] = members[place].type(value)
    data = get_record_member(builder, record, record_kind.offset(name), element)
    array = model.get_value_type()(members)
    return model.set(builder, array, data, "data")
