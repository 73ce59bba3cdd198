"""Run a plan batch by batch, on one thread or several, and stay interruptible."""

from __future__ import annotations

import contextlib
import itertools
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._arrays.fields import Columns
from .._extras import require
from .._kernels.compiler import notice
from .collector import Collector
from .plan import Plan
from .subject import subject_of
from .threads import map_here, map_in_threads
from .worker import Worker

_Result = TypeVar("_Result")

# Long enough to hide Python's 0.2 ms per batch; short enough to stay in cache.
_BATCH_SECONDS = 0.02
_MIN_BATCH_SECONDS = 0.001
# A longer call looks for bad input first, so as not to fail near its end.
_CHECK_FIRST_SECONDS = 0.5


# The kinds of call whose kernels are compiled or loaded.
_prepared: set[tuple[Any, ...]] = set()


class _Crew:
    """The workers of one call, one for each thread that takes part."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._local = threading.local()
        self.task = plan.rule.new_task()
        kind = (plan.search.kernel, type(plan.rule), *sorted(plan.features))
        if kind not in _prepared:  # here, where Ctrl-C can stop the compiler
            with notice.subject(subject_of(plan)):
                self.compute(slice(0, 0))
            _prepared.add(kind)

    def _worker(self) -> Worker:
        if not hasattr(self._local, "worker"):
            self._local.worker = Worker(self._plan, self.task)
        worker: Worker = self._local.worker
        return worker

    def check(self, span: slice) -> None:
        """Refuse bad input, without finding any jets."""
        self._worker().check(span)

    def compute(self, span: slice) -> Columns:
        """Run the kernels."""
        return self._worker().compute(span)

    def dismiss(self) -> None:
        """Drop the calling thread's worker, which a cancelled kernel left untidy."""
        vars(self._local).clear()

    def disband(self) -> None:
        """Retire the calling thread's worker, if it has one."""
        if hasattr(self._local, "worker"):
            self._local.worker.retire()


def _divide(elapsed: NDArray[np.float64], threads: int) -> list[slice]:
    """Cut the events into spans. They shrink at the end, so threads finish together."""
    spans = []
    start = 0
    while start < len(elapsed):
        begun = elapsed[start - 1] if start else 0.0
        step = _BATCH_SECONDS
        if threads > 1:
            share = (elapsed[-1] - begun) / (2 * threads)
            step = min(step, max(share, _MIN_BATCH_SECONDS))
        stop = max(int(np.searchsorted(elapsed, begun + step, "right")), start + 1)
        spans.append(slice(start, stop))
        start = stop
    return spans


@contextlib.contextmanager
def progress_bar(shown: bool, total: int | None) -> Iterator[Callable[[int], Any]]:
    """Yield a function that counts finished events."""
    if not shown:
        yield lambda _events: None
        return
    with require("tqdm.auto", "progress").tqdm(total=total, unit=" events") as bar:
        yield bar.update


def run(plan: Plan) -> Columns:
    """Return the output columns for all events."""
    collector = Collector(plan.features)
    if len(plan.events) == 0:
        return collector.finish()
    elapsed = np.cumsum(plan.seconds())
    threads = plan.options.count_threads()
    spans = _divide(elapsed, threads)
    threads = min(threads, len(spans))
    ends = [0.0, *(elapsed[span.stop - 1] for span in spans)]
    is_long = max(b - a for a, b in itertools.pairwise(ends)) > 1.5 * _BATCH_SECONDS
    crew = _Crew(plan)

    def mapped(function: Callable[[slice], _Result]) -> Generator[_Result, None, None]:
        if threads > 1 or is_long:  # which spares a start that would be cancelled
            return map_in_threads(function, spans, threads, crew.task.cancelled)
        return map_here(function, spans, crew.task.cancelled, crew.dismiss)

    if elapsed[-1] > _CHECK_FIRST_SECONDS:
        deque(mapped(crew.check), maxlen=0)
    with (
        progress_bar(plan.options.progress, len(plan.events)) as advance,
        contextlib.closing(mapped(crew.compute)) as outputs,
    ):
        for span, output in zip(spans, outputs, strict=True):
            collector.append(output, elapsed[span.stop - 1] / elapsed[-1])
            advance(span.stop - span.start)
    crew.disband()
    return collector.finish()
