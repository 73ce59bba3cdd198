"""Run kernels beside the main thread, since Python cannot see Ctrl-C inside one."""

from __future__ import annotations

import _thread
import itertools
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

from .._kernels.compiler.jit import Buffer

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

# On Windows, only a wait with a time limit lets Ctrl-C through.
_PATIENCE = 0.1


def run_interruptibly(job: Callable[[], None], cancelled: Buffer) -> None:
    """Run a job to its end. If the wait is interrupted, set its flag and wait on."""
    if threading.current_thread() is not threading.main_thread():
        return job()  # no signal comes here
    outcome: list[BaseException | None] = []
    running = threading.Lock()

    def work() -> None:
        try:
            job()
            outcome.append(None)
        except BaseException as error:  # noqa: BLE001 (the caller raises it)
            outcome.append(error)
        running.release()

    running.acquire()
    try:
        _thread.start_new_thread(work, ())  # a Thread would wait to hear of the start
    except RuntimeError:  # there are no more threads, or Python is shutting down
        return job()
    except BaseException:
        cancelled[0] = True
        raise
    try:
        while not outcome:
            running.acquire(timeout=_PATIENCE)
    finally:
        while not outcome:
            cancelled[0] = True
            running.acquire(timeout=_PATIENCE)
    if (error := outcome.pop()) is not None:
        raise error
    return None


def map_in_threads(
    function: Callable[[_Item], _Result],
    items: Iterable[_Item],
    threads: int,
    cancelled: Buffer,
) -> Generator[_Result, None, None]:
    """Map in order, with few results waiting; on any error, set the flag."""
    waiting: deque[Future[_Result]] = deque()
    remaining = iter(items)
    with ThreadPoolExecutor(threads, "optimaljets") as pool:
        try:
            while True:
                for item in itertools.islice(remaining, 3 * threads - len(waiting)):
                    waiting.append(pool.submit(function, item))
                if not waiting:
                    return
                if wait([waiting[0]], timeout=_PATIENCE).done:
                    yield waiting.popleft().result()
        except BaseException:
            cancelled[0] = True
            pool.shutdown(cancel_futures=True)
            raise
