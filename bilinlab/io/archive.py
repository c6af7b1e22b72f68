"""NumPy archives, and bilinlab's own format on top of them. See docs/files.md."""

import json
import math
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.sparse as sp

from ..algebra.functions import MatrixFunction, Term
from ..algebra.scalars import Scalar, as_scalar
from ..core.system import BilinearSystem
from ..support.checks import as_matrix
from ..support.errors import FileError
from ..support.limits import require_memory
from ..support.types import Matrix

VERSION = 1
MANIFEST = "bilinlab"
SPARSE_PARTS = ("data", "indices", "indptr", "shape")
ARGUMENTS = {"s": 0, "exp": 1, "+": 2, "*": 2, "/": 2}


def read(path: Path) -> dict[str, Any]:
    """The arrays of an .npz file; NAME.data, .indices, .indptr and .shape form a CSR matrix."""
    arrays: dict[str, Any] = {}
    with zipfile.ZipFile(path) as archive:
        members = [info for info in archive.infolist() if info.filename.endswith(".npy")]
        remedy = "Save only the system's matrices"
        require_memory(2 * sum(info.file_size for info in members), "Unpacked, the file", remedy)
        for info in members:
            name = info.filename.removesuffix(".npy")
            with archive.open(info) as file:
                old = np.lib.format.read_magic(file) == (1, 0)
                header = (
                    np.lib.format.read_array_header_1_0
                    if old
                    else np.lib.format.read_array_header_2_0
                )
                shape, _, dtype = header(file)
                if dtype.hasobject:
                    raise FileError(
                        f"{name} is a pickled object, which is never loaded. Store dense arrays, "
                        "or write sparse models with bilinlab.save or scipy.io.savemat."
                    )
                size = math.prod(shape) * dtype.itemsize
                require_memory(size, f"{name}, by its header,", remedy)
                if size > info.file_size:
                    raise FileError(f"{name} is truncated. Save or copy the file again.")
                file.seek(0)
                arrays[name] = np.lib.format.read_array(file, allow_pickle=False)
    for name in [key.removesuffix(".indptr") for key in arrays if key.endswith(".indptr")]:
        data, indices, indptr, shape = (arrays.pop(f"{name}.{part}") for part in SPARSE_PARTS)
        arrays[name] = sp.csr_array((data, indices, indptr), shape=tuple(shape))
        arrays[name].check_format(full_check=True)
    if MANIFEST in arrays:
        arrays[MANIFEST] = str(arrays[MANIFEST])
    return arrays


def write(file: IO[bytes], variables: dict[str, Any]) -> None:
    arrays: dict[str, Any] = {}
    for name, value in variables.items():
        if sp.issparse(value):
            arrays |= {
                f"{name}.{part}": getattr(sp.csr_array(value), part) for part in SPARSE_PARTS
            }
        else:
            arrays[name] = value
    np.savez_compressed(file, **arrays)


def encode(system: BilinearSystem) -> dict[str, Any]:
    """A system as named matrices and a JSON manifest of its scalar functions."""
    matrices: dict[str, Matrix] = {"D": system.D}

    def terms(name: str, F: MatrixFunction) -> list[dict[str, Any]]:
        matrices.update({f"{name}_{i}": M for i, (_, M) in enumerate(F.terms, 1)})
        return [
            {"function": _to_data(f), "text": repr(f), "matrix": f"{name}_{i}"}
            for i, (f, _) in enumerate(F.terms, 1)
        ]

    K, *N, B, C = (terms(name, F) for name, F in system.functions().items())
    manifest = {"version": VERSION, "K": K, "N": N, "B": B, "C": C}
    return {MANIFEST: json.dumps(manifest), **matrices}


def decode(variables: dict[str, Any]) -> BilinearSystem:
    manifest = json.loads(variables[MANIFEST])
    if manifest["version"] != VERSION:
        raise FileError(
            f"it has format version {manifest['version']!r}, and this bilinlab reads version "
            f"{VERSION}. It was written by a newer bilinlab: upgrade to open it."
        )

    def function(terms: list[dict[str, Any]]) -> MatrixFunction:
        return MatrixFunction(
            tuple(
                Term(
                    _from_data(term["function"]),
                    as_matrix(variables[term["matrix"]], term["matrix"]),
                )
                for term in terms
            )
        )

    K, B, C = (function(manifest[name]) for name in "KBC")
    return BilinearSystem(K, [function(N) for N in manifest["N"]], B, C, variables["D"])


def _to_data(f: Scalar) -> list[Any]:
    if f.op == "number":
        return [f.op, f.args[0].real, f.args[0].imag]
    return [f.op, *(_to_data(arg) if isinstance(arg, Scalar) else arg for arg in f.args)]


def _from_data(data: list[Any]) -> Scalar:
    op, *args = data
    if op == "number" and len(args) == 2:
        return as_scalar(complex(*args))
    if op == "**" and len(args) == 2:
        return _from_data(args[0]) ** args[1]
    if ARGUMENTS.get(op) != len(args):
        raise FileError(f"its manifest holds the malformed function {op!r}. Save the model again.")
    return Scalar(op, tuple(map(_from_data, args)))
