"""Names for what functions take and return. A name that ends in Like is what a user may pass."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

#: A NumPy array. Whether it is real or complex is known only at run time.
Array: TypeAlias = NDArray[Any]

#: A matrix as bilinlab stores it: a NumPy array or a sparse CSR array.
Matrix: TypeAlias = Array | sp.csr_array

#: A matrix: a NumPy array, nested lists, a SciPy sparse matrix of any format, or one number.
MatrixLike: TypeAlias = ArrayLike | sp.sparray | sp.spmatrix

#: Frequencies ``(lo, hi)`` in rad/s, with ``0 < lo < hi``.
Band: TypeAlias = Sequence[float] | Array

#: What one cell of a table of results holds.
Cell: TypeAlias = str | int | float | bool | None

#: One row of a table of results, by column name.
Row: TypeAlias = dict[str, Cell]
