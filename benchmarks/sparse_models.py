"""Sparse models that are hard on a fixed choice of pivots. All grids have spacing one."""

import numpy as np
import scipy.sparse as sp

import bilinlab as bl


def _second_difference(n: int) -> sp.dia_array:
    return sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))


def _laplacian(n: int) -> sp.csr_array:
    return sp.kronsum(_second_difference(n), _second_difference(n), format="csr")


def _port(n: int) -> np.ndarray:
    """An input or output vector without any symmetry."""
    return np.random.default_rng(0).standard_normal(n)


def _waves(K: sp.csr_array) -> bl.BilinearSystem:
    n = K.shape[0]
    M = sp.eye_array(n)
    return bl.second_order(M=M, D=0.01 * M, K=K, B=_port(n), Cp=_port(n))


def membrane(side: int) -> bl.BilinearSystem:
    """A lightly damped membrane, which is indefinite above its first resonance."""
    return _waves(_laplacian(side))


def room(side: int) -> bl.BilinearSystem:
    """Lightly damped sound in a cube."""
    return _waves(sp.kronsum(_laplacian(side), _second_difference(side), format="csr"))


def convection(side: int, peclet: float = 20) -> bl.BilinearSystem:
    """Convection and diffusion by central differences, with this cell Péclet number."""
    slope = sp.diags_array([-0.5, 0.5], offsets=[-1, 1], shape=(side, side))
    A = -_laplacian(side) - peclet * sp.kronsum(slope, slope)
    return bl.first_order(A=A, B=_port(side**2), C=_port(side**2))


def stokes(side: int, penalty: float = 0) -> bl.BilinearSystem:
    """Stokes flow, a saddle point. `penalty` stands on the diagonal of the pressure block."""
    step = sp.diags_array([1.0, -1.0], offsets=[0, -1], shape=(side, side))
    line = sp.eye_array(side)
    divergence = sp.hstack([sp.kron(line, step), sp.kron(step, line)])
    viscosity = sp.block_diag([_laplacian(side), _laplacian(side)])
    pressure = sp.eye_array(side**2)
    A = sp.block_array([[-viscosity, divergence.T], [divergence, penalty * pressure]])
    E = sp.block_diag([sp.eye_array(2 * side**2), 0 * pressure])
    n = A.shape[0]
    return bl.first_order(E=E, A=A, B=_port(n), C=_port(n))
