"""One task at a time in a thread, so that the kernel can still hear Cancel.

Only the latest task matters. During a drag, quick tasks are let finish, so that the figures follow
the slider, and those that pile up behind them are skipped. A slow one is abandoned: its result is
ignored, and it stops at its next report of progress.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Generic, TypeVar

from ...support.bars import Listener
from ...support.executors import one_blas_thread
from ...support.progress import listening

Result = TypeVar("Result")

SLOW_SECONDS = 0.4  # from here on, a person notices the wait


class Abandoned(BaseException):
    """Ends work that nobody waits for. Like KeyboardInterrupt, it passes all error handlers."""


@dataclass(eq=False)
class Task(Generic[Result]):
    """What to compute, what to do with the result, and what to call it meanwhile."""

    label: str
    work: Callable[[], Result]
    done: Callable[[Result], None]
    is_slow: bool = field(default=False, init=False)


class Worker:
    """Runs tasks. `report` hears of slow ones only, and `failed` of every error."""

    def __init__(self, report: Listener, failed: Callable[[Exception], None]) -> None:
        self._report = report
        self._failed = failed
        #: Held while a result is handed over. Hold it to change what `done` changes.
        self.lock = threading.Condition()
        self._running: Task | None = None
        self._next: Task | None = None

    def submit(self, task: Task) -> None:
        """Run a task, in place of any that has not begun."""
        with self.lock:
            if self._running is None or self._running.is_slow:
                self._start(task)
            else:
                self._next = task

    def cancel(self) -> None:
        """Abandon all tasks."""
        with self.lock:
            self._start(None)

    def wait(self) -> None:
        """Block until no task is left."""
        with self.lock:
            self.lock.wait_for(lambda: self._running is None)

    def _start(self, task: Task | None) -> None:
        self._running = task
        self._next = None
        if task is None:
            self.lock.notify_all()
        else:
            threading.Thread(target=self._run, args=[task], daemon=True).start()

    def _run(self, task: Task) -> None:
        def listener(step: str, fraction: float) -> None:
            with self.lock:
                if task is not self._running:
                    raise Abandoned
                if task.is_slow:
                    self._report(f"{task.label}: {step[:1].lower()}{step[1:]}", fraction)

        timer = threading.Timer(SLOW_SECONDS, self._mark_as_slow, args=[task])
        timer.daemon = True
        timer.start()
        try:
            with listening(listener), one_blas_thread():
                result = task.work()
                self._finish(task, lambda: task.done(result))
        except Abandoned:
            pass
        except Exception as error:  # nobody else would see it
            self._finish(task, partial(self._failed, error))
        finally:
            timer.cancel()

    def _mark_as_slow(self, task: Task) -> None:
        with self.lock:
            if task is not self._running:
                return
            task.is_slow = True
            if self._next is None:
                self._report(task.label, 0)
            else:
                self._start(self._next)

    def _finish(self, task: Task, hand_over: Callable[[], None]) -> None:
        with self.lock:
            if task is self._running:
                hand_over()
                self._start(self._next)
