"""When to refuse a simulation that would not end."""

from __future__ import annotations

import math

from ...support.errors import ConvergenceError

# This many windows take minutes at the least. Each known break allows some more.
MAX_ATTEMPTS = 1_000_000
ATTEMPTS_PER_BREAK = 100
MAX_STEPS = 1e9  # an hour for the smallest systems, and weeks for large ones
ATTEMPTS_BETWEEN_LOOKS = 1500  # one to three seconds for a small system
# While a fast transient dies away, the steps grow by more than this between two looks.
STILL_GROWING = 1.5


class Effort:
    """Counts the attempts of a run, and foresees how many steps it still needs."""

    def __init__(
        self, start: float, end: float, rtol: float, breaks: int, most_steps: float
    ) -> None:
        self._end = end
        self._rtol = rtol
        self._most_attempts = MAX_ATTEMPTS + ATTEMPTS_PER_BREAK * breaks
        self._most_steps = most_steps
        self._attempts = 0
        self._last_look = (start, 0)  # the time and the number of steps
        self._last_length = 0.0  # the mean of the steps before that look

    def count_attempt(self, time: float, steps: int) -> None:
        """Raise if there were too many attempts, or if the steps are too short and stay so."""
        self._attempts += 1
        if self._attempts > self._most_attempts or steps > self._most_steps:
            raise self._refusal(f"The simulation stalled at t = {time:.6g}")
        if self._attempts % ATTEMPTS_BETWEEN_LOOKS != 0:
            return
        earlier_time, earlier_steps = self._last_look
        length = (time - earlier_time) / max(steps - earlier_steps, 1)
        needed = (self._end - time) / length if length > 0 else math.inf
        if needed > MAX_STEPS and length <= STILL_GROWING * self._last_length:
            raise self._refusal(
                f"From t = {time:.6g} on, the simulation would take about {needed:.0e} more steps, "
                f"above the limit of {MAX_STEPS:.0e}"
            )
        self._last_look = (time, steps)
        self._last_length = length

    def _refusal(self, symptom: str) -> ConvergenceError:
        return ConvergenceError(
            f"{symptom}: t is too long or u too rough for rtol = {self._rtol:g}. Simulate a "
            "shorter time, pass noise as samples, or loosen rtol."
        )
