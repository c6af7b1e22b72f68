"""Steps that were accepted although they failed their error test.

Where the solution leaves rest less smoothly than a polynomial, no step is accurate relative to the
state so far, however short. Step control then accepts its shortest step. Such steps are checked at
the end of the run: if all that they changed is small beside the peaks, so is their error.
"""

import warnings

import numpy as np

from ...support.errors import BilinlabWarning
from ...support.types import Array
from .peaks import Peaks, relative_size
from .window import Steps


class UncheckedSteps:
    """Adds up what these steps changed in each state and each output."""

    def __init__(self) -> None:
        self._state_changes: Array = np.zeros((1, 1, 1, 1))  # with the axes of X
        self._output_changes: Array = np.zeros(1)
        self.first_time: float | None = None
        self.in_a_row = 0  # of the latest windows, how many held such steps

    def observe(self, steps: Steps, errors: Array) -> None:
        """Take note of those accepted steps whose `errors` are above 1."""
        failed = errors[: steps.window.count] > 1
        self.in_a_row = self.in_a_row + 1 if failed.any() else 0
        if not failed.any():
            return
        if self.first_time is None:
            self.first_time = steps.window.start
        X, Y = _changes(steps.X[:, :, failed]), _changes(steps.Y[:, failed])
        self._state_changes = self._state_changes + X[..., None, None]
        self._output_changes = self._output_changes + Y

    def share(self, peaks: Peaks) -> float:
        """The largest change, over the final peak."""
        if self.first_time is None:
            return 0.0
        states = relative_size(self._state_changes, peaks.states[:, -1:], peaks.units)
        outputs = self._output_changes / peaks.outputs[:, -1]
        return max(states.max(), outputs.max())

    def warn_if_they_matter(self, peaks: Peaks, rtol: float) -> None:
        """Warn if the changes are more than rtol of the final peaks."""
        if (share := self.share(peaks)) > rtol:
            warnings.warn(
                f"rtol = {rtol:g} could not be checked in steps from t = {self.first_time:.6g} "
                f"on, which changed the solution by {share:.2g} of its peak: u or the model is too "
                "fast for the precision of t there. Move the jumps of u closer to t = 0, name any "
                "that breaks= does not list, or loosen rtol.",
                BilinlabWarning,
                stacklevel=5,
            )


def _changes(values: Array) -> Array:
    """The largest change within each step, summed over the steps."""
    return abs(values - values[..., :1]).max(axis=-1).sum(axis=-1)
