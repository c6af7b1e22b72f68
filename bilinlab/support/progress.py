"""Progress of long work, which goes to a bar or to a listener of the caller's."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from itertools import count
from typing import Protocol

from .bars import Listener, bar

HALF_WAY = 50  # pieces of open-ended work, whose bar slows down and never fills

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


class Report(Protocol):
    """What `progress` yields."""

    def __call__(self, fraction: float, reached: str = "") -> None:
        """Report the fraction that is done, and perhaps what has been reached."""


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send this thread's progress to `listener(label, fraction)`, which may raise to cancel."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def progress(label: str) -> Iterator[Report]:
    """Yield a function that takes the fraction done.

    Work within this work gets no bar of its own. Its reports repeat the latest one from here.
    """
    listener = _listener.get()
    with bar() if listener is None else nullcontext(listener) as show:
        latest = (label, 0.0)

        def report(fraction: float, reached: str = "") -> None:
            nonlocal latest
            latest = (f"{label} ({reached})" if reached else label, fraction)
            show(*latest)

        with listening(lambda inner_label, inner_fraction: show(*latest)):
            yield report


@contextmanager
def open_ended(label: str) -> Iterator[Callable[[], None]]:
    """Yield a function to call for each piece of work, if nobody knows how many there will be."""
    done = count()
    with progress(label) as report:
        yield lambda: report(1 - 1 / (1 + next(done) / HALF_WAY))
