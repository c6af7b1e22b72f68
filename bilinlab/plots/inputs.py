"""The rightmost pole against a constant input."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from ..algebra.shapes import constant_input
from ..analysis.box import input_text
from ..analysis.stability import stability_at
from ..core.system import SystemLike, as_system
from ..support.checks import as_count
from ..support.errors import BilinlabError
from ..support.types import Array
from .parts import curve
from .style import TEMPLATE, line_styles

POLES_TITLE = "Rightmost pole against the input"
MOST_POINTS = 1000
ZERO_LINE = {"zeroline": True, "zerolinecolor": "#888888", "zerolinewidth": 2}


def poles_against_input(
    models: Mapping[str, SystemLike], first: ArrayLike, last: ArrayLike, points: int = 21
) -> go.Figure:
    """Plot the real part of each model's rightmost pole against a constant input.

    The poles are those of ``model.at_input(u)``. A model with a stable linear part still diverges
    under an input at which its line lies above zero.

    Parameters
    ----------
    models : dict of str to BilinearSystem or Reduction
        The models by name, each with m inputs. A line has a gap where `stability` gives no pole,
        as for a large or a fractional model.
    first, last : float or array_like, shape (m,)
        The inputs at the two ends of the horizontal axis. One number serves all inputs.
    points : int, default 21
        The number of inputs, evenly spaced from `first` to `last`.

    Returns
    -------
    plotly.graph_objects.Figure
        One line for each model. The axis shows the input that changes most.

    Examples
    --------
    The system x' = -x + x u + u has its pole at u - 1.

    >>> import bilinlab as bl
    >>> system = bl.first_order(A=-1, N=1, B=1, C=1)
    >>> figure = bl.lab.poles_against_input({"lag": system}, 0, 2, points=3)
    >>> figure.data[0].y.round(9).tolist()
    [-1.0, 0.0, 1.0]
    """
    if not isinstance(models, Mapping) or not models:
        raise BilinlabError('models is empty or not a dict; pass {"name": model, ...}.')
    systems = {str(name): as_system(each, f"models[{name!r}]") for name, each in models.items()}
    counts = {system.inputs for system in systems.values()}
    if len(counts) > 1:
        raise BilinlabError("models differ in their numbers of inputs; pass models of one system.")
    (m,) = counts
    points = as_count(points, "points", least=2, most=MOST_POINTS)
    inputs = np.linspace(_as_input(first, "first", m), _as_input(last, "last", m), points)

    figure = _axes(inputs)
    for (name, system), line in zip(systems.items(), line_styles(), strict=False):
        figure.add_trace(
            curve(
                name, line, x=inputs[:, _leading(inputs)], y=stability_at(system, inputs).abscissae
            )
        )
    return figure


def _axes(inputs: Array) -> go.Figure:
    """The empty plot for inputs of shape (points, m) on a line."""
    title = "constant input u"
    if inputs.shape[1] > 1:
        way = f"from {input_text(inputs[0])} to {input_text(inputs[-1])}"
        title = f"constant input u<sub>{_leading(inputs) + 1}</sub>, {way}"
    layout = {
        "template": TEMPLATE,
        "height": 360,
        "meta": POLES_TITLE,
        "hovermode": "x",
        "showlegend": True,
        "xaxis": {"title": title},
        "yaxis": {"title": "real part of the rightmost pole", "rangemode": "tozero", **ZERO_LINE},
    }
    return go.Figure(layout=layout)


def _leading(inputs: Array) -> int:
    """The input that changes most."""
    return int(abs(inputs[-1] - inputs[0]).argmax())


def _as_input(value: ArrayLike, name: str, m: int) -> Array:
    u = constant_input(value, name, m)
    if np.iscomplexobj(u):
        raise BilinlabError(f"{name} is complex; pass real inputs.")
    return u
