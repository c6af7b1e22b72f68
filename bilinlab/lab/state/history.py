"""Undo and redo."""

from __future__ import annotations

from time import monotonic

from .settings import Settings

# Moves of one control that follow each other this closely are one drag, and so one step.
DRAG_SECONDS = 1.0


class History:
    """The present settings, between those that were before and those that were undone."""

    def __init__(self, settings: Settings) -> None:
        self.present = settings
        self.past: list[Settings] = []
        self.future: list[Settings] = []
        self._dragged: object = None
        self._last_move = 0.0

    def record(self, settings: Settings, dragged: object = None) -> None:
        """Make `settings` the present ones. `dragged` is the slider that gave them, if one did."""
        if settings == self.present:
            return
        is_same_slider = dragged is not None and dragged is self._dragged
        if not (is_same_slider and monotonic() - self._last_move < DRAG_SECONDS):
            self.past.append(self.present)
        self.present = settings
        self.future.clear()
        self._dragged = dragged
        self._last_move = monotonic()

    def undo(self) -> None:
        """Go one step back, if there is one."""
        self._step(source=self.past, target=self.future)

    def redo(self) -> None:
        """Go one step forward, if there is one."""
        self._step(source=self.future, target=self.past)

    def copy(self) -> History:
        """The same steps, which later changes leave alone."""
        twin = History(self.present)
        twin.past = list(self.past)
        twin.future = list(self.future)
        return twin

    def _step(self, source: list[Settings], target: list[Settings]) -> None:
        if source:
            target.append(self.present)
            self.present = source.pop()
            self._dragged = None
