"""Progress of long work: a bar in terminals and notebooks, or a listener of the caller's."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import count
from typing import TypeAlias

HALF_WAY = 50  # pieces of open-ended work, whose bar slows down and never fills

Listener: TypeAlias = Callable[[str, float], None]
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send this thread's progress to `listener(label, fraction)`, which may raise to cancel."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the fraction done. The bar appears after a second."""
    listener = _listener.get()
    if listener is not None:
        yield lambda fraction: listener(label, fraction)
    elif _bars_wanted():
        from tqdm import tqdm

        layout = "{desc} {percentage:3.0f}%|{bar:30}| {elapsed}"
        with tqdm(desc=label, total=1, delay=1, leave=False, bar_format=layout, miniters=0) as bar:
            yield lambda fraction: bar.update(min(fraction, 1) - bar.n)
    else:
        yield lambda fraction: None


@contextmanager
def open_ended(label: str) -> Iterator[Callable[[], None]]:
    """Yield a function to call for each piece of work, if nobody knows how many there will be."""
    done = count()
    with progress(label) as report:
        yield lambda: report(1 - 1 / (1 + next(done) / HALF_WAY))


def _bars_wanted() -> bool:
    setting = os.environ.get("BILINLAB_PROGRESS")
    if setting is not None:
        return setting != "0"
    in_notebook = "ipykernel" in sys.modules
    in_terminal = sys.stderr is not None and sys.stderr.isatty()
    return in_notebook or in_terminal
