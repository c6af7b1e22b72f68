"""python-control, CasADi and FMPy integrate a converted model as SciPy does its matrices."""

import shutil
import subprocess
import zipfile
from pathlib import Path

import casadi as ca
import control
import fmpy
import numpy as np
import pytest
from fmpy.validation import validate_fmu
from oracle import gap
from scipy.integrate import solve_ivp

import bilinlab as bl
from benchmarks import ordinary_models as models
from bilinlab import s
from bilinlab.cli import main
from bilinlab.support.matrices import dense

RANDOM = np.random.default_rng(0)
R = RANDOM.standard_normal((6, 3, 3)) / 4
VALUES = {"mass": 1.7, "k": 0.6, "gain": -0.4}
needs_a_compiler = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")


def spring(mass, k, gain):
    """Each matrix has a parameter, and the formulas hold every operation."""
    eye = np.eye(3)
    root = k**0.5 + bl.exp(-k) / mass if isinstance(k, bl.Parameter) else k**0.5 + np.exp(-k) / mass
    K = (s**2 * mass + k**mass) * eye + s**2 * (R[0] @ R[0].T) + (s + 1) / mass * (eye + R[1])
    N = [gain * s * R[2] + (s * 0 + 1) * R[3], None]
    C = (1 + gain * s) * R[5][:2]
    return bl.BilinearSystem(K, N, root * R[4][:, :2], C, D=[[0, 2], [0, 0]])


PARAMETRIC = spring(
    bl.Parameter("mass", 1, 2), bl.Parameter("k", 0.5, 3), bl.Parameter("gain", -1, 1)
)


def spin(detuning):
    A = (1j + detuning) * (R[0] + R[0].T) + -2 * (detuning * 0 + 1) * np.eye(3)
    return bl.first_order(
        E=np.eye(3) + 1j * R[4], A=A, N=1j * R[1], B=R[2][0] + 1j, C=R[3][:2] * (1 - 2j), D=[1j, 1]
    )


def by_scipy(system, u, t, x0=None):
    """The outputs at a constant input, with the real parts first."""
    named = system.to_first_order().matrices()
    E, A, B, C, D = (dense(named[name]) for name in "EABCD")
    A = np.linalg.solve(
        E, A + sum(value * dense(N) for value, N in zip(u, named["N"], strict=True))
    )
    force = np.linalg.solve(E, B @ u)
    start = np.zeros(len(A), A.dtype) if x0 is None else np.ravel(x0).astype(A.dtype)
    options = {"t_eval": t, "rtol": 1e-10, "atol": 1e-14, "method": "DOP853"}
    y = (C @ solve_ivp(lambda _, x: A @ x + force, t[[0, -1]], start, **options).y).T + D @ u
    return y if system.is_real else np.hstack([y.real, y.imag])


def by_control(system, u, t, values, folder):
    options = {"solve_ivp_method": "LSODA", "solve_ivp_kwargs": {"rtol": 1e-9, "atol": 1e-13}}
    inputs = np.outer(u, np.ones(len(t)))
    response = control.input_output_response(
        bl.to_control(system),
        t,
        inputs,
        params={name: np.array(value) for name, value in values.items()},
        squeeze=False,
        **options,
    )
    return response.outputs.T


def by_casadi(system, u, t, values, folder):
    model = bl.to_casadi(system)
    p = [values[name] for name in getattr(system, "rom", system).parameters]
    arguments = {name: ca.SX.sym(name, model.size1_in(name)) for name in "xup"}
    equation = arguments | {"ode": model(**arguments)["ode"]}
    run = ca.integrator("run", "cvodes", equation, 0, t, {"reltol": 1e-10, "abstol": 1e-14})
    return model(x=run(x0=0, u=u, p=p)["xf"], u=u, p=p)["y"].full().T


def by_fmpy(system, u, t, values, folder, **options):
    path = str(folder / "model.fmu")
    bl.to_fmu(system, path, **options)
    assert validate_fmu(path) == []
    start = values | {f"u{j}": value for j, value in enumerate(u, start=1)}
    run = fmpy.simulate_fmu(path, stop_time=t[-1], output_interval=t[1], start_values=start)
    return np.column_stack([run[name] for name in run.dtype.names[1:]])


EACH_TARGET = pytest.mark.parametrize(
    "integrate", [by_control, by_casadi, pytest.param(by_fmpy, marks=needs_a_compiler)]
)


@pytest.fixture(scope="module", params=["motor", "building", "pack"])
def reduced(request):
    case = getattr(models, request.param)()
    return case, bl.reduce(case.fom, case.band, 1e-2, amplitude=case.amplitude)


@pytest.mark.slow
@EACH_TARGET
def test_reduced_models(integrate, reduced, tmp_path):
    case, result = reduced
    # FMPy takes at most 500 steps from one time to the next, and the pack has poles that ring.
    t, u = np.linspace(0, case.end / 8, 129), result.amplitude @ [0.3, 0.7]
    y, expected = integrate(result, u, t, {}, tmp_path), by_scipy(result.rom, u, t)
    assert (abs(y - expected).max(axis=0) < 1e-4 * abs(expected).max(axis=0)).all()
    assert gap(y, bl.simulate(case.fom, u, t).y) < 1e-2


@EACH_TARGET
def test_parameters_in_every_matrix(integrate, tmp_path):
    t, u = np.linspace(0, 4, 17), np.array([0.8, -0.5])
    y = integrate(PARAMETRIC, u, t, VALUES, tmp_path)
    assert gap(y, by_scipy(spring(**VALUES), u, t)) < 1e-5


@EACH_TARGET
@pytest.mark.parametrize("values", [{}, {"detuning": 0.9}])
def test_a_complex_model(integrate, values, tmp_path):
    t, u = np.linspace(0, 4, 17), np.array([0.8])
    system = spin(bl.Parameter("detuning", 0, 1) if values else 0.9)
    assert gap(integrate(system, u, t, values, tmp_path), by_scipy(spin(0.9), u, t)) < 1e-5


def test_python_control_closes_a_loop_and_linearises():
    plant = bl.to_control(bl.first_order(E=2, A=-2, N=-2, B=2, C=1))  # x' = -x - x u + u
    assert plant.isctime(strict=True)
    linear = control.linearize(plant, [0.75], [3])
    assert (linear.A.item(), linear.B.item()) == pytest.approx((-4, 0.25))
    loop = control.feedback(plant, 1)  # with u = 2 - x, it rests at x² - 4 x + 2 = 0
    response = control.input_output_response(loop, [0, 20], 2, solve_ivp_kwargs={"rtol": 1e-8})
    assert response.outputs[-1] == pytest.approx(2 - np.sqrt(2), rel=1e-5)


def test_a_linear_model_stays_a_state_space():
    system = bl.first_order(A=-1 + 2j, B=1, C=1)
    model = bl.to_control(system)
    assert isinstance(model, control.StateSpace)
    assert model.dcgain().ravel() @ [1, 1j] == pytest.approx(system.transfer(0).item())


@needs_a_compiler
def test_casadi_differentiates_and_makes_c(tmp_path, monkeypatch):
    model = bl.to_casadi(bl.first_order(E=bl.Parameter("c", 1, 4), A=-1, N=-1, B=1, C=1))
    assert (model.name_in(), model.name_out()) == (["x", "u", "p"], ["ode", "y"])
    assert np.isnan(float(model(x=1, u=0)["ode"]))
    opti = ca.Opti()
    u, c = opti.variable(), opti.variable()
    opti.minimize((c - 2) ** 2)
    opti.subject_to(model(0.5, u, c)[0] == 1)  # (u - 1) / 2 = c
    opti.set_initial(c, 1)
    opti.solver("ipopt", {"expand": True, "print_time": False}, {"print_level": 0})
    assert opti.solve().value(u) == pytest.approx(5)

    monkeypatch.chdir(tmp_path)
    subprocess.run(["cc", "-shared", "-fPIC", model.generate(), "-o", "model.so"], check=True)
    assert float(ca.external("model", "./model.so")(0.5, 5, 2)[0]) == pytest.approx(1)


TAU = bl.Parameter("tau", 0, 1)
REFUSED = {
    "K has a delay. Make the delayed": bl.time_delay(A=-1, Ad=1, tau=TAU, B=1, C=1),
    "fractional or rational in s.* `loewner`": bl.examples.viscoelastic_beam(3),
    r"E \(or M\) is singular, so": bl.first_order(
        E=np.diag([1, 0]), A=R[0, :2, :2], B=[1, 1], C=[1, 1]
    ),
    "singular at tau = 0, .* Narrow": bl.first_order(E=TAU, A=-1, B=1, C=1),
    r"B has the power s\*\*1": bl.BilinearSystem((s + 1) * np.eye(1), B=s * np.eye(1), C=1),
    "K has no power of s": bl.BilinearSystem(np.eye(1), B=1, C=1),
    r"in K, .* is no sum .* system.at": bl.first_order(A=-bl.exp(1j * TAU), B=1, C=1),
    "Reduce it first": bl.examples.heat_plate(200),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_no_target_holds_is_refused(message, tmp_path):
    for convert in (bl.to_control, bl.to_casadi, lambda each: bl.to_fmu(each, tmp_path / "a.fmu")):
        with pytest.raises(bl.BilinlabError, match=message):
            convert(REFUSED[message])
    assert list(tmp_path.iterdir()) == []


def variables_of(path):
    assert validate_fmu(str(path)) == []
    return {each.name: each for each in fmpy.read_model_description(path).modelVariables}


@needs_a_compiler
def test_an_fmu_has_the_ranges_and_the_start_of_a_reduction(tmp_path):
    x0, t, u = (np.ones(3), 0), np.linspace(0, 4, 17), np.array([0.5, -0.5])
    result = bl.reduce(PARAMETRIC, (0.1, 10), order=3, amplitude=[(0.2, 0.5), 1], x0=x0, end=4)
    y = by_fmpy(result, u, t, VALUES, tmp_path)
    assert gap(y, by_scipy(spring(**VALUES), u, t, x0=[1, 1, 1, 0, 0, 0])) < 1e-5

    found = variables_of(tmp_path / "model.fmu")
    ranges = {name: (float(each.min), float(each.max)) for name, each in found.items() if each.min}
    assert ranges == {"u1": (0.2, 0.5), "u2": (-1, 1)} | PARAMETRIC.parameters
    assert (found["u1"].start, found["gain"].causality) == ("0.2", "parameter")
    outputs = fmpy.read_model_description(tmp_path / "model.fmu").outputs
    direct = [[each.name for each in y.dependencies if each.causality == "input"] for y in outputs]
    assert direct == [["u2"], []]


@needs_a_compiler
@pytest.mark.parametrize("size", [1e-12, 1e9])
def test_an_fmu_with_states_of_any_size(size, tmp_path):
    system, t = bl.second_order(M=1, D=1, K=400, B=size, Cp=1 / size), np.linspace(0, 4, 65)
    assert gap(by_fmpy(system, [1], t, {}, tmp_path), bl.simulate(system, 1, t).y) < 1e-4


RINGS = [[0, 1, 0], [-100, -1, 0], [0, 0, -0.01]]
GAIN = bl.Parameter("gain", -1, 1)


@needs_a_compiler
@pytest.mark.parametrize(
    ("B", "values"),
    [
        (GAIN * np.array([[0], [1e-6], [0]]), {"gain": 1}),  # it vanishes in the middle
        (bl.Parameter("gain", 1e-6, 1) * np.ones((3, 1)), {"gain": 1e-6}),
        ([0, 1e-6, 1e5], {}),
    ],
)
def test_an_fmu_with_states_of_different_sizes(B, values, tmp_path):
    system, t = bl.first_order(A=RINGS, B=B, C=[1, 0, 0]), np.linspace(0, 4, 65)
    y = by_fmpy(system, [1], t, values, tmp_path)
    assert gap(y, bl.simulate(system.at(**values), 1, t).y) < 1e-4


@needs_a_compiler
@pytest.mark.parametrize("gain", [1e-9, 1])
def test_an_fmu_with_a_state_that_cancels(gain, tmp_path):
    A, t = [[-1, 0, 0], [0, -1, 0], [0.1, -0.3, -2]], np.linspace(0, 4, 17)
    system = bl.first_order(A=A, B=bl.Parameter("gain", 1e-9, 1) * np.c_[[3, 1, 0]], C=[1, 0, 1])
    y = by_fmpy(system, [1], t, {"gain": gain}, tmp_path)[:, 0]
    assert gap(y, gain * (3 - 3 * np.exp(-t))) < (1e-4 if gain == 1 else 1e-2)


@needs_a_compiler
@pytest.mark.parametrize("g", [0.01, 100])
def test_an_fmu_of_a_fin_whose_far_end_can_be_almost_zero(g, tmp_path):
    eye, t = np.eye(41), np.linspace(0, 5, 501)
    A = bl.Parameter("g", 0.01, 100) * models.row_of_links(41).toarray() - eye
    system = bl.first_order(A=A, B=eye[0], C=eye[1])
    assert gap(by_fmpy(system, [1], t, {"g": g}, tmp_path), by_scipy(system.at(g=g), [1], t)) < 1e-4


@needs_a_compiler
def test_an_fmu_with_a_small_state_that_only_some_inputs_reach(tmp_path):
    N, t = 1e-8 * np.outer([0, 1, 0], [0, 0, 1]), np.linspace(0, 4, 65)
    system = bl.first_order(A=RINGS, N=[N, -N], B=np.outer([0, 0, 1], [1, 0]), C=[1, 0, 0])
    y = by_fmpy(system, [1, 0], t, {}, tmp_path, amplitude=(0, 1))
    assert gap(y, bl.simulate(system, [1, 0], t).y) < 1e-4


@needs_a_compiler
def test_an_fmu_whose_state_is_far_larger_while_a_switch_is_off(tmp_path):
    node, t = (
        bl.first_order(E=1e-9, A=-1e-8, N=[None, -1], B=[[1, 0]], C=1),
        np.linspace(0, 5e-5, 501),
    )
    y = by_fmpy(node, [1e-3, 1e-3], t, {}, tmp_path, amplitude=(0, 1e-3))[:, 0]
    assert gap(y, 1 - np.exp(-1e6 * t)) < 1e-4


def test_a_small_capacity_is_a_remedy_for_a_singular_e():
    named, t = (
        {"A": [[-1, 1], [1, -2]], "N": np.diag([0, -3]), "B": [0, 1], "C": [1, 0]},
        np.arange(5),
    )
    y = by_casadi(bl.first_order(E=np.diag([1, 1e-6]), **named), [1], t, {}, None)
    assert gap(y, bl.simulate(bl.first_order(E=np.diag([1, 0]), **named), 1, t).y) < 1e-5


@needs_a_compiler
def test_an_fmu_under_an_input_that_jumps(tmp_path):
    system, t = bl.examples.heat_plate(4, inputs=1), np.linspace(0, 2, 9)
    u = 5 * np.sin(2 * t) ** 2
    # For FMPy, a time that comes twice is a jump.
    signal = np.rec.fromarrays([np.repeat(t, 2)[1:], np.repeat(u, 2)[:-1]], names="time,u1")
    bl.to_fmu(system, tmp_path / "a.fmu", x0=0.5)
    run = fmpy.simulate_fmu(
        tmp_path / "a.fmu", stop_time=2, output_interval=0.25, input=signal, record_events=False
    )
    assert gap(run["y2"], bl.simulate(system, u, t, x0=0.5, hold=True).y[:, 1]) < 1e-4


@needs_a_compiler
def test_names_stay_text(tmp_path):
    inputs, outputs = ['<a & "b"> */ %s \\', "x1"], ["θ in °C", "der(x_2)"]
    path = tmp_path / '3 "K" & more.fmu'
    bl.to_fmu(PARAMETRIC, path, inputs=inputs, outputs=outputs)
    assert list(variables_of(path))[:4] == inputs + outputs
    assert fmpy.read_model_description(path).modelName == '3 "K" & more'
    bl.to_fmu(PARAMETRIC, tmp_path / f"{'long' * 61}.fmu")
    run = fmpy.simulate_fmu(path, stop_time=1, start_values={"x1": 1})
    assert run["θ in °C"][0] == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inputs": "ab"}, "a list of names, of length 2"),
        ({"inputs": ["a", "b\n"]}, "text on one line"),
        ({"outputs": ["a", 3]}, "outputs holds 3"),
        ({"outputs": ["a", "k"]}, "'k' is taken twice"),
        ({"outputs": ["a", "time"]}, "'time' is taken twice"),
        ({"x0": (1j, 0)}, "x0 is complex"),
        ({"x0": [1, 2, 3]}, "x0 is no state"),
        ({"path": "model.npz"}, "ends in .fmu"),
    ],
)
def test_bad_arguments_leave_an_older_fmu(options, message, tmp_path):
    (path := tmp_path / "a.fmu").write_text("older")
    with pytest.raises(bl.BilinlabError, match=message):
        bl.to_fmu(PARAMETRIC, **{"path": path} | options)
    assert path.read_text() == "older"


@pytest.mark.parametrize(
    ("compiler", "cause"),
    [
        ("no-such-cc", "no C compiler was found"),
        ("false", "false failed"),
        ('"cc', "CC is no command"),
    ],
)
def test_an_fmu_without_a_compiler_says_so(compiler, cause, tmp_path, monkeypatch):
    monkeypatch.setenv("CC", compiler)
    with pytest.warns(bl.BilinlabWarning, match=f"no binary, because {cause}"):
        bl.to_fmu(PARAMETRIC, tmp_path / "a.fmu")
    assert "mass" in variables_of(tmp_path / "a.fmu")
    folders = {Path(name).parts[0] for name in zipfile.ZipFile(tmp_path / "a.fmu").namelist()}
    assert folders == {"modelDescription.xml", "sources"}


@needs_a_compiler
def test_the_source_is_plain_c99(tmp_path, monkeypatch):
    monkeypatch.setenv("CC", "cc -std=c99 -pedantic -Wall -Werror")
    for system in (PARAMETRIC, bl.first_order(A=-1, B=1, C=1)):
        bl.to_fmu(system, tmp_path / "a.fmu")
        assert fmpy.platform in fmpy.supported_platforms(tmp_path / "a.fmu")


@needs_a_compiler
def test_the_command_line_writes_an_fmu(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    bl.save(bl.examples.heat_plate(4, inputs=1), "plate.npz")
    assert main(["fmu", "plate.npz", "-o", "a.fmu", "--inputs", "valve", "--amplitude", "3"]) == 0
    assert float(variables_of("a.fmu")["valve"].min) == -3
    assert (
        main(["reduce", "plate.npz", "--order", "2", "--amplitude", "0", "5", "-o", "b.fmu"]) == 0
    )
    assert list(variables_of("b.fmu")) == ["u1", "y1", "y2", "x1", "x2", "der(x1)", "der(x2)"]
    assert float(variables_of("b.fmu")["u1"].max) == 5

    bl.save(bl.examples.heated_rod(9), "rod.npz")
    capsys.readouterr()
    assert main(["reduce", "rod.npz", "--order", "2", "-o", "c.fmu"]) == 2
    said = capsys.readouterr()
    assert (said.out, "K has a delay" in said.err) == ("", True)
