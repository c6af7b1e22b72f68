"""Models as people really scale them. Each has a verdict that is known in closed form."""

import numpy as np
import pytest
import scipy.io
import scipy.linalg as la
import scipy.sparse as sp
from oracle import benchmark
from scipy.signal import butter
from scipy.special import lambertw
from units import Units

import bilinlab as bl
from bilinlab.analysis.stability import delays
from bilinlab.analysis.stability.blocks import Block
from bilinlab.analysis.stability.locations import Location, Modes, locate
from bilinlab.examples import heated_rod, mass_spring, viscoelastic_beam
from bilinlab.structure.monomials import Monomial


def linear(A, E=None):
    ones = np.ones(np.shape(A)[0])
    return bl.first_order(A=A, E=E, B=ones, C=ones)


def rotation(n, seed):
    return la.qr(np.random.default_rng(seed).standard_normal((n, n)))[0]


def insulated_rod(n, seed=0):
    conductances = np.random.default_rng(seed).choice([1, 2000], n - 1) / 3
    differences = sp.eye_array(n - 1, n) - sp.eye_array(n - 1, n, k=1)
    return linear(-differences.T @ sp.diags_array(conductances) @ differences)


def index_two(seed, slowest=-1):
    E = la.block_diag(np.eye(3), np.eye(2, k=1))
    A = la.block_diag(np.diag([slowest, -2, -3]), np.eye(2))
    Q, Z = rotation(5, seed), rotation(5, seed + 1000)
    return linear(Q @ A @ Z, Q @ E @ Z)


def beam(elements, damping=1):
    M, K = (M for _, M in viscoelastic_beam(elements).K.terms)
    tip = np.eye(2 * elements)[-2]
    return bl.second_order(M=M, D=damping * (0.01 * M + 1e-4 * K), K=K, B=tip, Cp=tip)


def lumped_beam(elements, tip_damper=False):
    """The rotations have no mass."""
    K = viscoelastic_beam(elements).K.terms[1][1]
    M = np.diag(np.tile([1 / elements, 0], elements))
    tip = np.eye(2 * elements)[-2]
    D = 0.1 * np.outer(tip, tip) if tip_damper else 0.01 * M
    return bl.second_order(M=M, D=D, K=K, B=tip, Cp=tip)


def delay(a, b, tau):
    abscissa = (a + lambertw(b * tau * np.exp(-a * tau)) / tau).real
    return bl.time_delay(A=a, Ad=b, tau=tau, B=1, C=1), abscissa


SYMMETRIC = np.array([[-1.15, 1, 1], [1, -2.15, 1], [1, 1, -3.15]])
GRADED = np.array([1e-4, 1, 1e4])
UPWIND = 30 * np.eye(40, k=-1) - 31 * np.eye(40) + np.eye(40, k=1)
CANTILEVER = 1.8751040687**2  # the lowest frequency
# Each model with the real part of its rightmost pole.
KNOWN = {
    "graded": (linear(GRADED[:, None] * SYMMETRIC / GRADED), la.eigvalsh(SYMMETRIC)[-1]),
    "Butterworth": (
        linear(la.companion(butter(12, 0.01, analog=True)[1])),
        -0.01 * np.sin(np.pi / 24),
    ),
    "fifteen decades": (linear(np.diag([-1e-6, -1e9, -1e9])), -1e-6),
    "fifteen decades, coupled": (linear([[-2e-6, 1], [1e3, -1e9]]), -1e-6),
    "cascade": (linear(2 * np.eye(20, k=-1) - np.eye(20)), -1),
    "convection": (linear(UPWIND), -31 + 2 * np.sqrt(30) * np.cos(np.pi / 41)),
    "critical damping": (bl.second_order(M=1, D=2, K=1, B=1, Cp=1), -1),
    "critical growth": (bl.second_order(M=1, D=-2, K=1, B=1, Cp=1), 1),
    "barely damped": (bl.second_order(M=1, D=2e-11, K=1, B=1, Cp=1), -1e-11),
    "beam": (beam(30), -(0.01 + 1e-4 * CANTILEVER**2) / 2),
    "lumped beam": (lumped_beam(10), -0.005),
    "one lumped element": (lumped_beam(1), -0.005),
    "index two": (index_two(0), -1),
    "index two, unstable": (index_two(0, slowest=0.5), 0.5),
    "weak delay": delay(-20, 0.01, 1),
    "very weak delay": delay(-300, 1e-9, 1),
    "strong delay": delay(-1, -40, 0.5),
}
ON_AXIS = {
    "insulated rod": insulated_rod(30),
    "integrator": linear([[0]]),
    "free masses": bl.second_order(M=np.eye(2), K=[[1, -1], [-1, 1]], B=[1, 0], Cp=[1, 0]),
    "undamped chain": bl.second_order(**mass_spring(20).matrices() | {"D": None}),
    "undamped beam": beam(10, damping=0),
    "critical delay": bl.time_delay(A=0, Ad=-1, tau=np.pi / 2, B=1, C=1),
    "balanced delay": bl.time_delay(A=-1, Ad=1, tau=1, B=1, C=1),
}


def in_all_units(system):
    """The system as it is and in other units, each with the factor that restores its poles."""
    yield system, 1
    for seed in range(6):
        units = Units.random(system, seed)
        yield units.apply(system), units.rate


@pytest.mark.parametrize("name", KNOWN)
def test_verdict_and_abscissa_in_any_units(name):
    plain, abscissa = KNOWN[name]
    for system, rate in in_all_units(plain):
        result = bl.stability(system)
        assert result.stable == (abscissa < 0)
        assert result.abscissa * rate == pytest.approx(abscissa, rel=1e-4, abs=0)


@pytest.mark.parametrize("name", ON_AXIS)
def test_a_pole_on_the_axis_is_called_so_in_any_units(name):
    for system, _ in in_all_units(ON_AXIS[name]):
        result = bl.stability(system)
        assert result.stable is False
        assert "on the imaginary axis" in str(result)


@pytest.mark.parametrize("seed", range(3))
def test_rounding_does_not_make_a_large_insulated_rod_definite(seed):
    assert "on the imaginary axis" in str(bl.stability(insulated_rod(510, seed)))


@pytest.mark.parametrize("elements", [3, 40, 80])
def test_a_single_damper_and_massless_rotations(elements):
    result = bl.stability(lumped_beam(elements, tip_damper=True))
    assert (result.stable, len(result.poles)) == (True, 2 * elements)


@pytest.mark.slow
def test_passive_public_models_have_no_pole_right_of_the_axis():
    shaft = scipy.io.loadmat(benchmark("shaft.mat"))
    ones = np.ones(400)
    result = bl.stability(
        bl.second_order(M=shaft["M"], D=shaft["C"], K=shaft["K"], B=ones, Cp=ones)
    )
    assert (len(result.poles), result.abscissa) == (398, pytest.approx(0, abs=1e-8))
    circuit = scipy.io.loadmat(benchmark("slicot/mna1.mat"))
    assert bl.stability(linear(circuit["A"], circuit["E"])).stable is not False


def test_a_pole_between_fast_and_infinite_gives_no_verdict():
    Q, Z = rotation(3, 0), rotation(3, 1)
    result = bl.stability(linear(Q @ np.diag([-1, 1, 1]) @ Z, Q @ np.diag([1, 3e-12, 0]) @ Z))
    assert "not decided: very fast poles" in str(result)


def test_a_scattered_pole_of_high_multiplicity_is_not_believed():
    # The pole -0.1 of this Jordan block becomes a circle of radius 0.5 if one entry is 1e-18 off.
    n = 60
    offsets = 0.5 * np.exp(2j * np.pi * np.arange(n) / n)
    X = offsets ** np.arange(n)[:, None]
    block = Block(
        {Monomial(power=1): np.eye(n), Monomial(power=0): 0.1 * np.eye(n) - np.eye(n, k=1)}
    )
    poles = locate(block, Modes(poles=offsets - 0.1, X=X, Y=X[::-1].conj()))
    assert Location.RIGHT not in {pole.location for pole in poles}


def test_a_delay_pole_that_is_not_confirmed_gives_no_verdict(monkeypatch):
    monkeypatch.setattr(delays, "NEWTON_STEPS", 0)
    assert bl.stability(KNOWN["strong delay"][0]).stable is None


def test_infinite_poles_stay_infinite():
    for seed in range(40):
        np.testing.assert_allclose(bl.stability(index_two(seed)).poles, [-1, -2, -3])


@pytest.mark.parametrize("rotated", [False, True])
def test_a_singular_pencil_is_named(rotated):
    Q, Z = (rotation(2, seed) if rotated else np.eye(2) for seed in (0, 1))
    with pytest.raises(bl.StructureError, match="singular pencil"):
        bl.stability(linear(Q @ np.diag([-1, 0]) @ Z, Q @ np.diag([1, 0]) @ Z))


def test_poles_that_rounding_scatters_give_no_verdict():
    Q = rotation(60, 0)
    result = bl.stability(linear(Q @ (2 * np.eye(60, k=-1) - np.eye(60)) @ Q.T))
    assert (result.stable, bool(result)) == (None, False)
    assert "not decided: the error of the pole" in str(result)


@pytest.mark.parametrize("system", [KNOWN["weak delay"][0], heated_rod(8)])
def test_every_listed_delay_pole_is_one(system):
    poles = bl.stability(system).poles
    assert len(poles) >= 3
    for pole in poles:
        K = sp.csr_array(system.K(pole)).toarray()
        assert la.svdvals(K)[-1] < 1e-10 * abs(pole)


@pytest.mark.parametrize("seed", range(30))
def test_random_spectra_in_random_units(seed):
    rng = np.random.default_rng(seed)
    poles = -(10.0 ** rng.uniform(-3, 3, 8))
    poles[0] *= rng.choice([1, -1])
    T = rng.standard_normal((8, 8))
    plain = linear(np.diag(poles) @ T, T)
    units = Units.random(plain, seed)
    result = bl.stability(units.apply(plain))
    assert result.stable == (poles.max() < 0)
    np.testing.assert_allclose(result.poles * units.rate, np.sort(poles)[::-1], rtol=1e-4)
