"""bilinlab's own format, which holds any system exactly. docs/files.md specifies it.

Each of K, N_j, B and C is a sum of terms f(s) M. The matrices M are variables of the file. One
more variable, the manifest, is JSON text that lists each term's f and the name of its M.
"""

import json
from typing import Any, TypedDict

from ..algebra.functions import MatrixFunction, Term
from ..algebra.parameters import Parameter
from ..algebra.scalars import Scalar, as_scalar
from ..core.system import BilinearSystem
from ..support.checks import as_matrix
from ..support.errors import FileError
from ..support.types import Array
from .values import Value

# Version 2 adds parameters. It is written only for a system that has some.
VERSIONS = (1, 2)
# The name of the variable that holds the manifest.
VARIABLE = "bilinlab"
# How many scalar functions each operation takes. "number" and "**" take numbers as well.
OPERAND_COUNTS = {"s": 0, "exp": 1, "+": 2, "*": 2, "/": 2, "power": 2}


class StoredTerm(TypedDict):
    """One term f(s) M, as the manifest lists it."""

    function: list[Any]  # f as nested lists, such as ["exp", ["s"]]
    text: str  # f for people; it is never read back
    matrix: str  # the name of the variable that holds M


def encode(system: BilinearSystem) -> dict[str, Value]:
    """A system as variables: its manifest and its matrices."""
    matrices: dict[str, Value] = {"D": system.D}
    if system.x0 is not None:
        matrices["x0"] = system.x0

    def store(F: MatrixFunction, name: str) -> list[StoredTerm]:
        terms = []
        for i, (f, M) in enumerate(F.terms, start=1):
            variable = f"{name}_{i}"
            matrices[variable] = M
            terms.append(StoredTerm(function=_scalar_to_list(f), text=repr(f), matrix=variable))
        return terms

    manifest = {
        "version": 2 if system.parameters else 1,
        "K": store(system.K, "K"),
        "N": [store(Nj, f"N{j}") for j, Nj in enumerate(system.N, start=1)],
        "B": store(system.B, "B"),
        "C": store(system.C, "C"),
    }
    return {VARIABLE: json.dumps(manifest), **matrices}


def decode(variables: dict[str, Any]) -> BilinearSystem:
    """The system whose variables `encode` returned."""
    manifest = json.loads(str(variables[VARIABLE]))  # an archive returns text as a 0-D array
    if manifest["version"] not in VERSIONS:
        raise FileError(
            f"it has format version {manifest['version']!r}, and this bilinlab reads up to "
            f"{VERSIONS[-1]}. It was written by a newer bilinlab: upgrade to open it."
        )

    def restore(stored: list[StoredTerm]) -> MatrixFunction:
        terms = []
        for term in stored:
            f = _scalar_from_list(term["function"])
            M = as_matrix(variables[term["matrix"]], term["matrix"])
            terms.append(Term(f, M))
        return MatrixFunction(tuple(terms))

    return BilinearSystem(
        K=restore(manifest["K"]),
        B=restore(manifest["B"]),
        C=restore(manifest["C"]),
        N=[restore(Nj) for Nj in manifest["N"]],
        D=variables["D"],
        x0=_initial_state(variables.get("x0")),
    )


def _initial_state(x0: Array | None) -> Array | None:
    """A MAT file has made a row of a vector."""
    return x0[0] if x0 is not None and x0.ndim == 2 and len(x0) == 1 else x0


def _scalar_to_list(f: Scalar) -> list[Any]:
    if f.op == "parameter":
        return ["parameter", *f.args]
    if f.op == "number":
        return ["number", f.constant.real, f.constant.imag]
    if f.op == "**":
        return ["**", _scalar_to_list(f.operands[0]), f.constant]
    return [f.op, *map(_scalar_to_list, f.operands)]


def _scalar_from_list(stored: list[Any]) -> Scalar:
    op, *args = stored
    if op == "number" and len(args) == 2:
        real, imaginary = args
        return as_scalar(complex(real, imaginary))
    if op == "parameter" and len(args) == 3:
        return Parameter(*args)
    if op == "**" and len(args) == 2:
        base, power = args
        return _scalar_from_list(base) ** power
    if OPERAND_COUNTS.get(op) != len(args):
        raise FileError(f"its manifest holds the malformed function {op!r}. Save the model again.")
    return Scalar(op, tuple(map(_scalar_from_list, args)))
