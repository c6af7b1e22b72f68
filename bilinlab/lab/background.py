"""Time simulations in a thread that gives way to the sliders."""

import threading
import time
from collections.abc import Callable
from weakref import WeakKeyDictionary

from ..analysis.simulation import Trajectory, simulate
from ..analysis.simulation.signals import InputLike
from ..core.system import BilinearSystem
from ..support.progress import listening
from ..support.types import Array

QUIET = 0.3  # seconds without a change before work goes on


class _Outdated(Exception):
    pass


class Simulations:
    """Simulates the full model once, and of the reduced models only the latest request."""

    def __init__(
        self,
        fom: BilinearSystem,
        u: InputLike,
        t: Array,
        report: Callable[[str, float], None],
        done: Callable[[Trajectory, list[Trajectory | None]], None],
        failed: Callable[[Exception], None],
    ) -> None:
        self.fom, self.u, self.t = fom, u, t
        self.report, self.done, self.failed = report, done, failed
        self._known = WeakKeyDictionary[BilinearSystem, Trajectory]()
        self._wanted: list[BilinearSystem | None] = []
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self._quiet_until, self._closed = 0.0, False

    def pause(self) -> None:
        """Hold the thread back, since it shares the interpreter with the sliders."""
        self._quiet_until = time.monotonic() + QUIET

    def request(self, roms: list[BilinearSystem | None]) -> None:
        """Simulate these models, in place of any that were asked for earlier."""
        self.pause()
        with self._lock:
            self._wanted = roms
            if self._thread is None:
                self._thread = threading.Thread(target=self._work, daemon=True)
                self._thread.start()

    def wait(self) -> None:
        """Block until the thread has nothing left to do."""
        if thread := self._thread:
            thread.join()

    def close(self) -> None:
        """Cancel the running simulation, and wait for the thread to end."""
        self._closed = True
        self.wait()

    def _work(self) -> None:
        while True:
            wanted = self._wanted
            try:
                full = self._simulate(self.fom, "full model")
                self.done(full, [self._simulate(r, "reduced model") if r else None for r in wanted])
            except _Outdated:
                pass
            except Exception as error:  # nobody else would see it
                self.failed(error)
            with self._lock:
                if wanted is self._wanted or self._closed:
                    self._thread = None
                    return

    def _simulate(self, system: BilinearSystem, name: str) -> Trajectory:
        shown = -1.0

        def listener(_: str, fraction: float) -> None:
            nonlocal shown
            while (rest := self._quiet_until - time.monotonic()) > 0:
                time.sleep(rest)
            if self._closed or (system is not self.fom and system not in self._wanted):
                raise _Outdated
            if fraction - shown > 0.02:
                shown = fraction
                self.report(f"Simulating the {name}", fraction)

        if system not in self._known:
            listener("", 0)
            with listening(listener):
                self._known[system] = simulate(system, self.u, self.t, rtol=1e-6)
        return self._known[system]
