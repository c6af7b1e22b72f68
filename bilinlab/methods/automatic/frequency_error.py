"""The error measure in frequency: that of the transfer functions, in a growing set of scenarios."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property, lru_cache, partial

import numpy as np
import scipy.linalg as la

from ...algebra.orthonormal import NEGLIGIBLE_ENTRY
from ...algebra.parameters import Values
from ...support.errors import SingularError
from ...support.types import Array
from .notches import scenarios_with_a_zero
from .pod import TINY, Snapshots, for_each_output
from .refinement import MAX_BYTES, add_resonances, bisect, validate
from .samples import Goal, Samples
from .scenarios import Model, Scenario
from .stability_map import ringing_poles
from .surrogate import Surrogate
from .tuning import TUNING

SAME_RESPONSE = 0.01  # of tol: a scenario that is this near to the first one tells nothing new
LEAST_SHARE = 1e-8  # G2 may matter where G1 is zero
MOST_PORTS = 8  # more inputs or outputs are mixed at random into this many snapshots


class FrequencyError:
    """The errors against the surrogate. `training` holds its samples in each scenario."""

    def __init__(self, surrogate: Surrogate, scenarios: list[Scenario]) -> None:
        self._surrogate = surrogate
        self._model = surrogate.model
        self._problem = surrogate.problem
        self._random = np.random.default_rng(1)
        self._is_bisected = False
        self._profiles: tuple[Model | None, list[Array]] = None, []
        self.training = {scenarios[0]: self._sample(scenarios[0])}
        self.training |= {each: self._sample(each) for each in self._new(scenarios[1:], [])}

    def error(self, rom: Model, give_up_above: float = np.inf) -> float:
        """The largest error in the training set, or the first that is too large."""
        profiles: list[Array] = []
        self._profiles = rom, profiles
        for scenario, samples in self.training.items():
            try:
                profile = samples.errors(rom.in_scenario(scenario)).profiles()
            except SingularError:
                return np.inf
            profiles.append(np.tile(profile, len(samples.signs)))
            if profile.max() > give_up_above:
                break
        return max(float(profile.max()) for profile in profiles)

    def profile(self, rom: Model) -> Array:
        """The error for each group of right and of left snapshots, shape (2, groups)."""
        if self._profiles[0] is not rom or len(self._profiles[1]) < len(self.training):
            self.error(rom)
        return np.hstack(self._profiles[1])

    def enrich(self, rom: Model, allowed: float) -> float:
        """Look between the frequencies and at other scenarios, and return the largest error.

        Where it is above `allowed`, or the largest so far, those join the training set.
        """
        problem = self._problem
        if problem.has_one_scenario and not self._is_bisected:
            bisect(next(iter(self.training.values())))
            self._is_bisected = True
        # The report reads the training set, so there every peak that can exceed tol is resolved.
        least = min(allowed, problem.shares.allowed * problem.tol)
        errors = [_resolved(samples, rom, each, least) for each, samples in self.training.items()]

        for scenario in self._suspects(rom, allowed):
            samples = self._sample(scenario)
            errors.append(_resolved(samples, rom, scenario, allowed))
            if errors[-1] > min(allowed, max(errors[:-1])):  # the report reads the training set
                self.training[scenario] = samples
        return max(errors)

    def snapshots(self) -> Snapshots:
        """The states at all samples, with a group for each."""
        is_real = all(samples.system.is_real for samples in self.training.values())
        rights, lefts = [], []
        for samples in self.training.values():
            Y = for_each_output(samples.Y) if samples.goal.per_output else samples.Y
            # Where G1 is far below what its error is divided by, a frequency matters less.
            weights = np.sqrt(np.maximum(samples.relative_sizes().reshape(-1, 1), LEAST_SHARE))
            rights.append(weights * _at_size_one(samples.X, is_real))
            lefts.append(weights * _at_size_one(Y.conj(), is_real))
        return Snapshots(np.hstack(rights), np.hstack(lefts))

    def confirm(self, rom: Model, allowed: float) -> float:
        """The surrogate error at the frequencies at which `rom` is worst."""
        scenario = self.worst_scenario(rom)
        samples = self.training[scenario]
        try:
            ranking = samples.errors(rom.in_scenario(scenario)).profiles().max(axis=0)
        except SingularError:
            return 0.0
        return self._surrogate.confirm(scenario, samples, ranking, allowed)

    def worst_scenario(self, rom: Model) -> Scenario:
        """That of the training set in which the error is largest."""
        if len(self.training) == 1:
            return next(iter(self.training))
        return max(
            self.training, key=lambda each: self.training[each].worst_error(rom.in_scenario(each))
        )

    def values(self) -> list[Values]:
        """Those of the parameters in the training set."""
        return [scenario.values for scenario in self.training]

    def measure_by(self, measure: str) -> None:
        """Make the errors relative to something else."""
        for samples in self.training.values():
            samples.goal = replace(samples.goal, measure=measure)

    @cached_property
    def _rings(self) -> bool:
        """Even well damped resonances leave sharp notches between them."""
        return any(len(ringing_poles(self._model, scenario)) > 0 for scenario in self.training)

    def _goal_in(self, scenario: Scenario) -> Goal:
        return self._problem.goal_in(scenario)

    def _suspects(self, rom: Model, allowed: float) -> list[Scenario]:
        """The scenarios of a new validation set in which `rom` looks worst."""
        problem = self._problem
        known = {problem.fom.key(scenario) for scenario in self.training}
        others = problem.validation_set(self._random)
        others = self._new([each for each in others if problem.fom.key(each) not in known], [rom])
        others = [each for each in others if problem.measures_in_frequency(each)]
        return self._worst_of(others, rom, allowed) if others else []

    def _sample(self, scenario: Scenario, with_resonances: bool = True) -> Samples:
        goal = self._goal_in(scenario)
        system = self._model.in_scenario(scenario)
        # A high order needs as many snapshots.
        least = self._problem.order // (system.inputs + system.outputs) // 2
        samples = Samples(system, goal.first_grid(least * self._problem.has_one_scenario), goal)
        if with_resonances:
            add_resonances(samples, self._model.poles(scenario))
        return samples

    def _new(self, scenarios: list[Scenario], roms: list[Model]) -> list[Scenario]:
        """These scenarios, but for those in which idle parameters change none of the models."""
        (first, samples), *others = self.training.items()
        problem = self._problem
        if others or not problem.parameters or problem.is_about_time or problem.has_g2_elsewhere:
            return scenarios

        def errors(scenario: Scenario) -> Array:
            models = [self._model, *roms]
            return np.array([samples.worst_error(each.in_scenario(scenario)) for each in models])

        known, least = errors(first), SAME_RESPONSE * problem.tol
        return [each for each in scenarios if not (abs(errors(each) - known) <= least).all()]

    def _worst_of(self, scenarios: list[Scenario], rom: Model, allowed: float) -> list[Scenario]:
        """The scenarios with the largest errors, each moved to where its error is larger still.

        Resonances and notches move with the parameters, and give the error narrow peaks there. The
        scenarios in which a notch is a zero come on top.
        """
        if not self._problem.parameters and len(scenarios) < 2 * TUNING.joining:
            return scenarios  # ranking so few would cost more than it saves
        problem, rings = self._problem, self._rings
        goal = problem.goal_in(scenarios[0])

        first = next(iter(self.training.values()))
        sampled = lru_cache(int(MAX_BYTES // first.bytes(len(first.omega))))(self._sample)

        @cache
        def measured(scenario: Scenario, closely: bool) -> float:
            if problem.is_late():
                return 0.0
            samples = sampled(scenario, with_resonances=rings)
            if closely:
                return _resolved(samples, rom, scenario, allowed)
            return samples.worst_error(rom.in_scenario(scenario))

        roughly, closely = partial(measured, closely=False), partial(measured, closely=True)
        ranked = sorted(scenarios, key=roughly, reverse=True)
        # Beside simulations, a zero at one value of the parameters is not worth a long search.
        is_secondary = problem.simulates and problem.amplitude is not None
        if not problem.parameters or is_secondary or roughly(ranked[0]) > allowed:
            return ranked[: TUNING.joining]
        # The training set has the ends of the ranges, beside which a zero may lie too.
        alike = [replace(scenarios[0], values=values) for values in self.values()]
        # `allowed` is about the error of `rom`. Above 1, that does not show where the zeros lie.
        with_zeros = rom if allowed < 1 else self._model
        zeros = scenarios_with_a_zero(with_zeros, scenarios + problem.distinct(alike), goal)
        zeros = sorted(zeros, key=closely)[-TUNING.joining :]
        if not rings:
            return zeros + ranked[: TUNING.joining]

        error_in = closely if goal.measure == "pointwise" else roughly
        for scenario in ranked:
            if error_in(scenario) > allowed:
                return [*zeros, scenario]
        worst = sorted(scenarios, key=error_in, reverse=True)[: TUNING.joining]
        for step in TUNING.climbing_steps:
            for i, scenario in enumerate(worst):
                nearby = problem.parameters.near(scenario.values, step)
                moved = [replace(scenario, values=values) for values in nearby]
                worst[i] = max([scenario, *moved], key=error_in)
        return zeros + worst


def _resolved(samples: Samples, rom: Model, scenario: Scenario, allowed: float) -> float:
    with suppress(SingularError):
        return validate(samples, rom.in_scenario(scenario), allowed).worst
    return np.inf  # a new sample has met a pole of `rom`


def _at_size_one(states: Array, is_real: bool) -> Array:
    """States of shape (n, points, columns) with the norm 1 at each point; real if `is_real`."""
    if states.shape[2] > MOST_PORTS:
        mixing = np.random.default_rng(0).standard_normal((*states.shape[1:], MOST_PORTS))
        states = (states.swapaxes(0, 1) @ mixing).swapaxes(0, 1)
    sizes = np.maximum(abs(states).max(axis=(0, 2)), TINY)[:, None]
    states = states / sizes
    states[abs(states) < NEGLIGIBLE_ENTRY] = 0
    states /= np.maximum(la.norm(states, axis=(0, 2)), 1)[:, None]
    # Seen as real, a complex column is its real and its imaginary part.
    return np.ascontiguousarray(states).view(float) if is_real else states
