"""Errors that `reduce` must find though few signals show them: at resonances, and at zeros."""

import itertools

import numpy as np
import pytest
from fresh_signals import worst
from promise import true_error
from scipy.linalg import block_diag, null_space
from scipy.optimize import fsolve

import bilinlab as bl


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


def uneven_chain(seed, n, lo, hi):
    """M, D and K of n masses between two walls. Masses and springs vary within (lo, hi)."""
    random, stretches = np.random.default_rng(seed), np.eye(n + 1, n) - np.eye(n + 1, n, k=-1)
    K = n**2 * stretches.T @ np.diag(random.uniform(lo, hi, n + 1)) @ stretches
    M = np.diag(random.uniform(lo, hi, n))
    return M, 0.4 * M + 0.004 * K, K


def blind_to(x, sensors):
    """The row of C that reads these three entries, and gives zero for the state x."""
    return null_space([x[sensors].real, x[sensors].imag])[:, 0] @ np.eye(len(x))[sensors]


def rod(n):
    return n**2 * (np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n))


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


@pytest.mark.slow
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


def test_an_order_that_is_too_low_for_the_harmonics_has_not_converged():
    with pytest.warns(bl.BilinlabWarning, match="which a long periodic input can show"):
        result = bl.reduce(modal_beam(), (0.1, 10), 1e-2, order=16, amplitude=1, end=400)
    assert not result.converged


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
@pytest.mark.parametrize(
    ("second_input", "ends"), [(0, (0.002, 0.2)), (2, (0.002, 0.2)), (0, (0, 20))]
)
def test_a_zero_that_two_inputs_share(second_input, ends):
    """A wall with a deep sensor and a shallow one. The second input is a fan, or also a heater."""
    eye = np.eye(60)
    A = rod(60) + 60**2 * np.diag(eye[0])
    C = eye[[38]] + bl.Parameter("p", *ends) * eye[[2]]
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
    (M, D, K), eye = uneven_chain(8, 30, 0.7, 1.4), np.eye(30)
    b = eye[4]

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
def test_a_model_that_no_search_improves_is_still_validated_to_the_end():
    """Its first validation ends at a plain failure, before it has looked for the zeros."""
    (M, D, K), eye = uneven_chain(14, 28, 0.6, 1.5), np.eye(28)

    def state(omega):
        return np.linalg.solve(K + 1j * omega * D - omega**2 * M, eye[3])

    C = np.array([eye[11], blind_to(state(5.9), [6, 15, 23]), blind_to(state(7.67), [2, 9, 20])])
    C *= [[1], [1e-5], [1e3]]
    slope = np.array([0 * eye[0], 3e-6 * eye[15], 300 * eye[9]])
    Cp = C - [[0], [1.37], [1.21]] * slope + bl.Parameter("p", 0.4, 2.5) * slope
    fom = bl.second_order(M=M, D=D, K=K, B=eye[3], Np=-15 * np.diag(eye[3]), Cp=Cp)
    result = bl.reduce(fom, (0.4, 13), order=9, per_output=True)
    floor = 1e-4 * max(abs(C[1] @ state(each)) for each in 5.9 * np.geomspace(0.8, 1.25))
    error = abs(bl.frequency_response(result.rom.at(p=1.37), [5.9])[0, 1, 0]) / floor
    assert error <= 1.1 * result.errors["G1"]


@pytest.mark.slow
@pytest.mark.parametrize(("sharp", "damping"), [([7, 27, 47], 0.03), ([47], 0.2)])
def test_a_sharp_resonance_with_a_small_residue_among_damped_ones(sharp, damping):
    """With the higher damping, the first surrogate has no sharp resonance at all."""
    random, n = np.random.default_rng(0), 100
    w = np.sort(np.exp(random.uniform(np.log(60), np.log(2000), 60)))
    is_sharp = np.isin(range(60), sharp)
    dampings = np.where(is_sharp, 1e-5, damping)
    modes = [x * np.array([[-z, 1], [-1, -z]]) for x, z in zip(w, dampings, strict=True)]
    gains = 1e-4 * w * np.where(is_sharp, 1, random.standard_normal(60))
    B, C = np.r_[np.ones(n), np.kron(gains, [0, 1])], np.r_[np.ones(n) / n, np.tile([1, 0], 60)]
    fom = bl.first_order(A=block_diag(0.1 * rod(n), *modes), B=B, C=C)
    result = bl.reduce(fom, (0.1, 3), 1e-2, amplitude=(0, 1))
    assert result.intermediate_order is not None

    # A square wave of 3 rad/s between 0 and 1 has harmonics of the size 2 / (π k).
    G, H = (bl.frequency_response(each, w[is_sharp]).ravel() for each in (fom, result.rom))
    harmonics = 2 / np.pi * 3 / w[is_sharp]
    assert (abs(G - H) * harmonics).max() <= 1e-2 * abs(fom.transfer(0)).item()


@pytest.mark.slow
@pytest.mark.parametrize("request_", [{"tol": 1e-2}, {"order": 4}])
def test_a_zero_that_two_outputs_share(request_):
    """A reduced model has the zeros of the two at slightly different values."""
    eye, (p, omega) = np.eye(18), (1.06, 193)
    A = rod(18) - bl.Parameter("p", 0.3, 3) * np.diag(160 * eye[12])

    def state(omega):
        return np.linalg.solve(1j * omega * eye - rod(18) + p * np.diag(160 * eye[12]), eye[2])

    C = np.array([blind_to(state(omega), each) for each in ([4, 9, 13], [1, 11, 16])])
    fom = bl.first_order(A=A, N=-np.diag(eye[2]), B=eye[2], C=C)
    result = bl.reduce(fom, (0.5, 300), **request_)
    floor = 1e-4 * max(np.linalg.norm(C @ state(w)) for w in omega * np.geomspace(0.8, 1.25))
    error = np.linalg.norm(bl.frequency_response(result.rom.at(p=p), [omega])) / floor
    assert error <= request_.get("tol", 1.1 * result.errors["G1"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("low", "high", "valve", "is_tuned"),
    [(3.3, 7.1, 0.05, False), (7, 3, 4, False), (6, 6, 0.05, False), (3, 8, 0.05, True)],
)
def test_two_modes_that_are_sharp_at_different_corners(low, high, valve, is_tuned):
    """Seven valves add damping to one mode. They take it from the other, or else tune that."""
    n, signs = 30, np.array([-1, 1, -1, -1, 1, -1, -1])
    first = [[0, low], [-low, -0.001 - 5 * valve]]
    second = [[0, high], [-high, -1e-4 if is_tuned else -0.1005]]
    changes = [
        [[0, 0], [-0.02 * (j + 1), 0] if is_tuned else [0, 0.05 * signs[j]]] for j in range(7)
    ]
    N = [block_diag(0 * rod(n), 0, -valve * signs[j], changes[j]) for j in range(7)]
    B = np.outer(np.r_[np.ones(n), 0, 2e-4, 0, 1e-6], np.eye(8)[7])
    C = np.r_[np.ones(n) / n, 1, 0, 1, 0]
    fom = bl.first_order(A=block_diag(0.1 * rod(n), first, second), N=[*N, None], B=B, C=C)
    result = bl.reduce(fom, (0.1, 10), 1e-2, amplitude=(0, 1))

    u = np.r_[signs < 0, 0]
    G, H = (bl.frequency_response(each.at_input(u), [low]) for each in (fom, result.rom))
    assert abs(G - H).max() <= 1e-2 * abs(G).max()


FEW_OF_MANY = np.random.default_rng(1).integers(2, size=(3, 10))
SCATTERED = np.random.default_rng(1).integers(2, size=(9, 6))
NEIGHBOURS = np.vstack([np.tri(6), 1 - np.tri(6)])  # one valve switches from each to the next


@pytest.mark.slow
@pytest.mark.parametrize(
    ("corners", "strength"), [(FEW_OF_MANY, 0.5), (FEW_OF_MANY, 3), (SCATTERED, 3), (NEIGHBOURS, 3)]
)
def test_modes_that_are_overdamped_but_at_their_own_corners(corners, strength):
    """Each of m valves adds `strength` times a mode's frequency to its damping, or takes it."""
    count, m = corners.shape
    n, w = 30, np.linspace(3.1, 8.2, count)
    valves = strength * w[:, None] * (1 - 2 * corners)
    dampings = 1e-3 - np.minimum(valves, 0).sum(axis=1)
    modes = [[[0, x], [-x, -d]] for x, d in zip(w, dampings, strict=True)]
    N = [block_diag(0 * rod(n), np.diag(np.kron(-each, [0, 1]))) for each in valves.T]
    B = np.outer(np.r_[np.ones(n), np.tile([0, 2e-4], count)], np.eye(m + 1)[m])
    C = np.r_[np.ones(n) / n, np.tile([1, 0], count)]
    fom = bl.first_order(A=block_diag(0.1 * rod(n), *modes), N=[*N, None], B=B, C=C)
    result = bl.reduce(fom, (0.1, 10), 1e-2, amplitude=(0, 1))
    assert result.converged
    assert (f"only some of its {2**m} corners" in " ".join(result.notes)) == (m > 8)

    for omega, corner in zip(w, corners, strict=True):
        u = np.r_[corner, 0]
        G, H = (bl.frequency_response(each.at_input(u), [omega]) for each in (fom, result.rom))
        assert abs(G - H).max() <= 1e-2 * abs(G).max()


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 3, 32, 45])
def test_a_chain_that_rings_only_while_all_its_strong_dashpots_are_off(seed):
    """They change the shapes of the modes, so the slopes of the poles point to other corners."""
    random, n, m = np.random.default_rng(seed), 20, 6
    corner, w = random.permutation([0, 0, 0, 1, 1, 1]), random.uniform(2, 9)
    dashpots = 3 * m * w * random.uniform(0.5, 2, m)
    string, chain = -rod(n) / 20, -rod(m) * (w / np.pi) ** 2
    K = block_diag(string, chain)
    D = block_diag(1.5 * np.eye(n) + 0.3 * string, np.diag(1e-3 + corner * dashpots))
    Nv = [block_diag(0 * string, np.diag(each)) for each in np.diag((2 * corner - 1) * dashpots)]
    B = np.outer(np.r_[np.ones(n), np.full(m, 2e-4 * w)], np.eye(m + 1)[m])
    Cp = np.r_[np.ones(n) / n, np.ones(m) / m]
    fom = bl.second_order(M=np.eye(n + m), D=D, K=K, Nv=[*Nv, None], B=B, Cp=Cp)
    result = bl.reduce(fom, (0.1, 10), 1e-2, amplitude=(0, 1))
    assert result.converged

    u, omega = np.r_[corner, 0], np.sqrt(np.linalg.eigvalsh(chain)[0])
    G, H = (bl.frequency_response(each.at_input(u), [omega]) for each in (fom, result.rom))
    assert abs(G - H).max() <= 1e-2 * max(abs(G).max(), abs(fom.at_input(u).transfer(0)).max())
    for ends in itertools.product([0, 1], repeat=m):
        assert bl.stability(result.rom.at_input([*ends, 0])).stable


@pytest.mark.parametrize(
    ("m", "damping", "warns"), [(9, 1, True), (9, 1e-3, True), (5, 1, False), (5, 1e-3, False)]
)
def test_a_note_warns_if_a_sharp_peak_may_lie_at_a_corner_that_was_not_measured(m, damping, warns):
    N = [[[0, 0], [0, -0.01 * damping]]] * m
    B = np.outer([0, 1], np.eye(m + 1)[m])
    fom = bl.first_order(A=[[0, 1], [-4, -damping]], N=[*N, None], B=B, C=[1, 0])
    result = bl.reduce(fom, (0.1, 10), 1e-2, amplitude=(0, 1))
    assert (f"only some of its {2**m} corners" in " ".join(result.notes)) == warns


@pytest.mark.slow
@pytest.mark.parametrize("has_a_parameter", [False, True])
def test_a_weak_resonance_that_no_residual_shows_in_a_model_of_modest_size(has_a_parameter):
    random, w = np.random.default_rng(0), np.geomspace(0.1, 100, 99)
    modes = [[[-0.3 * x, x], [-x, -0.3 * x]] for x in w] + [[[-2e-8, 7.3], [-7.3, -2e-8]]]
    b = np.r_[0.01 * random.standard_normal(198) * np.repeat(w, 2) ** 0.5, 0, 1e-5]
    Q = np.linalg.qr(random.standard_normal((200, 200))).Q  # so that its solves are not cheap
    damper = Q.T @ np.diag(np.r_[0.1 * np.repeat(w, 2), 0, 0]) @ Q
    A = (
        Q.T @ block_diag(*modes) @ Q
        - (bl.Parameter("p", 1, 2) if has_a_parameter else 1.5) * damper
    )
    fom, values = bl.first_order(A=A, B=b @ Q, C=b @ Q), {"p": 1.5} if has_a_parameter else {}
    result = bl.reduce(fom, (0.1, 100), 1e-2)
    assert result.converged
    G, H = (bl.frequency_response(each.at(**values), [7.3]) for each in (fom, result.rom))
    assert abs(G - H).max() <= 1e-2 * abs(G).max()


def valves_in_series(corner, damping):
    """Beside a rod, a mode at 4 rad/s is fed through lags that all conduct only at this corner."""
    n, m = 25, len(corner)
    A = block_diag(0.1 * rod(n), -20 * np.eye(m + 1), [[0, 4], [-4, -damping]])
    A[-1, n + m] = 0.3 * damping
    eye = np.eye(len(A))
    valves = [20 * np.outer(eye[n + j + 1], eye[n + j]) for j in range(m)]
    A += sum(valve for valve, end in zip(valves, corner, strict=True) if end == 0)
    N = [(2 * end - 1) * valve for valve, end in zip(valves, corner, strict=True)]
    B = np.outer(eye[:n].sum(axis=0) + 20 * eye[n], np.eye(m + 1)[m])
    return {"A": A, "N": [*N, None], "B": B, "C": eye[:n].mean(axis=0) + eye[-2]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("corner", "damping"), [([1, 0, 1, 0, 0], 1e-3), ([1, 0, 0, 0, 0, 1, 0, 0], 1.5)]
)
def test_a_mode_that_is_excited_at_one_corner_only(corner, damping):
    fom = bl.first_order(**valves_in_series(corner, damping))
    result = bl.reduce(fom, (0.1, 10), 1e-2, amplitude=(0, 1))
    assert result.converged
    G, H = (bl.frequency_response(each.at_input([*corner, 0]), [4]) for each in (fom, result.rom))
    assert abs(G - H).max() <= 1e-2 * abs(G).max()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("corner", "damping"), [([0, 1, 1, 0, 1, 0], 1.5), ([1, 1, 0, 1, 0, 0, 1], 0.7)]
)
def test_a_wave_at_a_moderately_damped_mode_of_one_corner(corner, damping):
    """A step shows this mode, but far lower than a wave does. No test wave visits its corner."""
    fom = bl.first_order(**valves_in_series(corner, damping))
    result = bl.reduce(fom, (0.1, 10), 1e-2, amplitude=[(0, 1)] * len(corner) + [(-1, 1)])
    assert result.converged
    assert worst(fom, result, lambda t: [*corner, np.sin(4 * t)], np.linspace(0, 30, 1500)) <= 1e-2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("m", "omega", "damping", "gain", "tol"),
    [(5, 7.8, 2e-3, 8e-6, 1e-3), (5, 9.05, 5e-4, 4e-4, 1e-2), (6, 4.92, 5e-4, 6e-4, 1e-2)],
)
def test_a_pole_that_is_fitted_at_a_corner_is_right_beside_it_too(m, omega, damping, gain, tol):
    """The valves of a series close together, or one at a time."""
    n, rates = 50, np.geomspace(0.15, 80, 50)
    A = block_diag(-np.diag(rates), -25 * np.eye(m + 1), [[0, omega], [-omega, -2 * damping]])
    A[-1, -3] = 1
    eye = np.eye(len(A))
    N = [25 * np.outer(eye[n + j + 1], eye[n + j]) for j in range(m)]
    B = np.outer(np.r_[np.sqrt(rates) / n, 25, np.zeros(m + 2)], np.eye(m + 1)[m])
    fom = bl.first_order(A=A, N=[*N, None], B=B, C=eye[:n].sum(axis=0) + gain * eye[-2])
    result = bl.reduce(fom, (0.1, 10), tol, amplitude=[(0, 1)] * m + [(-1, 1)])
    assert result.converged
    for closing, share in itertools.product([np.ones(m), *np.eye(m)], [0.01, 0.1, 0.3, 0.7]):
        u = np.append(1 - share * closing, 0)
        G, H = (bl.frequency_response(each.at_input(u), [omega]) for each in (fom, result.rom))
        assert abs(G - H).max() <= tol * abs(G).max()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("level", "damping", "brake"), [(0.7, 1e-3, 0), (0.3, 3e-4, 0), (0.7, 1e-3, 3), (0.3, 3e-4, 3)]
)
def test_two_modes_that_meet_between_two_corners(level, damping, brake):
    """The first valve also tunes a mode, which at this level meets the one that drives it.

    It may also brake a third mode, which then is no longer sharp.
    """
    n, m, w = 60, 3, 4
    modes = [
        [0, w, 0, 0],
        [-w, -2 * damping, 0, 0],
        [0, 0, 0, w],
        [2 * damping, 0, -w * (1 - 0.2 * level), -2 * damping],
    ]
    A = block_diag(0.15 * rod(n) - 0.2 * np.eye(n), -20 * np.eye(m + 1), modes)
    A[-3, -5] = 1
    eye = np.eye(len(A))
    N = [20 * np.outer(eye[n + j + 1], eye[n + j]) for j in range(m)]
    N[0][-1, -2] = -0.2 * w
    B = np.outer(3 * eye[:20].sum(axis=0) + 20 * eye[n], np.eye(m + 1)[m])
    C = 3 / n * eye[12:30].sum(axis=0) + 0.6 * damping * eye[-2]
    if brake:
        A = block_diag(A, [[0, 7], [-7, -2e-3]])
        N = [block_diag(each, 0, -brake * (j == 0)) for j, each in enumerate(N)]
        B, C = np.vstack([B, 0 * B[0], 1e-3 * B[0]]), np.r_[C, 1, 0]
    fom = bl.first_order(A=A, N=[*N, None], B=B, C=C)
    result = bl.reduce(fom, (0.1, 10), 1e-2, amplitude=[(0, 1)] * m + [(-1, 1)])
    assert result.converged
    u = [level, 1, 1, 0]
    G, H = (bl.frequency_response(each.at_input(u), [w]) for each in (fom, result.rom))
    assert abs(G - H).max() <= 1e-2 * abs(G).max()


@pytest.mark.slow
def test_two_modes_that_meet_near_the_middle_of_an_edge():
    """A frequency is the root of a stiffness, so their distance does not close along a line."""
    n, level, stiffness = 150, 0.41, -0.4 * rod(150)
    K = block_diag([[1 - 0.8 * level, 0], [-3e-8, 1]], 9, stiffness)
    D = block_diag(2e-4, 2e-4, 0.018, 0.3 * stiffness + np.eye(n))
    eye = np.eye(n + 3)
    fom = bl.second_order(
        M=eye,
        D=D,
        K=K,
        Np=[None, np.diag(-0.8 * eye[0])],
        Nv=[None, np.diag(-3 * eye[2])],
        B=np.outer(1 - eye[1], [1, 0]),
        Cp=np.r_[0, 1, 1, np.full(n, 10 / n)],
    )
    result = bl.reduce(fom, (0.05, 5), 1e-3, amplitude=[(-1, 1), (0, 1)])
    assert result.converged
    omega = np.linspace(0.999, 1.001, 41)
    G, H = (bl.frequency_response(each.at_input([0, level]), omega) for each in (fom, result.rom))
    assert (abs(G - H) <= 1e-3 * abs(G))[..., 0].all()


@pytest.mark.slow
def test_each_corner_of_the_parameters_meets_each_corner_of_the_inputs():
    named = valves_in_series([0, 1, 1], damping=1e-3)
    damper = np.diag(np.eye(len(named["A"]))[-1])
    fom = bl.first_order(**named | {"A": named["A"] - bl.Parameter("p", 0, 2) * damper})
    result = bl.reduce(fom, (0.1, 10), 1e-2, amplitude=(0, 1))
    assert result.converged
    assert "only some of its" not in " ".join(result.notes)
    G, H = (
        bl.frequency_response(each.at(p=0).at_input([0, 1, 1, 0]), [4])
        for each in (fom, result.rom)
    )
    assert abs(G - H).max() <= 1e-2 * abs(G).max()
