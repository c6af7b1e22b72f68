"""Gramians, H2, balanced truncation and B-IRKA against Kronecker solutions and SLICOT."""

import numpy as np
import pytest
import scipy.io
import scipy.linalg as la
from oracle import benchmark, dense, gap, stable_system

import bilinlab as bl
from benchmarks.ordinary_models import bloch
from bilinlab.examples import heat_plate, mass_spring
from bilinlab.methods.equations.sylvester import Sylvester


def matrices(system):
    named = system.to_first_order().matrices()
    return *(dense(named[k]) for k in "EA"), list(map(dense, named["N"])), named["B"], named["C"]


def kronecker(first, second, terms=None):
    """The solutions of the generalized Sylvester equation and of its dual."""
    (E, A, N, B, C), (F, G, M, H, J) = first, second
    linear = np.kron(A, F) + np.kron(E, G)
    coupling = sum(np.kron(Nj, Mj) for Nj, Mj in zip(N, M, strict=True))

    def solve(linear, coupling, rhs):
        if terms is None:
            return -np.linalg.solve(linear + coupling, rhs.ravel()).reshape(rhs.shape)
        step = -np.linalg.inv(linear)
        series = sum(np.linalg.matrix_power(step @ coupling, k) for k in range(terms))
        return (series @ step @ rhs.ravel()).reshape(rhs.shape)

    return solve(linear, coupling, B @ H.T), solve(linear.T, coupling.T, C.T @ J)


@pytest.mark.parametrize("terms", [None, 1, 2])
@pytest.mark.parametrize(
    "system", [bl.first_order(**stable_system(size=1)), heat_plate(4), mass_spring(6, mimo=True)]
)
def test_gramians_equal_the_kronecker_solution(system, terms):
    P, Q = kronecker(matrices(system), matrices(system), terms)
    ours = bl.gramians(system, terms)
    assert gap(ours[0], P) + gap(ours[1], Q) < 1e-10
    C = matrices(system)[4]
    assert bl.h2_norm(system, terms) == pytest.approx(np.trace(C @ P @ C.T) ** 0.5, rel=1e-10)


def test_a_larger_nonsymmetric_gramian_solves_its_equation():
    E, A, N, B, _ = matrices(system := bl.first_order(**stable_system(n=130)))
    P = bl.gramians(system)[0]
    assert gap(A @ P @ E.T + E @ P @ A.T + sum(M @ P @ M.T for M in N), -B @ B.T) < 1e-10


def test_h2_error_is_the_norm_of_the_error_system():
    fom, rom = (bl.first_order(**stable_system(n=n, seed=n, size=0.5)) for n in (8, 3))
    (E, A, N, B, C), (F, G, M, H, J) = matrices(fom), matrices(rom)
    both = list(map(la.block_diag, N, M))
    error = la.block_diag(E, F), la.block_diag(A, G), both, np.r_[B, H], np.c_[C, -J]
    expected = np.trace(error[4] @ kronecker(error, error)[0] @ error[4].T) ** 0.5
    assert bl.h2_error(fom, rom) == pytest.approx(expected, rel=1e-9)


def test_balanced_truncation_balances():
    fom = bl.first_order(**stable_system())
    E, (P, Q) = matrices(fom)[0], kronecker(matrices(fom), matrices(fom))
    result = bl.balanced_truncation(fom, 3)
    hsv = np.sort(la.eigvals(P @ E.T @ Q @ E).real)[::-1] ** 0.5
    np.testing.assert_allclose(result.hsv, hsv, rtol=1e-7)
    assert gap(result.W.T @ E @ P @ E.T @ result.W, np.diag(hsv[:3])) < 1e-9
    assert gap(result.V.T @ E.T @ Q @ E @ result.V, np.diag(hsv[:3])) < 1e-9


@pytest.mark.parametrize("name", ["building", "cdplayer", "heat", "pde"])
def test_hankel_singular_values_equal_slicot(name):
    path = benchmark(f"slicot/{name}.mat")
    expected = scipy.io.loadmat(path)["hsv"].ravel()
    count = (expected > 1e-6 * expected[0]).sum()
    hsv = bl.balanced_truncation(bl.load(path), 2).hsv
    np.testing.assert_allclose(hsv[:count], expected[:count], rtol=1e-4)


def test_birka_meets_the_optimality_conditions():
    fom = bl.first_order(**stable_system(n=12, size=1))

    def violation(rom):
        (E, _, N, B, C), (F, _, M, H, J) = full, reduced = matrices(fom), matrices(rom)
        (X, Y), (P, Q) = kronecker(full, reduced), kronecker(reduced, reduced)
        pairs = [(Y.T @ Z @ X, Q @ z @ P) for Z, z in zip([E, *N], [F, *M], strict=True)]
        return max(gap(*pair) for pair in [*pairs, (Y.T @ B, Q @ H), (C @ X, J @ P)])

    result, start = bl.birka(fom, 4, tol=1e-10), bl.balanced_truncation(fom, 4)
    assert violation(result.rom) < 1e-8 < 1e-3 < violation(start.rom)
    assert bl.h2_error(fom, result) < bl.h2_error(fom, start)


def test_birka_announces_non_convergence():
    with pytest.warns(bl.BilinlabWarning, match="did not converge in 1 "):
        result = bl.birka(bl.first_order(**stable_system()), 3, max_iterations=1)
    assert not result.converged


def test_missing_gramians_are_explained():
    with pytest.raises(bl.ConvergenceError, match="A is not stable"):
        bl.gramians(bl.first_order(A=1, B=1, C=1))
    strong = bl.first_order(A=-1, N=2, B=1, C=1)
    for method in (bl.gramians, bl.h2_norm, lambda fom: bl.birka(fom, 1)):
        with pytest.raises(bl.ConvergenceError, match="N is too large.* 2 times.*scale=0.49"):
            method(strong)
    assert bl.gramians(strong, scale=0.5)[0].item() == pytest.approx(0.25 / (2 - 1))
    rom = bl.balanced_truncation(strong, 1, scale=0.5).rom
    assert rom.transfer(1, 1).item() == pytest.approx(0.5)


@pytest.mark.slow
def test_steel_rail():
    fom = bl.load(benchmark("steel_rail_1357.mat"))
    balanced, optimal = bl.balanced_truncation(fom, 8), bl.birka(fom, 8, tol=1e-3)
    assert bl.h2_error(fom, optimal) < bl.h2_error(fom, balanced) < bl.h2_norm(fom) / 2


@pytest.mark.parametrize("order", [4, 6, 8])
def test_birka_takes_states_that_only_n_reaches(order):
    fom = bloch(8).fom
    result = bl.birka(fom, order)
    assert result.converged
    assert bl.h2_error(fom, result) < bl.h2_error(fom, bl.balanced_truncation(fom, order))


def test_birka_steps_back_from_a_bad_iterate(monkeypatch):
    fom, calls, solve = bloch(8).fom, [], Sylvester.reachability
    undisturbed = bl.birka(fom, 6)

    def fails_once(equations):
        calls.append(equations)
        if len(calls) == 3:
            raise bl.ConvergenceError("N is too large")
        return solve(equations)

    monkeypatch.setattr(Sylvester, "reachability", fails_once)
    result = bl.birka(fom, 6)
    assert result.converged
    np.testing.assert_allclose(result.rom.transfer(9j), undisturbed.rom.transfer(9j), atol=1e-7)
