"""A reduced model with its errors, and which of two is the better."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from ...core.chains import Chain
from ...core.system import BilinearSystem
from ...support.errors import SingularError
from ...support.types import Array
from ..reduction import Step
from .instability import Instability, instability_of
from .samples import Errors, Samples

# If no model meets the tolerance, stability is worth this factor in the error, unless that trades
# a usable model for a useless one. Interpolating is worth a smaller one.
WORTH_OF_STABILITY = 1000
USABLE_ERROR = 0.1
USELESS_ERROR = 1
WORTH_OF_INTERPOLATION = 2
LEAST_ERROR = 1e-12  # below it, rounding decides


@dataclass(frozen=True, eq=False)
class Candidate:
    """`rom` is the projection of `source` with V and W, and has `errors` on the samples.

    The source is the intermediate model or, for a model that interpolates, the full one.
    """

    method: str
    source: BilinearSystem
    V: Array
    W: Array
    rom: BilinearSystem
    errors: Errors
    right: tuple[Chain, ...] = ()
    left: tuple[Chain, ...] = ()
    history: tuple[Step, ...] = ()

    @cached_property
    def worst(self) -> float:
        """The largest error."""
        return self.errors.worst

    @cached_property
    def instability(self) -> Instability:
        """How unstable the linear part is known to be."""
        return instability_of(self.rom)


def projected(
    method: str, source: BilinearSystem, V: Array, W: Array, samples: Samples
) -> Candidate | None:
    """The projected model with its errors; None if it has a pole on a sample."""
    rom = source.project(V, W)
    try:
        errors = samples.errors(rom)
    except SingularError:
        return None
    return Candidate(method=method, source=source, V=V, W=W, rom=rom, errors=errors)


@dataclass(frozen=True)
class Standard:
    """What a model should meet: an error of at most `aim` and no more than this instability."""

    aim: float
    instability: Instability

    def is_met_by(self, candidate: Candidate) -> bool:
        """Whether the search may stop at this model."""
        return candidate.worst <= self.aim and not self.lacks_stability(candidate)

    def lacks_stability(self, candidate: Candidate) -> bool:
        """Whether the model is less stable than it should be."""
        return self.instability < Instability.GROWING and candidate.instability > self.instability

    def rank(self, candidate: Candidate) -> tuple[float, ...]:
        """Lower is better: stable, small, symmetric, interpolating; outside the aim, accurate."""
        interpolates = bool(candidate.right or candidate.left)
        is_unstable = self.lacks_stability(candidate)
        if candidate.worst <= self.aim:
            is_two_sided = candidate.W is not candidate.V
            order = candidate.rom.order
            return 0, is_unstable, order, is_two_sided, not interpolates, candidate.worst

        error = with_penalty(candidate.worst, is_unstable)
        if not interpolates:
            error *= WORTH_OF_INTERPOLATION
        return 1, error, is_unstable


def with_penalty(error: float, is_unstable: bool) -> float:
    """The error by which models that miss the aim are compared."""
    error = max(error, LEAST_ERROR)
    if not is_unstable:
        return error
    if error < USABLE_ERROR:
        return min(WORTH_OF_STABILITY * error, USELESS_ERROR)
    return WORTH_OF_STABILITY * error
