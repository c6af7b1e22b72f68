"""The result of a simulation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...support.types import Array

if TYPE_CHECKING:
    from collections.abc import Sequence

    from plotly.graph_objects import Figure

MOST_VALUES_SHOWN_UNASKED = 100_000  # more would add megabytes to a notebook


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory:
    """The output of a system over time, as `simulate` returns it.

    As the value of a notebook's cell it shows its `figure`, if it has at most 100,000 values.

    Attributes
    ----------
    t : ndarray, shape (len(t),)
        The output times.
    y : ndarray, shape (len(t), p)
        The p outputs at these times. They are NaN after `diverged_at`.
    diverged_at : float or None
        The time at which the simulation gave up, or None if it reached the end. It gives up when
        the solution has grown a thousandfold and the system has an unstable pole at the mean
        input, or when the solution overflows.
    steps : int
        The number of steps taken, without those that were rejected.
    x : ndarray, shape (len(t), n), or None
        The states, if they were asked for. For second order the shape is (len(t), 2, n), with q
        and q'.

    Examples
    --------
    The system x' = -x + u x + u is stable for a constant u below 1, and unstable above.

    >>> from bilinlab import first_order, simulate
    >>> system = first_order(A=-1, N=1, B=1, C=1)
    >>> simulate(system, u=0.5, t=[0, 50, 100])
    <Trajectory of shape (3, 1) up to t = 100>
    >>> trajectory = simulate(system, u=2, t=[0, 1, 100])
    >>> trajectory.diverged
    True
    >>> trajectory.y[:, 0].round(2).tolist()
    [0.0, 3.44, nan]
    """

    t: Array
    y: Array
    diverged_at: float | None
    steps: int
    x: Array | None = None

    @property
    def diverged(self) -> bool:
        """Whether the simulation gave up on a growing solution."""
        return self.diverged_at is not None

    def figure(self, outputs: Sequence[str] | None = None) -> Figure:
        """The outputs against time. A complex output gets two lines, for its two parts.

        Parameters
        ----------
        outputs : sequence of str, optional
            A name for each output. By default they are y1, y2 and so on.

        Returns
        -------
        plotly.graph_objects.Figure
            The figure, which marks the time of a divergence.

        Examples
        --------
        >>> from bilinlab import first_order, simulate
        >>> trajectory = simulate(first_order(A=-1, B=1, C=1), u=1, t=[0, 1, 2])
        >>> (line,) = trajectory.figure(["temperature"]).data
        >>> line.name, line.y.round(3).tolist()
        ('temperature', [0.0, 0.632, 0.865])
        """
        from ...plots.responses import trajectory_figure

        return trajectory_figure(self, outputs)

    def _repr_mimebundle_(self, **_: object) -> dict[str, object]:
        if self.y.size > MOST_VALUES_SHOWN_UNASKED:
            return {}
        return self.figure()._repr_mimebundle_()

    def __repr__(self) -> str:
        end = f", diverged at t = {self.diverged_at:.3g}" if self.diverged else ""
        return f"<Trajectory of shape {self.y.shape} up to t = {self.t[-1]:g}{end}>"
