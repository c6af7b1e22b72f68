"""The companion form of a system whose K is a polynomial in s."""

import scipy.sparse as sp

from ..algebra.scalars import s
from ..support.errors import StructureError
from ..support.types import Matrix
from .described import Described, NamedMatrices
from .monomials import Monomial, degree, expand

TASK = "The companion form"


def companion(system: Described) -> NamedMatrices:
    """K, N, B, C and D for the state (q, q', ..., q⁽ᵈ⁻¹⁾), where d is the degree of K.

    With K(s) = Σ sᵏ K_k, and N and C expanded alike, it is for d = 3::

        E = [I      ]    A = [       I       ]    N = [           ]    B = [ ]
            [  I    ]        [             I ]        [           ]        [ ]
            [    K_3]        [-K_0  -K_1 -K_2]        [N_0 N_1 N_2]        [B]

        C = [C_0 C_1 C_2]
    """
    n = system.order
    terms = {name: expand(F, name, TASK) for name, F in system.functions().items()}
    d = max(degree(terms["K"]), 1)
    for name in terms:
        _require_polynomial(name, terms[name], d)

    def coefficient(name: str, power: int, rows: int = n) -> sp.csr_array:
        matrix = terms[name].get(Monomial(power))
        return sp.csr_array((rows, n)) if matrix is None else sp.csr_array(matrix)

    def block_row(name: str, rows: int = n) -> sp.csr_array:
        return sp.hstack([coefficient(name, power, rows) for power in range(d)], format="csr")

    upper_rows = (d - 1) * n  # these only say that each derivative is the next state

    def below_zeros(block: Matrix) -> sp.csr_array:
        return sp.vstack([sp.csr_array((upper_rows, block.shape[1])), sp.csr_array(block)])

    E = sp.block_diag([sp.eye_array(n)] * (d - 1) + [coefficient("K", d)])
    shift = sp.csr_array(sp.eye_array(d * n, k=n, format="csr")[:upper_rows])
    A = sp.vstack([shift, -block_row("K")])
    N = [below_zeros(block_row(f"N{j}")) for j in range(1, system.inputs + 1)]
    if not any(sp.issparse(M) for M in terms["K"].values()):  # a dense system stays dense
        E = E.toarray()
        A = A.toarray()
        N = [M.toarray() for M in N]
    B = below_zeros(system.B(0))
    return {"K": s * E - A, "N": N, "B": B, "C": block_row("C", system.outputs), "D": system.D}


def _require_polynomial(name: str, terms: dict[Monomial, Matrix], d: int) -> None:
    """N and C may use the derivatives that are states, and B none."""
    if name == "K":
        highest = d
    elif name == "B":
        highest = 0
    else:
        highest = d - 1

    if degree(terms) > highest:
        cause = f"a power of s above {highest}"
    elif any(monomial.delay != 0 for monomial in terms):
        cause = "a delay"
    else:
        return
    raise StructureError(f"{TASK} does not exist: {name} holds {cause}. Use `interpolate`.")
