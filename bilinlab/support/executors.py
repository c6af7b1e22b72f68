"""Spread independent work over any `concurrent.futures.Executor`."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from threading import Lock
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from .containers import container_cores
from .errors import BilinlabError
from .progress import progress

Item = TypeVar("Item")
Result = TypeVar("Result")

SHARES_PER_WORKER = 2  # a second share lets a fast worker relieve a slow one


def cores() -> int:
    """How many cores this process may use. A container's part of a core counts as a whole one."""
    visible = os.cpu_count() or 1
    if hasattr(os, "sched_getaffinity"):
        visible = len(os.sched_getaffinity(0))
    return math.ceil(min(visible, container_cores()))


def require_executor(executor: object) -> None:
    """Refuse what is not an executor."""
    if not isinstance(executor, Executor):
        raise BilinlabError(
            f"executor is a {type(executor).__name__}; pass a concurrent.futures.Executor "
            "(for a Dask client, client.get_executor())."
        )


def spread(
    task: Callable[[Item], Result], items: Sequence[Item], executor: Executor | None, label: str
) -> list[Result]:
    """The list [task(item) for item in items], with progress.

    An executor gets the items in a few shares, so what `task` holds (the matrices) travels once
    a share, however many items there are. The workers of Dask get it once, outside the graph.
    """
    with progress(label) as report:
        if executor is None:
            results: list[Result] = []
            for item in items:
                report(len(results) / len(items))
                results.append(task(item))
            return results

        require_executor(executor)
        sent = _send_once(task, executor)
        if sent is not task:
            # Dask drops spare copies, and cancels the work if the last is lost with its worker.
            with suppress(CancelledError):
                return _run_shares(sent, items, executor, report)
        return _run_shares(task, items, executor, report)


def _run_shares(
    task: Callable[[Item], Result],
    items: Sequence[Item],
    executor: Executor,
    report: Callable[[float], None],
) -> list[Result]:
    shares = _count_shares(executor, len(items))
    futures = [executor.submit(_run_share, task, items[i::shares]) for i in range(shares)]
    try:
        for done, future in enumerate(as_completed(futures), start=1):
            future.result()  # raises what the task raised
            report(done / shares)
    finally:
        for future in futures:
            future.cancel()
    # The items were dealt like cards, and are collected in the same order.
    return [futures[i % shares].result()[i // shares] for i in range(len(items))]


def _send_once(task: Callable[[Item], Result], executor: Executor) -> Callable[[Item], Result]:
    """The task or, for Dask, a handle that its workers replace with the task."""
    dask_client = getattr(executor, "_client", None)
    # An adaptive or a queued cluster gets its first worker only after work has been submitted.
    if dask_client is None or not dask_client.nthreads():
        return task
    try:
        return dask_client.scatter(task, broadcast=True, hash=False)
    except TimeoutError:  # the last worker has just left
        return task


def _count_shares(executor: Executor, items: int) -> int:
    # Threads share the matrices, so there each item can report, and be cancelled, on its own.
    if isinstance(executor, ThreadPoolExecutor):
        return items
    return min(items, SHARES_PER_WORKER * _count_workers(executor))


def _count_workers(executor: Executor) -> int:
    dask_client = getattr(executor, "_client", None)
    if dask_client:
        return max(sum(dask_client.nthreads().values()), 1)
    return getattr(executor, "_max_workers", None) or cores()


def _run_share(task: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    with one_blas_thread():
        return [task(item) for item in items]


class _BlasLimit:
    """BLAS has one setting for the process: the first user lowers it, and the last restores it."""

    def __init__(self) -> None:
        self.lock = Lock()
        self.users = 0
        self.restore = ExitStack()

    def enter(self) -> None:
        with self.lock:
            if self.users == 0:
                self.restore.enter_context(_controller().limit(limits=1, user_api="blas"))
            self.users += 1

    def leave(self) -> None:
        with self.lock:
            self.users -= 1
            if self.users == 0:
                self.restore.close()


_controller = cache(ThreadpoolController)  # finding the loaded libraries is slow
_blas_limit = _BlasLimit()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread, on which many small products run faster."""
    _blas_limit.enter()
    try:
        yield
    finally:
        _blas_limit.leave()
