"""The inputs on which models are simulated: steps, switching and waves.

A *pace* is a frequency in rad/s. Each signal varies at a range of paces for a few periods, and then
rests until the end, so that a fast signal costs no more than a slow one.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from ....algebra.parameters import Values, values_text
from ....analysis.box import Box, distinct, input_text
from ....analysis.simulation.signals import InputLike
from ....support.types import Array

RANGES_OF_PACE = 3  # the band is cut into this many
SWITCHES = 4
PERIODS = 3
# The mean of N x u builds up for as long as the model takes to respond. Some signals last
# that long.
LASTING_PERIODS = 20
LASTING_SWITCHES = 18
SLOWER_SWITCHING = 4  # than the lasting wave, since each switch costs several steps
# An input that swings the stiffness excites a resonance at twice its frequency, and near that.
HARMONICS = (1, 2, 3)
SWELLING_PERIODS = 6
SWELLING_PACES = (1, 0.3, 0.1)  # as shares of the band's end, where the outputs tend to be smallest
SMALL_SHARE = 0.02  # of the box, for the step that stands for small inputs
SLOWEST_CHANNEL = 0.5  # the waves of the m inputs differ in speed by up to this factor
WIDTH = 3  # a range of paces around one reaches this factor to each side

# After each jump the output is read at even times, and at times that grow from a share of 1 / top,
# the time that the highest frequency of the bases stands for.
EVEN_TIMES = 100
GROWING_TIMES = 60
EARLIEST_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Probe:
    """An input with the arguments that `simulate` needs, and a name for messages."""

    name: str
    u: InputLike
    t: Array
    breaks: Array | None = None
    pace: float | None = None  # the middle one, if the signal was drawn for a range of them
    is_lasting: bool = False  # a wave of one frequency
    values: Values = field(default_factory=dict)
    start: int | None = None  # the index of an initial state

    def __str__(self) -> str:
        start = "" if self.start is None else f" from initial state {self.start + 1}"
        return self.name + start + (f" at {values_text(self.values)}" if self.values else "")


class Signals:
    """Draws signals in the `box` and the `band`. They are the same at every run."""

    def __init__(self, box: Box, band: tuple[float, float], end: float, top: float) -> None:
        self._earliest = EARLIEST_SHARE / top
        self._box = box
        self._end = end
        self._fastest = band[1]
        # A signal that is slower than this would not change before the end.
        self._slowest = min(max(band[0], np.pi / end), band[1] / WIDTH)
        self._random = np.random.default_rng(0)

    def steps(self) -> list[Probe]:
        """Steps to the two extreme corners."""
        levels = distinct(np.array([self._box.hi, self._box.lo]))
        return [self._step(level) for level in levels if level.any()]

    def rest(self) -> Probe:
        """The least input, under which an initial state dies away."""
        return replace(self._step(self._box.rest), name="the free response")

    def for_the_search(self, rise_time: float, resonance: float | None) -> list[Probe]:
        """A small step, a short pulse, lasting waves, and switching and waves across the band."""
        box = self._box
        small = box.rest + SMALL_SHARE * (box.farthest - box.rest)
        pulse = self._piecewise(
            "a short pulse", [box.farthest], np.array([2 * np.pi / self._fastest])
        )
        found = [self._step(small), pulse]
        if resonance is None:
            # The fastest signals that can be kept up for a few times the rise time.
            pace = np.pi * LASTING_PERIODS / max(rise_time, self._earliest)
            switching = self._switching(*self._near(pace / SLOWER_SWITCHING), LASTING_SWITCHES)
            found += [self._lasting_wave(pace), switching]
        else:
            found += [self._lasting_wave(factor * resonance) for factor in HARMONICS]
        for paces in pairwise(np.geomspace(self._slowest, self._fastest, RANGES_OF_PACE + 1)):
            found += [self._switching(*paces), self._wave(*paces)]
        if box.swings_around_zero.any():
            # Neither kind starts a slow transient, so no full swing has a smaller output.
            found += [self._swelling_wave(share * self._fastest) for share in SWELLING_PACES]
            found.append(self._cosine(self._fastest))
        return found

    def fresh(self, pace: float | None) -> list[Probe]:
        """New signals: a step, switching at a random pace, and switching and a wave near `pace`."""
        level = self._box.random_inputs(1, self._random)[0]
        drawn = np.exp(self._random.uniform(np.log(self._slowest), np.log(self._fastest)))
        near = self._near(pace or drawn)
        return [
            self._step(level),
            self._switching(*self._near(drawn)),
            self._switching(*near),
            self._wave(*near),
        ]

    def _near(self, pace: float) -> tuple[float, float]:
        """A range of paces around this one, within the band."""
        middle = np.clip(pace, self._slowest, self._fastest)
        return max(middle / WIDTH, self._slowest), min(middle * WIDTH, self._fastest)

    def _step(self, level: Array) -> Probe:
        return Probe(f"a step to {input_text(level)}", level, self._times(np.empty(0)))

    def _switching(self, slowest: float, fastest: float, count: int = SWITCHES) -> Probe:
        """From corner to corner. Every second one is the opposite of the one before."""
        box = self._box
        corners = box.random_corners(count // 2, self._random)
        levels = [level for corner in corners for level in (corner, box.lo + box.hi - corner)]
        stays = np.pi / self._random.permutation(np.geomspace(slowest, fastest, count))
        stays *= min(1, self._end / stays.sum())
        pace = np.sqrt(slowest * fastest)
        return self._piecewise(f"switching near {pace:.2g} rad/s", levels, np.cumsum(stays), pace)

    def _piecewise(
        self, name: str, levels: list[Array], breaks: Array, pace: float | None = None
    ) -> Probe:
        """Each level until its break, and then rest."""
        all_levels = [*levels, self._box.rest]

        def u(time: float) -> Array:
            return all_levels[int(breaks.searchsorted(time))]

        return Probe(name, u, self._times(breaks), breaks, pace)

    def _wave(self, slowest: float, fastest: float) -> Probe:
        """A wave whose frequency falls over the range, like 1 / (t + offset)."""
        scale = 2 * np.pi * PERIODS / np.log(fastest / slowest)
        offset = scale / fastest
        speeds = scale * self._random.uniform(SLOWEST_CHANNEL, 1, len(self._box.lo))
        return self._sines(
            phase=lambda time: speeds * math.log1p(time / offset),
            duration=scale / slowest - offset,
            pace=np.sqrt(slowest * fastest),
        )

    def _lasting_wave(self, wanted: float) -> Probe:
        """A wave of this frequency, as far as the band allows."""
        pace = float(np.clip(wanted, self._slowest, self._fastest))
        duration = 2 * np.pi * LASTING_PERIODS / pace
        wave = self._sines(phase=lambda time: pace * time, duration=duration, pace=pace)
        return replace(wave, is_lasting=True)

    def _swelling_wave(self, wanted: float) -> Probe:
        """A wave around zero that fades in and out."""
        pace = max(wanted, self._slowest)
        duration = 2 * np.pi * SWELLING_PERIODS / pace
        rest, swings = self._box.rest, self._box.swings_around_zero
        starts = self._random.uniform(0, 2 * np.pi, len(rest))

        def u(time: float) -> Array:
            envelope = math.sin(np.pi * min(time / duration, 1)) ** 2
            return rest + envelope * swings * np.sin(pace * time + starts)

        breaks = np.array([duration])
        return Probe(f"a swelling wave of {pace:.2g} rad/s", u, self._times(breaks), breaks, pace)

    def _cosine(self, pace: float) -> Probe:
        """A lasting wave around zero that begins at its crest."""
        duration = 2 * np.pi * LASTING_PERIODS / pace
        rest, swings = self._box.rest, self._box.swings_around_zero

        def u(time: float) -> Array:
            return rest if time > duration else rest + swings * math.cos(pace * time)

        breaks = np.array([duration])
        return Probe(f"a cosine of {pace:.2g} rad/s", u, self._times(breaks), breaks, pace)

    def _sines(
        self, phase: Callable[[float], Array | float], duration: float, pace: float
    ) -> Probe:
        """Each input swings across the box, from a phase of its own, and then rests."""
        box = self._box
        rest, middle, swings = box.rest, box.middle, box.hi - box.middle
        starts = self._random.uniform(0, 2 * np.pi, len(rest))

        def u(time: float) -> Array:
            if time > duration:
                return rest
            return middle + swings * np.sin(phase(time) + starts)

        breaks = np.array([duration])
        return Probe(f"a wave near {pace:.2g} rad/s", u, self._times(breaks), breaks, pace)

    def _times(self, breaks: Array) -> Array:
        times = []
        for start, stop in pairwise([0, *breaks[breaks < self._end], self._end]):
            earliest = min(self._earliest, stop - start)
            times.append(np.linspace(start, stop, EVEN_TIMES))
            times.append(start + np.geomspace(earliest, stop - start, GROWING_TIMES)[:-1])
        return np.unique(np.concatenate(times))
