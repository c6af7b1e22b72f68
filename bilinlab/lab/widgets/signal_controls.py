"""The controls of the time response: which input acts, and for how long."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...analysis.simulation.signals import InputLike, Signal
from ...support.checks import as_positive
from ...support.types import Array
from ..state.opening import TIMES
from ..state.settings import rounded
from .elements import menu, number_field, row, set_visible

GIVEN = "as given"
STEP = "step"
PULSE = "pulse"
SINE = "sine"
SQUARE = "square wave"
NONE = "do not simulate"
PULSE_SHARE = 0.1  # of the time span
TIMES_PER_PERIOD = 20
MOST_TIMES = 4001  # more would make the plot slow
STARTING_PERIODS = 5


class SignalControls:
    """Starts with the input `u` at the times `t`, and calls `changed` after each change."""

    def __init__(self, u: InputLike, t: Array, m: int, changed: Callable[[], None]) -> None:
        self._u = u
        self._t = t
        self._m = m
        self._changed = changed
        self.signal = menu(
            "Input",
            "The signal u(t), which acts from rest. A pulse lasts a tenth of the time. All but the "
            "given one act on the chosen input only, if one is chosen.",
            [GIVEN, STEP, PULSE, SINE, SQUARE, NONE],
        )
        self.amplitude = number_field(1, "The largest value of u", "size", width=80)
        omega = rounded(2 * np.pi * STARTING_PERIODS / (t[-1] or 1))
        self.frequency = number_field(omega, "The frequency of u in rad/s", "ω", width=84)
        self.end = number_field(float(t[-1]), "The end of the simulation", "until", width=100)
        controls = (self.signal, self.amplitude, self.frequency, self.end)
        self.box = row(*controls)
        for control in controls:
            control.observe(self._on_change, "value")
        self._show_what_applies()

    @property
    def depends_on_channel(self) -> bool:
        """Whether choosing an input channel changes the signal."""
        return self.signal.value not in (GIVEN, NONE)

    @property
    def is_off(self) -> bool:
        """Whether the user wants no simulation."""
        return self.signal.value == NONE

    def chosen(self, channel: int | None) -> tuple[InputLike, Array]:
        """The input and the times. A signal of the menu acts on `channel` alone, or on all."""
        kind = self.signal.value
        if kind == GIVEN and self.end.value == self._t[-1]:
            return self._u, self._t
        end = as_positive(self.end.value, "The end time")
        if kind == GIVEN:
            t = np.linspace(0, end, max(len(self._t), TIMES))
            # Samples keep their last value beyond the last time.
            return self._u if callable(self._u) else Signal(self._u, self._t, self._m)(t), t

        sizes = np.full(self._m, self.amplitude.value)
        if channel is not None:
            sizes *= np.arange(self._m) == channel
        if kind == STEP:
            return lambda time: sizes, np.linspace(0, end, TIMES)
        if kind == PULSE:
            return lambda time: sizes * (time < PULSE_SHARE * end), np.linspace(0, end, TIMES)

        omega = as_positive(self.frequency.value, "The frequency")
        count = np.clip(TIMES_PER_PERIOD * omega * end / (2 * np.pi), TIMES, MOST_TIMES)
        t = np.linspace(0, end, int(count))
        if kind == SINE:
            return lambda time: sizes * np.sin(omega * time), t
        return lambda time: sizes * np.sign(np.sin(omega * time)), t

    def _on_change(self, _: object) -> None:
        self._show_what_applies()
        self._changed()

    def _show_what_applies(self) -> None:
        set_visible(self.amplitude, self.depends_on_channel)
        set_visible(self.frequency, self.signal.value in (SINE, SQUARE))
