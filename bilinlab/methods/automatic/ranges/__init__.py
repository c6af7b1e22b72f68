"""`reduce` for ranges: of inputs of real size, of physical parameters, and of initial states.

All three come down to *cases*, each of which is an ordinary system:

- At given values of the parameters, the scalar functions hold numbers.
- At a constant input u, all levels sum to the linear system K_u = K - Σ u_j N_j.
- The response from an initial state is that to a step, through another B.

The bases come from K⁻¹ B and C K⁻¹ of a few cases, and a case joins them where the result fails.
That proves nothing about inputs that vary, so simulations judge those, and the initial states.

The two steps are those of the folder above. The modules, in the order in which to read them::

    cases         a case, and a model with its initial states
    request       what was asked for, which cases stand for it, and how they are judged
    engine        the two steps, and the confirmation
    box_model     step 1: an intermediate model for all cases
    stability     in which cases the full model is stable, and so a reduced one should be
    in_frequency  the errors of a model's transfer functions, and the search for the worst case
    signals       the inputs that are simulated; `own_signals` adds the user's
    probes        at which values and from which states they are simulated
    in_time       the errors of a model in those simulations
    varying       the states after a jump and under a wave
    bases         the leading directions of the states of all cases
    orders        step 2: the least order that the judges accept, also in fresh cases
    report        the Reduction; `remarks` is what the user is told
"""

from .report import reduce_over_ranges
from .request import as_request, guessed_band

__all__ = ["as_request", "guessed_band", "reduce_over_ranges"]
