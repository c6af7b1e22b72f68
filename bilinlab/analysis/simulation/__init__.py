"""Time simulation, with error control.

In the time domain s is d/dt and exp(-τs) is a delay by τ, so a system reads::

    K x - Σ_j u_j N_j x = B u,    y = C x + D u

A small system under samples goes from one sample to the next by matrices. Every other one is solved
by Radau IIA collocation: on each step, the state is a polynomial that satisfies this equation at a
few times, the *stages*. The method damps stiff modes, and the polynomials give the state between
the stages, which the output and the delays need. Small systems solve a *window* of many equal steps
at once, since their cost lies in Python and not in the arithmetic.

Fractional and rational terms are replaced before all this, by `forms.realisation`. The modules, in
the order in which to read them::

    run             `simulate`: check the arguments, and choose the way
    signals         the input as a function of time
    equations       the system as a differential equation, and its initial state
    trajectory      the result
    divergence      when to give up on a growing solution

    sampled         the way for a small system under samples, and when it is taken
    explicit        such a system as dense matrices
    step_matrices   the matrices of its steps
    held            many held signals that share their step matrices, for `reduce`

    collocation     the general way: plan a window, solve it, judge it, keep the good steps
    radau           the scheme: stages, integration and interpolation within a step
    window          the records that the parts hand to each other
    stepper         the present state, and the iteration for the next steps
    preconditioner  the linear solves within that iteration
    history         the past that delays look back to
    constraints     what may jump in a differential-algebraic system, and what may not
    consistency     an initial state that meets the algebraic equations
    jumps           impulses that the error test would let through
    peaks           the sizes that errors are measured against
    accuracy        the error estimate of each step
    units           a second run for states of very different sizes
    unchecked       the steps that could not be made accurate, and whether they matter
    breaks          the times that no step may cross; `corners` finds those of an input function
    growth          the unstable modes, which limit the steps
    control         the length and number of the next steps
    effort          when to refuse a run that would not end
    output          y at the times that were asked for

The system has n states, m inputs and p outputs, and d is the highest power of s in K. A letter
stands for the same axes in every module::

    state  (d, n)                     x, x', ..., x^(d-1) at one time
    u      (steps, stages, m)         the input at the stages
    W, R   (n, steps, stages)         x^(d), and a side of the equation, at the stages
    Z      (d + 1, n, steps, stages)  x, x', ..., x^(d) at the stages
    X      (d, n, steps, 1 + stages)  the state at each step's start and at its stages
    Y      (p, steps, 1 + stages)     C x at the same times
"""

from .run import simulate
from .trajectory import Trajectory

__all__ = ["Trajectory", "simulate"]
