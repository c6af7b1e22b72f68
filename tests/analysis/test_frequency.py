import itertools

import numpy as np
import pytest
from oracle import Literal, gap, stable_system

import bilinlab as bl
from bilinlab.algebra import batched, solvers
from bilinlab.analysis import frequency, states
from bilinlab.analysis.measures import norms


@pytest.mark.parametrize("block_bytes", [1e9, 1000])
@pytest.mark.parametrize("sizes", [(10,), (3, 3), (3, 2), (2, 3, 2), (2, 1, 2, 2)])
def test_grids_equal_the_literal_formula(sizes, block_bytes, monkeypatch):
    monkeypatch.setattr(frequency, "BLOCK_BYTES", block_bytes)
    monkeypatch.setattr(states, "BATCH_BYTES", block_bytes / 4)
    literal, omegas = Literal.random(2, 3, n=7), [np.linspace(-1, 2, size) for size in sizes]
    G = bl.frequency_response(literal.system(), *omegas)
    assert G.shape == (*sizes, 3, 2 ** len(sizes))
    for index in itertools.product(*map(range, sizes)):
        points = [1j * omega[i] for omega, i in zip(omegas, index, strict=True)]
        assert gap(G[index], literal.G(points)) < 1e-12


def test_a_G2_grid_takes_one_factorisation_a_frequency(monkeypatch):
    counts, factor = [], solvers.Banded.factor
    monkeypatch.setattr(
        solvers.Banded, "factor", lambda s, w: counts.append(len(w)) or factor(s, w)
    )
    omega = np.geomspace(0.1, 10, 40)
    bl.frequency_response(bl.examples.heated_rod(100), omega, omega)
    assert sum(counts) == 40


@pytest.mark.parametrize("identity", [True, False])
@pytest.mark.parametrize("decades", [0, 7])
def test_dense_sweeps_by_schur_form(identity, decades, monkeypatch):
    named = stable_system(n=110) | ({"E": np.eye(110)} if identity else {})
    E, A, N, B, C = (named[key] for key in "EANBC")
    d = np.logspace(-decades, decades, 110)
    T = d / d[:, None]
    system = bl.first_order(E=E * T, A=A * T, N=[M * T for M in N], B=B / d[:, None], C=C * d)
    if not decades:  # the fallback to LU must not be what makes this pass
        monkeypatch.delattr(batched, "Resolvent")
    omega = np.geomspace(0.1, 100, 64)
    G = bl.frequency_response(system, omega, omega)
    X = np.linalg.solve(1j * omega[5] * E - A, B)
    expected = C @ np.linalg.solve(1j * omega[60] * E - A, np.hstack([M @ X for M in N]))
    assert gap(G[5, 60], expected) < 1e-11


@pytest.mark.parametrize(("degree", "lightest"), [(1, 0), (2, 0.5), (2, 0)])
def test_schur_forms_of_singular_pencils_and_of_second_order(degree, lightest, monkeypatch):
    random, n = np.random.default_rng(0), 110
    D, K = random.standard_normal((2, n, n))
    M, (b, c) = np.diag(np.linspace(lightest, 1, n)), random.standard_normal((2, n))
    if degree == 1:
        system, D = bl.first_order(E=M, A=-K, N=D, B=b, C=c), 0 * D
    else:
        system = bl.second_order(M=M, D=D, K=K, Np=D, B=b, Cp=c)
    omega = np.geomspace(0.1, 100, 128)
    has_a_form = batched.Resolvents(system.K, 1j * omega).schur is not None
    assert has_a_form == (degree == 1 or lightest > 0)

    monkeypatch.delattr(batched, "Resolvent")  # the fallback must not be what makes this pass
    first, last = (s**degree * M + s * D + K for s in 1j * omega[[5, 120]])
    expected = c @ np.linalg.solve(last, system.N[0](0) @ np.linalg.solve(first, b))
    assert bl.frequency_response(system, omega, omega)[5, 120].item() == pytest.approx(
        expected, 1e-10
    )


@pytest.mark.parametrize("shape", [(1, 1), (1, 3), (4, 2), (3, 5)])
def test_norms_are_spectral(shape):
    G = np.random.default_rng(0).standard_normal((6, *shape, 2)) @ [1, 1j]
    np.testing.assert_allclose(norms(1e-200 * G), 1e-200 * np.linalg.norm(G, 2, axis=(1, 2)))


def test_bad_grids():
    system = bl.examples.mass_spring(10)
    with pytest.raises(bl.BilinlabError, match="omega2 is complex"):
        bl.frequency_response(system, [1], [1j])
    with pytest.raises(bl.BilinlabError, match="omega1 has shape"):
        bl.frequency_response(system, [])
    with pytest.raises(bl.TooLargeError, match="a grid of shape"):
        bl.frequency_response(system, *[np.arange(1e5)] * 2)
