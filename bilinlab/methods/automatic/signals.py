"""The test signals: steps, switching, pulse widths and waves.

Nearly all are held inputs whose steps are powers of two, and in which the inputs that multiply the
state take few levels. So they share their step matrices (see `simulation.held`). Each signal
varies for some periods and then rests, so that a fast one costs no more than a slow one.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ...algebra.parameters import Values, values_text
from ...analysis.box import Box, distinct, input_text
from ...analysis.simulation.held import FINER, HeldInput
from ...analysis.simulation.signals import InputLike
from ...core.system import BilinearSystem
from ...forms.states import bilinear_inputs, driving_inputs
from ...support.types import Array
from .tuning import TUNING

# An output that a signal hardly moves is measured against this share of its largest step response.
FLOOR = 1e-3
CANCELLED = 1e-9  # an output below this share of the sizes of its terms is rounding noise
STEPS_IN_A_PERIOD = 8
# After a jump, the steps grow fourfold after so many of each length. So the outputs are read at all
# time scales. The longest step fits at least the second number of times into what is left.
STEPS_OF_A_LENGTH = 9
EVEN_STEPS = 24
SWITCHES = 4
HARMONICS = (1, 2, 3)  # an input that swings the stiffness also excites at twice a resonance


@dataclass(frozen=True, eq=False)
class TestSignal:
    """An input as `simulate` takes it, with a name for messages."""

    __test__ = False  # pytest must not collect it

    name: str
    u: InputLike
    t: Array
    hold: bool = False
    #: The same input for the quick steps, if they may take it.
    held: HeldInput | None = None
    #: For a wave that aims at a resonance, the time at which it ends.
    lasts_until: float | None = None
    values: Values = field(default_factory=dict)
    start: int | None = None  # the index of an initial state

    def __str__(self) -> str:
        start = "" if self.start is None else f" from initial state {self.start + 1}"
        return self.name + start + (f" at {values_text(self.values)}" if self.values else "")

    @property
    def is_at_a_jump(self) -> Array:
        """Whether each of the times is the start, or one at which `held` changes."""
        if self.held is None:
            return self.t == 0
        return np.r_[True, np.diff(self.held.u, axis=0).any(axis=1), False]

    @property
    def jumps(self) -> int:
        """Those after the start. A periodic signal has more than `SWITCHES`."""
        return int(self.is_at_a_jump[1:].sum())

    def read_more_often(self) -> TestSignal:
        """The same held input, with each step cut as finely as the quick steps allow."""
        if self.held is None or self.held.doublings.min() < 0:
            return replace(self)
        unit, doublings, u = self.held
        held = HeldInput(unit, np.repeat(doublings - FINER, 2**FINER), np.repeat(u, 2**FINER, 0))
        return replace(_as_signal(self.name, held), values=self.values, start=self.start)


class Signals:
    """Draws signals in the `box` and the `band`. They are the same at every run."""

    def __init__(
        self,
        system: BilinearSystem,
        box: Box,
        band: tuple[float, float],
        end: float,
        highest: float,
    ) -> None:
        self._box = box
        self._bilinear = bilinear_inputs(system)
        self._driving = driving_inputs(system)
        self._end = end
        self._band = band
        self._random = np.random.default_rng(0)
        self._corners = box.corners(TUNING.step_corners)
        # One step of a wave at the band's end is a power of two times the unit of time.
        shortest = min(1 / (TUNING.reach * highest), end / EVEN_STEPS)
        step = 2 * np.pi / band[1] / STEPS_IN_A_PERIOD
        self._unit = step / 2 ** max(0, math.ceil(math.log2(step / shortest)))
        # The band's end and its halves. A slower signal would not change before the end time.
        octaves = max(0, math.floor(math.log2(band[1] / max(band[0], np.pi / end))))
        self._frequencies = band[1] / 2.0 ** np.arange(octaves + 1)

    def steps(self) -> list[TestSignal]:
        """Steps to the corners of the box."""
        return self._steps_to(self._corners)

    def rest(self) -> TestSignal:
        """The least input, under which an initial state dies away."""
        return self._held("the free response", [(self._box.rest, self._end)])

    def training_set(self, resonance: float | None) -> list[TestSignal]:
        """Steps inside the box, a short pulse, and signals that vary, across the band."""
        box = self._box
        inside = distinct(box.typical_inputs(2)[2:][:, self._bilinear])
        found = [self._step(self._with_level(box.farthest, level)) for level in inside]
        for first, second in ((box.lo, box.hi), (box.hi, box.lo)):
            stays = [(first, self._end / 2), (second, self._end / 2)]
            found.append(self._held(f"a late jump to {input_text(second)}", stays))
        found.append(self._held("a short pulse", [(box.farthest, 2 * np.pi / self._band[1])]))

        places = np.linspace(0, len(self._frequencies) - 1, TUNING.signal_frequencies)
        frequencies, phases = (
            self._frequencies[np.unique(places.round().astype(int))],
            self._phases(),
        )
        found += [self._switching(each, self._corners) for each in frequencies[::2]]
        # The fast ones go first, since under a time limit they tell most.
        found = [self._pulse_widths(each) for each in frequencies] + found
        found += self._single_pulses(frequencies)
        found += [self._wave(each, phases, TUNING.periods) for each in frequencies]
        for wanted in [] if resonance is None else np.multiply(HARMONICS, resonance):
            frequency = np.clip(wanted, self._frequencies[-1], self._band[1])
            wave = self._wave(frequency, phases, TUNING.lasting_periods)
            duration = min(2 * np.pi * TUNING.lasting_periods / frequency, self._end)
            found.append(replace(wave, lasts_until=duration))
        return found

    def validation_set(self, suspects: Array) -> list[TestSignal]:
        """New signals of each kind at random levels and frequencies, and steps to `suspects`."""
        box, random = self._box, self._random
        levels = np.vstack([box.random_inputs(1, random), box.logarithmic_inputs(1, random)])
        found = self._steps_to(np.vstack([levels, suspects]))
        drawn = random.permutation(self._frequencies)[: TUNING.signal_frequencies]
        found += [self._switching(each, np.vstack([levels, self._corners])) for each in drawn[:3]]
        found += [self._pulse_widths(each) for each in drawn] + self._single_pulses(drawn)
        phases = self._phases()
        return found + [self._wave(each, phases, TUNING.periods) for each in drawn[:2]]

    def swelling_waves(self) -> list[TestSignal]:
        """Fast, smooth waves around zero that fade in and out. They have the least outputs."""
        if not self._box.swings_around_zero.any():
            return []
        return [self._swelling_wave(each) for each in self._frequencies[:4:2]]

    def jumps(self) -> TestSignal:
        """A few fast jumps for `simulate`, which alone reads an output at a jump itself."""
        pulses, kept = self._pulse_widths(self._band[1]), np.s_[: 2 * STEPS_IN_A_PERIOD : 2]
        return replace(pulses, u=np.asarray(pulses.u)[kept], t=pulses.t[kept], held=None)

    def _steps_to(self, inputs: Array) -> list[TestSignal]:
        """Steps to these inputs, and steps of each input alone.

        Where one input acts alone, the outputs far from it are smallest. An input without an N_j
        needs no new level for that, so it is tried at all of these.
        """
        box = self._box
        alone = np.where(np.eye(len(box.lo), dtype=bool), box.farthest, box.rest)
        others = np.delete(alone, self._bilinear, axis=0)
        at_levels = [self._with_level(others, u[self._bilinear]) for u in inputs]
        singles = np.vstack([*at_levels, alone[self._driving]])
        singles = self._random.permutation(singles)[: TUNING.single_steps]
        return [self._step(u) for u in distinct(np.vstack([inputs, singles])) if u.any()]

    def _single_pulses(self, frequencies: Array) -> list[TestSignal]:
        """Square waves of each input alone, which take these frequencies in turns."""
        box, found = self._box, []
        count = min(max(2 * len(self._driving), len(frequencies)), TUNING.single_steps // 2)
        inputs = np.resize(self._random.permutation(self._driving), count if self._driving else 0)
        for turn, j in enumerate(inputs):
            # Each input meets another frequency when its turn comes again.
            frequency = frequencies[(turn + turn // len(self._driving)) % len(frequencies)]
            u = np.tile(box.rest, (TUNING.periods * STEPS_IN_A_PERIOD, 1))
            is_on = _cosines(np.arange(len(u)) + self._random.random() * STEPS_IN_A_PERIOD) > 0
            u[:, j] = np.where(is_on, box.hi[j], box.lo[j])
            name = f"a square wave of {frequency:.2g} rad/s in input {j + 1}"
            found.append(self._periodic(name, frequency, u))
        return found

    def _step(self, level: Array) -> TestSignal:
        return self._held(f"a step to {input_text(level)}", [(level, self._end)])

    def _switching(self, frequency: float, pool: Array) -> TestSignal:
        """A few jumps between levels of the pool, with the outputs read at all time scales."""
        box, random = self._box, self._random
        picks = np.resize(random.permutation(len(pool)), SWITCHES)
        levels = self._with_level(
            box.random_corners(SWITCHES, random), pool[picks][:, self._bilinear]
        )
        stays = np.pi / frequency * random.uniform(1, 3, SWITCHES)
        stays *= min(1, self._end / stays.sum())
        name = f"switching near {frequency:.2g} rad/s"
        return self._held(name, list(zip(levels, stays, strict=True)))

    def _pulse_widths(self, frequency: float) -> TestSignal:
        """Each input switches between its ends at a frequency of its own, so that they beat."""
        box, random, m = self._box, self._random, len(self._box.lo)
        periods = np.arange(TUNING.periods * STEPS_IN_A_PERIOD)[:, None] / STEPS_IN_A_PERIOD
        phases = periods * random.uniform(0.6, 1, m) + random.random(m)
        u = np.where(phases % 1 < random.uniform(0.3, 0.7, m), box.hi, box.lo)
        # With many inputs, those that multiply the state go to the nearest corner that has a step.
        pool = self._corners[:, self._bilinear]
        nearest = (u[:, None, self._bilinear] != pool).sum(axis=2).argmin(axis=1)
        name = f"pulses near {frequency:.2g} rad/s"
        return self._periodic(name, frequency, self._with_level(u, pool[nearest]))

    def _wave(self, frequency: float, phases: Array, periods: int) -> TestSignal:
        """Each input swings across the box, from a phase of its own.

        It has the steps of the next higher of the usual frequencies, and so their step matrices.
        """
        usual = self._frequencies[self._frequencies >= frequency][-1]
        count = round(periods * STEPS_IN_A_PERIOD * usual / frequency)
        steps = np.floor(np.arange(count) * (frequency / usual))
        u = self._box.at((1 + _cosines(steps[:, None] + phases)) / 2)
        return self._periodic(f"a wave near {frequency:.2g} rad/s", usual, u)

    def _swelling_wave(self, frequency: float) -> TestSignal:
        duration = min(np.pi * TUNING.periods / frequency, self._end)
        rest, swings = self._box.rest, self._box.swings_around_zero
        phases = self._random.uniform(0, 2 * np.pi, len(rest))

        def u(time: float) -> Array:
            envelope = math.sin(np.pi * min(time / duration, 1)) ** 2
            return rest + envelope * swings * np.sin(frequency * time + phases)

        during = np.linspace(0, duration, TUNING.periods * STEPS_IN_A_PERIOD)
        t = np.union1d(during, np.geomspace(duration, self._end))
        return TestSignal(f"a swelling wave of {frequency:.2g} rad/s", u, t)

    def _phases(self) -> Array:
        """Whole steps, so that the waves have few levels."""
        phases = self._random.integers(STEPS_IN_A_PERIOD, size=len(self._box.lo))
        if len(self._bilinear) > 2:  # new levels are expensive, so these only turn either way
            phases[self._bilinear] = self._random.choice([-3, 3]) * np.arange(len(self._bilinear))
        return phases

    def _with_level(self, u: Array, level: Array) -> Array:
        """The input u, with these values for the inputs that multiply the state."""
        changed = np.array(u, float)
        changed[..., self._bilinear] = level
        return changed

    def _held(self, name: str, stays: list[tuple[Array, float]]) -> TestSignal:
        """Each level for its time, and then rest."""
        left = self._end - sum(duration for _, duration in stays)
        stays = [*stays, (self._box.rest, left)]
        parts = [_growing(duration / self._unit, first=0) for _, duration in stays]
        u = np.repeat([level for level, _ in stays], list(map(len, parts)), axis=0)
        return self._signal(name, HeldInput(self._unit, np.concatenate(parts), u))

    def _periodic(self, name: str, frequency: float, u: Array) -> TestSignal:
        """These values at the even steps of one of the usual frequencies, and then rest."""
        unit = self._unit
        doublings = round(math.log2(2 * np.pi / frequency / STEPS_IN_A_PERIOD / unit))
        duration = len(u) * unit * 2**doublings
        rest = _growing((self._end - duration) / unit, first=doublings)
        all_doublings = np.concatenate([np.full(len(u), doublings), rest])
        held = HeldInput(
            unit, all_doublings, np.vstack([u, np.tile(self._box.rest, (len(rest), 1))])
        )
        return self._signal(name, held)

    def _signal(self, name: str, held: HeldInput) -> TestSignal:
        """The steps of `held` that begin before the end time."""
        is_kept = np.cumsum(held.lengths) - held.lengths < self._end
        return _as_signal(name, HeldInput(held.unit, held.doublings[is_kept], held.u[is_kept]))


def _as_signal(name: str, held: HeldInput) -> TestSignal:
    t = np.append(0, np.cumsum(held.lengths))
    return TestSignal(name, np.vstack([held.u, held.u[-1]]), t, hold=True, held=held)


def _cosines(steps: Array) -> Array:
    """The cosines after so many steps. Equal values are equal to the last bit."""
    return np.cos(2 * np.pi * steps / STEPS_IN_A_PERIOD).round(6) + 0.0


def _growing(duration: float, first: int) -> Array:
    """The doublings of steps that grow from 2^first and fill a duration, in units of time."""
    longest = max(first, math.floor(math.log2(max(duration / EVEN_STEPS, 1))))
    found: list[int] = []
    for doublings in range(first + first % 2, longest, 2):
        found += [doublings] * STEPS_OF_A_LENGTH
    left = duration - np.exp2(found).sum()
    return np.array(found + [longest] * max(0, math.ceil(left / 2**longest)), int)
