"""`reduce` on models of different physics: its errors, its orders, and what it keeps."""

import itertools

import numpy as np
import pytest
from fresh_signals import case_error
from oracle import benchmark, gap
from parametric import with_an_idle_parameter
from promise import true_error
from scipy.optimize import fsolve

import bilinlab as bl
from benchmarks import ordinary_models as models


def reduced(case, tol, **options):
    return bl.reduce(case.fom, case.band, tol, amplitude=case.amplitude, x0=case.x0, **options)


def worst(fom, result, u, t, **options):
    y, z = (bl.simulate(system, u, t, **options).y for system in (fom, result))
    return (abs(y - z).max(axis=0) / abs(y).max(axis=0)).max()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "tol", "most"),
    [
        (models.exchanger, 1e-2, 37),
        (models.beam, 1e-2, 8),
        (models.birth_death, 1e-2, 16),
        (models.motor, 1e-2, 16),
        (models.recycle, 1e-2, 14),
        (models.supg, 1e-2, 14),
        (models.bloch, 1e-2, 26),
        (models.pack, 1e-2, 40),
        (models.two_heaters, 1e-3, 5),
        (lambda: models.contact(opens=True), 1e-3, 16),
    ],
)
def test_the_tolerance_holds_on_other_signals(make, tol, most):
    case = make()
    result = reduced(case, tol)
    assert result.converged
    assert result.rom.order <= most
    assert case_error(case, result, rtol=tol / 1000) <= tol
    assert np.linalg.cond(result.rom.matrices().get("E", [[1]])) <= 1000


@pytest.mark.slow
@pytest.mark.parametrize("make", [models.two_heaters, lambda: models.contact(opens=True)])
def test_an_idle_parameter_changes_little(make):
    case = make()
    result = reduced(case._replace(fom=with_an_idle_parameter(case.fom)), 1e-3)
    assert result.converged
    assert result.rom.order <= reduced(case, 1e-3).rom.order + 3
    assert case_error(case, result.at(gain=1), rtol=1e-6) <= 1e-3


def test_a_step_to_a_mixed_corner():
    case, t = models.contact(), np.linspace(0, 5, 101)
    y, z = (bl.simulate(system, [10, 0], t).y for system in (case.fom, reduced(case, 1e-3)))
    # Nothing reaches the second rod, so its floor applies.
    peaks = abs(bl.simulate(case.fom, [10, 5], t).y).max(axis=0)
    assert (abs(y - z).max(axis=0) <= 1e-3 * np.maximum(abs(y).max(axis=0), 1e-3 * peaks)).all()


@pytest.mark.slow
def test_inputs_that_beat():
    case, t = models.transport(), np.linspace(0, 10, 2001)
    u = np.where(np.sin(np.outer(t, [17.8, 16])) > 0, [1, 0.5], [0, -0.5])
    assert worst(case.fom, reduced(case, 1e-2), u, t, hold=True) <= 1e-2


@pytest.mark.slow
def test_the_zeros_of_a_pipes_g2():
    fom, band, *_ = models.transport()
    assert true_error(fom, bl.reduce(fom, band, 1e-4).rom, band) <= 1e-4


@pytest.mark.slow
@pytest.mark.parametrize(("name", "band"), [("ieee34", None), ("slicot/mna4.mat", (2e5, 2e10))])
@pytest.mark.filterwarnings("ignore:.*(not used|C = Bᵀ)")
def test_public_circuits(name, band):
    fom = bl.load(benchmark(name))
    result = bl.reduce(fom, band, 1e-3)
    (row,) = bl.compare(fom, {"rom": result}, result.band, grid=41).rows()
    assert result.converged
    assert row["G1"] <= 1e-3


def test_a_total_probability_stays_conserved_and_costs_few_states():
    case, t = models.fokker_planck(60, with_total=True), np.linspace(0, 40, 81)
    result = reduced(case, 1e-3)
    u = np.sign(np.sin(t))
    y, z = (bl.simulate(system, u, t, hold=True).y for system in (case.fom, result))
    assert result.converged
    assert result.rom.order <= 12
    assert abs(y - z)[:, 0].max() <= 1e-3 * abs(y).max()
    assert abs(z[:, 1]).max() < 1e-11


def test_a_trace_is_conserved_and_its_pole_is_marginal():
    case = models.lindblad(levels=7)
    named = case.fom.matrices()
    fom = bl.first_order(
        A=named["A"],
        N=named["N"],
        C=np.eye(7).ravel() * [[1], [0]] + named["C"][0] * [[0], [1]],
        x0=case.x0,
    )
    result = bl.reduce(fom, case.band, 1e-2, amplitude=case.amplitude)
    start, t = result.reduce_state(fom.x0), np.linspace(0, 1e4, 11)
    assert result.rom.order < 40
    assert gap(bl.simulate(result, np.full(11, 0.03), t, x0=start).y[:, 0], np.ones(11)) < 1e-9
    assert "unstable" not in repr(result)
    assert abs(result.stability.abscissa) < 1e-13


def test_a_marginal_pole_is_still_not_stable():
    result = bl.reduce(
        bl.first_order(A=np.diag([0, -1]), B=[1, 1], C=[1, 1]), (0.1, 1), order=2, amplitude=1
    )
    assert (result.stable, result.stability.verdict) == (False, "unstable")
    assert "linear part is marginal" in repr(result)
    assert "stable or marginal at" in repr(result)
    assert not bl.stability(bl.first_order(A=np.diag([1e-6, -1]), B=[1, 1], C=[1, 1])).is_marginal


def test_b_may_be_left_out_only_beside_an_initial_state():
    eye = np.eye(2)
    systems = [
        bl.first_order(A=-eye, N=[eye, None], C=eye, x0=[1, 2]),
        bl.second_order(M=eye, K=eye, Nv=[eye, None], Cp=eye, x0=eye),
        bl.time_delay(A=-eye, Ad=eye, tau=1, N=[eye, None], C=eye, x0=[1, 2]),
    ]
    for system in systems:
        np.testing.assert_array_equal(system.B(1), np.zeros((2, 2)))
        assert system.x0 is not None
    with pytest.raises(bl.BilinlabError, match="B may be left out only if x0 is given"):
        bl.first_order(A=-eye, C=eye)


@pytest.mark.parametrize("keep_symmetry", [False, True])
def test_the_reduced_mass_matrix_is_well_conditioned(keep_symmetry):
    named = models.contact(20).fom.matrices()
    fom = bl.first_order(**named | {"E": np.diag(np.geomspace(1, 1e-9, 40))})
    result = bl.reduce(fom, (0.1, 1e6), order=12, keep_symmetry=keep_symmetry)
    E = result.rom.matrices()["E"]
    assert np.linalg.cond(E) <= 1000
    assert not keep_symmetry or (E == E.T).all()
    assert gap(fom.project(result.V, result.W).transfer(1j), result.rom.transfer(1j)) < 1e-12


@pytest.mark.slow
def test_each_input_alone_where_all_multiply_the_state():
    n, t = 120, np.linspace(0, 300, 601)
    spots = np.eye(n)[10::20]
    A = 30 * models.row_of_links(n) - 0.05 * np.eye(n)
    fom = bl.first_order(
        A=A, N=[-np.diag(spot) for spot in spots], B=spots.T, C=np.roll(spots, 5, 1)
    )
    result = bl.reduce(fom, (0.01, 10), 1e-2, amplitude=(0, 1))
    floors = 1e-3 * bl.simulate(fom, np.ones(6), t).y.max(axis=0)
    for u in (np.outer(shape, alone) for alone in np.eye(6) for shape in (t >= 0, t % 3 < 1.5)):
        y, z = (bl.simulate(system, u, t, hold=True).y for system in (fom, result))
        assert (abs(y - z).max(axis=0) <= 1e-2 * np.maximum(abs(y).max(axis=0), floors)).all()


@pytest.mark.slow
def test_long_square_waves_on_a_weakly_damped_chain():
    n = 50
    K = 400 * (np.diag(np.eye(n)[0]) - models.row_of_links(n).toarray())
    fom = bl.second_order(M=np.eye(n), D=0.002 * K, K=K, B=np.eye(n)[-1], Cp=np.eye(n)[-1])
    result = bl.reduce(fom, (0.2, 20), 1e-3, amplitude=(0, 1))
    for omega in np.linspace(7, 20, 27):
        t = np.arange(0, result.end, np.pi / omega / 10)
        assert worst(fom, result, np.arange(len(t)) % 20 < 6, t, hold=True) <= 1e-3


def modal_beam():
    """Modes at 1, 4, 9, ... rad/s, with a damping ratio of 0.002. The second input is weak."""
    k = np.arange(1, 41)
    w, zero = np.diag(k**2.0), np.zeros((40, 40))
    B = np.sin(np.pi * np.outer(k, [0.13, 0.47])) * [1, 0.05]
    C = np.sin(np.pi * np.outer([0.83, 0.3], k)) / k**2
    A = np.block([[zero, w], [-w, -0.004 * w]])
    return bl.first_order(A=A, B=np.vstack([0 * B, B]), C=np.hstack([C, 0 * C]))


def plucked_string():
    """Modes near 1, 2, 3, ... rad/s, which the input tunes a little."""
    eye, zero = np.eye(50), np.zeros((50, 50))
    K = (2 * eye - np.eye(50, k=1) - np.eye(50, k=-1)) * (51 / np.pi) ** 2
    A = np.block([[zero, eye], [-K, -0.004 * eye - 2e-4 * K]])
    N = np.block([[zero, zero], [-0.01 * eye, zero]])
    return bl.first_order(A=A, N=N, B=np.eye(100)[61], C=np.eye(100)[35])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "hi", "waves"),
    [(modal_beam, 10, [36 / 5, 64 / 7, 121 / 13]), (plucked_string, 3, [18.76 / 7, 23.31 / 9])],
)
def test_a_harmonic_that_meets_a_sharp_resonance_above_the_band(make, hi, waves):
    fom = make()
    result = bl.reduce(fom, (0.1, hi), 1e-2, amplitude=1, end=400)
    assert result.converged
    assert result.rom.order < fom.order
    for omega in waves:
        t = np.arange(0, 400, np.pi / omega / 20)
        square = np.where(np.arange(len(t)) % 40 < 20, 1, -1)
        assert worst(fom, result, np.outer(square, np.eye(fom.inputs)[-1]), t, hold=True) <= 1e-2


@pytest.mark.parametrize(
    "switches", ["one input", "four inputs", "seven inputs", "two parameters", "both"]
)
def test_a_resonance_that_is_sharp_only_while_all_dampers_are_off(switches):
    random, eye = np.random.default_rng(4), np.eye(20)
    w = 1.3 * np.arange(1, 21) ** 1.5
    b, C, damper = random.standard_normal((20, 2))[:, 1], random.standard_normal(20), 0.4 * w * eye
    # A damper with the sign -1 is off at the upper end of its range.
    signs = {
        "one input": [1],
        "four inputs": [1, 1, -1, -1],
        "seven inputs": [1, -1, 1, 1, -1, -1, 1],
        "two parameters": [],
        "both": [1, -1],
    }[switches]
    D, values = (0.005 + signs.count(-1)) * damper, {}
    if switches in ("two parameters", "both"):
        p, q = bl.Parameter("p", 0, 1), bl.Parameter("q", 0, 1)
        D, values = D + (p + (1 - q)) * damper, {"p": 0, "q": 1}
    Nv, B = [-sign * damper for sign in signs] + [None], np.outer(b, [0] * len(signs) + [1])
    fom = bl.second_order(M=eye, D=D, K=w**2 * eye, Nv=Nv, B=B, Cp=C)
    result = bl.reduce(fom, (0.1, 6), 1e-2, amplitude=(0, 1), end=300)
    for resonance in w[3:12]:
        omega = resonance / (resonance // 12 * 2 + 3)  # an odd harmonic
        t = np.arange(0, 300, np.pi / omega / 20)
        u = np.c_[np.tile(np.less(signs, 0), (len(t), 1)), np.arange(len(t)) % 40 < 20]
        assert worst(fom.at(**values), result.at(**values), u, t, hold=True) <= 1e-2


@pytest.mark.slow
def test_a_harmonic_far_above_the_frequencies_that_built_the_surrogate():
    random, k = np.random.default_rng(7), np.arange(1, 151)
    w = 1.3 * k**1.5 * (1 + 0.03 * random.standard_normal(150))
    B, C = random.standard_normal((150, 2)) * [1, 0.03], random.standard_normal((2, 150))
    fom = bl.second_order(M=np.eye(150), D=np.diag(1e-3 * w), K=np.diag(w**2), B=B, Cp=C)
    result = bl.reduce(fom, (0.1, 4), 1e-2, amplitude=1, end=300)
    assert result.converged
    assert result.rom.order < 100

    # The lasting response to a square wave in the weak input, from its Fourier series.
    omega, odd = 3.81073, np.arange(1, 400, 2)
    waves = np.exp(1j * np.outer(np.linspace(0, np.pi, 2000), odd)) / odd
    y, z = (
        (waves @ bl.frequency_response(each, omega * odd)[:, :, 1]).imag
        for each in (fom, result.rom)
    )
    assert (abs(y - z).max(axis=0) <= 1e-2 * abs(y).max(axis=0)).all()


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "n", "damping", "order"), [(0, 30, 0.01, 14), (3, 60, 0.005, 10)])
def test_the_reported_error_has_the_peaks_beside_the_zeros_of_g2(seed, n, damping, order):
    random, w = np.random.default_rng(seed), 0.4 * np.arange(1, n + 1) ** 1.3
    Np, (B, Cp) = 0.1 * random.standard_normal((n, n)), random.standard_normal((2, n))
    fom = bl.second_order(
        M=np.eye(n), D=np.diag(2 * damping * w), K=np.diag(w**2), Np=Np, B=B, Cp=Cp
    )
    result = bl.reduce(fom, (0.1, 6), order=order)
    assert true_error(fom, result.rom, (0.1, 6), grid=2500) <= 1.1 * result.errors["G2"]


@pytest.mark.slow
def test_a_notch_that_is_a_zero_at_one_value_of_a_parameter():
    w = 0.5 * np.arange(1, 26) ** 1.2
    _, b, c = np.random.default_rng(3).standard_normal((3, 25))
    D = bl.Parameter("p", 0.15, 0.5) * np.diag(2 * w)
    result = bl.reduce(
        bl.second_order(M=np.eye(25), D=D, K=np.diag(w**2), B=b, Cp=c), (0.1, 10), 1e-2
    )

    def G1(omega, p):
        return np.sum(b * c / (w**2 - omega**2 + 2j * p * w * omega))

    omega, p = fsolve(lambda x: [G1(*x).real, G1(*x).imag], [4.59, 0.173])
    floor = 1e-4 * max(abs(G1(each, p)) for each in omega * np.geomspace(0.8, 1.25))
    assert abs(G1(omega, p)) < 1e-3 * floor
    assert abs(bl.frequency_response(result.rom.at(p=p), [omega])).max() <= 1e-2 * floor


@pytest.mark.slow
@pytest.mark.parametrize("second_input", [0, 2])
def test_a_zero_that_two_inputs_share(second_input):
    """A wall with a deep sensor and a shallow one. The second input is a fan, or also a heater."""
    n, eye = 60, np.eye(60)
    A = n**2 * (np.eye(n, k=1) + np.eye(n, k=-1) - 2 * eye + np.diag(eye[0]))
    C = eye[[38]] + bl.Parameter("p", 0.002, 0.2) * eye[[2]]
    B = np.outer(eye[0], [1, second_input])
    fom = bl.first_order(A=A, N=[None, -np.diag(eye[0])], B=B, C=C)
    result = bl.reduce(fom, (0.1, 300), 1e-2)

    def G1(omega, p):
        return (eye[38] + p * eye[2]) @ np.linalg.solve(1j * omega * eye - A, eye[0])

    omega, p = fsolve(lambda x: [G1(*x).real, G1(*x).imag], [54, 0.04])
    floor = 1e-4 * abs(G1(omega / 1.25, p))
    assert abs(G1(omega, p)) < 1e-3 * floor
    assert abs(bl.frequency_response(result.rom.at(p=p), [omega])[0, 0, 0]) <= 1e-2 * floor


@pytest.mark.slow
def test_a_zero_of_one_output_among_two():
    random, eye = np.random.default_rng(8), np.eye(30)
    stretches = np.eye(31, 30) - np.eye(31, 30, k=-1)
    K = 900 * stretches.T @ np.diag(random.uniform(0.7, 1.4, 31)) @ stretches
    M = np.diag(random.uniform(0.7, 1.4, 30))
    D, b = 0.4 * M + 0.004 * K, eye[4]

    def G1(omega, p):
        return (eye[22] + p * eye[9]) @ np.linalg.solve(K + 1j * omega * D - omega**2 * M, b)

    omega, p = fsolve(lambda x: [G1(*x).real, G1(*x).imag], [6.72, 0.9], xtol=1e-12)
    Cp = eye[[12, 22]] + bl.Parameter("p", *sorted([p / 4, 2.3 * p])) * np.outer([0, 1], eye[9])
    Np, B = [None, -20 * np.diag(b)], np.outer(b, [1, -0.5])
    fom = bl.second_order(M=M, D=D, K=K, Np=Np, B=B, Cp=Cp)
    result = bl.reduce(fom, (0.3, 14), 2e-3, per_output=True)
    floor = 1e-4 * max(abs(G1(each, p)) for each in omega * np.geomspace(0.8, 1.25))
    assert abs(G1(omega, p)) < 1e-4 * floor
    assert abs(bl.frequency_response(result.rom.at(p=p), [omega])[0, 1, 0]) <= 2e-3 * floor


@pytest.mark.slow
def test_two_film_coefficients_at_all_decades():
    n, random = 90, np.random.default_rng(2)
    cells = np.arange(n).reshape(9, 10)
    first, second = (
        np.r_[cells[:-1].flat, cells[:, :-1].flat],
        np.r_[cells[1:].flat, cells[:, 1:].flat],
    )
    A = models.links(n, first, second, 10 ** random.uniform(0, 1.5, len(first)))
    N = [-np.diag(np.isin(range(n), [*cells[i], *cells[1:-1, i]])).astype(float) for i in (0, -1)]
    B, C = np.eye(n)[:, random.choice(n, 6)] * [1, 1, 1, 1, 0, 0], np.eye(n)[random.choice(n, 3)]
    fom = bl.first_order(A=A, N=[None] * 4 + N, B=B, C=C)
    result = bl.reduce(fom, (0.005, 10), 1e-3, amplitude=[(0, 1)] * 4 + [(0.01, 1000)] * 2)
    for films in itertools.product(np.geomspace(0.01, 1000, 9), repeat=2):
        assert steady_error(fom, result.rom, films, lowest=[0.01, 0.01]) <= 1e-3


def test_one_film_coefficient_at_all_decades():
    n, random = 80, np.random.default_rng(54)
    A = models.links(n, range(n - 1), range(1, n), 10 ** random.uniform(1, 2, n - 1))
    N = -np.diag(abs(np.arange(n) - random.choice(n - 1, 1, False)) < 3).astype(float)
    heaters, sensors = (np.eye(n)[random.choice(n, 3, False)] for _ in range(2))
    B = np.c_[heaters.T, np.zeros(n)]
    fom = bl.first_order(A=A - 1e-3 * np.eye(n), N=[None] * 3 + [N], B=B, C=sensors)
    result = bl.reduce(fom, (0.005, 10), 1e-2, amplitude=[(0, 1)] * 3 + [(0.01, 1000)])
    for film in np.geomspace(0.01, 1000, 21):
        assert steady_error(fom, result.rom, [film], lowest=[0.01]) <= 1e-2


def steady_error(fom, rom, films, lowest):
    """That of each heater alone, with the floor that all give at the `lowest` film coefficients."""
    heaters = fom.inputs - len(films)

    def gains(system, films):
        return system.at_input([*np.zeros(heaters), *films]).transfer(0)[:, :heaters].real

    G, floors = gains(fom, films), 1e-3 * gains(fom, lowest).sum(axis=1, keepdims=True)
    return (abs(G - gains(rom, films)) / np.maximum(G, floors)).max()


def test_an_order_that_is_too_low_for_the_harmonics_has_not_converged():
    with pytest.warns(bl.BilinlabWarning, match="which a long periodic input can show"):
        result = bl.reduce(modal_beam(), (0.1, 10), 1e-2, order=16, amplitude=1, end=400)
    assert not result.converged


@pytest.mark.slow
def test_one_heater_alone_at_mixed_film_coefficients():
    case = models.chip()
    result = reduced(case, 1e-2)
    for films in 5 * 2000 ** np.random.default_rng(5).random((8, 6)):
        assert steady_error(case.fom, result.rom, films, lowest=np.full(6, 5)) <= 1e-2
