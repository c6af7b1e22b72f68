"""`simulate`, which checks its arguments and chooses the way."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...core.system import SystemLike, as_system
from ...forms.realisation import needs_realisation, realised
from ...support.checks import as_array, as_flag, as_positive
from ...support.errors import BilinlabError, StructureError
from ...support.executors import one_blas_thread
from ...support.limits import COMPLEX_BYTES, require_memory
from ...support.types import Array
from .collocation import collocate
from .equations import Equations
from .growth import warn_of_a_pole_above
from .sampled import simulate_samples
from .signals import InputLike, Signal, as_times
from .trajectory import Trajectory

# Below this tolerance, rounding swamps the error estimates.
TIGHTEST_RTOL = 1e-12
# Above this one, the steps are too long for the estimates to mean anything.
LOOSEST_RTOL = 0.1
# A fractional term is fitted up to this many radians between two output times, and at least up to
# this many in the whole time.
RADIANS_BETWEEN_TIMES = 1e4
RADIANS_IN_ALL = 1e7


def simulate(
    system: SystemLike,
    u: InputLike,
    t: ArrayLike,
    rtol: float = 1e-7,
    *,
    breaks: ArrayLike | None = None,
    stop_at_divergence: bool = True,
    x0: ArrayLike | None = None,
    states: bool = False,
    hold: bool = False,
) -> Trajectory:
    """The response of a system to an input, from rest or from an initial state.

    Each power of s in the system is a time derivative, and each exp(-τs) is a delay by τ.
    A first-order system, for instance, is::

        E x'(t) = A x(t) + Σ_j u_j(t) N_j x(t) + B u(t),    x(0) = x0
           y(t) = C x(t) + D u(t)

    A small system under samples goes from one sample to the next by matrices that are exact up to
    rounding. Any other is solved by Radau IIA collocation, which is implicit, chooses its own
    steps, and keeps the size and sparsity of second-order and delay systems.

    E, or M, may be singular. At a jump of the input, the algebraic unknowns of such a system have
    their value from after the jump. A fractional or rational term is replaced by a rational
    function that is right to 1e-7, and whose poles add states.

    Parameters
    ----------
    system : BilinearSystem or Reduction
        A system with m inputs and p outputs. A `Reduction` stands for its reduced model.
    u : callable, float, or array_like of shape (m,), (len(t), m) or (m, len(t))
        The input: a function that takes one time and returns m values, a constant, or samples
        at `t`. Samples are joined linearly unless `hold` is set, and the input is zero before the
        first of them.
    t : array_like, shape (len(t),)
        The output times, which increase and start at 0 or later. They do not set the step size,
        but a pulse of a function `u` that falls between both them and the stages is missed,
        unless `breaks` names its edges.
    rtol : float, optional
        The error allowed in a step, relative to the largest state and output so far.
        It may be from 1e-12 to 0.1. A model whose output depends on states far smaller than its
        largest is simulated twice, the second time with each state measured on its own scale.
    breaks : array_like, shape (breaks,), optional
        Times at which the input jumps or bends. Steps end there, which saves the search for them.
    stop_at_divergence : bool, optional
        Whether to give up on a solution that an unstable pole has made grow a thousandfold.
        With False, it is followed until it overflows.
    x0 : array_like, shape (n,), optional
        The state at time 0, by default zero. For second order it is a pair (q, q'). With delays, x
        has this value at all earlier times too. A number fills a whole vector. For a reduced
        model, `Reduction.reduce_state` maps a state of the full one.
    states : bool, optional
        Whether to return the states too, as ``x``.
    hold : bool, optional
        Whether sample k holds from ``t[k]`` to ``t[k + 1]``, as from a controller or a logger.

    Returns
    -------
    Trajectory
        The output at the times `t`. A model that diverges raises no error: the trajectory says
        when it did, and is NaN from there on.

    Raises
    ------
    StructureError
        If the system is neutral, has a power of s in B, or has the highest derivative in an N_j
        or in C. Also if K(s) is a singular pencil, or if the solution holds an impulse.
    ConvergenceError
        If the end is more than 1e9 steps away, as when a function `u` returns noise.

    Warns
    -----
    BilinlabWarning
        If steps that matter could not be made short enough to meet `rtol`, or to follow an
        unstable mode. Also if `x0` had to be made consistent with algebraic equations.

    Examples
    --------
    With u = 1, the system x' = -2 x + u x + u has the solution 1 - exp(-t).

    >>> from bilinlab import first_order, simulate
    >>> system = first_order(A=-2, N=1, B=1, C=1)
    >>> simulate(system, u=1, t=[0, 1]).y.round(4)
    array([[0.    ],
           [0.6321]])

    The input may also be a function or samples.

    >>> import numpy as np
    >>> t = np.linspace(0, 5, 501)
    >>> smooth = simulate(system, np.sin, t)
    >>> sampled = simulate(system, np.sin(t), t)
    >>> np.allclose(smooth.y, sampled.y, atol=1e-4)
    True

    Held at 1 until t = 1 and at 0 after that, the input leaves (1 - exp(-1)) exp(-2) at t = 2.

    >>> simulate(system, [1, 0, 0], t=[0, 1, 2], hold=True).y[:, 0].round(4)
    array([0.    , 0.6321, 0.0855])
    """
    system = as_system(system, "system")
    t = as_times(t)
    rtol = _as_tolerance(rtol)
    states = as_flag(states, "states")
    bytes_per_time = COMPLEX_BYTES * (system.outputs + system.inputs)
    require_memory(len(t) * bytes_per_time, "t", "Use fewer times")

    signal = Signal(u, t, system.inputs, breaks, as_flag(hold, "hold"))
    is_realised = needs_realisation(system)
    if is_realised and x0 is not None and _holds_more_than_zeros(x0):
        raise StructureError(
            "x0 is given, but a fractional or rational term remembers the past, which x0 does not "
            "describe. Leave x0 out, and let the input lead the system there."
        )
    if is_realised:
        end, highest = _range_of_a_fit(t)
        equations = Equations(realised(system, end, highest), signal, keeps_states=states)
    else:
        equations = Equations(system, signal, x0, states)

    trajectory = solve(equations, rtol, stop_at_divergence)
    if not is_realised:
        return trajectory

    if not trajectory.diverged:
        warn_of_a_pole_above(system, equations.inputs.mean(axis=0), highest)
    y, x = trajectory.y, None if trajectory.x is None else trajectory.x[..., : system.order]
    if system.is_real and np.isrealobj(equations.inputs):  # its fits may have complex poles
        y, x = y.real, None if x is None else x.real
    return replace(trajectory, y=y, x=x)


def solve(
    equations: Equations,
    rtol: float,
    stop_at_divergence: bool = True,
    most_steps: float = np.inf,
) -> Trajectory:
    """The trajectory, in the way that suits it. Collocation gives up after `most_steps`."""
    # A diverging state may overflow. That is for the watch to report, not for NumPy.
    with one_blas_thread(), np.errstate(all="ignore"):
        by_samples = simulate_samples(equations, rtol, stop_at_divergence)
        return by_samples or collocate(equations, rtol, stop_at_divergence, most_steps)


def _holds_more_than_zeros(x0: ArrayLike) -> bool:
    parts = x0 if isinstance(x0, list | tuple) else [x0]
    return any(as_array(part, "x0").any() for part in parts)


def _range_of_a_fit(t: Array) -> tuple[float, float]:
    """The end time and the highest frequency."""
    end = t[-1] or 1.0
    shortest = np.diff(np.union1d(t, [0, end])).min()
    return end, max(RADIANS_BETWEEN_TIMES / shortest, RADIANS_IN_ALL / end)


def _as_tolerance(value: object) -> float:
    rtol = as_positive(value, "rtol")
    if not TIGHTEST_RTOL <= rtol <= LOOSEST_RTOL:
        raise BilinlabError(
            f"rtol is {rtol:g}; pass a value from {TIGHTEST_RTOL:g} to {LOOSEST_RTOL:g}."
        )
    return rtol
