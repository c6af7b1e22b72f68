"""The models of the paper's experiments."""

import numpy as np
import scipy.sparse as sp

from ..core.system import BilinearSystem
from ..forms.constructors import second_order, time_delay
from ..support.checks import as_count
from ..support.limits import require_memory
from ..support.types import Matrix


def tridiagonal(n: int, side: float, main: float) -> Matrix:
    require_memory(400 * n, f"n = {n}", "Choose a smaller model")
    return sp.diags_array([side, main, side], offsets=[-1, 0, 1], shape=(n, n), dtype=float).tocsr()


def mass_spring(n: int = 1000, mimo: bool = False) -> BilinearSystem:
    """A chain of n damped masses whose springs stiffen with the applied force.

    SISO: a force on the first mass, the position of the second. MIMO: forces on both ends,
    the positions of the second and the fifth. The values are Mehrmann and Stykel's (2005).
    """
    n = as_count(n, "n", least=5 if mimo else 2)
    K, ports = tridiagonal(n, -2, 6), 2 if mimo else 1
    S1, S2 = sp.diags_array(np.linspace(0.2, 0, n)), sp.diags_array(np.linspace(0, 0.2, n))
    B, C = np.zeros((n, ports)), np.zeros((ports, n))
    B[0, 0] = C[0, 1] = 1
    Np = [-S1 @ K @ S1]
    if mimo:
        B[-1, 1], C[1, 4] = -1, 1
        Np.append(S2 @ K @ S2)
    return second_order(M=100 * sp.eye_array(n), D=tridiagonal(n, -5, 15), K=K, B=B, Np=Np, Cp=C)


def heated_rod(n: int = 5000) -> BilinearSystem:
    """A rod on (0, π) with n interior nodes and a feedback that is delayed by 1.

    The paper gives no N, B or C. Here N = I, B heats uniformly and C is the mean temperature.
    """
    n = as_count(n, "n", least=2)
    h = np.pi / (n + 1)
    laplacian = tridiagonal(n, 1, -2) / h**2
    Ad = sp.diags_array(2 * np.sin(h * np.arange(1, n + 1)))
    return time_delay(
        A=laplacian - Ad, Ad=Ad, tau=1, N=sp.eye_array(n), B=np.ones(n), C=np.ones(n) / n
    )
