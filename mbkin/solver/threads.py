"""A thread pool that Ctrl-C can stop. Python interrupts only its main thread, so the workers look for a flag."""

import os
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from mbkin.errors import whole_number


class _Worker(threading.local):
    cancelled = threading.Event()  # never set, outside a pool


_worker = _Worker()


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count(threads: int | None) -> int:
    return core_count() if threads is None else whole_number("threads", threads, 1)


def check_cancelled() -> None:
    """In a pool's worker, give up if nobody is waiting for the result any more."""
    if _worker.cancelled.is_set():
        raise KeyboardInterrupt


@contextmanager
def thread_pool(threads: int) -> Iterator[ThreadPoolExecutor]:
    """Work that is unfinished when the block is left is cancelled."""
    cancelled = threading.Event()
    pool = ThreadPoolExecutor(threads, initializer=setattr, initargs=(_worker, "cancelled", cancelled))
    try:
        yield pool
    finally:
        cancelled.set()
        pool.shutdown(cancel_futures=True)
