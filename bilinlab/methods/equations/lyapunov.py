"""The generalized Lyapunov equations of a bilinear system, with their refusals explained."""

from __future__ import annotations

import numpy as np

from ...analysis.stability import stability_or_unknown
from ...forms.constructors import first_order
from ...support.checks import EPS
from ...support.errors import ConvergenceError
from ...support.limits import require_memory
from ...support.matrices import dense
from .series import Failure, NoSumError, sum_series
from .solution import Solution
from .state_space import StateSpace
from .triangular import NearAxisError, TriangularForm, triangular_form

# About twelve n × n matrices, of up to 16 bytes an entry, are held at the same time.
BYTES_PER_ENTRY = 12 * 16
# With a larger relative error, not even the first digit of a Gramian is known.
HOPELESS_ERROR = 0.1
# The ratio of two terms goes with scale². This share of the critical scale makes it about one half.
SAFE_SCALE_SHARE = 0.7


class Lyapunov:
    """Both Gramians of `model`, from one decomposition, each checked by its residual.

    `name` and `scale` serve the messages: they are the argument that the model came from and the
    scale that its input was given.
    """

    def __init__(self, model: StateSpace, name: str, scale: float) -> None:
        self.model = model
        self.name = name
        self.scale = scale
        n = model.A.shape[0]
        require_memory(
            BYTES_PER_ENTRY * n * n, f"{name}: dense Gramians of order {n}", "Use `reduce`"
        )
        self.form = triangular_form(dense(model.E), dense(model.A))
        error_of_a_pole = n * EPS * abs(self.form.T).max()
        if self.form.abscissa >= -error_of_a_pole:
            self._require_stable_poles()

    def reachability(self, terms: int | None = None) -> Solution:
        """P, or the sum of the first `terms` terms of its series."""
        return self._solve(self.model, self.form, terms)

    def observability(self, terms: int | None = None) -> Solution:
        """Q, which is the P of the dual system."""
        return self._solve(self.model.dual(), self.form.dual(), terms)

    def _solve(self, model: StateSpace, form: TriangularForm, terms: int | None) -> Solution:
        try:
            with np.errstate(over="ignore", invalid="ignore"):  # the series reports an overflow
                solution = sum_series(model, form, terms)
        except NearAxisError:
            raise self._blame_rounding() from None
        except NoSumError as error:
            if len(error.traces) == 1:
                raise self._blame_the_size_of_B() from None
            raise self._blame_N(error) from None
        if model.B.any() and not solution.matrix.any():
            raise self._blame_the_size_of_B()
        if not solution.relative_error < HOPELESS_ERROR:  # true of NaN as well
            raise self._blame_rounding()
        return solution

    def _require_stable_poles(self) -> None:
        """Only `stability` can tell a pole on or beyond the axis from one that rounding moved."""
        model = self.model
        verdict = stability_or_unknown(first_order(E=model.E, A=model.A, B=model.B, C=model.C))
        if verdict.stable is False:
            raise ConvergenceError(
                f"{self.name} has no Gramians: A is not stable ({verdict.detail}), which no input "
                "scaling cures. Use `reduce`."
            )
        if self.form.abscissa >= 0:
            raise self._blame_rounding()

    def _blame_rounding(self) -> ConvergenceError:
        return ConvergenceError(
            f"The Gramians of {self.name} cannot be computed: a pole lies right of the imaginary "
            "axis, or so near it that rounding decides them. Use `stability` and `reduce`."
        )

    def _blame_the_size_of_B(self) -> ConvergenceError:
        return ConvergenceError(
            f"The Gramians of {self.name} are out of the range of floating-point numbers. Scale "
            "its states so that B and C are nearer to 1."
        )

    def _blame_N(self, error: NoSumError) -> ConvergenceError:
        later = error.traces[len(error.traces) // 2 - 1 :]
        ratio = (later[-1] / later[0]) ** (1 / (len(later) - 1))
        if error.failure is Failure.DIVERGES:
            ratio = max(ratio, 1)  # the part that grows may still be hidden in the trace
        safe_scale = self.scale * SAFE_SCALE_SHARE / np.sqrt(ratio)
        return ConvergenceError(
            f"{self.name} has {error.failure.value}: N is too large against A, and each term of "
            f"the series is about {ratio:.3g} times the last. Scale the input with "
            f"scale={safe_scale:.2g}, or truncate with terms=2."
        )
