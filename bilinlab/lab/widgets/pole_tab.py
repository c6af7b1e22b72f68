"""The poles at a constant input, with the control of its amplitude."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import ipywidgets as W
import numpy as np

from ...analysis.box import input_text
from ...analysis.stability import Stability, stability_or_unknown
from ...support.bars import bar_html
from ...support.kernel import answers_the_browser
from ...support.types import Array
from ..state.focus import Focus
from ..state.session import Model
from ..state.settings import rounded
from ..state.worker import Task, Worker
from . import sentences
from .elements import number_field
from .views import MODELS, Views

STEPS = 100  # of the slider, on each side of zero
ABOUT = (
    "The poles are those at this constant input. A model diverges under it if one of them lies to "
    "the right of 0."
)


class PoleTab:
    """Keeps the plot of the poles in step with the models and with the `amplitude`.

    The slider reaches the input `largest`, of shape (m,), which also sets the inputs' proportions.
    """

    def __init__(self, views: Views, largest: Array) -> None:
        self._views = views
        self._models: Sequence[Model | None] = []
        self._channel: int | None = None
        self._span = 1.0
        self._direction = np.ones(len(largest))
        self.worker = Worker(report=self._show_progress, failed=self._show_problem)
        self.amplitude = number_field(0, ABOUT, "Amplitude", width=140)
        self.slider = W.IntSlider(
            min=-STEPS, max=STEPS, readout=False, tooltip=ABOUT, layout={"flex": "1 1 0"}
        )
        self.status = W.HTML(layout={"height": "40px", "overflow": "auto", "flex": "none"})
        controls = W.HBox([self.amplitude, self.slider], layout={"flex": "none"})
        self.box = W.VBox([controls, views.plots["poles"], self.status])
        self.aim_at(largest)
        self.amplitude.observe(self._on_amplitude, "value")
        self.slider.observe(self._on_slider, "value")

    def aim_at(self, largest: Array) -> None:
        """Let the end of the slider stand for this input, unless it is zero."""
        if largest.any():
            self._span = float(abs(largest).max())
            self._direction = largest / _largest_entry(largest)

    def move_to(self, u: Array) -> None:
        """Show the poles at this input."""
        self.aim_at(u)
        self.amplitude.value = _largest_entry(u)

    def show(self, models: Sequence[Model | None], focus: Focus) -> None:
        """Draw the poles of these models, which are in the order of MODELS."""
        self._models = models
        self._channel = focus.input
        self._update()

    def _input(self) -> Array:
        """The amplitude acts on the chosen input alone, or on all in their proportions."""
        if self._channel is None:
            return self.amplitude.value * self._direction + 0.0
        return np.where(np.arange(len(self._direction)) == self._channel, self.amplitude.value, 0)

    def _update(self) -> None:
        u, models = self._input(), self._models
        if u.any():
            work = partial(self._verdicts, models, u)
            self.worker.submit(Task("Finding the poles", work, partial(self._draw, models, u)))
            return
        self.worker.cancel()
        known = [None if each is None else each.result.stability for each in models]
        self._draw(models, u, [self._views.session.stability, *known])

    def _verdicts(self, models: Sequence[Model | None], u: Array) -> list[Stability | None]:
        """Of the full model, if it is small enough, and of the others."""
        session = self._views.session
        systems = [None if session.stability is None else session.fom]
        systems += [None if each is None else each.result.rom for each in models]
        return [
            None if each is None else stability_or_unknown(each.at_input(u)) for each in systems
        ]

    def _draw(
        self, models: Sequence[Model | None], u: Array, verdicts: list[Stability | None]
    ) -> None:
        points = () if models[0] is None else models[0].result.points
        self._views.show_poles(verdicts, np.array(points))
        named = zip(("full", *MODELS), verdicts, strict=False)
        said = [f"{name} {_in_short(verdict)}" for name, verdict in named if verdict is not None]
        self.status.value = sentences.plain(f"At {input_text(u)}: {', '.join(said)}.")

    def _on_slider(self, _: object) -> None:
        if self.slider.value != self._step_of_the_amplitude():
            self.amplitude.value = rounded(self._span * self.slider.value / STEPS)

    def _on_amplitude(self, _: object) -> None:
        if np.isfinite(self.amplitude.value):
            self._span = max(self._span, abs(self.amplitude.value))
            self.slider.value = self._step_of_the_amplitude()
        self._update()
        if not answers_the_browser():  # a program expects the plot to be up to date
            self.worker.wait()

    def _step_of_the_amplitude(self) -> int:
        return round(STEPS * np.clip(np.nan_to_num(self.amplitude.value / self._span), -1, 1))

    def _show_progress(self, label: str, fraction: float) -> None:
        self.status.value = bar_html(label, fraction)

    def _show_problem(self, error: Exception) -> None:
        self.status.value = sentences.problem(error, "The plot shows the poles as they were.")


def _largest_entry(u: Array) -> float:
    """The entry of the largest size. The amplitude is its value, so it has its sign."""
    return float(u[abs(u).argmax()])


def _in_short(verdict: Stability) -> str:
    """The verdict, with the real part of the rightmost pole."""
    if len(verdict.poles) == 0:
        return verdict.verdict
    return f"{verdict.verdict} ({verdict.abscissa:+.3g})"
