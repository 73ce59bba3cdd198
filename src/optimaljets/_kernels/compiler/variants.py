"""Kernels that share all but a few steps, and test no flag at run time."""

from __future__ import annotations

from collections.abc import Mapping
from types import FunctionType
from typing import Any

from .jit import Kernel
from .policy import CALLEES, Callee, Function


class Variant:
    """A copy of the compiled functions, in which some are replaced wherever called.

    A function finds its callees among its module's names, so each copy gets a copy of
    those names. A call by way of a module, as in ``module.step()``, is not followed.
    """

    def __init__(self, name: str, replacements: Mapping[Function, Function]) -> None:
        self._name = name
        self._replacements = replacements
        self._is_inlined = dict(CALLEES)
        self._copies: dict[Function, Function] = {}
        self._namespaces: dict[str, dict[str, Any]] = {}

    def kernel(self, kernel: Kernel) -> Kernel:
        """Return a kernel's counterpart."""
        return Kernel(self._copy(kernel.function))

    def _copy(self, function: Function) -> Function:
        function = self._replacements.get(function, function)
        if function in self._copies:
            return self._copies[function]
        is_first_of_module = function.__module__ not in self._namespaces
        names = self._namespaces.setdefault(function.__module__, {})
        name = f"{function.__name__}_{self._name}"
        copy = FunctionType(function.__code__, names, name)
        copy.__qualname__ = name
        copy.__module__ = function.__module__
        self._copies[function] = copy  # before its module's names, which include it
        if function in self._is_inlined:
            CALLEES.append(Callee(copy, self._is_inlined[function]))
        if is_first_of_module:
            for key, value in function.__globals__.items():
                is_callee = type(value) is FunctionType and value in self._is_inlined
                names[key] = self._copy(value) if is_callee else value
        return copy
