"""`reduce`: automatic model reduction to a tolerance. Read `engine` first.

The modules, in the order in which to read them::

    engine           the one loop
    search           `reduce` itself, which checks its arguments
    problem          what was asked for, and the scenarios that stand for it
    scenarios        how parameters, a constant input and an initial state give an ordinary system
    tuning           the values that decide how long the work takes

    surrogate        the small model that stands in for the full one
    separation       new unknowns for a singular E, in which the algebraic ones stand alone
    partition        the algebraic unknowns, positions and velocities, which its basis keeps apart
    units            the change of unknowns that comes before it
    shifts           where to factorise next
    moments          the vectors that one factorisation gives
    feedback         the vectors for inputs that vary, and for higher levels
    subspace         the growing basis
    conserved        the sums that a reduced model must conserve too
    stability_map    in which scenarios the full model is stable
    first_look       how fast a model is, and in which part of the box it can be simulated

    frequency_error  the error measure in frequency
    samples          a model on a grid of frequencies, and what `tol` promises there
    refinement       the frequencies between the samples at which a model may be wrong
    notches          the values of the parameters at which it may be wrong

    resonances       the sharp modes, and the corners at which they are sharp
    resonance_error  the error measure at these, for long waves

    time_error       the error measure in time, and what `tol` promises there
    signals          the test signals; `own_signals` checks those of the user
    levels           the constant inputs at which a step looks worst
    signal_sets      which of them are simulated, and from where
    responses        how they are simulated

    orders           the search for the least order
    pod              bases from snapshots: Galerkin POD and balanced POD
    algebraic_part   what a differential-algebraic system adds to these bases
    greedy           bases from interpolation at the largest errors

    report           the Reduction; `remarks` is what the user is told
"""

from .search import METHODS, reduce

__all__ = ["METHODS", "reduce"]
