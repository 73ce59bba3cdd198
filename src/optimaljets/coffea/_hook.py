"""Call a subclass's ``analyse`` or ``analyze``, with the arrays that it names."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Mapping
from typing import Any

_ARRAYS = ("particles", "weights", "particle_weights", "ghosts")


def _wanted(method: Any) -> list[str]:
    further = list(inspect.signature(method).parameters.values())[2:]
    return [
        parameter.name
        for parameter in further
        if parameter.name in _ARRAYS
        and (parameter.default is None or parameter.default is parameter.empty)
    ]


def _takes_a_chunk(method: Any) -> bool:
    """Whether a method can be called with the events, the result and known arrays."""
    try:
        wanted = dict.fromkeys(_wanted(method))
        inspect.signature(method).bind("events", "result", **wanted)
    except TypeError:
        return False
    return True


def _is_hook(processor: Any) -> bool:
    """Whether ``analyze`` is meant as an override, and is no helper of the user's."""
    return not _uses_analyze(processor.analyse) and _takes_a_chunk(processor.analyze)


def _uses_analyze(method: Any) -> bool:
    """Whether a method names ``analyze``, also under a decorator or in a lambda."""
    if not inspect.isroutine(method):
        return False
    codes = [getattr(inspect.unwrap(method), "__code__", None)]
    while codes:
        code = codes.pop()
        if inspect.iscode(code):
            if "analyze" in code.co_names:
                return True
            codes += code.co_consts
    return False


def _chosen(processor: Any) -> Any:
    """Return the override that is nearest to the instance."""
    for holder in (processor, *type(processor).__mro__):
        if "analyse" in vars(holder):
            break
        if "analyze" in vars(holder) and _is_hook(processor):
            return processor.analyze
    return processor.analyse


def _is_helper(processor: Any, base: Any) -> bool:
    """Whether ``analyze`` has a use of its own, which the processor need not know."""
    if any(
        _uses_analyze(member)
        for kind in type(processor).__mro__
        for name, member in vars(kind).items()
        if kind is not base and name != "analyze"
    ):
        return True
    try:
        inspect.signature(processor.analyze).bind_partial("events", "result")
    except TypeError:  # too short for a hook, and so no rival to the user's analyse
        return _is_overridden(processor, base, "analyse")
    return False


def _is_overridden(processor: Any, base: Any, name: str) -> bool:
    method = getattr(processor, name)
    inherited = getattr(base, name)
    return callable(method) and getattr(method, "__func__", None) is not inherited


def warn_of_unused_analyze(processor: Any, base: Any) -> None:
    """Warn if a subclass of ``base`` has an ``analyze`` that nothing will call."""
    if not _is_overridden(processor, base, "analyze") or _is_helper(processor, base):
        return
    analyze = processor.analyze
    if _chosen(processor) == analyze:
        return
    if _takes_a_chunk(analyze):
        reason = "analyse is overridden too, and is called instead. Keep one of the two"
    else:
        reason = (
            "the processor passes events and result, and then only parameters named "
            f"{', '.join(_ARRAYS[:-1])} or {_ARRAYS[-1]}. Change its parameters"
        )
    warnings.warn(
        f"{type(processor).__name__}.analyze{inspect.signature(analyze)} will not be "
        f"called, because {reason}, or rename it if it is a helper of your own.",
        stacklevel=3,
    )


def call_hook(
    processor: Any, events: Any, result: Any, arrays: Mapping[str, Any]
) -> Any:
    """Return what the subclass adds for one chunk."""
    method = _chosen(processor)
    return method(
        events, result, **{name: arrays.get(name) for name in _wanted(method)}
    )
