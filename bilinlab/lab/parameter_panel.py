"""The panel for a model with parameters: one slider for each, and both models' responses."""

from __future__ import annotations

import ipywidgets as W
import numpy as np
import plotly.graph_objects as go

from ..analysis.frequency import frequency_response
from ..analysis.measures import norms
from ..analysis.parameter_box import ParameterBox
from ..analysis.simulation import simulate
from ..analysis.simulation.signals import InputLike
from ..methods.reduction import Reduction
from ..plots import parts
from ..structure.notation import formula_of_K
from ..support.kernel import answers_the_browser
from ..support.types import Array
from .widgets import sentences
from .widgets.elements import SHORT_LABEL, close_all, row
from .widgets.parameter_view import FULL, REDUCED, ResponseView

STEPS = 150  # of a slider
WIDE_RANGE = 20  # from this ratio on, a slider is logarithmic
# Enough for a picture, and quick enough to follow a slider.
RTOL = 1e-6


class ParameterPanel(W.VBox):
    """One slider for each parameter of a reduced model. Call `explore` to get one.

    The reduced model's G1 and time response follow the sliders. Those of the full model arrive
    later, and are marked as stale until then.

    Parameters
    ----------
    result : Reduction
        A reduction of a system with parameters.
    omega : ndarray, shape (grid,)
        The frequencies of G1.
    u : callable, float or array_like, shape (len(t), m)
        The input of the time response, as for `simulate`.
    t : ndarray, shape (len(t),)
        The times of the time response.
    measure : {"pointwise", "peak"}
        What the error of G1 is relative to. That in time is relative to the peak.
    name : str
        The title, which may be empty.

    Attributes
    ----------
    sliders : dict of ipywidgets.FloatSlider or FloatLogSlider
        The slider of each parameter, by its name.

    Examples
    --------
    >>> import numpy as np
    >>> import bilinlab as bl
    >>> k = bl.Parameter("k", 1, 4)
    >>> fom = bl.first_order(A=k * -np.diag([1, 2, 3]), B=[1, 1, 1], C=[1, 1, 1])
    >>> panel = bl.lab.explore(bl.reduce(fom, (0.1, 10), tol=1e-2))
    >>> panel.sliders["k"].value = 3
    >>> panel.values
    {'k': 3.0}
    >>> panel.close()
    """

    def __init__(
        self, result: Reduction, omega: Array, u: InputLike, t: Array, measure: str, name: str
    ) -> None:
        self.result = result
        rom = result.rom
        middle = ParameterBox(rom.parameters).middle
        self.sliders = {
            key: _slider(key, middle[key], *ends) for key, ends in rom.parameters.items()
        }
        stacked = parts.Arrangement.STACKED
        self._views = {
            "G1": ResponseView(
                parts.frequency_axes(stacked, measure).update_yaxes(dtick=1),
                x=omega,
                compute=lambda system: frequency_response(system, omega),
                shown=lambda G: norms(G)[None],
                measure=measure,
            ),
            "time": ResponseView(
                parts.time_axes(stacked, "peak"),
                x=t,
                compute=lambda system: simulate(system, u, t, RTOL).y[..., None],
                shown=lambda y: y[..., 0].real.T,
                measure="peak",
            ),
        }
        full_order = "" if result.fom is None else f" of {result.fom.order}"
        heading = f"{name} order {rom.order}{full_order}: K(s) = {formula_of_K(rom)}".strip()
        plots = row(*(view.box for view in self._views.values()))
        super().__init__([W.HTML(sentences.plain(heading)), row(*self.sliders.values()), plots])
        self.add_class("bilinlab")
        for slider in self.sliders.values():
            slider.observe(self._on_slider, "value")
        self._follow()

    @property
    def values(self) -> dict[str, float]:
        """The value of each parameter, as `BilinearSystem.at` takes them."""
        ranges = self.result.rom.parameters  # a logarithmic slider rounds its ends
        return {
            name: float(np.clip(each.value, *ranges[name])) for name, each in self.sliders.items()
        }

    @property
    def figures(self) -> dict[str, go.Figure]:
        """What the plots "G1" and "time" show, as plotly figures."""
        return {name: view.plot.figure() for name, view in self._views.items()}

    def wait(self) -> None:
        """Block until the curves of the full model have arrived too."""
        for view in self._views.values():
            for worker in view.workers.values():
                worker.wait()

    def close(self) -> None:
        """Stop the work in the background, and remove the panel from the page."""
        for view in getattr(self, "_views", {}).values():
            for worker in view.workers.values():
                worker.cancel()
        close_all(self)

    def __repr__(self) -> str:
        return f"<Panel with sliders for {', '.join(self.sliders)}; it needs a kernel>"

    def _on_slider(self, _: object) -> None:
        self._follow()

    def _follow(self) -> None:
        values = self.values
        models = {REDUCED: self.result.rom, FULL: self.result.fom}
        systems = {name: model.at(**values) for name, model in models.items() if model is not None}
        for view in self._views.values():
            view.move_to(values, systems)
        if not answers_the_browser():  # a program expects the reduced curves to be up to date
            for view in self._views.values():
                view.workers[REDUCED].wait()


def _slider(name: str, value: float, lo: float, hi: float) -> W.FloatSlider | W.FloatLogSlider:
    look = {"description": name, "readout_format": ".3g", "style": SHORT_LABEL}
    if lo > 0 and hi >= WIDE_RANGE * lo:
        first, last = np.log10([lo, hi]).tolist()
        return W.FloatLogSlider(value, min=first, max=last, step=(last - first) / STEPS, **look)
    return W.FloatSlider(value, min=lo, max=hi, step=(hi - lo) / STEPS or 1, **look)
