"""Pass a named tuple of buffers as one pointer.

numba passes each array as seven numbers, so a workspace would be hundreds of arguments,
and shuffling them would be half of all the code that has to be compiled.
"""

from __future__ import annotations

import functools
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import alloca_once, false_bit, true_bit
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


def _copy_members(unboxer: Any, kind: Any, value: Any, address: Any) -> Any:
    builder = unboxer.builder
    python = unboxer.pyapi
    size = python.tuple_size(value)
    with builder.if_then(builder.icmp_signed("!=", size, size.type(len(kind)))):
        python.err_set_string("PyExc_TypeError", "a tuple of another length")
        builder.ret(true_bit)
    failed = false_bit
    for place, member in enumerate(kind.types):
        target = builder.gep(address, [ir.IntType(64)(_offset(kind, place))])
        item = python.tuple_getitem(value, place)
        item_failed = builder.call(_copier(unboxer, member), [item, target])
        failed = builder.or_(failed, item_failed)
    return failed


def _copier(unboxer: Any, kind: Any) -> Any:
    """Return a function that unboxes this type to an address, and tells if it failed.

    numba would write this out for each of a workspace's hundreds of arrays.
    """
    module = unboxer.builder.module
    known = vars(module).setdefault("copiers", {})
    if kind not in known:
        signature = ir.FunctionType(true_bit.type, [unboxer.pyapi.pyobj, _BYTES])
        function = ir.Function(module, signature, f"copy.{len(known)}")
        known[kind] = function
        function.linkage = "internal"
        function.attributes.add("noinline")
        builder = ir.IRBuilder(function.append_basic_block())
        value, address = function.args
        python = unboxer.context.get_python_api(builder)
        inner = unboxer._replace(builder=builder, pyapi=python)
        if isinstance(by_reference(kind), Reference):
            builder.ret(_copy_members(inner, kind, value, address))
        else:
            native = inner.unbox(kind, value)
            pointer = builder.bitcast(address, native.value.type.as_pointer())
            builder.store(native.value, pointer)
            if native.cleanup:  # a record's buffer, which its tuple keeps alive
                native.cleanup()
            builder.ret(native.is_error)
    return known[kind]


@unbox(Reference)
def _copy_to_stack(kind: Reference, value: Any, unboxer: Any) -> Any:
    builder = unboxer.builder
    layout = unboxer.context.get_value_type(kind.target)
    address = builder.bitcast(alloca_once(builder, layout), _BYTES)
    failed = builder.call(_copier(unboxer, kind.target), [value, address])
    return NativeValue(address, is_error=failed)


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
    before = target.get_value_type(kind.types[place - 1])
    member = target.get_value_type(kind.types[place])
    end = _offset(kind, place - 1) + target.get_abi_sizeof(before)
    padding = -end % target.get_abi_alignment(member)
    return int(end + padding)


@lower_getattr_generic(Reference)
def _read_member(context: Any, builder: Any, kind: Any, value: Any, name: str) -> Any:
    place = kind.target.fields.index(name)
    member = kind.target.types[place]
    offset = _offset(kind.target, place)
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
    arguments = context.call_conv.get_arguments(function)
    place = 0
    for kind in kinds:
        if isinstance(kind, Reference):
            attributes = arguments[place].attributes
            attributes.add("noalias")
            attributes.align = 8
            attributes.dereferenceable = _size(kind.target)
        place += len(context.get_arg_packer([kind]).argument_types)
