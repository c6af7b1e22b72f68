"""Progress of long work: a bar in terminals and notebooks, or a listener of the caller's."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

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
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if listener := _listener.get():
        yield lambda fraction: listener(label, fraction)
    elif os.environ.get("BILINLAB_PROGRESS", str(int(watched))) == "0":
        yield lambda fraction: None
    else:
        from tqdm import tqdm

        layout = "{desc} {percentage:3.0f}%|{bar:30}| {elapsed}"
        with tqdm(desc=label, total=1, delay=1, leave=False, bar_format=layout, miniters=0) as bar:
            yield lambda fraction: bar.update(min(fraction, 1) - bar.n)
