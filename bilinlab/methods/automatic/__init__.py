"""`reduce`: a structured model for a band, with points chosen by the program.

It works in two steps, because a factorisation of the full model is dear and all else is cheap:

1. A few factorisations give an *intermediate model*, which is small and far more accurate than
   `tol`. A small model is its own intermediate model.
2. On that model, the search tries orders and methods, and validates them on a grid that it refines.

A few points that built nothing then confirm the result on the full model. If they disagree, step 1
goes on. The modules, in the order in which to read them::

    search        `reduce`: its arguments, and the Reduction that it returns
    goal          what was asked for
    engine        the two steps, and the confirmation
    units         the scaling of the full model that comes before them
    intermediate  step 1: growing the model, and when to stop
    shifts        the rule for the next factorisation
    moments       the vectors that one factorisation gives
    feedback      further vectors, for what the N_j feed back
    subspace      the growing basis of the intermediate model
    samples       a model on a grid of frequencies, and what `tol` promises there
    refinement    the frequencies between the samples at which a model may be wrong
    fitting       step 2: search and refine in turns
    candidates    a reduced model with its errors, and which of two is better
    instability   how unstable the full model is, and so a reduced one may be
    compression   bases from the leading directions of all samples
    directions    the kinds of basis that it chooses from
    greedy        bases from chains at the largest errors
    remarks       what the user is told
    ranges/       the same two steps for an amplitude, for parameters and for initial states
"""

from .goal import METHODS
from .search import reduce

__all__ = ["METHODS", "reduce"]
