"""The result of a simulation."""

from __future__ import annotations

from dataclasses import dataclass

from ...support.types import Array


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory:
    """The output of a system over time, as `simulate` returns it.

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

    def __repr__(self) -> str:
        end = f", diverged at t = {self.diverged_at:.3g}" if self.diverged else ""
        return f"<Trajectory of shape {self.y.shape} up to t = {self.t[-1]:g}{end}>"
