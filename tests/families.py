"""Seeded families of models on which a tolerance is hard to keep."""

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.signal import butter

import bilinlab as bl


def upwind(n=80, speed=50.0):
    """Convection and diffusion; the input scales the convection."""
    backward = (sp.eye_array(n) - sp.eye_array(n, k=-1)) * n
    diffusion = sp.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(n, n)) * n**2
    B, C = np.eye(n, 1) * n, np.ones((1, n)) / n
    return bl.first_order(A=diffusion - speed * backward, N=-backward, B=B, C=C)


def complex_poles(seed, n=40):
    rng = np.random.default_rng(seed)
    poles = -rng.uniform(0.5, 3, n) + 1j * rng.uniform(-20, 20, n)
    return bl.first_order(A=np.diag(poles), B=rng.standard_normal(n), C=rng.standard_normal(n))


def damped_modes(seed, count=20, damping=0.02, bilinear=True, decay=0.7):
    """Modes from 0.5 to 50 rad/s whose weights fall off, so that some can be left out."""
    rng = np.random.default_rng(seed)
    omega = np.sort(10 ** rng.uniform(-0.3, 1.7, count))
    weights = rng.permutation(decay ** np.arange(count)) * omega
    N = rng.standard_normal((count, count)) if bilinear else None
    B, C = rng.standard_normal((2, count)) * weights
    M, D, K = np.eye(count), np.diag(2 * damping * omega), np.diag(omega**2)
    return bl.second_order(M=M, D=D, K=K, B=B, Np=N, Cp=C)


def non_normal(seed, n=30):
    """Stable, but far from dissipative, so that projections tend to be unstable."""
    rng = np.random.default_rng(seed)
    omega = 10 ** rng.uniform(-0.5, 1, n // 2)
    A = la.block_diag(*([[-0.1 * w, w], [-w, -0.1 * w]] for w in omega))
    A += 0.3 * np.triu(rng.standard_normal((n, n)), 2)
    Q = la.qr(rng.standard_normal((n, n)))[0]
    return bl.first_order(A=Q @ A @ Q.T, B=rng.standard_normal(n), C=rng.standard_normal(n))


def butterworth(order=10, frequency=1000):
    b, a = butter(order, frequency, analog=True)
    return bl.first_order(A=la.companion(a), B=np.eye(order)[0], C=b[-1] * np.eye(order)[-1])


def cube(side):
    """Heat flow in a cube with two controlled faces, like `heat_plate`."""
    ends = np.zeros(side)
    ends[[0, -1]] = side**2 - side
    line = sp.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(side, side)) * side**2
    line += sp.diags_array(ends)
    x, y, z = np.indices((side,) * 3).reshape(3, -1)
    contacts = [np.where(face, side / 2, 0.0) for face in (x == 0, y == 0)]
    corner = np.minimum(np.minimum(x, y), z) >= side // 2
    C = np.vstack([np.full(side**3, side**-3.0), corner / corner.sum()])
    N = [sp.diags_array(-contact) for contact in contacts]
    A = sp.kronsum(sp.kronsum(line, line), line)
    return bl.first_order(A=A, N=N, B=np.column_stack(contacts), C=C)
