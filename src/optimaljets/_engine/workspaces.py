"""The buffers of a search. Small ones are kept: making them slows a short call."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from .._kernels.compiler.jit import Kernel

_STEP, _MOST_KEPT = 256, 1024  # in particles; the largest takes a few MB


class Stage(NamedTuple):
    """A kernel, and how to make the buffers that one thread reuses for every event."""

    kernel: Kernel
    allocate: Callable[..., Any]
    max_particles: int
    arguments: tuple[int | str, ...] = ()


#: The workspace that was last given back. Taking it is atomic, so threads can race.
spare: deque[tuple[Stage, Any]] = deque(maxlen=1)


def _rounded(search: Stage) -> Stage:
    return search._replace(max_particles=-(-search.max_particles // _STEP) * _STEP)


def borrow(search: Stage) -> Any:
    """Return a workspace that no other thread has."""
    search = _rounded(search)
    try:
        made_for, workspace = spare.pop()
    except IndexError:
        made_for = None
    if made_for == search:
        return workspace
    return search.allocate(search.max_particles, *search.arguments)


def give_back(search: Stage, workspace: Any) -> None:
    """Offer a workspace to the next call."""
    if search.max_particles <= _MOST_KEPT:
        spare.append((_rounded(search), workspace))
