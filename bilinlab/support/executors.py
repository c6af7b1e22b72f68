"""Spread independent work over any `concurrent.futures.Executor`."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from threading import Lock
from typing import Any

from threadpoolctl import ThreadpoolController

from .errors import BilinlabError
from .progress import progress


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def require_executor(executor: Any) -> None:
    if not isinstance(executor, Executor):
        raise BilinlabError(
            f"executor is a {type(executor).__name__}; pass a concurrent.futures.Executor "
            "(for a Dask client, client.get_executor())."
        )


def spread(
    task: Callable[[Any], Any], items: Sequence[Any], executor: Executor | None, label: str
) -> list[Any]:
    """[task(item) for item in items], with progress.

    An executor gets two shares of the items for each worker, so what `task` holds (the
    matrices) travels once a share, however many items there are.
    """
    with progress(label) as report:
        if executor is None:
            results: list[Any] = []
            for item in items:
                report(len(results) / len(items))
                results.append(task(item))
            return results
        require_executor(executor)
        # Threads share the matrices, so there each item can report, and be cancelled, on its own.
        shared = isinstance(executor, ThreadPoolExecutor)
        count = len(items) if shared else min(len(items), 2 * _workers(executor))
        futures = [executor.submit(_share, task, items[i::count]) for i in range(count)]
        try:
            for done, future in enumerate(as_completed(futures), 1):
                future.result()
                report(done / count)
        finally:
            for future in futures:
                future.cancel()
        return [futures[i % count].result()[i // count] for i in range(len(items))]


def _share(task: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    with one_blas_thread():
        return [task(item) for item in items]


def _workers(executor: Executor) -> int:
    if client := getattr(executor, "_client", None):  # Dask
        return max(sum(client.nthreads().values()), 1)
    return getattr(executor, "_max_workers", None) or cores()


_controller = cache(ThreadpoolController)
_lock = Lock()
_limits: list[AbstractContextManager[Any] | None] = []


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Many small products run faster on one thread. The last user restores the setting."""
    with _lock:
        _limits.append(None if _limits else _controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            if limit := _limits.pop():
                limit.__exit__(None, None, None)
