"""Keep a call interruptible, though Python cannot see Ctrl-C inside a kernel.

A thread for each call would add a third to the time of a short one. So batches run on
the main thread under a watchdog. One that lasts is cancelled, and run again beside it.
"""

from __future__ import annotations

import contextlib
import itertools
import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

from .._kernels.compiler.jit import Buffer

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_PATIENCE = 0.1  # seconds between looks at a kernel
_IDLE_LOOKS = 10  # after which the watchdog's thread ends


class _Watchdog:
    """Sets the flag of a batch that it sees on the main thread twice running."""

    def __init__(self) -> None:
        self._lock, self._stopped = threading.Lock(), threading.Event()
        self._thread: threading.Thread | None = None
        self._flag: Buffer | None = None
        self._serial = 0

    def watch(self, flag: Buffer | None) -> None:
        """Take up a new batch's flag; None once that batch has ended."""
        with self._lock:
            self._flag, self._serial = flag, self._serial + 1
            if flag is not None and self._thread is None:
                thread = threading.Thread(target=self._look, daemon=True)
                with contextlib.suppress(RuntimeError):  # Python is shutting down
                    thread.start()
                    self._thread = thread

    def _look(self) -> None:
        seen, n_idle = -1, 0
        while True:
            is_stopped = self._stopped.wait(_PATIENCE)
            with self._lock:
                n_idle, seen = (n_idle + 1) * (seen == self._serial), self._serial
                if self._flag is not None and (n_idle or is_stopped):
                    self._flag[0] = True
                if is_stopped or n_idle == _IDLE_LOOKS:
                    self._thread = None
                    return

    def stop(self) -> None:
        """End the thread, which would make a fork unsafe."""
        if (thread := self._thread) is not None:
            self._stopped.set()
            thread.join()
            self._stopped.clear()


_watchdog = _Watchdog()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_watchdog.stop, after_in_child=lambda: _Watchdog.__init__(_watchdog)
    )


def map_here(
    function: Callable[[_Item], _Result],
    items: Sequence[_Item],
    cancelled: Buffer,
    on_cancel: Callable[[], None],
) -> Generator[_Result, None, None]:
    """Map on this thread. On the main one, hand over once an item takes long."""
    if threading.current_thread() is not threading.main_thread():
        yield from map(function, items)  # no signal comes here
        return
    for place, item in enumerate(items):
        try:
            _watchdog.watch(cancelled)
            result = function(item)
        finally:
            _watchdog.watch(None)
        if cancelled[0]:
            cancelled[0] = False
            on_cancel()
            yield from map_in_threads(function, items[place:], 1, cancelled)
            return
        yield result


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
                # On Windows, only a wait with a time limit lets Ctrl-C through.
                if wait([waiting[0]], timeout=_PATIENCE).done:
                    yield waiting.popleft().result()
        except BaseException:
            cancelled[0] = True
            pool.shutdown(cancel_futures=True)
            raise
