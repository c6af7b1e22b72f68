"""`simulate` beside what a user would write with SciPy."""

import tracemalloc
from functools import partial

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.signal import lsim
from threadpoolctl import threadpool_limits

import bilinlab as bl
from bilinlab.examples import heat_plate, mass_spring
from bilinlab.support.matrices import dense

from .timing import Row, Rows, best, ratio, seconds

REPEATS = 5


def explicit(system: bl.BilinearSystem) -> tuple[np.ndarray, ...]:
    """A, the N_j, B and C of a first-order form without E."""
    E, A, N, B, C = (system.to_first_order().matrices()[key] for key in "EANBC")
    A, B, *N = (np.linalg.solve(dense(E), dense(M)) for M in (A, B, *N))
    return A, np.array(N), B, C


def require_close(ours: np.ndarray, theirs: np.ndarray, tolerance: float) -> None:
    if not (error := abs(ours - theirs).max() / abs(theirs).max()) <= tolerance:
        raise SystemExit(f"The two simulations differ by {error:.1e}.")


def by_cached_expm(matrices: tuple[np.ndarray, ...], u: np.ndarray, h: float) -> np.ndarray:
    """The outputs under held inputs, with one exponential for each level."""
    A, N, B, C = matrices
    n, cache = len(A), {}
    x = np.append(np.zeros(n), 1)
    y = [C @ x[:n]]
    for level in u[:-1]:
        key = level.tobytes()
        if key not in cache:
            G = np.zeros((n + 1, n + 1))
            G[:n] = np.column_stack([A + np.tensordot(level, N, 1), B @ level])
            cache[key] = expm(h * G)
        x = cache[key] @ x
        y.append(C @ x[:n])
    return np.array(y)


def noisy_samples() -> Rows:
    bilinear = mass_spring(2)
    linear = bilinear.at_input(0)
    t = np.linspace(0, 1000, 20_001)
    u = np.random.default_rng(0).standard_normal(len(t))
    A, (N,), B, C = explicit(bilinear)
    theirs, (_, y, _) = best(lambda: lsim((A, B, C, 0), u, t), REPEATS)
    ours, trajectory = best(lambda: bl.simulate(linear, u, t), REPEATS)
    require_close(trajectory.y[:, 0], y, 1e-9)
    yield ratio("4 states, 20,001 noisy samples", ours, "`lsim`", theirs, 1)

    def slope(time: float, x: np.ndarray) -> np.ndarray:
        return A @ x + np.interp(time, t, u) * (N @ x + B[:, 0])

    ours, trajectory = best(lambda: bl.simulate(bilinear, u, t), REPEATS)
    start = t[:200]
    x = solve_ivp(slope, (0, start[-1]), np.zeros(4), t_eval=start, rtol=1e-11, atol=1e-14).y
    require_close(trajectory.y[: len(start)], (C @ x).T, 1e-6)
    yield ratio("The same with an N", ours, "`lsim` without the N", theirs, 1 / 3)


def pulse_width_modulation() -> Rows:
    system, per_period = mass_spring(41), 20
    t = np.linspace(0, 2000, 200 * per_period + 1)
    u = 20.0 * (np.arange(len(t)) % per_period < 0.4 * per_period)[:, None]
    matrices = explicit(system)
    with threadpool_limits(1):
        theirs, y = best(lambda: by_cached_expm(matrices, u, t[1]), REPEATS)
    ours, trajectory = best(lambda: bl.simulate(system, u, t, hold=True), REPEATS)
    require_close(trajectory.y, y, 1e-9)
    yield ratio("82 states, 200 periods of PWM", ours, "A loop over cached `expm`", theirs, 1 / 3)


def held_inputs() -> Rows:
    fom = heat_plate(18)
    rom = bl.balanced_truncation(fom, 61).rom
    t = np.linspace(0, 3, 31)
    u = np.random.default_rng(0).uniform(0, 2, (len(t), fom.inputs))
    matrices = explicit(fom)
    with threadpool_limits(1):
        theirs, y = best(lambda: by_cached_expm(matrices, u, t[1]), REPEATS)
    ours, trajectory = best(lambda: bl.simulate(rom, u, t, hold=True), REPEATS)
    require_close(trajectory.y, y, 1e-4)
    yield ratio("Plate of order 61, 30 held inputs", ours, "`expm` on all 324 states", theirs, 20)


def input_function() -> Rows:
    rom = bl.interpolate(mass_spring(), bl.log_chains(3, (-4, 4), (-4, 4))).rom
    A, (N,), B, C = explicit(rom)
    b = B[:, 0]
    t = np.linspace(0, 100, 1001)

    def u(time: float) -> float:
        return np.sin(200 * time) + 200

    def peer(rtol: float) -> np.ndarray:
        def slope(time: float, x: np.ndarray) -> np.ndarray:
            return A @ x + u(time) * (N @ x + b)

        return (C @ solve_ivp(slope, (0, 100), 0 * b, "DOP853", t, rtol=rtol, atol=rtol / 100).y).T

    exact = peer(1e-13)
    ours, trajectory = best(lambda: bl.simulate(rom, u, t))
    theirs, y = best(lambda: peer(1e-7))
    mine, other = (abs(z - exact).max() / abs(exact).max() for z in (trajectory.y, y))
    if mine > other:
        raise SystemExit(f"Our error {mine:.1e} is above the peer's {other:.1e}.")
    yield ratio("Chain of order 12, the input of Figure 1", ours, "SciPy's DOP853", theirs, 3)


def long_records() -> Rows:
    system, times = mass_spring(2), []
    for count in (10_000, 100_000, 1_000_000):
        t, u = 0.05 * np.arange(count), np.random.default_rng(0).standard_normal(count)
        time, _ = best(partial(bl.simulate, system, u, t), 2)
        tracemalloc.start()
        bl.simulate(system, u, t)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        times.append(time)
        cells = {
            "Noisy samples": f"{count:,}",
            "Time": seconds(time),
            "Memory": f"{peak / 1e6:.0f} MB",
        }
        yield Row(cells, "linear growth", time <= 1.5 * times[0] * count / 10_000)


CASES = [noisy_samples, pulse_width_modulation, held_inputs, input_function, long_records]
