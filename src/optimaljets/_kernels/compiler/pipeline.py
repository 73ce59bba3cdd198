"""numba's compiler, cut down to what kernels need."""

from __future__ import annotations

import copy
import functools
from types import BuiltinFunctionType
from typing import Any

from numba import types
from numba.core import compiler
from numba.core.cgutils import alloca_once
from numba.core.cpu import CPUContext
from numba.core.registry import cpu_target
from numba.core.typing import Context
from numba.core.typing.templates import AbstractTemplate
from numba.extending import models, register_model

from .linking import CalleeLibrary, KernelLibrary
from .policy import CALLEES, ERROR_MODEL, Callee, Function
from .primitives import emitter_of, read_nested_array, signature_of
from .references import by_reference, promise_unchanged

# Each walks the whole function for what kernels lack: closures, and memory to release.
_SKIPPED_PASSES = {"inline_closure_likes", "inline_overloads", "ir_legalization"}


class _Compiler(compiler.Compiler):
    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            step for step in pipeline.passes if step[0].name() not in _SKIPPED_PASSES
        ]
        pipeline.finalize()
        return [pipeline]


@functools.cache
def _type_of(callee: Callee) -> Any:
    class Template(AbstractTemplate):
        key = callee

        def generic(self, kinds: tuple[Any, ...], _keywords: Any) -> Any:
            return _compile_callee(callee, tuple(map(types.unliteral, kinds))).signature

    return _Remembering(Template)


def _key(function: Any) -> Any:
    return function.typing_key if isinstance(function, types.Function) else function


class _Remembering(types.Function):
    """A function's type that keeps its answers: each is asked for many times."""

    def get_call_type(self, typing: Any, kinds: Any, keywords: Any) -> Any:
        answers = self.__dict__.setdefault("answers", {})
        call = tuple(kinds), tuple(dict(keywords).items())
        if call not in answers:
            ours = signature_of(typing, self.typing_key, tuple(kinds))
            answers[call] = ours or super().get_call_type(typing, kinds, keywords)
        return answers[call]


register_model(_Remembering)(models.OpaqueModel)


@functools.cache
def _remembering(kind: Any) -> Any:
    return _Remembering(kind.templates)


class _Typing(Context):
    def resolve_function_type(self, function: Any, kinds: Any, keywords: Any) -> Any:
        if isinstance(function, BuiltinFunctionType):  # an operator
            function = self.resolve_value_type(function)
        return super().resolve_function_type(function, kinds, keywords)

    def resolve_value_type(self, value: Any) -> Any:
        for callee in CALLEES:
            if callee.function is value:
                return _type_of(callee)
        kind = super().resolve_value_type(value)
        return _remembering(kind) if type(kind) is types.Function else kind


def _call(
    callee: Callee, context: Any, builder: Any, signature: Any, values: Any
) -> Any:
    result = _compile_callee(callee, signature.args)
    context.add_linking_libs([result.library])
    if result.library.can_raise:
        return context.call_internal(builder, result.fndesc, signature, values)
    # Testing the callee's status would take twenty instructions.
    function = context.declare_function(builder.module, result.fndesc)
    answer = alloca_once(builder, function.args[0].type.pointee)
    arguments = context.get_arg_packer(signature.args).as_arguments(builder, values)
    exception = builder.function.args[1]  # the caller's own place for one
    builder.call(function, [answer, exception, *arguments])
    return context.get_returned_value(
        builder, signature.return_type, builder.load(answer)
    )


class _Target(CPUContext):
    """Emits the calls to callees, and the short code of :mod:`.primitives`."""

    def mangler(self, name: str, _kinds: Any, **marks: Any) -> Any:
        # The names of the types run to kilobytes, and a serial number does their job.
        return super().mangler(name, (), **marks)

    def declare_function(self, module: Any, description: Any) -> Any:
        function = super().declare_function(module, description)
        if not description.inline:
            promise_unchanged(self, function, description.argtypes)
        return function

    def get_function(self, function: Any, signature: Any, **options: Any) -> Any:
        key = _key(function)
        emit = (
            functools.partial(_call, key)
            if isinstance(key, Callee)
            else emitter_of(key, signature.args)
        )
        if emit is None:
            return super().get_function(function, signature, **options)
        return lambda builder, values, *_line: emit(self, builder, signature, values)

    def get_getattr(self, kind: Any, name: str) -> Any:
        is_record = isinstance(kind, types.Record)
        if is_record and isinstance(kind.typeof(name), types.Array):
            return read_nested_array
        return super().get_getattr(kind, name)


@functools.cache
def _contexts() -> tuple[Any, Any]:
    """Return copies of numba's contexts, so that other users of numba see no change."""
    typing = copy.copy(cpu_target.typing_context)
    typing.__class__ = _Typing
    target = copy.copy(cpu_target.target_context)
    target.__class__ = _Target
    target.typing_context = typing
    return typing, target


def _compile(
    function: Function, kinds: tuple[Any, ...], library: Any, **options: bool
) -> Any:
    flags = compiler.Flags()
    settings = {
        "no_cfunc_wrapper": True,
        "nrt": False,  # no reference counts, and an allocation fails to compile
        "no_rewrites": True,  # of array expressions, which kernels do not have
        "error_model": ERROR_MODEL,
        **options,
    }
    for name, value in settings.items():
        getattr(flags, name)  # setting a renamed flag would fail silently
        setattr(flags, name, value)
    typing, target = _contexts()
    return compiler.compile_extra(
        typingctx=typing,
        targetctx=target,
        func=function,
        args=kinds,
        return_type=None,
        flags=flags,
        locals={},
        library=library,
        pipeline_class=_Compiler,
    )


@functools.cache
def _compile_callee(callee: Callee, kinds: tuple[Any, ...]) -> Any:
    function = callee.function
    return _compile(
        function,
        kinds,
        CalleeLibrary(cpu_target.target_context.codegen(), function.__qualname__),
        no_compile=True,
        no_cpython_wrapper=True,
        forceinline=callee.is_inlined,
    )


def compile_kernel(function: Function, signature: tuple[Any, ...]) -> Any:
    """Return numba's record of the compiled kernel. Hold numba's compiler lock."""
    target = cpu_target.target_context
    target.refresh()
    library = KernelLibrary(target.codegen(), function.__qualname__)
    library.enable_object_caching()
    kinds = tuple(map(by_reference, signature))
    return _compile(function, kinds, library, release_gil=True)
