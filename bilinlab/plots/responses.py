"""What a system, a trajectory and a reduction show as their `figure`."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from ..algebra.parameters import values_text
from ..algebra.scalars import Scalar
from ..analysis.band import guess_band, logarithmic_grid, off_the_poles
from ..analysis.frequency import frequency_response
from ..analysis.measures import norms, relative
from ..analysis.parameter_box import ParameterBox, in_the_middle
from ..analysis.simulation import Trajectory
from ..core.system import BilinearSystem
from ..methods.reduction import Reduction
from ..structure.monomials import monomials
from ..support.types import Array, Band
from . import parts
from .style import COLOURS, DASHES, LEGEND_COLUMN, LOG_AXIS, TEMPLATE, LineStyle, label

MOST_CHANNELS_SHOWN = 12  # more lines could not be told apart
MOST_LINES_IN_A_LEGEND_ROW = 6
PHASE_STEPS = (15, 45, 90, 180, 360)  # degrees between two labels
MOST_PHASE_LABELS = 6
ZERO_RESPONSE = "G<sub>1</sub> is zero at all of these frequencies."


def bode_figure(system: BilinearSystem, band: Band | None, grid: int) -> go.Figure:
    """The magnitude of G1 above its phase, with one line for each channel that is not zero."""
    omega, (G,) = _first_transfer_functions([system], band, grid)
    peaks = abs(G).max(axis=0)
    channels = [(i, j) for i, j in np.ndindex(peaks.shape) if peaks[i, j] > 0]
    if not channels:
        return parts.notice(ZERO_RESPONSE)
    strongest = sorted(channels, key=lambda channel: -peaks[channel])[:MOST_CHANNELS_SHOWN]
    phases = np.degrees(_continuous_phases(in_the_middle(system), omega, G))

    figure = make_subplots(rows=2, cols=1, shared_xaxes=True, vertical_spacing=0.05)
    shown_first = sorted(channels, key=lambda channel: channel not in strongest)
    for i, j in shown_first:
        line = _line(colour=i, dash=j)
        name = f"input {j + 1} → output {i + 1}"
        shared = {"x": omega, "visible": True if (i, j) in strongest else "legendonly"}
        figure.add_trace(parts.curve(name, line, y=abs(G[:, i, j]), **shared))
        figure.add_trace(parts.error_curve(name, line, y=phases[:, i, j], **shared))

    figure.update_xaxes(parts.FREQUENCY_AXIS)
    figure.update_layout(
        template=TEMPLATE,
        height=460,
        showlegend=peaks.size > 1,
        xaxis2_title_text=parts.FREQUENCY_TITLE,
        yaxis=LOG_AXIS | {"title": "magnitude |G<sub>1</sub>|"},
        yaxis2={"title": "phase (degrees)", "dtick": _phase_step(phases)},
    )
    _place_legend(figure, lines=len(channels))
    return parts.label_short_log_axes(_with_parameter_values(figure, system))


def reduction_figure(result: Reduction, band: Band | None, grid: int) -> go.Figure:
    """G1 of both models, and its error."""
    band = result.band if band is None else band
    if result.fom is None:
        return bode_figure(result.rom, band, grid)
    omega, (full, reduced) = _first_transfer_functions([result.fom, result.rom], band, grid)
    if not full.any():
        return parts.notice(ZERO_RESPONSE)
    errors = relative(norms(reduced - full), norms(full), result.measure)
    models = {f"order {result.rom.order}": (norms(reduced), errors)}
    figure = parts.g1_figure(omega, norms(full), models, result.measure)
    return _with_parameter_values(figure, result.rom)


def trajectory_figure(trajectory: Trajectory, outputs: Sequence[str] | None) -> go.Figure:
    """One line for each output, or two for a complex one."""
    names = parts.output_names(outputs, trajectory.y.shape[1]) or ["y"]
    lines = list(zip(names, trajectory.y.T, strict=True))
    if np.iscomplexobj(trajectory.y):
        halves = (("Re", np.real), ("Im", np.imag))
        lines = [(f"{half} {name}", take(y)) for name, y in lines for half, take in halves]

    figure = go.Figure(layout={"template": TEMPLATE, "height": 340})
    for index, (name, y) in enumerate(lines):
        line = _line(colour=index, dash=index // len(COLOURS))
        figure.add_scatter(x=trajectory.t, y=y, name=name, mode="lines", line=line)
    figure.update_layout(
        xaxis_title_text="time t",
        yaxis_title_text=names[0] if len(lines) == 1 and outputs is not None else "output y",
        yaxis_exponentformat="power",
    )
    _place_legend(figure, len(lines))
    if trajectory.diverged_at is not None:
        said = f"diverged at t = {trajectory.diverged_at:.3g}"
        figure.add_vline(
            trajectory.diverged_at,
            line_dash="dot",
            annotation_text=said,
            annotation_position="top left",
        )
    return figure


def _first_transfer_functions(
    systems: list[BilinearSystem], band: Band | None, grid: int
) -> tuple[Array, list[Array]]:
    """The frequencies, and G1 of each system there. The first system decides a missing band."""
    systems = [in_the_middle(system) for system in systems]

    def evaluate(omega: Array) -> tuple[Array, list[Array]]:
        return omega, [frequency_response(system, omega) for system in systems]

    omega = logarithmic_grid(guess_band(systems[0]) if band is None else band, grid)
    return off_the_poles(evaluate, omega, systems)


def _continuous_phases(system: BilinearSystem, omega: Array, G: Array) -> Array:
    """The phases of G1 in radians, without jumps of a whole turn.

    A delay can turn the phase many times between two frequencies. So each channel's own delay is
    taken out first. It is that sum of a delay in B, one in K and one in C that leaves the
    smoothest phase.
    """
    choices = [
        {0.0, *(delay for f, _ in F.terms for delay in _delays(f))}
        for F in (system.B, system.K, system.C)
    ]
    phases = np.empty(G.shape)
    least_variation = np.full(G.shape[1:], np.inf)
    for delay in sorted(set(map(sum, itertools.product(*choices)))):
        turn = delay * omega[:, None, None]
        rest = np.unwrap(np.angle(G * np.exp(1j * turn)), axis=0)
        variation = abs(np.diff(rest, axis=0)).sum(axis=0)
        phases = np.where(variation < least_variation, rest - turn, phases)
        least_variation = np.minimum(variation, least_variation)
    return phases


def _delays(f: Scalar) -> list[float]:
    """Those of a function, or else those within its parts."""
    if (polynomial := monomials(f)) is not None:
        return [monomial.delay for monomial in polynomial]
    return [delay for operand in f.operands for delay in _delays(operand)]


def _with_parameter_values(figure: go.Figure, system: BilinearSystem) -> go.Figure:
    if system.parameters:
        said = label(f"at {values_text(ParameterBox(system.parameters).middle)}")
        corner = {"xref": "paper", "yref": "paper", "x": 1, "y": 1, "yanchor": "bottom"}
        figure.add_annotation(text=said, showarrow=False, **corner)
    return figure


def _line(colour: int, dash: int) -> LineStyle:
    """A line by the numbers of its colour and its dash, which start over when they run out."""
    dashes = sorted(DASHES, key=lambda each: each != "solid")
    return {"color": COLOURS[colour % len(COLOURS)], "dash": dashes[dash % len(dashes)], "width": 2}


def _place_legend(figure: go.Figure, lines: int) -> None:
    if lines > MOST_LINES_IN_A_LEGEND_ROW:
        figure.update_layout(legend=LEGEND_COLUMN)


def _phase_step(phases: Array) -> int | None:
    """The distance of the labels, or None to let plotly choose for a very short or long axis."""
    span = np.ptp(phases)
    fitting = [step for step in PHASE_STEPS if step <= span <= MOST_PHASE_LABELS * step]
    return min(fitting, default=None)
