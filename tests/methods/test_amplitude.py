"""`reduce` with an amplitude: the error in time, stability under input, and what is said."""

import families
import numpy as np
import pytest
import scipy.sparse as sp
from fresh_signals import time_error
from oracle import benchmark, gap
from scipy.integrate import solve_ivp

import bilinlab as bl
from benchmarks.sparse_models import stokes
from bilinlab import s
from bilinlab.examples import burgers, carleman, heat_plate, heated_rod, mass_spring
from bilinlab.methods.automatic import stability_map
from bilinlab.methods.automatic.surrogate import Surrogate

HEAT_BAND = (1e-2, 1e3)
CHAIN_BAND = (1e-2, 1e2)


def rod(n=30, shift=0.0):
    """Diffusion whose rightmost pole is near u - 1 + shift."""
    A = sp.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(n, n)) * ((n + 1) / np.pi) ** 2
    eye = sp.eye_array(n)
    return bl.first_order(A=A + shift * eye, N=eye, B=np.linspace(0, 1, n), C=np.ones(n) / n)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "band", "amplitude", "end", "tol", "most"),
    [
        (lambda: carleman(*burgers()), HEAT_BAND, (0, 1), 5, 1e-4, 22),
        (heat_plate, HEAT_BAND, (0, 20), 3, 1e-4, 36),
        (mass_spring, CHAIN_BAND, (0, 200), 100, 1e-4, 20),
        (lambda: mass_spring(200, mimo=True), CHAIN_BAND, [(0, 200), (-200, 0)], 100, 1e-3, 40),
        (lambda: heated_rod(300), HEAT_BAND, (-1, 0.5), 10, 1e-4, 15),
        (families.upwind, (0.1, 1e3), (-30, 30), 0.5, 1e-4, 30),
    ],
    ids=["Burgers", "plate", "chain", "MIMO chain", "delayed rod", "convection"],
)
def test_the_tolerance_holds_on_fresh_signals(make, band, amplitude, end, tol, most):
    fom = make()
    result = bl.reduce(fom, band, tol, amplitude=amplitude)
    assert result.converged
    assert result.rom.order <= most
    assert result.errors["time"] <= tol
    assert time_error(fom, result.rom, amplitude, band, end) <= tol
    assert all(verdict.stable for verdict in result.under_input.verdicts)
    assert [term.function for term in result.rom.K.terms] == [term.function for term in fom.K.terms]


@pytest.mark.slow
def test_the_steel_rail():
    fom, band = bl.load(benchmark("steel_rail_1357.mat")), (1e-5, 10)
    result = bl.reduce(fom, band, 1e-3, amplitude=(0, 1))
    assert result.converged
    assert result.rom.order <= 70
    assert time_error(fom, result.rom, (0, 1), band, end=4500) <= 1e-3


@pytest.mark.slow
def test_only_the_amplitude_gets_burgers_right_for_another_integrator():
    fom, t = carleman(*burgers(8)), np.linspace(0, 5, 200)

    def u(time):
        return (1 - np.cos(3 * time)) / 2

    def output(system):
        matrices = system.matrices()
        E, A, N = (sp.csr_array(M).toarray() for M in (*map(matrices.get, "EA"), *matrices["N"]))
        A, N, b = (np.linalg.solve(E, M) for M in (A, N, np.ravel(system.B(0) @ np.ones(1))))
        solved = solve_ivp(
            lambda time, x: A @ x + u(time) * (N @ x + b), (0, 5), 0 * b, t_eval=t, rtol=1e-9
        )
        return system.C(0) @ solved.y

    small = bl.reduce(fom, HEAT_BAND, 1e-4)
    large = bl.reduce(fom, HEAT_BAND, 1e-4, amplitude=(0, 1))
    y = output(fom)
    assert abs(output(large.rom) - y).max() < 1e-4 * abs(y).max() < abs(output(small.rom) - y).max()
    assert "small inputs" in repr(small)
    assert "small inputs" not in repr(large)


def test_g1_and_g2_are_reported_but_not_forced():
    fom, band = mass_spring(20), CHAIN_BAND
    result = bl.reduce(fom, band, 1e-2, amplitude=(0, 5))
    (row,) = bl.compare(fom, {"rom": result}, band, mixed_signs=True).rows()
    assert result.converged
    assert list(result.errors) == ["time", "G1", "G2"]
    assert result.errors["G1"] == pytest.approx(row["G1"], rel=0.05)
    assert result.errors["G2"] > 1e-2
    assert gap(fom.project(result.V, result.W).transfer(1j), result.rom.transfer(1j)) < 1e-12


def test_a_given_order_reports_an_honest_error():
    fom, band = rod(), (0.1, 100)
    result = bl.reduce(fom, band, order=3, amplitude=(-2, 0.5), end=10)
    assert (result.rom.order, result.end) == (3, 10)
    assert time_error(fom, result.rom, (-2, 0.5), band, end=10) <= result.errors["time"] < 0.1


@pytest.mark.slow
def test_a_missed_tolerance_names_the_output_and_the_signal():
    with pytest.warns(bl.BilinlabWarning, match="was not met.* order [12].* in output 1 on "):
        result = bl.reduce(rod(), (0.1, 100), 1e-6, order=2, amplitude=0.5)
    assert not result.converged
    assert result.errors["time"] > 1e-6


@pytest.mark.slow
def test_own_signals_are_held_to_the_tolerance():
    # A resonance far above the band, which only a wave of its own frequency brings out.
    A = sp.block_diag([-sp.diags_array(np.linspace(1, 2, 30)), [[-1, 2000], [-2000, -1]]])
    B, C = np.r_[np.linspace(0, 1, 30), 0, 1e-2], np.r_[np.ones(30) / 30, 1e-2, 0]
    fom, t = bl.first_order(A=A, N=sp.eye_array(32), B=B, C=C), np.linspace(0, 0.05, 1001)
    samples = 0.5 * np.sin(2000 * t)
    errors = []
    for signals in (None, [samples, 0.25, lambda time: 0.5 * np.cos(time)]):
        result = bl.reduce(fom, (0.1, 1), 1e-3, amplitude=0.5, signals=signals, end=0.05)
        y, z = (bl.simulate(system, samples, t, 1e-8).y for system in (fom, result))
        errors.append(abs(y - z).max() / abs(y).max())
    assert errors[1] <= result.errors["time"] * 1.01 <= 1e-3 < errors[0]


def test_a_small_output_is_held_to_its_own_peak():
    matrices = rod().matrices()
    fom = bl.first_order(**matrices | {"C": [np.ones(30), 1e-9 * np.eye(30)[-3]], "D": None})
    result = bl.reduce(fom, (0.1, 100), 1e-3, amplitude=(-1, 0.5))
    assert result.output_errors.shape == (2,)
    assert time_error(fom, result.rom, (-1, 0.5), (0.1, 100), end=10) <= 1e-3


def test_a_linear_model_and_kept_symmetry():
    fom = bl.first_order(**rod().matrices() | {"N": None})
    result = bl.reduce(fom, (0.1, 100), 1e-4, amplitude=7, keep_symmetry=True)
    A = result.rom.matrices()["A"]
    assert abs(A - A.T).max() <= 1e-12 * abs(A).max()
    assert time_error(fom, result.rom, (-7, 7), (0.1, 100), end=10) <= 1e-4
    assert bl.reduce(fom, (0.1, 100), 1e-4).notes == ()


def fractional():
    A, eye = rod().matrices()["A"], sp.eye_array(30)
    return bl.BilinearSystem(K=s**0.5 * eye - A, N=eye, B=np.linspace(0, 1, 30), C=np.ones(30))


def differential_algebraic():
    E = sp.diags_array((np.arange(30) % 3 > 0).astype(float))
    return bl.first_order(**rod().matrices() | {"E": E})


def with_an_impulse():
    """Beside the rod, the input is the voltage across a capacitor."""
    named = rod().matrices()
    E = sp.block_diag([named["E"], np.eye(2, k=1)])
    A, N = sp.block_diag([named["A"], np.eye(2)]), sp.block_diag([named["N"][0], np.zeros((2, 2))])
    return bl.first_order(
        E=E, A=A, N=N, B=np.r_[named["B"][:, 0], 0, 1], C=np.r_[named["C"][0], 0, 0]
    )


@pytest.mark.slow
def test_a_differential_algebraic_system_is_measured_in_time_and_at_constant_inputs():
    fom, omega = differential_algebraic(), np.geomspace(0.1, 100, 77)
    result = bl.reduce(fom, (0.1, 100), 1e-4, amplitude=(-3, 0.5), end=5)
    assert result.converged
    assert result.rom.order < fom.order
    assert max(result.errors["time"], result.errors["constant inputs"]) <= 1e-4
    for u in (-2.71, -0.13, 0.41):
        G, H = (bl.frequency_response(system.at_input(u), omega) for system in (fom, result.rom))
        assert abs(1 - H / G).max() <= 1e-4
    t, u = np.linspace(0, 5, 41), np.random.default_rng(0).choice([-3, 0.5], 41)
    y, reduced = (bl.simulate(system, u, t, hold=True).y for system in (fom, result))
    assert abs(y - reduced).max() <= 1e-4 * abs(y).max()
    with pytest.raises(bl.StructureError, match="x0 cannot be used"):
        bl.reduce(fom, (0.1, 100), 1e-4, x0=np.ones(30))


@pytest.mark.slow
@pytest.mark.parametrize("side", [12, 14])
def test_a_flow_is_measured_in_time_although_its_projection_has_a_singular_pencil(side):
    named, friction = stokes(side).matrices(), np.linspace(0, 1, 3 * side**2)
    force, drag = named["E"] @ named["B"], named["E"] @ sp.diags_array(friction)
    fom = bl.first_order(**named | {"N": -drag, "B": force, "C": force.T})
    result = bl.reduce(fom, (0.1, 100), 1e-3, amplitude=(0, 3), end=5)
    assert result.errors["time"] <= 1e-3
    t, u = np.linspace(0, 5, 41), np.random.default_rng(0).uniform(0, 3, 41)
    y, reduced = (bl.simulate(system, u, t, hold=True).y for system in (fom, result))
    assert abs(y - reduced).max() <= 1e-3 * abs(y).max()


@pytest.mark.parametrize("make", [fractional, with_an_impulse])
def test_without_a_simulation_constant_inputs_are_measured(make):
    fom, omega = make(), np.geomspace(0.1, 100, 77)
    result = bl.reduce(fom, (0.1, 100), 1e-4, amplitude=(-3, 0.5))
    assert result.converged
    assert result.end is None
    assert "time" not in result.errors
    assert result.errors["constant inputs"] <= 1e-4
    assert "transfer functions at constant inputs" in repr(result)
    for u in (-2.71, -0.13, 0.41):
        G, H = (bl.frequency_response(system.at_input(u), omega) for system in (fom, result.rom))
        assert abs(1 - H / G).max() <= 1e-4
    with pytest.raises(bl.StructureError, match="signals cannot be used"):
        bl.reduce(fom, (0.1, 100), 1e-4, amplitude=1, signals=[0.5])


def test_an_unstable_part_of_the_box_is_named_and_left_out():
    with pytest.warns(bl.BilinlabWarning, match="fom is itself unstable at u = 3. "):
        result = bl.reduce(rod(), (0.1, 100), 1e-3, amplitude=3)
    ((lo, hi),) = result.amplitude
    assert not result.converged
    assert lo == -3
    assert 0.4 < hi < 1
    assert time_error(rod(), result.rom, (lo, hi), (0.1, 100), end=10) <= 1e-3


@pytest.mark.slow
def test_the_chain_is_unstable_when_it_is_pulled():
    with pytest.warns(bl.BilinlabWarning, match="fom is itself unstable at u = -200. "):
        result = bl.reduce(mass_spring(), CHAIN_BAND, 1e-3, amplitude=200)
    assert result.rom.order < 30
    assert result.amplitude[0, 1] == 200


def test_a_model_that_is_unstable_throughout_is_not_simulated():
    with pytest.warns(bl.BilinlabWarning, match="unstable at .* and no range was found"):
        result = bl.reduce(rod(shift=2), (0.1, 100), 1e-3, amplitude=0.5)
    assert "time" not in result.errors
    assert len(result.under_input.unstable) == len(result.under_input.inputs)
    assert any("The reduced model is unstable at" in note for note in result.notes)


def hidden_hot_spot(n, drift):
    """The input heats the far end of a rod, which neither B nor C reaches in a noticeable way."""
    x = np.linspace(0, 1, n)
    A = rod(n, shift=-100).matrices()["A"] + drift * n * (sp.eye_array(n, k=1) - sp.eye_array(n))
    N = sp.diags_array(200.0 * (x > 0.8) + 10 * (x < 0.2))
    return bl.first_order(A=A, N=N, B=1.0 * (x < 0.1), C=(x < 0.1) / n)


@pytest.mark.slow
@pytest.mark.parametrize(("n", "drift"), [(4000, 0), (520, 0.1), (1100, 0.1)])
def test_an_instability_that_the_surrogate_lacks_is_found(n, drift):
    with pytest.warns(bl.BilinlabWarning, match="fom is itself unstable at u = 1. "):
        result = bl.reduce(hidden_hot_spot(n, drift), (1, 1e4), 1e-3, amplitude=(0, 1))
    assert not result.converged
    assert result.amplitude[0, 1] < 0.6


@pytest.mark.slow
def test_a_step_shows_growth_that_no_pole_has_shown(monkeypatch):
    monkeypatch.setattr(
        stability_map, "instability", lambda *_: stability_map.Instability.NONE_KNOWN
    )
    with pytest.warns(bl.BilinlabWarning):
        result = bl.reduce(hidden_hot_spot(1100, drift=0.1), (1, 1e4), 1e-2, amplitude=(0, 1))
    assert "fom diverges on a step to u = 1" in repr(result)
    assert not result.converged


def test_a_given_order_is_not_converged_on_a_part_of_the_box():
    with pytest.warns(bl.BilinlabWarning, match="unstable at u = 3"):
        assert not bl.reduce(rod(), (0.1, 100), order=3, amplitude=(0, 3)).converged


@pytest.mark.slow
def test_an_integrator_costs_no_states_and_is_named():
    A = sp.block_array([[rod().matrices()["A"], None], [np.ones((1, 30)), np.zeros((1, 1))]])
    N = sp.diags_array(np.r_[np.linspace(-1, 1, 30), 0])
    fom = bl.first_order(A=A, N=N, B=np.r_[np.linspace(0, 1, 30), 0], C=np.eye(31)[-1])
    result = bl.reduce(fom, (0.1, 100), 1e-4, amplitude=0.5)
    assert result.converged
    assert result.rom.order <= 10
    assert "fom itself has a pole on or beside the imaginary axis" in repr(result)
    assert time_error(fom, result.rom, (-0.5, 0.5), (0.1, 100), end=60) <= 1e-4


@pytest.mark.slow
def test_fast_waves_around_zero_keep_the_tolerance_though_their_output_is_small():
    A, eye, t = rod().matrices()["A"], np.eye(30), np.linspace(0, 2, 1500)
    fom = bl.first_order(A=A, N=A / 2, B=eye[3], C=eye[10])
    result = bl.reduce(fom, (0.1, 100), 1e-4, amplitude=1)
    for u in (lambda time: np.cos(100 * time), lambda time: np.cos(70 * time)):
        y, z = (bl.simulate(system, u, t, 1e-9).y for system in (fom, result))
        assert abs(y - z).max() <= 1e-4 * abs(y).max()


@pytest.mark.slow
def test_growth_under_a_wave_and_long_ringing_are_noted():
    swing = bl.second_order(M=1, D=1e-2, K=1, Np=0.5, B=1, Cp=1)
    result = bl.reduce(swing, (1e-5, 10), 1e-3, amplitude=1)
    assert "keeps growing under a wave" in repr(result)
    swing = bl.second_order(M=1, D=1e-7, K=1, B=1, Cp=1)
    result = bl.reduce(swing, (1e-5, 10), 1e-3, amplitude=1)
    assert "rings for long" in repr(result)
    assert result.end < 1e4


def test_a_model_that_only_its_input_makes_stable():
    result = bl.reduce(rod(shift=2), (0.1, 100), 1e-3, amplitude=(-4, -2))
    assert result.converged
    assert len(result.under_input.unstable) == 0
    assert time_error(rod(shift=2), result.rom, (-4, -2), (0.1, 100), end=10) <= 1e-3


@pytest.mark.slow
def test_the_full_model_catches_a_poor_surrogate(monkeypatch):
    monkeypatch.setattr(
        Surrogate, "improve", lambda surrogate, *_: setattr(surrogate, "can_improve", False)
    )
    monkeypatch.setattr(Surrogate, "error", 0.0)
    monkeypatch.setattr(Surrogate, "confirm", lambda *_: 0.0)
    with pytest.warns(bl.BilinlabWarning, match="was not met"):
        result = bl.reduce(heat_plate(25, inputs=1), (1, 10), 1e-5, amplitude=(0, 1e3))
    assert not result.converged


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"amplitude": 0}, "amplitude is zero"),
        ({"amplitude": []}, "amplitude is zero or empty"),
        ({"amplitude": -1}, "amplitude holds -1"),
        ({"amplitude": (1, 0)}, r"amplitude holds \(1, 0\).* lower end first"),
        ({"amplitude": (0, 1j)}, "pass real"),
        ({"amplitude": (0, np.inf)}, "amplitude"),
        ({"amplitude": "large"}, "amplitude"),
        ({"amplitude": [(0, 1), (0, 1)]}, "2 entries, but the model has m = 1"),
        ({"amplitude": 1, "end": -1}, "end"),
        ({"amplitude": 1, "method": "greedy"}, "with an amplitude, .* leave it out"),
        ({"end": 1}, "need an amplitude"),
        ({"signals": [np.sin]}, "need an amplitude"),
        ({"amplitude": 0.5, "signals": [np.sin]}, r"signals\[0\] reaches u = .* widen amplitude"),
        ({"amplitude": 0.5, "signals": [lambda t: 3 * (0.05 < t < 0.06)]}, "reaches u = 3"),
        ({"amplitude": 0.5, "signals": [0.1j]}, r"signals\[0\] is complex"),
        ({"amplitude": 0.5, "signals": [0.1] * 60}, r"pass \[samples\]"),
        ({"amplitude": 0.5, "signals": [np.zeros(9)]}, "pass the time of the last one as end"),
        ({"amplitude": 0.5, "signals": [0.1, lambda t: [0, 0]]}, r"signals\[1\] is no input"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(bl.BilinlabError, match=message):
        bl.reduce(rod(), (0.1, 100), 1e-3, **arguments)


def test_a_given_order_with_errors_at_rounding_level_ends():
    result = bl.reduce(rod(400), (0.1, 1), order=20, amplitude=(-1, 0))
    assert result.errors["G1"] < 1e-9


def test_a_tiny_atol_alone_still_reduces():
    assert bl.reduce(rod(40), (0.1, 10), atol=1e-9, amplitude=0.5).rom.order < 20


@pytest.mark.parametrize("rank", [1, 30])
def test_a_neutral_system(rank):
    named, echo = rod().matrices(), np.diag(0.3 * (np.arange(30) < rank))
    K = s * np.eye(30) + s * bl.exp(-s) * echo - named["A"]
    fom = bl.BilinearSystem(K, B=named["B"], C=named["C"])
    assert gap(bl.reduce(fom, (0.1, 10), 1e-2).rom.transfer(3j), fom.transfer(3j)) <= 1e-2
