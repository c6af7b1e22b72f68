"""The models of the paper's experiments."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ..core.system import BilinearSystem
from ..forms.constructors import second_order, time_delay
from ..support.checks import as_count
from .stencils import second_difference, tridiagonal

# The mass-spring chain, with the values of Mehrmann and Stykel (2005).
MASS = 100
NEIGHBOUR_STIFFNESS = 2
GROUND_STIFFNESS = 2
NEIGHBOUR_DAMPING = 5
GROUND_DAMPING = 5
# The paper's scaling S of the bilinear terms, at the mass on which the force acts.
LARGEST_SCALING = 0.2

# The heated rod, with the values of the paper.
ROD_LENGTH = np.pi
FEEDBACK_GAIN = 2
FEEDBACK_DELAY = 1


def mass_spring(n: int = 1000, mimo: bool = False) -> BilinearSystem:
    """The paper's chain of damped masses, whose springs depend on the applied force.

    Springs and dampers join each mass to its neighbours and to the ground. The displacements q
    obey::

        M q'' + D q' + K q = Σ Np_j q u_j + B u,    y = Cp q

        M = 100 I,    D = tridiag(-5, 15, -5),    K = tridiag(-2, 6, -2)

    These values are Mehrmann and Stykel's (2005). With the unit vectors e_i, the rest is::

        SISO:  B = e_1            Cp = e_2ᵀ           Np_1 = -S_1 K S_1
        MIMO:  B = [e_1, -e_n]    Cp = [e_2, e_5]ᵀ    Np_1 as above, Np_2 = S_2 K S_2

        S_1 = diag(linspace(0.2, 0, n)),    S_2 = diag(linspace(0, 0.2, n))

    Parameters
    ----------
    n : int, default 1000
        The number of masses: at least 2, or 5 with `mimo`.
    mimo : bool, default False
        If False, a force acts on the first mass, and the second mass is observed. If True,
        forces act on both ends, and the second and the fifth mass are observed.

    Returns
    -------
    BilinearSystem
        A sparse second-order system of order n.

    Examples
    --------
    >>> from bilinlab.examples import mass_spring
    >>> chain = mass_spring(50, mimo=True)
    >>> chain.order, chain.inputs, chain.outputs
    (50, 2, 2)
    """
    n = as_count(n, "n", least=5 if mimo else 2)
    K = _chain_matrix(n, neighbour=NEIGHBOUR_STIFFNESS, ground=GROUND_STIFFNESS)
    D = _chain_matrix(n, neighbour=NEIGHBOUR_DAMPING, ground=GROUND_DAMPING)
    M = MASS * sp.eye_array(n)

    ports = 2 if mimo else 1
    B = np.zeros((n, ports))
    Cp = np.zeros((ports, n))
    B[0, 0] = 1  # a force on the first mass
    Cp[0, 1] = 1  # the displacement of the second
    S1 = sp.diags_array(np.linspace(LARGEST_SCALING, 0, n))
    Np = [-S1 @ K @ S1]
    if mimo:
        B[-1, 1] = -1  # an opposite force on the last mass
        Cp[1, 4] = 1  # the displacement of the fifth
        S2 = sp.diags_array(np.linspace(0, LARGEST_SCALING, n))
        Np.append(S2 @ K @ S2)
    return second_order(M=M, D=D, K=K, B=B, Np=Np, Cp=Cp)


def _chain_matrix(n: int, *, neighbour: float, ground: float) -> sp.csr_array:
    """The stiffness or damping matrix of a chain. Each end has a wall for its outer neighbour."""
    return tridiagonal(n, main=2 * neighbour + ground, side=-neighbour)


def heated_rod(n: int = 5000) -> BilinearSystem:
    """The paper's heated rod, which is cooled by a delayed feedback.

    The temperature v(ζ, t) on 0 < ζ < π is zero at both ends and obeys::

        ∂v/∂t = ∂²v/∂ζ² - 2 sin(ζ) v(ζ, t) + 2 sin(ζ) v(ζ, t - 1) + v u + u

    Central differences turn this into::

        x'(t) = A x(t) + Ad x(t - 1) + N x(t) u(t) + B u(t),    y = C x

    The paper gives no N, B or C. Here N = I, which is the term v u above; B heats uniformly,
    and C takes the mean temperature.

    Parameters
    ----------
    n : int, default 5000
        The number of interior nodes, at least 2.

    Returns
    -------
    BilinearSystem
        A sparse time-delay system of order n, with one input and one output.

    Examples
    --------
    >>> from bilinlab.examples import heated_rod
    >>> rod = heated_rod(100)
    >>> rod.order, rod.matrices()["tau"]
    (100, [1.0])
    """
    n = as_count(n, "n", least=2)
    h = ROD_LENGTH / (n + 1)
    laplacian = second_difference(n) / h**2
    nodes = h * np.arange(1, n + 1)
    feedback = sp.diags_array(FEEDBACK_GAIN * np.sin(nodes))
    return time_delay(
        A=laplacian - feedback,
        Ad=feedback,
        tau=FEEDBACK_DELAY,
        N=sp.eye_array(n),
        B=np.ones(n),
        C=np.ones(n) / n,
    )
