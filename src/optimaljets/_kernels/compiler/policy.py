"""The options with which everything is compiled, and the functions that kernels call.

No fastmath: it would remove the checks for NaN. No parallel: each of numba's threading
layers fails either after a fork or under concurrent calls.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

Function: TypeAlias = Callable[..., Any]

#: Division by zero gives inf or NaN, which the kernels rely on.
ERROR_MODEL = "numpy"


class Callee(NamedTuple):
    """A function that compiled code may call."""

    function: Function
    is_inlined: bool


#: numba hears of these only when something has to be compiled.
CALLEES: list[Callee] = []
