"""TODO."""

import scipy.sparse as sp

from ..core.system import BilinearSystem
from ..support.errors import StructureError
from ..support.types import Matrix
from .constructors import first_order
from .monomials import degree, expand


def companion(system: BilinearSystem) -> BilinearSystem:
    """The first-order system for the state (q, q', ...)."""
    n, task = system.order, "The companion form"
    parts = {name: expand(F, name, task) for name, F in system.functions().items()}
    d = max(degree(parts["K"]), 1)
    for name, terms in parts.items():
        top = {"K": d, "B": 0}.get(name, d - 1)
        if degree(terms) > top or any(tau for _, tau in terms):
            cause = f"a power of s above {top}" if degree(terms) > top else "a delay"
            raise StructureError(f"{task} does not exist: {name} holds {cause}. Use `interpolate`.")

    def row(name: str, height: int) -> Matrix:
        blocks = (parts[name].get((k, 0.0), (height, n)) for k in range(d))
        return sp.hstack([sp.csr_array(block) for block in blocks], format="csr")

    def last(block: Matrix) -> Matrix:
        return sp.vstack([sp.csr_array(((d - 1) * n, block.shape[1])), sp.csr_array(block)])

    lead = sp.csr_array(parts["K"].get((d, 0.0), (n, n)))
    E = sp.block_diag([sp.eye_array(n)] * (d - 1) + [lead])
    A = sp.vstack(
        [sp.csr_array(sp.eye_array(d * n, k=n, format="csr")[: (d - 1) * n]), -row("K", n)]
    )
    N = [last(row(f"N{j + 1}", n)) for j in range(system.inputs)]
    if not any(sp.issparse(M) for M in parts["K"].values()):
        E, A, N = E.toarray(), A.toarray(), [M.toarray() for M in N]
    return first_order(E=E, A=A, N=N, B=last(system.B(0)), C=row("C", system.outputs), D=system.D)
