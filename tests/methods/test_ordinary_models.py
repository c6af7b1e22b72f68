"""`reduce` on models of different physics: its errors, its orders, and what it keeps."""

import itertools

import numpy as np
import pytest
from fresh_signals import case_error, worst
from oracle import benchmark, gap
from parametric import with_an_idle_parameter
from promise import true_error

import bilinlab as bl
from benchmarks import ordinary_models as models
from bilinlab.analysis.box import as_box
from bilinlab.methods.automatic.levels import step_errors
from bilinlab.methods.automatic.problem import Problem
from bilinlab.methods.automatic.samples import Goal
from bilinlab.methods.automatic.scenarios import Model
from bilinlab.methods.automatic.tuning import TUNING


def reduced(case, tol, **options):
    return bl.reduce(case.fom, case.band, tol, amplitude=case.amplitude, x0=case.x0, **options)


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


@pytest.mark.slow
def test_one_wind_at_its_end_and_the_other_inside_its_range():
    case = models.plume()
    result = reduced(case, 1e-3)
    assert result.converged
    for winds in itertools.product(np.linspace(-1, 1, 9), repeat=2):
        assert steady_error(case.fom, result.rom, winds, lowest=[-1, 1]) <= 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("is_large", [False, True])
def test_a_flow_that_carries_most_of_a_dye_past_its_sensor(monkeypatch, is_large):
    """The surrogate has a small residual at these flows, and a large error beside the output."""
    if is_large:
        monkeypatch.setattr(TUNING, "cheap_order", 0)
    case = models.inflow()
    result = reduced(case, 1e-2)
    assert result.converged
    flows = itertools.product(np.linspace(0, 2, 21), [0, 1.2, 1.5])
    y, z = np.moveaxis(
        [[each.at_input(u).transfer(0) @ u for each in (case.fom, result.rom)] for u in flows], 1, 0
    )
    assert (abs(y - z) <= 1e-2 * np.maximum(abs(y), 1e-3 * abs(y).max(axis=0))).all()


def test_steps_from_an_initial_state_are_screened_too():
    """Without a B, only the initial state tells at which level a reduced model is worst."""
    fom, band, amplitude, _, x0 = models.queues(8)
    box = as_box(amplitude, 2)
    problem = Problem(Model(fom, x0[None, None]), Goal(band), amplitude=box)
    changed = bl.BilinearSystem(fom.K, [fom.N[0], 1.01 * fom.N[1]], fom.B, fom.C)
    levels = np.array([[1, 0], [1, 0.1], [1, 1]])
    errors = step_errors(problem, levels, problem.fom, Model(changed, x0[None, None]))
    assert errors[0] == 0 < errors[1] < errors[2] < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("places", [15, 20])
def test_a_markov_chain_in_two_dimensions(places):
    """To balance its matrix in full would take factors that span thirty decades."""
    case = models.queues(places)
    result = reduced(case, 1e-3)
    assert result.converged
    assert result.rom.order < 50
    assert case_error(case, result) <= 1e-3
    assert "a pole on or beside the imaginary axis. " in " ".join(result.notes)


@pytest.mark.slow
def test_a_tail_probability_needs_no_relative_accuracy_where_it_is_tiny():
    case = models.protein()
    result = reduced(case, 1e-3)
    assert result.converged
    assert result.intermediate_order < 350
    assert case_error(case, result) <= 1e-3


def steady_error(fom, rom, films, lowest):
    """That of each heater alone, with the floor that all give at the `lowest` film coefficients."""
    heaters = fom.inputs - len(films)

    def gains(system, films):
        return system.at_input([*np.zeros(heaters), *films]).transfer(0)[:, :heaters].real

    G, floors = gains(fom, films), 1e-3 * gains(fom, lowest).sum(axis=1, keepdims=True)
    return (abs(G - gains(rom, films)) / np.maximum(G, floors)).max()


@pytest.mark.slow
def test_one_heater_alone_at_mixed_film_coefficients():
    case = models.chip()
    result = reduced(case, 1e-2)
    for films in 5 * 2000 ** np.random.default_rng(5).random((8, 6)):
        assert steady_error(case.fom, result.rom, films, lowest=np.full(6, 5)) <= 1e-2
