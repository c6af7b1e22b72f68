"""A progress bar for a terminal, and one for a notebook. Both appear late, and then vanish."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from html import escape
from time import monotonic
from typing import TypeAlias

from . import kernel

#: It takes what is being done, and the fraction that is done.
Listener: TypeAlias = Callable[[str, float], None]

DELAY = 1.0  # seconds; quicker work needs no bar
PAUSE = 0.2  # seconds between two messages to the browser

# A notebook can empty an output, but not remove it. So all bars of a cell take turns in one.
_cell_with_a_bar = ""


def bar() -> AbstractContextManager[Listener]:
    """The bar that suits this process. If nobody watches, it shows nothing."""
    setting = os.environ.get("BILINLAB_PROGRESS")
    if setting != "0" and kernel.has_a_page():
        return _in_a_notebook()
    is_a_terminal = sys.stderr is not None and sys.stderr.isatty()
    is_wanted = is_a_terminal if setting is None else setting != "0"
    return _in_a_terminal() if is_wanted else nullcontext(lambda label, fraction: None)


def bar_html(label: str, fraction: float) -> str:
    """A label beside the browser's own bar."""
    return (
        f'<span class="tex2jax_ignore mathjax_ignore">{escape(label)}</span> '
        f'<progress value="{fraction:.2f}"></progress>'
    )


@contextmanager
def _in_a_terminal() -> Iterator[Listener]:
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}%|{bar:30}| {elapsed}"
    with tqdm(total=1, delay=DELAY, leave=False, bar_format=layout, miniters=0) as line:

        def show(label: str, fraction: float) -> None:
            line.set_description_str(label, refresh=False)
            line.update(min(fraction, 1) - line.n)

        yield show


@contextmanager
def _in_a_notebook() -> Iterator[Listener]:
    next_time = monotonic() + DELAY
    has_appeared = False

    def show(label: str, fraction: float) -> None:
        nonlocal next_time, has_appeared
        if monotonic() >= next_time:
            next_time = monotonic() + PAUSE
            has_appeared = True
            _display({"text/html": bar_html(label, fraction), "text/plain": label})

    try:
        yield show
    finally:
        if has_appeared:
            _display({})


def _display(content: dict[str, str]) -> None:
    from IPython.display import publish_display_data

    global _cell_with_a_bar
    cell = kernel.request_id()
    name = {"display_id": f"bilinlab-progress-{cell}"}
    publish_display_data(content, transient=name, update=cell == _cell_with_a_bar)
    _cell_with_a_bar = cell
