"""In which scenarios the full model is stable, and so a reduced one should be."""

from __future__ import annotations

from contextlib import suppress
from enum import IntEnum
from functools import cache, partial

import numpy as np
import scipy.linalg as la

from ...algebra.resolvent import Resolvent
from ...analysis.parameter_box import MOST_PARAMETER_CORNERS
from ...analysis.stability import stability_or_unknown
from ...analysis.stability.energy import is_dissipative
from ...analysis.stability.verdict import ON_THE_AXIS, ROUNDED_POLE
from ...core.system import BilinearSystem
from ...forms.pencil import count_delay_lines, pencil_of
from ...forms.states import is_differential_algebraic
from ...structure.monomials import expand
from ...support.errors import SingularError, StructureError
from ...support.matrices import dense
from ...support.types import Array
from .scenarios import Model, Scenario
from .surrogate import Surrogate
from .tuning import TUNING

# A pole of a projection is one of the system if that has a pole within this share of its real part.
SAME_POLE = 0.3
INVERSE_ITERATIONS = 6  # far from symmetry, the first ones amplify a vector without any pole nearby
MOST_QUICK_POLES = 1000


class Instability(IntEnum):
    """From the best to the worst."""

    NONE_KNOWN = 0
    ON_THE_AXIS = 1  # as for an undamped model, or a conserved sum
    GROWING = 2


class StabilityMap:
    """`found` has the full model's state in each scenario, as far as the surrogate shows it."""

    def __init__(self, surrogate: Surrogate) -> None:
        problem = surrogate.problem
        self._problem = problem
        self._of_the_full_model = cache(partial(instability_of_the_full_model, surrogate))
        self._training = problem.from_rest(MOST_PARAMETER_CORNERS)
        states = {each: self._of_the_full_model(each) for each in self._training}
        self.found = {scenario: found for scenario, (_, found) in states.items()}
        #: False if the surrogate grows in a scenario in which the full model does not.
        self.is_faithful = all(shown is found for shown, found in states.values())

    def where(self, state: Instability) -> list[Scenario]:
        """The scenarios in which the full model is in this state."""
        return [scenario for scenario, found in self.found.items() if found is state]

    def is_kept_by(self, rom: Model) -> bool:
        """Whether `rom` is nowhere less stable than the full model."""
        return not any(self._is_lost(rom, scenario) for scenario in self._training)

    def learns_from(self, rom: Model, resonant: list[Scenario]) -> bool:
        """Try these and the reported corners, since a small error makes a sharp resonance grow.

        Those in which `rom` is less stable join the others. Returns whether there are any.
        """
        if not resonant:
            return False
        problem = self._problem
        inputs = problem.box.typical_inputs(TUNING.reported_corners)
        reported = [problem.scenario(problem.parameters.middle, u) for u in inputs]
        lost = [each for each in problem.distinct(resonant + reported) if self._is_lost(rom, each)]
        self._training = lost[: TUNING.joining_corners] + self._training
        return bool(lost)

    def _is_lost(self, rom: Model, scenario: Scenario) -> bool:
        if self.found.get(scenario) is Instability.GROWING:
            return False
        state = instability(rom, scenario, self._problem.least_growth)
        # In a new scenario, the full model is examined only if `rom` is not stable there.
        return state is not Instability.NONE_KNOWN and state > self._of_the_full_model(scenario)[1]


def instability(model: Model, scenario: Scenario, least_growth: float) -> Instability:
    """The thorough verdict, unless a quick look is clear.

    A projection moves an integrator's pole off 0, so very slow growth counts as none.
    """
    system = model.in_scenario(scenario)
    with suppress(StructureError):
        if is_dissipative(expand(system.K, "K", "A stability test")):
            return Instability.NONE_KNOWN
        if system.order > TUNING.modest_order and is_differential_algebraic(system):
            return Instability.NONE_KNOWN  # its verdict would take longer than all the rest
    poles = poles_in(model, scenario)
    if len(poles) > 0 and poles.real.max() < -least_growth:
        return Instability.NONE_KNOWN
    if len(poles) > 0 and abs(poles.real.max()) < min(
        ROUNDED_POLE * abs(poles).max(), least_growth
    ):
        return Instability.ON_THE_AXIS
    verdict = stability_or_unknown(system)
    if verdict.stable is not False:
        return Instability.NONE_KNOWN
    is_slow = verdict.reason == ON_THE_AXIS or verdict.abscissa < least_growth
    return Instability.ON_THE_AXIS if is_slow else Instability.GROWING


def ringing_poles(model: Model, scenario: Scenario) -> Array:
    """The poles that swing more than they decay."""
    poles = poles_in(model, scenario)
    return poles[rings(poles)]


def rings(poles: Array) -> Array:
    """Whether each pole swings more than it decays."""
    return abs(poles.imag) > abs(poles.real)


def poles_in(model: Model, scenario: Scenario) -> Array:
    """Unchecked poles, with any delay approximated. None are given if all are real, or too many."""
    if (poles := model.poles(scenario)) is not None:
        return poles
    system = model.in_scenario(scenario.from_rest())
    with suppress(StructureError, np.linalg.LinAlgError):
        linear = BilinearSystem(system.K, B=np.zeros(system.order), C=np.zeros(system.order))
        lines = count_delay_lines(linear) if system.order <= MOST_QUICK_POLES else 0
        length = TUNING.delay_line_length(lines)
        if 0 < lines * length <= MOST_QUICK_POLES:
            pencil = pencil_of(linear, length)
            return la.eigvals(np.linalg.solve(pencil.E, pencil.A))
    return np.empty(0, complex)


def instability_of_the_full_model(
    surrogate: Surrogate, scenario: Scenario
) -> tuple[Instability, Instability]:
    """What the surrogate shows in a scenario, and how much of that the full model confirms."""
    shown = instability(surrogate.model, scenario, surrogate.problem.least_growth)
    return shown, _confirmed(surrogate, scenario, shown)


def _confirmed(surrogate: Surrogate, scenario: Scenario, shown: Instability) -> Instability:
    """A projection can make up a growing pole, so the full model has to confirm it.

    Inverse iteration from that pole and its vector shows how far a true pole is.
    """
    if surrogate.is_exact or shown is not Instability.GROWING:
        return shown
    system, model = surrogate.full.in_scenario(scenario), surrogate.model.in_scenario(scenario)
    pole = complex(stability_or_unknown(model).poles[0])
    _, _, Vh = la.svd(dense(model.K(pole)))
    x = surrogate.lift(Vh[-1:].conj().T)
    try:
        slope, resolvent = system.K.coefficients(pole, 1)[1], Resolvent(system.K, pole)
        for _ in range(INVERSE_ITERATIONS):
            x = resolvent.solve(system.K.times(slope, x / np.linalg.norm(x)))
    except SingularError:
        return Instability.GROWING
    distance = 1 / np.linalg.norm(x)
    return Instability.GROWING if distance < SAME_POLE * pole.real else Instability.NONE_KNOWN
