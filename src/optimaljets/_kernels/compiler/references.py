"""Pass a named tuple of buffers as one pointer.

numba passes each array as seven numbers, so a workspace would be hundreds of arguments,
and shuffling them would be half of all the code that has to be compiled.
"""

from __future__ import annotations

import functools
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import alloca_once
from numba.core.registry import cpu_target
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

_BYTES = ir.IntType(8).as_pointer()


class Reference(types.Type):
    """The address of a named tuple, which stays as it is while the kernel runs."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target.instance_class.__name__}")

    @property
    def key(self) -> Any:
        """What tells these types apart. The name is kept short, for error messages."""
        return self.target


@functools.cache
def by_reference(kind: Any) -> Any:
    """Return the type in which a value is passed. Tuples of numbers keep theirs."""
    if isinstance(kind, types.BaseNamedTuple) and any(
        isinstance(by_reference(member), types.Array | types.Record | Reference)
        for member in kind.types
    ):
        return Reference(kind)
    return kind


@register_model(Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        # A typed pointer would spell out the whole tuple in every line of IR.
        super().__init__(manager, kind, _BYTES)


@unbox(Reference)
def _copy_to_stack(kind: Reference, value: Any, unboxer: Any) -> Any:
    native, builder = unboxer.unbox(kind.target, value), unboxer.builder
    address = alloca_once(builder, native.value.type)
    builder.store(native.value, address)
    pointer = builder.bitcast(address, _BYTES)
    return NativeValue(pointer, is_error=native.is_error, cleanup=native.cleanup)


@infer_getattr
class _Members(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        members = dict(zip(kind.target.fields, kind.target.types, strict=True))
        return by_reference(members[name]) if name in members else None


@functools.cache
def _offset(kind: Any, place: int) -> int:
    """Return where a member starts: at the next multiple of its own alignment."""
    if place == 0:
        return 0
    target = cpu_target.target_context
    before, member = map(target.get_value_type, kind.types[place - 1 : place + 1])
    end = _offset(kind, place - 1) + target.get_abi_sizeof(before)
    return int(end + -end % target.get_abi_alignment(member))


@lower_getattr_generic(Reference)
def _read_member(context: Any, builder: Any, kind: Any, value: Any, name: str) -> Any:
    place = kind.target.fields.index(name)
    member, offset = kind.target.types[place], _offset(kind.target, place)
    address = builder.gep(value, [ir.IntType(64)(offset)], inbounds=True)
    if isinstance(by_reference(member), Reference):
        return address
    pointer = builder.bitcast(address, context.get_value_type(member).as_pointer())
    return builder.load(pointer)


@functools.cache
def _size(kind: Any) -> int:
    target = cpu_target.target_context
    return int(target.get_abi_sizeof(target.get_value_type(kind)))


def promise_unchanged(context: Any, function: Any, kinds: tuple[Any, ...]) -> None:
    """Tell LLVM that nothing writes to the tuples that a function is passed."""
    place, arguments = 0, context.call_conv.get_arguments(function)
    for kind in kinds:
        if isinstance(kind, Reference):
            attributes = arguments[place].attributes
            attributes.add("noalias")
            attributes.align = 8
            attributes.dereferenceable = _size(kind.target)
        place += len(context.get_arg_packer([kind]).argument_types)
