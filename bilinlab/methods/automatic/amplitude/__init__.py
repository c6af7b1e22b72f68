"""`reduce` with an `amplitude`: a model that is right in time, for inputs of real size.

G1 and G2 describe small inputs only. But at a constant input u all levels sum to the linear system
K_u = K - Σ u_j N_j. So the bases come from K_u⁻¹ B and C K_u⁻¹, over frequency and over u. That
proves nothing about inputs that vary, so simulations judge the result.

The two steps are those of the folder above. The modules, in the order in which to read them::

    request    what was asked for, and how it can be judged
    engine     the two steps, and the confirmation
    box_model  step 1: an intermediate model for all constant inputs in the box
    stability  at which inputs the full model is stable, and so a reduced one should be
    signals    the inputs that are simulated; `own_signals` adds the user's
    judge      the errors of a model at constant inputs and in time
    varying    the states after a jump and under a wave
    bases      the leading directions of the states at constant inputs
    orders     step 2: the least order that the judge accepts, also on fresh signals
    report     the Reduction, and what the user is told
"""

from .report import reduce_for_inputs
from .request import as_request

__all__ = ["as_request", "reduce_for_inputs"]
