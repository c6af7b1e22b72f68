"""The unit in which each state is measured.

All states share one error scale, that of the largest. This is right if they are of one kind, as
on a mesh, where the small ones do not matter. But in a model that mixes pascals and micrometres
it would overlook the micrometres. So a first run measures the states as they are given. If an
output then proves to be far smaller than the largest state could make it, a second run measures
each state against its own peak, which is the same whatever units the model has.
"""

import numpy as np

from ...algebra.factorisation import irregular_vector
from ...support.checks import EPS
from ...support.types import Array
from .accuracy import OUTPUT_FLOOR, possible_outputs
from .constraints import UNLIKELY_POLES
from .equations import Equations
from .peaks import TINY, Peaks
from .stepper import CONVERGED_MARGIN


def hides_an_output(equations: Equations, peaks: Peaks) -> bool:
    """Whether an output stayed below the floor of the error control throughout a run."""
    floors = OUTPUT_FLOOR * possible_outputs(equations, peaks.states[:, -1:], peaks.units)
    outputs = peaks.outputs[:, -1:]
    return bool(((outputs > TINY) & (outputs < floors)).any())


def own_units(equations: Equations, peaks: Peaks, rtol: float) -> Array:
    """Each state's peak in a run, shape (n,), but no less than rounding lets rtol be met for.

    A state that is zero by symmetry holds nothing but rounding errors, which no step resolves.
    """
    resolvable = _rounding_errors(equations, peaks) * CONVERGED_MARGIN / rtol
    # Pivoting spills a little of the large states' errors even into one that is never excited.
    spilt = EPS * peaks.each_state.max()
    return np.maximum(np.fmax(peaks.each_state, resolvable), max(spilt, TINY))


def _rounding_errors(equations: Equations, peaks: Peaks) -> Array:
    """The slow response of each state to errors of relative size EPS in all terms."""
    s = UNLIKELY_POLES[0] / (equations.end - equations.start)
    largest_inputs = abs(equations.inputs).max(axis=0)
    term_sizes = np.zeros(equations.n)
    coefficients_of_K = []
    for channel, derivative, delay, matrix in equations.terms:
        monomial = s**derivative * np.exp(-delay * s)
        factor = 1 if channel is None else largest_inputs[channel]
        term_sizes += abs(factor * monomial) * (abs(matrix) @ peaks.each_state)
        coefficients_of_K.append(monomial if channel is None else 0)

    # Irregular, so that no symmetry cancels them.
    errors = (EPS * irregular_vector(equations.n) * term_sizes).astype(complex)
    solve = equations.solver.factor(np.array([coefficients_of_K], dtype=complex))
    return abs(solve(errors[None, :, None], False)).ravel()
