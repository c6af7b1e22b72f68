"""The time response: its controls, the simulations behind it, and its line of status."""

from __future__ import annotations

import ipywidgets as W

from ...analysis.simulation import Trajectory
from ...analysis.simulation.signals import InputLike
from ...core.system import BilinearSystem
from ...support.bars import bar_html
from ...support.errors import BilinlabError
from ...support.kernel import in_batch
from ...support.types import Array
from ..state.focus import Focus
from ..state.simulations import Simulations
from . import sentences
from .signal_controls import SignalControls
from .views import GIVEN, MODELS, Views


class TimeTab:
    """Keeps the time plot of `views` and the text of `status` in step with the models."""

    def __init__(self, views: Views, status: W.HTML, u: InputLike, t: Array) -> None:
        self._views = views
        self._status = status
        self._fom = views.session.fom
        self._focus = Focus(views.session.measure)
        self._roms: list[BilinearSystem | None] = []
        self._is_watched = not in_batch()
        self._simulations: Simulations | None = Simulations(self._fom, u, t, audience=self)
        self.inputs = SignalControls(u, t, self._fom.inputs, changed=self._start_anew)
        self.box = W.VBox([self.inputs.box, views.plots["time"]])
        views.show_no_time("The time response is not there yet.")

    def show(self, roms: list[BilinearSystem | None], focus: Focus) -> None:
        """Simulate these models, which are in the order of MODELS."""
        is_other_input = focus.input != self._focus.input and self.inputs.depends_on_channel
        self._roms = roms
        self._focus = focus
        if is_other_input:
            self._start_anew()
        elif self._simulations is not None and self._is_watched:
            self._simulations.request(roms)

    def give_way(self) -> None:
        """Hold the simulations back for a moment."""
        if self._simulations is not None:
            self._simulations.pause()

    def wait(self) -> None:
        """Block until the time response is drawn."""
        if self._simulations is not None:
            self._simulations.wait()

    def stop(self) -> None:
        """Abandon the simulations."""
        if self._simulations is not None:
            self._simulations.stop()

    def simulating(self, label: str, fraction: float) -> None:
        """Say that the plot is not up to date."""
        self._status.value = bar_html(label, fraction)

    def simulated(self, full: Trajectory, reduced: list[Trajectory | None]) -> None:
        """Draw the responses, and name those that diverge."""
        self._views.show_time(full, reduced, self._focus)
        said = ["The time response is up to date."]
        for name, trajectory in zip(("full", *MODELS), (full, *reduced), strict=False):
            if trajectory is not None and trajectory.diverged:
                said.append(f"{_subject(name)} diverges at t = {trajectory.diverged_at:.3g}.")
        self._status.value = " ".join(said)

    def simulation_failed(self, error: Exception) -> None:
        """Give the reason, and leave no old curve in sight."""
        self._status.value = sentences.problem(error)
        self._views.show_no_time("There is no time response. The reason is given below.")

    def _start_anew(self) -> None:
        self.stop()
        self._simulations = None
        if self.inputs.is_off:
            self._status.value = ""
            self._views.show_no_time("Nothing is simulated.")
            return
        try:
            u, t = self.inputs.chosen(self._focus.input)
        except BilinlabError as error:
            self.simulation_failed(error)
            return
        self._simulations = Simulations(self._fom, u, t, audience=self)
        self._simulations.request(self._roms)


def _subject(name: str) -> str:
    return name.capitalize() if name == GIVEN else f"The {name} model"
