"""Tell a system from the names and shapes of a file's variables.

The values go to the constructors unchecked, as a user's arguments would: they check them all.
"""

import re
from typing import cast

import numpy as np
import scipy.sparse as sp

from ..algebra.functions import MatrixFunction
from ..algebra.shapes import port
from ..core.system import BilinearSystem, NamedMatrices
from ..forms.constructors import first_order, second_order, time_delay
from ..support.matrices import dense
from ..support.types import Matrix
from .values import Value, is_empty, is_single, shape_of
from .variables import Variables

# Names that suggest a part of a system, such as Nx, Adelay or B_w.
SUGGESTIVE = re.compile(r"N.*|Ad.*|[ABCE]_?[a-z]?\d*|tau.*|Ts|dt|feedthrough", re.IGNORECASE)
# A sampling time or a delay changes what the matrices mean, though it is only one number.
TIMES = ("ts", "dt", "tau")
# SLICOT's benchmark files carry these n × n factors, which are no part of the system.
GRAMIAN_FACTORS = re.compile(r"[SR]\d?")
# A wider matrix is not cut into blocks: a damaged size could ask for billions of them.
MOST_BLOCKS = 10_000


def recognise(file: Variables) -> BilinearSystem:
    """The system that a file holds. M and K mean second order, A first order, A and Ad delays."""
    A = file.take("A")
    M = file.take("M")
    K = file.take("K")
    B = file.take("B", alias="Bu")
    if A is not None and (M is not None or K is not None):
        file.ask(
            "it has A, and M or K too, so it may be of first or of second order",
            "names={'E': 'M'} makes M the mass matrix beside A, and a None, as in "
            "names={'M': None, 'K': None} or names={'A': None}, ignores a variable",
        )

    if A is not None and B is not None:
        n = _states(A)
        system = _first_order_or_delay_system(file, A, B, n)
    elif M is not None and K is not None and B is not None:
        n = _states(K)
        system = _second_order_system(file, M, K, B, n)
    else:
        file.ask(
            "it has neither A and B, nor M, K and B (MATLAB objects such as ss are not read)",
            "names={'A': 'my_A', 'B': 'my_B'}",
        )
    _notice_unused(file, n)
    return system


def _first_order_or_delay_system(file: Variables, A: Value, B: Value, n: int) -> BilinearSystem:
    """E x' = A x + Σ N_j x u_j + B u, y = C x + D u; with delays if there is an Ad."""
    C = file.take("C")
    matrices: NamedMatrices = {
        "A": A,
        "B": B,
        "C": _default_output(file, B, n) if C is None else C,
        "N": _take_list(file, "N", n),
        "E": file.take("E"),
        "D": _first_order_feedthrough(file),
    }
    Ad = _take_list(file, "Ad", n)
    if Ad is None:
        return first_order(**matrices)
    return _delay_system(file, matrices | {"Ad": Ad})


def _delay_system(file: Variables, matrices: NamedMatrices) -> BilinearSystem:
    """The first-order system of these matrices with Σ Ad_i x(t - tau_i) added."""
    tau = file.take("tau")
    if tau is None:
        file.ask("it has a delayed matrix Ad but no delay tau", "names={'tau': 'my_delay'}")
    parts = tau if isinstance(tau, list) else [tau]
    delays = np.concatenate([np.ravel(dense(cast(Matrix, part))) for part in parts])
    return time_delay(tau=delays, **matrices)


def _second_order_system(file: Variables, M: Value, K: Value, B: Value, n: int) -> BilinearSystem:
    """M q'' + D q' + K q = Σ (Np_j q + Nv_j q') u_j + B u, y = Cp q + Cv q' + feedthrough u."""
    damping, feedthrough = _damping_and_feedthrough(file, n)
    matrices: NamedMatrices = {
        "M": M,
        "D": damping,
        "K": K,
        "B": B,
        "Cp": file.take("Cp", alias="C"),
        "Cv": file.take("Cv"),
        "Np": _take_list(file, "Np", n, alias="N"),
        "Nv": _take_list(file, "Nv", n),
        "feedthrough": feedthrough,
    }
    if matrices["Cp"] is None and matrices["Cv"] is None:
        matrices["Cp"] = _default_output(file, B, n)
    return second_order(**matrices)


def _first_order_feedthrough(file: Variables) -> Value:
    D = file.take("D")
    feedthrough = file.take("feedthrough")
    if D is not None and feedthrough is not None:
        file.ask("both D and feedthrough are given", "names={'D': None}")
    return D if feedthrough is None else feedthrough


def _damping_and_feedthrough(file: Variables, n: int) -> tuple[Value, Value]:
    """Tell them apart: the paper calls the damping D, pyMOR calls it E, and engineers C."""
    D = file.take("D")
    E = file.take("E")
    feedthrough = file.take("feedthrough")
    if E is None:
        if D is None and _may_be_damped_by_C(file, n):
            file.ask("C may be the damping or the output", "names={'D': 'C'} or names={'Cp': 'C'}")
        return D, feedthrough
    if D is None:
        file.notices.append("E is taken as the damping")
        return E, feedthrough
    if shape_of(D) == shape_of(E) or feedthrough is not None:
        file.ask("both D and E may be the damping", "names={'D': 'E', 'feedthrough': 'D'}")
    file.notices.append("E is taken as the damping and D as the feedthrough")
    return E, D


def _may_be_damped_by_C(file: Variables, n: int) -> bool:
    """Whether there is an n × n C, and the user has named neither the damping nor the output."""
    if any(role in file.names for role in ("D", "Cp", "C")):
        return False
    return any(name.upper() == "C" for name in _unclaimed_squares(file, n))


def _default_output(file: Variables, B: Value, n: int) -> MatrixFunction:
    """C = Bᵀ, the custom for models that come without an output."""
    file.notices.append("no C found, so C = Bᵀ is used")
    return port(cast(Matrix, B), "B", n, axis=0).T


def _states(matrix: Value) -> int:
    """n, the number of rows of A or K; 1 for a plain number."""
    shape = shape_of(matrix)
    return max(shape[0], 1) if shape else 1


def _take_list(file: Variables, role: str, n: int, alias: str | None = None) -> list[Value] | None:
    """The n × n matrices of a role such as N, however the file packs them."""
    value = file.take(role, alias)
    if value is None:
        return None
    if isinstance(value, list):
        return [None if is_empty(item) else item for item in value]
    if len(shape_of(value)) == 3:
        return _slices(file, role, cast(Matrix, value), n)
    if len(shape_of(value)) == 2:
        return _blocks(cast(Matrix, value), n)
    return [value]


def _slices(file: Variables, role: str, array: Matrix, n: int) -> list[Value]:
    """The matrices of a 3-D array of shape (n, n, m), as in MATLAB, or (m, n, n), as in NumPy."""
    if array.shape == (n, n, n) and n > 1 and not file.from_matlab:
        file.ask(f"any axis of {role} may count the inputs", f"save {role}1, {role}2, ...")
    if array.shape[:2] == (n, n):
        return list(np.moveaxis(array, 2, 0))
    return list(array)


def _blocks(matrix: Matrix, n: int) -> list[Value]:
    """The blocks of the n × nm matrix [N_1, ..., N_m]. Any other matrix stays whole."""
    rows, columns = matrix.shape
    is_row_of_blocks = rows == n and columns % n == 0 and 1 < columns // n <= MOST_BLOCKS
    if not is_row_of_blocks:
        return [matrix]
    if sp.issparse(matrix):
        matrix = sp.csc_array(matrix)  # the format that slices columns quickly
    return [matrix[:, start : start + n] for start in range(0, columns, n)]


def _notice_unused(file: Variables, n: int) -> None:
    """Tell of leftovers that look like parts of the system, by their name or by their shape."""
    by_name = [name for name, value in file.unclaimed.items() if _is_suggestive(name, value)]
    by_shape = [
        name
        for name in _unclaimed_squares(file, n)
        if name not in by_name and not GRAMIAN_FACTORS.fullmatch(name)
    ]
    # If the user has assigned a role, the variable of that name is left out on purpose.
    unused = [name for name in by_name + by_shape if name not in file.names]
    if unused:
        file.notices.append(f"{', '.join(unused)} not used; map with names= if part of the system")


def _is_suggestive(name: str, value: Value) -> bool:
    if not SUGGESTIVE.fullmatch(name) or isinstance(value, str | None):
        return False
    return name.lower() in TIMES or not is_single(value)


def _unclaimed_squares(file: Variables, n: int) -> list[str]:
    """The names of the n × n matrices that have no role yet."""
    if n == 1:
        return []  # every number would be one
    return [name for name, value in file.unclaimed.items() if shape_of(value) == (n, n)]
