"""Running blocks of work on threads or on the user's executor, without BLAS threads fighting them."""

import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

from attention.errors import InputError

T = TypeVar("T")

_MOST_THREADS = 4  # each holds a block in memory, and more would mostly wait for the interpreter lock
_IN_FLIGHT = 64  # tasks handed to an executor ahead of their results
_lock = threading.Lock()
_limit = ExitStack()
_users = 0
_default_threads: ContextVar[int | None] = ContextVar("threads", default=None)
_arrow_threads: list[int] = []  # Arrow's own count, and then each limit that is in force


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Pin BLAS to one thread. The last of several overlapping users restores the setting."""
    global _users
    with _lock:
        if not _users:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()


@contextmanager
def thread_limit(threads: int | None) -> Iterator[None]:
    """Hold Arrow, and all work that is given no count of its own, to ``threads``. None sets no limit."""
    if threads is None:
        yield
        return
    import pyarrow as pa

    token = _default_threads.set(thread_count(threads))
    with _lock:
        _arrow_threads.extend([threads] if _arrow_threads else [pa.cpu_count(), threads])
        pa.set_cpu_count(min(_arrow_threads))
    try:
        yield
    finally:
        _default_threads.reset(token)
        with _lock:
            del _arrow_threads[_arrow_threads.index(threads, 1)]
            pa.set_cpu_count(min(_arrow_threads))
            if len(_arrow_threads) == 1:
                _arrow_threads.clear()


def thread_count(threads: int | None) -> int:
    """``threads``, or else the ``thread_limit``, or else the cores that this process may use, up to four."""
    threads = _default_threads.get() if threads is None else threads
    if threads is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return min(cores or 1, _MOST_THREADS)
    if not isinstance(threads, int) or threads < 1:
        raise InputError(f"threads must be a whole number of at least 1; got {threads!r}")
    return threads


def even_length(total: int, longest: int, threads: int | None) -> int:
    """The length, up to ``longest``, of equal pieces of ``total`` that keep every thread busy to the end."""
    if total <= longest:
        return longest
    count = thread_count(threads)
    return math.ceil(total / (count * math.ceil(total / (longest * count))))


class SharedPool(ThreadPoolExecutor):
    """A pool of which the caller is one thread. It runs a task itself when the others have enough to do.

    With more busy threads than cores, all of them would keep waiting for the interpreter lock.
    """

    def __init__(self, threads: int) -> None:
        super().__init__(threads - 1)
        self._most_unfinished = threads
        self._unfinished: list[Future[Any]] = []

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        self._unfinished = [future for future in self._unfinished if not future.done()]
        if len(self._unfinished) < self._most_unfinished:
            self._unfinished.append(super().submit(fn, *args, **kwargs))
            return self._unfinished[-1]
        finished: Future[T] = Future()
        finished.set_result(fn(*args, **kwargs))
        return finished


def run_tasks(
    work: Callable[..., T],
    tasks: Iterable[tuple[Any, ...]],
    executor: Executor | None,
    threads: int | None,
    in_flight: int = _IN_FLIGHT,
) -> Iterator[T]:
    """Yield ``work(*task)`` for each task, in order. At most ``in_flight`` of them wait at a time."""
    with ExitStack() as stack:
        if executor is None:
            if (count := thread_count(threads)) == 1:
                yield from (work(*task) for task in tasks)
                return
            executor = stack.enter_context(ThreadPoolExecutor(count))
        pending: deque[Future[T]] = deque()
        try:
            for task in tasks:
                pending.append(executor.submit(work, *task))
                if len(pending) >= in_flight:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()
