"""Events, and not clocks, order the threads here."""

import threading

import pytest

from bilinlab.lab.state import worker
from bilinlab.lab.state.worker import Task, Worker
from bilinlab.support.progress import progress

PATIENCE = 30  # seconds, after which a test has failed


@pytest.fixture
def log():
    return []


def blocked(name, log, gate):
    return Task(name, lambda: gate.wait(PATIENCE), lambda _: log.append(name))


def test_tasks_that_pile_up_are_skipped(log, monkeypatch):
    monkeypatch.setattr(worker, "SLOW_SECONDS", PATIENCE)
    gate, tasks = threading.Event(), Worker(report=print, failed=log.append)
    for name in "abc":
        tasks.submit(blocked(name, log, gate))
    gate.set()
    tasks.wait()
    assert log == ["a", "c"]


def test_a_slow_task_does_not_hold_up_the_next(log, monkeypatch):
    monkeypatch.setattr(worker, "SLOW_SECONDS", 0.01)
    gate, tasks = threading.Event(), Worker(report=lambda *_: None, failed=log.append)
    tasks.submit(blocked("slow", log, gate))
    tasks.submit(Task("quick", lambda: 1, log.append))
    tasks.wait()
    assert log == [1]
    gate.set()


def test_cancelled_work_stops_at_its_next_report(log):
    gate, ended = threading.Event(), threading.Event()

    def work():
        try:
            with progress("Solving") as report:
                gate.wait(PATIENCE)
                report(0.5)
                log.append("went on")
        finally:
            ended.set()

    tasks = Worker(report=lambda *_: None, failed=log.append)
    tasks.submit(Task("work", work, log.append))
    tasks.cancel()
    tasks.wait()
    gate.set()
    assert ended.wait(PATIENCE)
    assert log == []


def test_an_error_in_drawing_is_reported_too(log):
    tasks = Worker(report=print, failed=log.append)
    tasks.submit(Task("work", lambda: 0, lambda zero: 1 / zero))
    tasks.wait()
    assert isinstance(log[0], ZeroDivisionError)
