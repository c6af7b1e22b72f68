"""Radau IIA collocation for systems made of powers of s and delays.

The unknown is the highest derivative at the stages, so a second-order system keeps its size and
its sparsity. The stage equations are solved by defect correction with the input frozen at its
mean, which takes solves with K(μ) - Σ u_j N_j(μ) at a few complex μ. Small systems take a
window of many equal steps at once. States have shape (derivative, n, step, stage).
"""

from bisect import bisect_left

import numpy as np
from numpy.polynomial import legendre

from ...algebra.solvers import choose_solver
from ...core.system import BilinearSystem
from ...forms.monomials import degree, expand, leading
from ...support.errors import StructureError
from ...support.limits import require_memory
from ...support.matrices import multiply
from ...support.types import Array, Matrix
from .signals import Signal


class Radau:
    """The scheme with `stages` stages: order 2 stages - 1 at the end of a step."""

    def __init__(self, stages: int) -> None:
        self.stages = stages
        x = legendre.legroots([0] * (stages - 1) + [-1, 1]).real
        x[-1] = 1
        self.nodes = (x + 1) / 2
        self.to_series = np.linalg.inv(legendre.legvander(x, stages - 1))
        self.A = legendre.legval(x, legendre.legint(self.to_series, lbnd=-1)).T / 2
        self.state_to_series = np.linalg.inv(legendre.legvander(np.r_[-1, x], stages))
        self.eigenvalues, self.T = np.linalg.eig(self.A)
        self._lagrange = {
            start: np.linalg.inv(_chebyshev(nodes, len(nodes)))
            for start, nodes in ((True, np.r_[0, self.nodes]), (False, self.nodes))
        }

    def basis(self, positions: Array, start: bool = True) -> Array:
        """Interpolation weights of a step's start and stages, at positions in [0, 1]."""
        return _chebyshev(positions, self.stages + start) @ self._lagrange[start]


def _chebyshev(positions: Array, count: int) -> Array:
    return np.cos(np.arccos(np.clip(2 * positions - 1, -1, 1))[:, None] * np.arange(count))


class Equations:
    """A system in the time domain, with the past that its delays need."""

    def __init__(self, system: BilinearSystem, signal: Signal, scheme: Radau) -> None:
        parts = {name: expand(F, name, "Simulation") for name, F in system.functions().items()}
        K, *N, self.B, self.C = parts.values()
        self.d, self.n = degree(K), system.order
        _require_explicit(parts, self.d)
        mass = leading(K[self.d, 0.0], "Simulation")
        self.push = sum(abs(mass.solve(B)).sum(axis=1).max() for B in self.B.values())
        self.signal, self.scheme = signal, scheme
        self.inputs = signal(signal.t)
        self.real = system.is_real and self.inputs.dtype.kind == "f"
        # Σ factor(t) M x^(k)(t - tau) = B u, where the factor is 1 for K and -u_j for N_j.
        self.terms: list[tuple[int | None, int, float, Matrix]] = [
            (j, *key, M) for j, part in ((None, K), *enumerate(N)) for key, M in part.items()
        ]
        self.delays = sorted({tau for _, _, tau, _ in self.terms if tau})
        self.solver = choose_solver([M for *_, M in self.terms])
        self.past: list[tuple[float, float, Array]] = []

    def forcing(self, times: Array, u: Array) -> Array:
        """B u at the stages."""
        total = np.zeros((self.n, *times.shape), float if self.real else complex)
        for (_, tau), B in self.B.items():
            start = self.signal.kinks[0]
            on = (times - tau > start)[..., None]
            values = self.signal(np.maximum(times - tau, start)) * on if tau else u
            total += (B @ values.reshape(times.size, -1).T).reshape(total.shape)
        return total

    def apply(self, Z: Array, u: Array, delayed: dict[float, Array]) -> Array:
        """The left-hand side at the stages."""
        total = np.zeros_like(Z[0])
        for j, k, tau, M in self.terms:
            z = delayed[tau][k] if tau else Z[k]
            part = multiply(M, z.reshape(self.n, -1)).reshape(total.shape)
            total += part if j is None else part * -u[..., j]
        return total

    def remember(self, start: float, h: float, X: Array) -> None:
        """Keep a step's polynomial, and forget what no delay reaches any more."""
        self.past.append((start, h, X))
        del self.past[: bisect_left(self.past, start - self.delays[-1], key=lambda s: s[0] + s[1])]
        require_memory(len(self.past) * X.nbytes, "The delay's history", "Loosen rtol")

    def recall(self, times: Array, current: tuple[float, float, Array]) -> Array:
        """The state at earlier times; a short delay reaches into the current step."""
        steps = [*self.past, current]
        index = np.array([bisect_left(steps, t, key=lambda s: s[0]) - 1 for t in times.ravel()])
        out = np.zeros((self.d, self.n, times.size), current[2].dtype)
        for i in set(index.tolist()) - {-1}:
            start, h, X = steps[i]
            out[..., index == i] = (
                X[:, :, 0] @ self.scheme.basis((times[0, index == i] - start) / h).T
            )
        return out[:, :, None]


def _require_explicit(parts: dict[str, dict[tuple[int, float], Matrix]], d: int) -> None:
    for name, terms in parts.items():
        if name == "K" and d == 0:
            cause = "K holds no power of s (an algebraic system)"
        elif name == "K" and any(k == d and tau for k, tau in terms):
            cause = "K delays its highest derivative (a neutral system)"
        elif name == "B" and degree(terms):
            cause = "B holds a power of s (a derivative of the input)"
        elif name not in "KB" and degree(terms) >= d:
            cause = f"{name} holds s**{degree(terms)}, the highest derivative or more"
        else:
            continue
        raise StructureError(f"Simulation is not possible: {cause}. Work in the frequency domain.")


class Stepper:
    """Steps of length h, preconditioned for the constant input `mean`."""

    def __init__(self, equations: Equations, h: float, mean: Array, window: bool) -> None:
        self.equations, self.h, self.window = equations, h, window
        scheme, d, n = equations.scheme, equations.d, equations.n
        # A real system needs one of each conjugate pair.
        chosen = (scheme.eigenvalues.imag >= 0) | (not equations.real)
        mu = (1 / (h * scheme.eigenvalues[chosen])).astype(complex)
        self.into = np.linalg.inv(scheme.T)[chosen].astype(complex)
        self.back = scheme.T[:, chosen] * mu**d * (1 + (equations.real & (mu.imag != 0)))
        weights = [
            (1 if j is None else -mean[j]) * mu**k * np.exp(-tau * mu) * (tau < h)
            for j, k, tau, _ in equations.terms
        ]
        self.solve = equations.solver.factor(np.array(weights).T)
        if window:  # the response of one step to each unit initial value
            units = np.eye(d * n, dtype=float if equations.real else complex).reshape(d, n, d * n)
            u = np.broadcast_to(mean, (d * n, scheme.stages, len(mean)))
            W = np.zeros((n, d * n, scheme.stages), units.dtype)
            for _ in range(2):
                W = W - self._local(equations.apply(self._stages(W, units), u, {}))
            self.response = W.swapaxes(1, 2).reshape(-1, d * n)
            self.transition = self._stages(W, units)[:d, ..., -1].reshape(d * n, d * n)

    def _local(self, R: Array) -> Array:
        """The highest derivative for the forcing R, with every step starting from rest."""
        n, steps, stages = R.shape
        x = self.solve((self.into @ R.reshape(-1, stages).T).reshape(-1, n, steps), False)
        W = x.reshape(len(x), -1).T @ self.back.T
        return (np.ascontiguousarray(W.real) if self.equations.real else W).reshape(R.shape)

    def _integral(self, z: Array) -> Array:
        return (z.reshape(-1, z.shape[-1]) @ (self.h * self.equations.scheme.A.T)).reshape(z.shape)

    def _stages(self, W: Array, starts: Array) -> Array:
        """All derivatives, for separate steps with the given initial values."""
        Z = [W]
        for start in starts[::-1]:
            Z.insert(0, start[..., None] + self._integral(Z[0]))
        return np.array(Z)

    def _chained(self, W: Array, state: Array) -> Array:
        """All derivatives, for consecutive steps from `state`."""
        Z = np.empty((len(state) + 1, *W.shape), W.dtype)
        Z[-1] = W
        for k in reversed(range(len(state))):
            Z[k] = self._integral(Z[k + 1])
            Z[k, :, 1:] += np.cumsum(Z[k, :, :-1, -1], axis=1)[..., None]
            Z[k] += state[k][:, None, None]
        return Z

    def _correction(self, R: Array) -> Array:
        W, (n, steps, stages) = self._local(R), R.shape
        if steps == 1:
            return W
        rest = np.zeros((self.equations.d, n, 1))
        ends = self._stages(W, rest)[:-1, ..., -1].reshape(-1, steps)
        power, shift = self.transition, 1
        while shift < steps:  # x_{i+1} = Φ x_i + e_i, by doubling
            ends[:, shift:] += power @ ends[:, :-shift]
            power, shift = power @ power, 2 * shift
        W[:, 1:] += (self.response @ ends[:, :-1]).reshape(n, stages, -1).swapaxes(1, 2)
        return W

    def advance(
        self, start: float, state: Array, u: Array, peak: Array, tolerance: float
    ) -> tuple[Array, int, int]:
        """Solve len(u) steps. Returns the states at each step's start and stages, how many of
        the steps converged relative to the sizes `peak`, and the number of sweeps."""
        equations, steps = self.equations, len(u)
        times = start + self.h * (np.arange(steps)[:, None] + equations.scheme.nodes)
        forcing = equations.forcing(times, u)
        Z, before = self._chained(np.zeros_like(forcing), state), np.full(steps, np.nan)

        def with_starts() -> Array:
            starts = np.concatenate([state[..., None], Z[:-1, :, :-1, -1]], axis=2)
            return np.concatenate([starts[..., None], Z[:-1]], axis=3)

        for sweep in range(1, 16):
            delayed = {
                tau: equations.recall(times - tau, (start, self.h, with_starts()))
                for tau in equations.delays
            }
            update = self._correction(forcing - equations.apply(Z, u, delayed))
            update = self._chained(update, np.zeros_like(state))
            Z += update
            change = (largest(update[:-1]) / running_peak(largest(Z[:-1]), peak)).max(axis=0)
            rate = change / before
            # Done when the remaining error is negligible, or small and stuck at rounding level.
            done = (change * np.fmin(rate, 1) <= tolerance / 1000) & (change < 1e-3)
            done |= (rate > 0.5) & (change <= tolerance / 10)
            if done.all() or (sweep > 3 and not done[0] and not rate[0] < 0.9):
                break
            before = change
        return with_starts(), steps if done.all() else int(done.argmin()), sweep


def largest(Z: Array) -> Array:
    """The largest entry of each derivative in each step."""
    return abs(Z).max(axis=1).max(axis=-1) if Z.shape[2] > 1 else abs(Z).max(axis=(1, 3))


def running_peak(sizes: Array, peak: Array) -> Array:
    """The largest size up to each step, never zero."""
    return np.maximum.accumulate(np.maximum(sizes, np.maximum(peak, 1e-290)[:, None]), axis=1)
