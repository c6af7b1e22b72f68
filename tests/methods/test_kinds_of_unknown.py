"""`reduce` in time on models with algebraic unknowns, or with positions beside velocities."""

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from fresh_signals import time_error
from oracle import dense, gap

import bilinlab as bl
from benchmarks.ordinary_models import converter, links, row_of_links, string
from benchmarks.sparse_models import stokes
from bilinlab.analysis.simulation.held import HeldInput, HeldSteps
from bilinlab.forms.pencil import pencil_of
from bilinlab.methods.automatic import orders
from bilinlab.methods.automatic.partition import partition_of
from bilinlab.methods.automatic.separation import separation_of
from bilinlab.methods.automatic.units import transformed

TIMES = np.linspace(0, 5, 41)


def jumping(hi, inputs):
    """An input that jumps at nearly all of the times."""
    return np.random.default_rng(0).choice([0, hi / 3, hi], (len(TIMES), inputs))


def exact_outputs(eliminated, u):
    """Just after each jump. `eliminated(u)` gives F, g, C and d of x' = F x + g and y = C x + d."""
    x, outputs = np.zeros(len(eliminated(u[0])[0])), []
    for level in u:
        F, g, C, d = eliminated(level)
        outputs.append(C @ x + d)
        step = la.expm(TIMES[1] * np.block([[F, g[:, None]], [np.zeros((1, len(x) + 1))]]))
        x = step[:-1] @ np.append(x, 1)
    return np.array(outputs)


def require_accurate(fom, result, eliminated, hi, tol):
    assert result.converged
    u = jumping(hi, fom.inputs)
    y, reduced = exact_outputs(eliminated, u), bl.simulate(result, u, TIMES, hold=True).y
    assert (abs(y - reduced)[:-1].max(axis=0) <= tol * abs(y).max(axis=0)).all()
    projected = fom.project(result.V, result.W)
    assert result.rom.transfer(1j) == pytest.approx(projected.transfer(1j), rel=1e-7)


def flow(side):
    """Stokes flow, whose input is a force and a drag. The outputs are a velocity and a pressure."""
    named, n = stokes(side).matrices(), 2 * side**2
    force, drag = (
        named["E"] @ named["B"],
        named["E"] @ sp.diags_array(np.linspace(0, 1, 3 * n // 2)),
    )
    pressure = np.eye(3 * n // 2)[6 * n // 5]
    fom = bl.first_order(**named | {"N": -drag, "B": force, "C": np.vstack([force.T, pressure])})
    A, N, b = named["A"].toarray(), -drag.toarray(), force[:n, 0]
    G = A[n:, :n]
    Z, to_pressure = la.null_space(G), -pressure[n:] @ la.pinv(G.T)

    def eliminated(u):
        F = (A + u * N)[:n, :n] @ Z
        return (
            Z.T @ F,
            Z.T @ b * u,
            np.vstack([b @ Z, to_pressure @ F]),
            [0, to_pressure @ b * u[0]],
        )

    return fom, eliminated


@pytest.mark.parametrize("side", [6, pytest.param(12, marks=pytest.mark.slow)])
def test_the_pressure_of_a_flow_jumps_with_the_input(side):
    fom, eliminated = flow(side)
    result = bl.reduce(fom, (0.1, 100), 1e-2, amplitude=(0, 3), end=5)
    require_accurate(fom, result, eliminated, hi=3, tol=1e-2)
    assert result.rom.order <= 20
    assert len(result.under_input.unstable) == 0


def test_keep_symmetry_keeps_a_flow_symmetric():
    fom, eliminated = flow(6)
    result = bl.reduce(fom, (0.1, 100), 1e-2, amplitude=(0, 3), end=5, keep_symmetry=True)
    require_accurate(fom, result, eliminated, hi=3, tol=1e-2)
    assert result.rom.order <= 20
    assert all((M == M.T).all() for _, M in result.rom.K.terms)


def ladder(n, floating):
    """A source drives resistors. Some pairs of nodes have no capacitor, or one between them."""
    capacitors, pairs = np.random.default_rng(0).uniform(0.5, 1.5, n) / n, np.arange(3, n - 2, 10)
    capacitors[np.r_[0, pairs, pairs + 1]] = 0
    E = la.block_diag(np.diag(capacitors) - links(n, pairs, pairs + 1, floating / n).toarray(), 0)
    source = np.eye(n, 1)
    A = np.block([[row_of_links(n).toarray() * n / 3 - np.eye(n) / n, -source], [source.T, 0]])
    N = np.diag(np.append(-3 / n * (np.arange(n) > n // 2), 0))
    B, C = -np.outer(np.eye(n + 1)[n], [0, 1]), np.eye(n + 1)[[n, pairs[-2]]]
    P, Z = la.orth(E), la.null_space(E)

    def eliminated(u):
        F = np.column_stack([(A + u[0] * N) @ P, B @ u])
        algebraic = -Z @ la.solve(Z.T @ (A + u[0] * N) @ Z, Z.T @ F)
        slopes = la.solve(P.T @ E @ P, P.T @ (F + (A + u[0] * N) @ algebraic))
        return slopes[:, :-1], slopes[:, -1], C @ (P + algebraic[:, :-1]), C @ algebraic[:, -1]

    return {"E": E, "A": A, "N": N, "B": B}, C, eliminated


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "floating", "is_shuffled"), [(60, 0, True), (60, 2, False), (240, 2, False)]
)
def test_the_current_of_a_source_jumps_with_the_input(n, floating, is_shuffled):
    named, C, eliminated = ladder(n, floating)
    rows = np.random.default_rng(1).permutation(n + 1) if is_shuffled else np.arange(n + 1)
    E, A, N = (sp.csr_array(named[name][rows]) for name in "EAN")
    fom = bl.first_order(E=E, A=A, N=[N, None], B=named["B"][rows], C=C)
    result = bl.reduce(fom, (0.1, 100), 1e-3, amplitude=(0, 2), end=5)
    require_accurate(fom, result, eliminated, hi=2, tol=1e-3)
    assert result.rom.order <= 35


@pytest.mark.slow
def test_the_force_of_a_constraint_on_a_chain():
    """A rigid bar joins two masses, and the force acts on one of them."""
    n, eye = 40, np.eye(40)
    K, G, b = 0.5 * eye - 400 * row_of_links(n).toarray(), eye[[8]] - eye[[25]], eye[8]
    D, Np = 0.4 * eye + 0.02 * K, -np.diag(1.0 * (np.arange(n) < 20))
    M_all, D_all, N_all = (la.block_diag(each, 0) for each in (eye, D, Np))
    K_all, Cp = np.block([[K, G.T], [G, 0]]), np.eye(n + 1)[[15, n]]
    fom = bl.second_order(M=M_all, D=D_all, K=K_all, Np=N_all, B=np.append(b, 0), Cp=Cp)
    Z = la.null_space(G)

    def eliminated(u):
        forces = -np.hstack([(K - u * Np) @ Z, D @ Z])
        F = np.vstack([np.eye(n - 1, 2 * n - 2, n - 1), Z.T @ forces])
        C = np.vstack([np.append(Z[15], np.zeros(n - 1)), G @ forces / 2])
        return F, np.append(np.zeros(n - 1), Z.T @ b * u), C, [0, u[0] / 2]

    result = bl.reduce(fom, (0.1, 10), 1e-3, amplitude=(0, 1), end=5)
    require_accurate(fom, result, eliminated, hi=1, tol=1e-3)
    assert result.rom.order <= 25


@pytest.mark.parametrize("link", [1, 0])
def test_a_tiny_capacitor_is_no_algebraic_equation(link):
    """The input feeds a node without a capacitor. Without its link, the output has no dynamics."""
    A, E = row_of_links(12).toarray() - 1.5 * np.eye(12), np.eye(12)
    A[0, 1] = A[1, 0] = link
    E[0, 0], E[3, 3] = 0, 1e-11
    fom = bl.first_order(E=E, A=A, B=np.eye(12)[0], C=np.eye(12)[0])
    result = bl.reduce(fom, (0.1, 10), 1e-2, amplitude=(0, 1))
    assert result.converged
    assert result.rom.order <= 4 or not link
    assert bl.simulate(result, 1, [0, 1]).y[0] == pytest.approx(1 / 2.5, rel=1e-2)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_a_parasitic_capacitor_leaves_a_stable_model(seed):
    """Of the other capacitors, some go to ground and some to the next node."""
    random, n = np.random.default_rng(seed), 50
    named, _, _ = ladder(n, floating=0)
    kinds, sizes = random.integers(3, size=n), random.uniform(0.03, 1, n)
    kinds[[0, 1, 2, 3, -1]] = 0
    floating, grounded = np.flatnonzero(kinds == 1), np.append(sizes * (kinds == 2), 0)
    grounded[2] = 1e-10
    E = np.diag(grounded) - links(n + 1, floating, floating + 1, sizes[floating])
    fom = bl.first_order(**named | {"E": E, "N": [named["N"], None]}, C=np.eye(n + 1)[[n, 2, 5]])
    result = bl.reduce(fom, (0.1, 100), 1e-3, amplitude=(0, 2), end=5)
    assert result.converged
    assert len(result.under_input.unstable) == 0
    G, H = (
        bl.frequency_response(each.at_input([1, 0]), [0.3, 7, 90]) for each in (fom, result.rom)
    )
    assert (abs(G - H) <= 1e-3 * abs(G)).all()


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_shuffled_equations_give_no_singular_model(seed):
    """Constraints on the velocities of a chain conserve sums of its positions."""
    random, n = np.random.default_rng(seed), 16
    eye, K = np.eye(n), 0.1 * np.eye(n) - 10 * row_of_links(n).toarray()
    G, D, zeros = eye[[1, 4]] - eye[[8, 14]], 0.3 * eye + 0.02 * K, np.zeros((2, 2))
    A = np.block([[0 * K, eye, 0 * G.T], [-K, -D, -G.T], [0 * G, G, zeros]])
    E, ports = la.block_diag(eye, np.diag(random.uniform(0.5, 2, n)), zeros), np.eye(2 * n + 2)
    P, Q = random.permutation(ports), random.permutation(ports)
    C = ports[[3, n + 5, 2 * n]] @ Q
    fom = bl.first_order(E=P @ E @ Q, A=P @ A @ Q, B=P @ ports[n + 1], C=C)
    result = bl.reduce(fom, (0.05, 20), 1e-3, amplitude=(0, 1))
    assert result.converged
    assert result.rom.order < fom.order
    assert np.linalg.cond(dense(result.rom.K(1j))) < 1e10
    for omega in (0.07, 1.3, 17):
        G = C @ np.linalg.solve(P @ (1j * omega * E - A) @ Q, P @ ports[n + 1])
        assert result.rom.transfer(1j * omega).ravel() == pytest.approx(G, rel=1e-3)


def test_galerkin_pod_leaves_the_equation_of_a_voltage_source_regular(monkeypatch):
    """On a long line, balanced POD is unstable and so drops out. Here it is taken away."""
    monkeypatch.setattr(orders, "Balanced", lambda *arguments: orders.Galerkin(*arguments[:3]))
    fom, band, amplitude, _, _ = converter(8)
    result = bl.reduce(fom, band, 1e-2, amplitude=amplitude)
    assert result.converged
    assert result.rom.order <= 19  # the coils, the capacitors and the switched node
    for gate in (0, 1):
        G, H = (each.at_input([gate, 0, 0]).transfer(1e4j) for each in (fom, result.rom))
        assert gap(H, G) < 1e-2


def test_held_steps_keep_the_digits_of_a_pressure_in_any_basis():
    fom, eliminated = flow(4)
    turns = [la.qr(np.random.default_rng(0).standard_normal((k, k)))[0] for k in (16, 32)]
    pencil = pencil_of(fom.project(np.roll(la.block_diag(*turns[::-1]), 16, axis=1)), 0)
    held = HeldInput(TIMES[1] / 2**20, np.full(40, 20), np.ones((40, 1)))
    states = HeldSteps(pencil).states(held, np.zeros(48))[1:]
    assert states @ pencil.C.T == pytest.approx(
        exact_outputs(eliminated, np.ones((41, 1)))[1:], 1e-5
    )


def test_a_floating_capacitor_gives_one_algebraic_unknown():
    E = la.block_diag(2.0, links(3, [0, 1], [1, 2], [-0.1, -0.7]).toarray(), 0)
    fom = bl.first_order(E=E, A=row_of_links(5) - sp.eye_array(5), B=np.ones(5), C=np.arange(5))
    separation = separation_of(fom)
    separated = transformed(fom, separation.V, separation.W)
    new_E = sp.csr_array(separated.matrices()["E"]).toarray()
    assert separation.is_algebraic.sum() == 2
    assert (new_E.any(axis=0) != separation.is_algebraic).all()
    assert (new_E == new_E.T).all()
    assert separated.transfer(3j) == pytest.approx(fom.transfer(3j))


def test_positions_and_velocities_are_found_in_any_order_of_the_unknowns():
    named = bl.examples.mass_spring(4).to_first_order().matrices()
    place = np.random.default_rng(0).permutation(8)
    E, A = (sp.csr_array(named[name])[place][:, place] for name in "EA")
    fom = bl.first_order(E=E, A=A, B=named["B"][place], C=named["C"][:, place])
    partition = partition_of(fom, is_algebraic=np.zeros(8, bool), keep_symmetry=False)
    assert sorted(place[partition.positions]) == [0, 1, 2, 3]
    assert (place[partition.velocities] == place[partition.positions] + 4).all()
    assert partition_of(bl.examples.heated_rod(8), np.zeros(8, bool), keep_symmetry=False) is None


@pytest.mark.slow
def test_a_string_in_first_order_needs_about_as_many_states_as_in_second_order():
    fom, band, amplitude, end, _ = string()
    first_order = fom.to_first_order()
    result = bl.reduce(first_order, band, 1e-2, amplitude=amplitude)
    assert result.converged
    assert result.intermediate_order < 200
    assert result.rom.order <= 1.1 * 2 * bl.reduce(fom, band, 1e-2, amplitude=amplitude).rom.order
    assert time_error(fom, result.rom, amplitude, band, end) <= 1e-2
