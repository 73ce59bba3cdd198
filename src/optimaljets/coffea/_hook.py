"""Call a subclass's ``analyse`` or ``analyze``, with the arrays that it names."""

from __future__ import annotations

import inspect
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


def _is_hook(processor: Any) -> bool:
    """Whether ``analyze`` is meant as an override, and is no helper of the user's."""
    code = getattr(processor.analyse, "__code__", None)
    if code is not None and "analyze" in code.co_names:
        return False
    try:
        wanted = dict.fromkeys(_wanted(processor.analyze))
        inspect.signature(processor.analyze).bind("events", "result", **wanted)
    except TypeError:
        return False
    return True


def _chosen(processor: Any) -> Any:
    """Return the override that is nearest to the instance."""
    for holder in (processor, *type(processor).__mro__):
        if "analyse" in vars(holder):
            break
        if "analyze" in vars(holder) and _is_hook(processor):
            return processor.analyze
    return processor.analyse


def call_hook(
    processor: Any, events: Any, result: Any, arrays: Mapping[str, Any]
) -> Any:
    """Return what the subclass adds for one chunk."""
    method = _chosen(processor)
    return method(
        events, result, **{name: arrays.get(name) for name in _wanted(method)}
    )
