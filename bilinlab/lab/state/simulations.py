"""Time simulations in a thread that gives way to the sliders."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Protocol
from weakref import WeakKeyDictionary

from ...analysis.simulation import Trajectory, simulate
from ...analysis.simulation.signals import InputLike
from ...core.system import BilinearSystem
from ...support.progress import listening
from ...support.types import Array
from .worker import Abandoned

QUIET_SECONDS = 0.3  # without a change, before work goes on
PROGRESS_STEP = 0.02  # a bar shows nothing finer
RTOL = 1e-6


class Audience(Protocol):
    """Whoever shows the simulations."""

    def simulating(self, label: str, fraction: float) -> None:
        """Work is under way."""

    def simulated(self, full: Trajectory, reduced: list[Trajectory | None]) -> None:
        """All that was asked for is there."""

    def simulation_failed(self, error: Exception) -> None:
        """A model could not be simulated."""


class Simulations:
    """For one input: simulates the full model once, and of the others only the latest request."""

    def __init__(self, fom: BilinearSystem, u: InputLike, t: Array, audience: Audience) -> None:
        self._fom = fom
        self._u = u
        self._t = t
        self._audience = audience
        self._known = WeakKeyDictionary[BilinearSystem, Trajectory]()
        self._wanted: list[BilinearSystem | None] = []
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self._quiet_until = 0.0
        self._stopped = False

    def pause(self) -> None:
        """Hold the thread back, since it shares the interpreter with the sliders."""
        self._quiet_until = time.monotonic() + QUIET_SECONDS

    def request(self, roms: list[BilinearSystem | None]) -> None:
        """Simulate these models, in place of any that were asked for earlier."""
        self.pause()
        with self._lock:
            self._wanted = roms
            self._audience.simulating("The time response is out of date", 0)
            if self._thread is None:
                self._thread = threading.Thread(target=self._work, daemon=True)
                self._thread.start()

    def wait(self) -> None:
        """Block until the thread has nothing left to do."""
        thread = self._thread
        if thread is not None:
            thread.join()

    def stop(self) -> None:
        """Abandon the running simulation, and report nothing more."""
        with self._lock:
            self._stopped = True

    def _work(self) -> None:
        while True:
            wanted = self._wanted
            report = self._simulate_all(wanted)
            with self._lock:
                is_latest = wanted is self._wanted
                if is_latest and not self._stopped:
                    report()
                if is_latest or self._stopped:
                    self._thread = None
                    return

    def _simulate_all(self, roms: list[BilinearSystem | None]) -> Callable[[], None]:
        """Do the work, and return the call that tells the audience how it went."""
        try:
            full = self._simulate(self._fom, "full model")
            reduced = [None if r is None else self._simulate(r, "reduced model") for r in roms]
        except Abandoned:
            return lambda: None
        except Exception as error:  # nobody else would see it
            return partial(self._audience.simulation_failed, error)
        return partial(self._audience.simulated, full, reduced)

    def _simulate(self, system: BilinearSystem, name: str) -> Trajectory:
        shown = -1.0

        def listener(_: str, fraction: float) -> None:
            nonlocal shown
            while (rest := self._quiet_until - time.monotonic()) > 0:
                time.sleep(rest)
            if self._stopped or (system is not self._fom and system not in self._wanted):
                raise Abandoned
            if fraction - shown > PROGRESS_STEP:
                shown = fraction
                self._audience.simulating(f"Simulating the {name}", fraction)

        if system not in self._known:
            listener("", 0)
            with listening(listener):
                self._known[system] = simulate(system, self._u, self._t, RTOL)
        return self._known[system]
